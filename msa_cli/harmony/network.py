"""Our own two networks, for chords and for keys, and the probability of each chord in each frame of chroma.

Both are perceptrons on (12 pitch classes, channels) whose weights depend only on the interval between two pitch
classes. So transposed music gets exactly the transposed answer. ``scripts/train harmony`` makes the weights.
"""

import hashlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from msa_cli.features.scaling import softmax
from msa_cli.features.sliding import in_blocks, span_means

WEIGHTS = Path(__file__).with_name("weights.npz")
INTERVALS = (np.arange(12)[:, None] - np.arange(12)) % 12  # from each output's pitch class up to each input's

Layers = list[tuple[np.ndarray, np.ndarray]]  # weights (12 intervals, inputs, outputs), and biases (outputs,)

QUALITIES = ("maj", "7", "maj7", "min", "min7")  # chord 5 r + q has the root r, from C; the last of all is no chord
MAJOR_QUALITIES = 3  # so many of them, from the first, have a major third
NO_TRIAD = 24  # triad 2 r is major on the root r, and 2 r + 1 is minor

# The input for a frame is the mean chroma of these spans around it, in frames. The widest indicates the key.
_CONTEXT = np.array([(0, 1), (-2, 0), (1, 3), (-5, -2), (3, 6), (-11, -5), (6, 12), (-24, -11), (12, 25), (-160, 161)])
_OWN_WEIGHT, _OTHER_WEIGHT = 0.5, 0.6  # of the two models' log probabilities
FLOOR = 0.003  # added to a probability before its logarithm is taken, so that no single frame rules a chord out
_BLOCK = 8192  # frames at a time, which bounds the memory


@dataclass(frozen=True, eq=False)
class HarmonyModel:
    chords: Layers
    keys: Layers
    sha256: str

    @classmethod
    def read(cls, path: Path) -> "HarmonyModel":
        with np.load(path, allow_pickle=False) as stored:

            def layers(name: str) -> Layers:
                count = sum(array.startswith(f"{name}_bias") for array in stored)
                return [(stored[f"{name}_weights{n}"], stored[f"{name}_bias{n}"]) for n in range(count)]

            return cls(layers("chords"), layers("keys"), hashlib.sha256(path.read_bytes()).hexdigest())


@cache
def own_model() -> HarmonyModel:
    return HarmonyModel.read(WEIGHTS)


def forward(layers: Layers, features: np.ndarray) -> np.ndarray:
    """(n, 12, outputs) from (n, 12, inputs), with rectifiers between the layers."""
    values = features.reshape(len(features), -1).astype(np.float32)
    for n, (weights, bias) in enumerate(layers):
        dense = weights[INTERVALS].transpose(0, 2, 1, 3).reshape(values.shape[1], -1)
        values = (np.maximum(values, 0) if n else values) @ dense + np.tile(bias, 12)
    return values.reshape(len(features), 12, -1)


def chord_features(chroma: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """(len(frames), 12, 20): the input of the chord network at these frames of ``chroma`` (n, 2, 12)."""
    means = span_means(chroma, frames[:, None] + _CONTEXT[:, 0], frames[:, None] + _CONTEXT[:, 1], np.float32)
    return np.sqrt(np.maximum(means, 0) + 0.1).reshape(len(frames), -1, 12).transpose(0, 2, 1) - 0.7


def chord_posteriors(chroma: np.ndarray, layers: Layers) -> np.ndarray:
    """(frames, 61): each root with each of ``QUALITIES``, then no chord, which is certain in silence."""

    def in_frames(first: int, last: int) -> np.ndarray:
        scores = forward(layers, chord_features(chroma[first:last], np.arange(last - first)))
        return softmax(np.column_stack([scores[..., :-1].reshape(len(scores), -1), scores[..., -1].mean(axis=1)]))

    posteriors = in_blocks(in_frames, len(chroma), _BLOCK, margin=int(_CONTEXT.max()))
    posteriors[~chroma.any(axis=(1, 2))] = np.eye(posteriors.shape[1])[-1]
    return posteriors


def triad_posteriors(posteriors: np.ndarray) -> np.ndarray:
    """(frames, 25): ``chord_posteriors`` with each seventh counted as its triad."""
    by_root = posteriors[:, :-1].reshape(len(posteriors), 12, -1)
    triads = np.add.reduceat(by_root, [0, MAJOR_QUALITIES], axis=2)
    return np.column_stack([triads.reshape(len(posteriors), -1), posteriors[:, -1]])


def with_second_opinion(posteriors: np.ndarray, triad_scores: np.ndarray) -> np.ndarray:
    """``chord_posteriors`` times another model's odds for the triads, given as logarithms (frames, 25)."""
    triads = [*(2 * root + (n >= MAJOR_QUALITIES) for root in range(12) for n in range(len(QUALITIES))), NO_TRIAD]

    def in_frames(first: int, last: int) -> np.ndarray:
        possible = posteriors[first:last] + 1e-9
        own = triad_posteriors(possible)
        joint = softmax(_OWN_WEIGHT * np.log(own + FLOOR) + _OTHER_WEIGHT * triad_scores[first:last])
        return possible * (joint / own)[:, triads]

    return in_blocks(in_frames, len(posteriors), _BLOCK)
