"""A trained model, and the file that holds it."""

import hashlib
import io
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np

from msa_cli.errors import ModelError, reason
from msa_cli.storage.archives import DAMAGED_ARRAYS, TooLargeError, open_arrays
from msa_cli.storage.folders import SHIPPED_MODEL

Features = dict[str, np.ndarray]  # named columns of equal length

SCHEMA = 1
_LARGEST = 64 << 20  # bytes, packed or unpacked

Weights = dict[str, np.ndarray]
Probability = Annotated[float, msgspec.Meta(gt=0, lt=1)]
Share = Annotated[float, msgspec.Meta(ge=0, le=1)]
Positive = Annotated[float, msgspec.Meta(ge=0)]


def prefixed(prefix: str, features: Features) -> Features:
    return {f"{prefix}.{name}": values for name, values in features.items()}


class Thresholds(msgspec.Struct, frozen=True):
    """The decision thresholds."""

    boundary: Probability = 0.45  # that gathers within a second of a boundary
    doubtful_boundary: Probability = 0.3  # the same, in a piece whose boundaries are all in doubt
    stanza: Probability = 0.5  # that gathers within three seconds of a boundary in a sung song
    phrase: Probability = 0.35  # within a second of a boundary between phrases
    same: Probability = 0.55  # that two groups of sections are of one kind, for equal letters
    variant: Probability = 0.4  # the same, for a letter and its prime
    voice: Probability = 0.68  # that somebody sings in a frame
    singer: Probability = 0.12  # the share of a piece that must be surely sung for it to have a singer
    song: Probability = 0.4  # that a piece with no singer is a song, for it to get functions
    # A file that lacks one of the following gets the answers with which it was trained.
    shared_function: Positive | None = None  # a factor on the odds that two sung sections are of one kind
    first_pass: Share = 0.0  # its weight beside the second, in a piece with no singer
    mostly_sung: Share = 0.0  # of a piece that does not sound like a pop song, for it to be cut into stanzas
    repeats_vote: bool = True  # on the function of a sung section
    pre_chorus: Positive = 0.0  # log odds in its favour: the song network learned from old hits, of which few have one
    half_stanza: Positive = 0.0  # seconds of a sung section that is joined to a neighbour with its function
    contrast: Share = 0.0  # of a piece with no singer or no beat, that must be verse, and chorus, for it to be a song
    repeat: Share | None = None  # how alike two passages of a sung song must be, to be cut alike
    blues: Share | None = None  # the correlation of twelve bars with the chords of the blues, to be one section


class Credit(msgspec.Struct, frozen=True):
    """Data that a model learned from."""

    name: str
    licence: str
    use: str = ""


