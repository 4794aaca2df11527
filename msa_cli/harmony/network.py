"""Our own three networks, and the probability of each chord in each frame of chroma.

The chroma network learned chords from real records, of which only the chroma is published. The semitone network also
sees the octaves, and learned from synthesised music. Both are residual convolutions in time. The third finds the key.

All work on (12 pitch classes, channels), with weights that depend only on the interval between two pitch classes. So
transposed chroma gets exactly the transposed answer. ``scripts/train harmony`` makes the weights.
"""

import hashlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from msa_cli.features.scaling import softmax
from msa_cli.features.sliding import in_blocks, mean_within
from msa_cli.harmony.chroma import by_octave

WEIGHTS = Path(__file__).with_name("weights.npz")

Layer = tuple[np.ndarray, np.ndarray]  # weights (outputs, intervals, taps in time, inputs), and biases (outputs,)
Layers = list[Layer]

QUALITIES = ("maj", "7", "maj7", "min", "min7")  # chord 5 r + q has the root r, from C; the last of all is no chord
MAJOR_QUALITIES = 3  # so many of them, from the first, have a major third
NO_TRIAD = 24  # triad 2 r is major on the root r, and 2 r + 1 is minor

STRIDE = 3  # frames in a step of the chord networks
DILATIONS = (1, 2, 4, 1)  # in steps, of their residual layers
_CONTEXT = (40, 160)  # the input has the mean chroma of so many frames to either side. The widest indicates the key
_NETWORK_FLOOR = 0.001  # as ``FLOOR``, where the two chord networks are combined
_NO_CHORD_ODDS = 0.3  # Billboard's labels often give no chord to a sparse passage, where a player still wants one
_OWN_WEIGHT, _OTHER_WEIGHT = 0.7, 0.35  # of our two networks' log probabilities and of madmom's
FLOOR = 0.003  # added to a probability before its logarithm is taken, so that no single frame rules a chord out
_BLOCK = 8192  # frames at a time, which bounds the memory


@dataclass(frozen=True, eq=False)
class HarmonyModel:
    chroma: Layers
    semitones: Layers
    keys: Layers
    sha256: str

    @classmethod
    def read(cls, path: Path) -> "HarmonyModel":
        with np.load(path, allow_pickle=False) as stored:

            def layers(name: str) -> Layers:
                count = sum(array.startswith(f"{name}_bias") for array in stored)
                return [
                    (stored[f"{name}_weights{n}"].astype(np.float32), stored[f"{name}_bias{n}"]) for n in range(count)
                ]

            sha256 = hashlib.sha256(path.read_bytes()).hexdigest()
            return cls(layers("chroma"), layers("semitones"), layers("keys"), sha256)


@cache
def own_model() -> HarmonyModel:
    return HarmonyModel.read(WEIGHTS)


def convolved(values: np.ndarray, layer: Layer, dilation: int = 1) -> np.ndarray:
    """(steps, 12, outputs) from (steps, 12, inputs): a correlation in time and, by FFT, around the pitch classes."""
    weights, bias = layer
    taps = weights.shape[2]
    reach = taps // 2 * dilation
    spectra = np.pad(np.fft.rfft(values.transpose(1, 0, 2), axis=0, norm="forward"), [(0, 0), (reach, reach), (0, 0)])
    windows = np.concatenate([spectra[:, tap * dilation :][:, : len(values)] for tap in range(taps)], axis=2)
    kernels = np.fft.rfft(weights, 12, axis=1).conj().transpose(1, 2, 3, 0).reshape(len(spectra), -1, len(bias))
    return np.fft.irfft(windows @ kernels, axis=0, norm="forward").transpose(1, 0, 2) + bias


def chroma_features(chroma: np.ndarray) -> np.ndarray:
    """(frames, 6, 12): the chroma (frames, 2, 12) and its means over ``_CONTEXT``, compressed."""
    means = np.concatenate([chroma, *(mean_within(chroma, reach) for reach in _CONTEXT)], axis=1, dtype=np.float32)
    return 2 * np.sqrt(np.maximum(means, 0) + 0.1) - 1.4


def step_inputs(features: np.ndarray) -> np.ndarray:
    """(steps, 12, inputs) from (frames, channels, 12): the chroma of each frame, and the mean of the other channels."""
    frames = np.pad(features, [(0, -len(features) % STRIDE), (0, 0), (0, 0)], "edge")
    steps = frames.reshape(-1, STRIDE, *frames.shape[1:])
    inputs = [steps[:, :, :2].reshape(len(steps), -1, 12), steps[:, :, 2:].mean(axis=1)]
    return np.concatenate(inputs, axis=1).transpose(0, 2, 1)


def chord_posteriors(chroma: np.ndarray, layers: Layers, semitones: np.ndarray | None = None) -> np.ndarray:
    """(frames, 61): each root with each of ``QUALITIES``, then no chord, which is certain in silence.

    ``layers`` are those of the semitone network if ``semitones`` are given, and else those of the chroma network.
    """

    def in_steps(first: int, last: int) -> np.ndarray:
        frames = slice(first * STRIDE, last * STRIDE)
        octaves = [] if semitones is None else [by_octave(semitones[frames])]
        state = convolved(step_inputs(np.concatenate([chroma_features(chroma[frames]), *octaves], axis=1)), layers[0])
        for layer, dilation in zip(layers[1:-1], DILATIONS, strict=False):
            state += convolved(np.maximum(state, 0), layer, dilation)
        outputs = convolved(np.maximum(state, 0), layers[-1]).reshape(len(state), 12, STRIDE, -1)
        scores = outputs.transpose(0, 2, 1, 3).reshape(len(state) * STRIDE, 12, -1)
        chords = np.column_stack([scores[..., :-1].reshape(len(scores), -1), scores[..., -1].mean(axis=1)])
        return softmax(chords).reshape(len(state), STRIDE, -1)

    margin = max(_CONTEXT) // STRIDE + 1 + sum(DILATIONS)
    by_step = in_blocks(in_steps, -(-len(chroma) // STRIDE), _BLOCK // STRIDE, margin)
    posteriors = by_step.reshape(-1, by_step.shape[2])[: len(chroma)]
    posteriors[~chroma.any(axis=(1, 2))] = np.eye(posteriors.shape[1])[-1]
    return posteriors


def joint_posteriors(by_chroma: np.ndarray, by_semitones: np.ndarray) -> np.ndarray:
    """The geometric mean of the two networks' ``chord_posteriors``."""
    joint = by_chroma + _NETWORK_FLOOR
    joint *= by_semitones + _NETWORK_FLOOR
    np.sqrt(joint, out=joint)
    joint[:, -1] *= _NO_CHORD_ODDS
    joint /= joint.sum(axis=1, keepdims=True)
    return joint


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
