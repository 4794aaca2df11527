"""The type and range of every setting. ``configs/`` has their values and meanings: default, metre and separate."""

import os
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, structs

Weight = Annotated[float, Meta(ge=0, le=1e6)]
Seed = Annotated[int, Meta(ge=0, le=2**32)]
Iterations = Annotated[int, Meta(ge=1, le=100_000)]
Count = Annotated[int, Meta(ge=1, le=1000)]
CoreSize = Annotated[int, Meta(ge=1, le=128)]
Exponent = Annotated[float, Meta(ge=0, le=10)]

_FRAME_SIZES = range(8, 4097)  # a step takes the cube of this


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    def as_dict(self) -> dict[str, Any]:
        """Plain values, as JSON would give them back."""
        return msgspec.json.decode(msgspec.json.encode(self))

    def as_recorded(self) -> dict[str, Any]:
        """``as_dict`` without the optional settings that are unset, for provenance and a batch's records.

        A setting that is added later has a default in its class, and so makes no stored result out of date.
        """
        unset = {field.name for field in structs.fields(self) if getattr(self, field.name) == field.default}
        return {name: value for name, value in self.as_dict().items() if name not in unset}


class AudioSettings(Settings, frozen=True):
    rms: Annotated[float, Meta(ge=1e-4, le=10)] | None
    mix: bool | None = None


class BarSettings(Settings, frozen=True):
    tracker: Literal["auto", "madmom", "model-free", "madmom-package"]
    models: str | None
    stock: bool
    beats_per_bar: Annotated[int, Meta(ge=2, le=12)] | None
    bpm: Annotated[float, Meta(ge=30, le=300)] | None
    downbeats: Annotated[tuple[Annotated[float, Meta(ge=0, le=1e6)], ...], Meta(max_length=10_000)] = ()

    @property
    def chosen_tracker(self) -> str:
        """``tracker``, where ``auto`` is our own network unless another setting asks for madmom's."""
        if self.tracker != "auto":
            return self.tracker
        return "madmom" if self.models or self.stock else "model-free"


class FeatureSettings(Settings, frozen=True):
    kind: Literal["nnlms", "mel", "log-mel", "chroma"]
    frames_per_bar: Annotated[int, Meta(ge=4, le=512)]


class NtdSettings(Settings, frozen=True):
    beta: Annotated[float, Meta(ge=-10, le=10)]
    ranks: tuple[CoreSize, CoreSize, CoreSize]
    solver: Literal["fast", "mu", "hals", "tensorly"]
    max_iter: Iterations
    tol: Weight
    init: Literal["hosvd", "random", "clusters"]
    seed: Seed
    core_sparsity: Weight
    q_sparsity: Weight

    def __post_init__(self) -> None:
        if self.solver in ("hals", "tensorly") and self.beta != 2:
            raise ValueError(f"the {self.solver} solver is Euclidean: set ntd.beta to 2")
        if self.solver == "tensorly" and (self.core_sparsity or self.q_sparsity):
            raise ValueError("the tensorly solver takes no sparsity: set ntd.solver to hals")


class SimilaritySettings(Settings, frozen=True):
    kind: Literal["ntd", "cosine", "cbm"]
    more_ranks: Annotated[tuple[tuple[CoreSize, CoreSize, CoreSize], ...], Meta(max_length=16)]


class SegmentationSettings(Settings, frozen=True):
    score: Literal["learned", "blocks"]
    detail: Literal["coarse", "normal", "fine"]
    sections: Annotated[int, Meta(ge=1, le=10_000)] | None
    weight: Weight
    max_bars: Annotated[int, Meta(ge=1, le=256)]
    bands: Annotated[int, Meta(ge=1, le=256)]
    ends: Literal["sound", "downbeats"]
    model: str | None = None
    features: str | None = None
    lyrics: str | None = None

    def __post_init__(self) -> None:
        if self.score == "blocks" and (self.sections or self.detail != "normal"):
            raise ValueError("only the learned score takes a detail or a number of sections: use the default preset")

    @property
    def tensor_file(self) -> str | None:
        """Under the published score, a user's own frames make the tensor, in place of the spectra."""
        return self.features if self.score == "blocks" else None


