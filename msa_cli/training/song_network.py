"""Fit the network of ``structure.learned.song_network``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from scipy import ndimage, special
from torch.nn import functional

from msa_cli.structure.learned import song_network
from msa_cli.structure.learned.song_network import FUNCTIONS, HEADS, LAYERS, Harmony
from msa_cli.training.descent import descend

_STATE, _MESSAGE, _HIDDEN = 48, 8, 64
_BATCH = 4
_WITHOUT_VOICE = 0.25  # the share of songs whose voice is hidden from the network
# By function, and last for an unknown one: the mean of the chorus traits, and of the log odds of a voice that sings.
_TRAITS = np.array([-0.8, -0.9, -0.2, 0.8, -0.15, 0.3, 0.3, 0.5])
_VOICE = np.array([1.0, 2.2, 2.2, 1.6, 1.3, 1.0, 1.0, 1.3])


@dataclass(frozen=True, eq=False)
class LabelledSong:
    """A labelled song, second by second."""

    harmony: Harmony
    sung: np.ndarray | None  # from 0 to 1
    functions: np.ndarray  # indices into FUNCTIONS; -1 where unknown
    starts: np.ndarray  # of the sections but the first, in seconds
    chorus_traits: np.ndarray | None = None  # None for a song with no audio, whose voice is known only from labels


def fit_song_network(
    songs: Sequence[LabelledSong], start: Mapping[str, np.ndarray] | None, *, steps: int, rate: float
) -> dict[str, np.ndarray]:
    """The weights after so many ``steps`` from ``start``, or from random ones."""
    random = np.random.default_rng(1)
    start = start or _random_weights(_inputs(songs[0], random).shape[1], random)
    weights = {name: torch.tensor(array, requires_grad=True) for name, array in start.items()}

    def song_loss(song: LabelledSong) -> torch.Tensor:
        inputs = _inputs(song, random)
        never_dropped = np.arange(inputs.shape[1]) >= song.harmony.features.shape[1]
        inputs *= (random.random(inputs.shape[1]) > 0.05) | never_dropped
        inputs += 0.1 * random.standard_normal(inputs.shape, np.float32)
        arrays = inputs, song.harmony.links, song_network.time_links(len(inputs))
        features, links, times = (torch.from_numpy(array).float() for array in arrays)
        outputs = song_network.run_layers(weights, features, links, times, xp=torch)
        distances = np.abs(np.arange(len(inputs))[:, None] + 0.5 - song.starts).min(axis=1, initial=9)
        starts = torch.from_numpy(np.clip(1.5 - distances, 0, 1).astype(np.float32))
        functions = torch.from_numpy(song.functions)
        naming = functional.cross_entropy(outputs[:, 1:], functions, ignore_index=-1, reduction="sum")
        return naming / len(inputs) + 2 * functional.binary_cross_entropy_with_logits(outputs[:, 0], starts)

    def loss() -> torch.Tensor:
        return torch.stack([song_loss(songs[number]) for number in random.integers(len(songs), size=_BATCH)]).mean()

    descend(weights.values(), loss, steps=steps, rate=rate, decay=0.15)
    return {name: tensor.detach().numpy() for name, tensor in weights.items()}


def _inputs(song: LabelledSong, random: np.random.Generator) -> np.ndarray:
    """The network's input. For a song with no audio, the voice and the traits are made up from its labels.

    They get the faults that real ones have: brief ones, and those that last for a section or for all its repeats.
    """
    if song.chorus_traits is not None:
        return song_network.network_input(song.harmony, song.sung, song.chorus_traits)
    assert song.sung is not None
    sections = np.searchsorted(song.starts, np.arange(len(song.sung)) + 0.5)

    def faults(brief: float, lasting: float, by_section: float, by_function: float) -> np.ndarray:
        noise = (ndimage.gaussian_filter1d(random.normal(size=len(sections)), w) * np.sqrt(3.5 * w) for w in (0.6, 3))
        offsets = by_section * random.standard_t(5, len(song.starts) + 1)[sections]
        offsets += by_function * random.standard_t(5, len(_TRAITS))[song.functions]
        return brief * next(noise) + lasting * next(noise) + ndimage.uniform_filter1d(offsets, 3)

    has_voice = random.random() > _WITHOUT_VOICE
    traits = ndimage.uniform_filter1d(_TRAITS[song.functions], 3) * random.uniform(0.3, 1.2 if has_voice else 0.9)
    traits += faults(0.55, 0.45, 0.2, 0.3)
    log_odds = np.where(song.sung > 0.5, _VOICE[song.functions], random.uniform(-3.2, -1.0)) + random.normal(0, 0.3)
    breaths = (np.arange(len(sections)) / random.uniform(2.5, 8) + random.random()) % 1 < random.uniform(0, 0.35)
    log_odds -= breaths * (song.sung > 0.5) * random.uniform(1, 4)
    sung = special.expit(log_odds + faults(random.uniform(0.5, 1.1), 0.5, 0.3, 0.4))
    return song_network.network_input(song.harmony, sung if has_voice else None, traits)


def _random_weights(inputs: int, random: np.random.Generator) -> dict[str, np.ndarray]:
    shapes = {"input": (inputs, _STATE), "output": (_STATE, 1 + len(FUNCTIONS))}
    for layer in range(LAYERS):
        shapes[f"{layer}.send"] = _STATE, HEADS * _MESSAGE
        shapes[f"{layer}.boundary"] = _STATE, 1
        shapes[f"{layer}.receive"] = _STATE + HEADS * _MESSAGE + 1, _HIDDEN
        shapes[f"{layer}.update"] = _HIDDEN, _STATE
    weights = {}
    for name, shape in shapes.items():
        weights[f"{name}.weight"] = random.normal(0, 0.6 / np.sqrt(shape[0]), shape).astype(np.float32)
        weights[f"{name}.bias"] = np.zeros(shape[1], np.float32)
    return weights
