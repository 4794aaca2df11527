"""Fit the network of ``structure.learned.song_network``."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch.nn import functional

from msa_cli.structure.learned import song_network
from msa_cli.structure.learned.song_network import FUNCTIONS, HEADS, LAYERS, Harmony, Singing
from msa_cli.training.descent import descend

_STATE, _MESSAGE, _HIDDEN = 48, 8, 64
_BATCH = 4


@dataclass(frozen=True, eq=False)
class LabelledSong:
    """A labelled song, second by second."""

    harmony: Harmony
    functions: np.ndarray  # indices into FUNCTIONS; -1 where unknown
    starts: np.ndarray  # of the sections but the first, in seconds
    singing: Callable[[np.random.Generator], Singing]  # a song with no audio makes it up anew each time


def fit_song_network(
    songs: Sequence[LabelledSong], start: Mapping[str, np.ndarray] | None, *, steps: int, rate: float
) -> dict[str, np.ndarray]:
    """The weights after so many ``steps`` from ``start``, or from random ones."""
    random = np.random.default_rng(1)

    def inputs_of(song: LabelledSong) -> np.ndarray:
        return song_network.network_input(song.harmony, song.singing(random))

    start = start or _random_weights(inputs_of(songs[0]).shape[1], random)
    weights = {name: torch.tensor(array, requires_grad=True) for name, array in start.items()}

    def song_loss(song: LabelledSong) -> torch.Tensor:
        inputs = inputs_of(song)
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