class About(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    inputs: tuple[str, ...]  # keys of ``inputs.INPUTS``
    own_dimensions: int = 0  # of the frames that it must be given; 0 if it was trained without
    thresholds: Thresholds = Thresholds()
    data: tuple[Credit, ...] = ()
    trained_on: tuple[str, ...] = ()  # the names of tracks


class _Header(msgspec.Struct):
    schema: int
    about: About
    scorers: dict[str, list[str]]  # the features that each reads
    shapes: dict[str, list[int]]  # of the arrays, which lie one after the other in ``weights``


@dataclass(frozen=True, eq=False)
class Scorer:
    """A weighted sum of named features, plus a layer of rectified hidden units."""

    names: list[str]
    weights: np.ndarray  # (names, 1 + hidden)
    bias: np.ndarray  # (1 + hidden,)
    mix: np.ndarray  # (hidden,)

    def __call__(self, features: Features) -> np.ndarray:
        if unknown := [name for name in self.names if name not in features]:
            raise ModelError(f"the model reads the feature {unknown[0]}, which this version of msa does not compute")
        sums = self.weights.T @ np.array([features[name] for name in self.names], np.float32) + self.bias[:, None]
        return (sums[0] + self.mix @ np.maximum(sums[1:], 0)).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Model:
    about: About
    scorers: dict[str, Scorer] = field(default_factory=dict)
    voice: Weights = field(default_factory=dict)
    song_network: Weights = field(default_factory=dict)
    sha256: str | None = None  # of the file that it was read from

    def __getitem__(self, name: str) -> Scorer:
        return self.scorers[name]

    @property
    def thresholds(self) -> Thresholds:
        return self.about.thresholds

    def to_bytes(self) -> bytes:
        """An ``.npz`` file of two arrays: ``header``, which is JSON, and ``weights``."""
        arrays = {f"voice/{name}": array for name, array in self.voice.items()}
        arrays |= {f"song-network/{name}": array for name, array in self.song_network.items()}
        for name, scorer in self.scorers.items():
            arrays |= {f"{name}/weights": scorer.weights, f"{name}/bias": scorer.bias, f"{name}/mix": scorer.mix}
        names = {name: scorer.names for name, scorer in self.scorers.items()}
        header = _Header(SCHEMA, self.about, names, {name: list(array.shape) for name, array in arrays.items()})
        weights, content = np.concatenate([array.ravel() for array in arrays.values()]), io.BytesIO()
        np.savez(content, header=np.array(msgspec.json.encode(header)), weights=weights.astype(np.float32))
        return content.getvalue()


def load_model(path: str | Path | None = None) -> Model:
    """The model in a file, or the one that ``msa`` ships. Raises ``ModelError`` if it cannot be used."""
    path = Path(path).expanduser() if path else SHIPPED_MODEL
    try:
        with path.open("rb") as file:
            model = _parsed(file.read(_LARGEST))
        if path != SHIPPED_MODEL:
            _check_like_shipped(model)
    except OSError as error:
        raise ModelError(f"{path}: {reason(error)}") from None
    except (ModelError, TooLargeError) as error:
        raise ModelError(f"{path}: {error}") from None
    except (*DAMAGED_ARRAYS, msgspec.MsgspecError):
        raise ModelError(f"{path}: is not a model that `msa train` wrote, or is damaged") from None
    return model


@lru_cache(8)
def _parsed(content: bytes) -> Model:
    with open_arrays(io.BytesIO(content), _LARGEST) as stored:
        text, weights = stored["header"].item(), stored["weights"].astype(np.float32)
    if (schema := msgspec.json.decode(text)["schema"]) > SCHEMA:
        raise ModelError(f"has schema {schema}, from a later msa; upgrade to read it")
    header = msgspec.json.decode(text, type=_Header)
    if not np.isfinite(weights).all():
        raise ModelError("some of its weights are not numbers")
    parts: dict[str, Weights] = {}
    ends = np.cumsum([np.prod(shape, dtype=int) for shape in header.shapes.values()])
    for (key, shape), values in zip(header.shapes.items(), np.split(weights, ends[:-1]), strict=True):
        part, name = key.split("/")
        parts.setdefault(part, {})[name] = values.reshape(shape)
    scorers = {name: Scorer(features, **parts[name]) for name, features in header.scorers.items()}
    return Model(header.about, scorers, parts["voice"], parts["song-network"], hashlib.sha256(content).hexdigest())


def _check_like_shipped(model: Model) -> None:
    from msa_cli.structure.learned.inputs import INPUTS

    def shapes(weights: Weights) -> dict[str, tuple[int, ...]]:
        """An older song network reads fewer inputs."""
        return {name: array.shape[name == "input.weight" :] for name, array in weights.items()}

    shipped = load_model()
    if unknown := set(model.about.inputs) - set(INPUTS):
        raise ModelError(f"has the input {min(unknown)}, which this version of msa does not know")
    sizes = ((s.weights.shape, len(s.names), s.bias.size, s.mix.size) for s in model.scorers.values())
    if (
        set(shipped.scorers) - set(model.scorers)
        or any(shape != (count, units) or hidden != units - 1 for shape, count, units, hidden in sizes)
        or shapes(model.voice) != shapes(shipped.voice)
        or shapes(model.song_network) != shapes(shipped.song_network)
        or len(model.song_network["input.weight"]) > len(shipped.song_network["input.weight"])
    ):
        raise ModelError("lacks a part of a model, or has one of the wrong shape")