class MetreSettings(Settings, frozen=True):
    method: Literal["hierarchy", "sparse", "ard", "snmf", "nmf", "kmeans", "foote"]
    refine: bool
    guide_bars: bool
    change_cost: Annotated[float, Meta(ge=0.05, le=1e6)]
    shortest: Annotated[float, Meta(ge=1, le=3600)]
    window: Annotated[float, Meta(ge=4, le=60)]
    median: Annotated[float, Meta(ge=0, le=60)]
    rank: Annotated[int, Meta(ge=1, le=64)]
    beta: Annotated[float, Meta(ge=0, le=2)]
    penalty: Weight
    threshold: Weight
    stay: Annotated[float, Meta(ge=0.5, le=0.999999)]
    max_iter: Iterations
    seed: Seed

    def __post_init__(self) -> None:
        if self.method == "sparse" and self.beta < 0.1:
            raise ValueError("the sparse method's penalty is divided by metre.beta: set that to 0.1 or more")


class SeparationSettings(Settings, frozen=True):
    components: Annotated[int, Meta(ge=1, le=64)]
    method: Literal["quasi-newton", "jacobi", "gradient", "dct", "fixed"]
    start: Literal["dct", "random"]
    rate: Annotated[int, Meta(ge=1000, le=96_000)]
    frame_ms: Annotated[float, Meta(ge=1, le=1000)]
    sparsity: Weight
    floor: Annotated[float, Meta(ge=1e-15, le=1)]
    warm_up: Annotated[int, Meta(ge=0, le=100_000)]
    max_iter: Iterations
    tol: Weight
    seconds: Annotated[float, Meta(ge=0.001, le=1e7)] | None
    seed: Seed
    steps: Count
    sets: Count
    angles: Count
    decay: tuple[Exponent, Exponent]
    max_frames: Annotated[int, Meta(ge=64, le=1_000_000)]
    final_iter: Iterations
    max_minutes: Annotated[float, Meta(ge=0.01, le=1440)]

    @property
    def learns(self) -> bool:
        return self.method not in ("dct", "fixed")

    def frame_size(self, rate: int) -> int:
        """The even number of samples in a frame at ``rate``."""
        return 2 * round(rate * self.frame_ms / 2000)

    def conflict(self, rate: int) -> str | None:
        """Why these settings cannot work at ``rate``, if they cannot."""
        size = self.frame_size(rate)
        if size not in _FRAME_SIZES:
            return (
                f"a frame of {self.frame_ms:g} ms at {rate} Hz has {size} samples, but needs {_FRAME_SIZES[0]} to "
                f"{_FRAME_SIZES[-1]}: change separation.frame_ms or separation.rate"
            )
        if self.components > size:
            return f"{self.components} components are more than the {size} samples of a frame"
        return None

    def __post_init__(self) -> None:
        if conflict := self.conflict(self.rate):
            raise ValueError(conflict)


class Config(Settings, frozen=True):
    """Every setting. Get one from ``load_config``."""

    audio: AudioSettings
    bars: BarSettings
    features: FeatureSettings
    ntd: NtdSettings
    similarity: SimilaritySettings
    segmentation: SegmentationSettings
    metre: MetreSettings
    separation: SeparationSettings

    def for_audio(self, name: str) -> "Config":
        """These settings, with ``name`` in place of ``{name}`` in the paths of the model, features and lyrics.

        Not every song of a library has lyrics: a path to lyrics that do not exist keeps its ``{name}``.
        """
        paths = {key: getattr(self.segmentation, key) for key in ("model", "features", "lyrics")}
        filled = {key: path.replace("{name}", name) for key, path in paths.items() if path}
        if "lyrics" in filled and not os.path.lexists(os.path.expanduser(filled["lyrics"])):  # noqa: PTH111
            del filled["lyrics"]
        return structs.replace(self, segmentation=structs.replace(self.segmentation, **filled))

    def for_task(self, task: str) -> dict[str, Any]:
        """The settings that a result of ``task`` depends on: what its provenance records."""
        groups = {"bars": ["audio", "bars"], "metre": ["metre"], "separation": ["separation"]}.get(task)
        groups = groups or ["audio", "bars", "features", "ntd", "similarity", "segmentation"]
        if "bars" in groups and self.metre.guide_bars:
            groups.append("metre")
        return {group: getattr(self, group).as_recorded() for group in groups}

    def __post_init__(self) -> None:
        if self.features.kind == "log-mel" and self.similarity.kind == "ntd":
            raise ValueError("log-mel is negative, so it cannot be decomposed: set features.kind to nnlms")
