"""The key of a piece and its changes, from its chroma and its chord posteriors.

Keys are numbered as triads are: 2 r is the major key on the pitch class r, and 2 r + 1 the minor one.
"""

import numpy as np

from msa_cli.features.scaling import softmax
from msa_cli.features.sliding import span_means
from msa_cli.features.viterbi import runs, viterbi
from msa_cli.harmony.chroma import FRAME_SECONDS
from msa_cli.harmony.network import NO_TRIAD, Layers, forward, triad_posteriors

STEP = 16  # frames, 1.5 s: the resolution of the changes of key
WINDOW = 20  # steps in one input of the network
_CHANGE_LAG = 6  # frames between the chords before and after a change
_MIN_HARMONIC_SHARE = 0.15  # of the sounding frames; with less, the piece has no harmony
_MIN_HARMONIC_SECONDS = 1.0
_CHANGE_PENALTY, _NEAR_CHANGE_PENALTY = 25.0, 60.0  # log-likelihoods, summed over steps
_FLOOR = 0.01  # added to the probability of each key

KeyRun = tuple[float, int]  # a start in seconds, and a key


def has_harmony(chroma: np.ndarray, posteriors: np.ndarray) -> bool:
    """Whether enough frames hold a chord. Speech, noise and drumming have too few."""
    harmonic = int((posteriors[:, -1] < 0.2).sum())
    return harmonic >= max(_MIN_HARMONIC_SECONDS / FRAME_SECONDS, _MIN_HARMONIC_SHARE * chroma.any(axis=(1, 2)).sum())


def step_statistics(chroma: np.ndarray, posteriors: np.ndarray) -> np.ndarray:
    """(steps, 12, 55): for each pitch class, its chroma, the chords on it, and the changes of chord that lead to it."""
    triads = triad_posteriors(posteriors)[:, :NO_TRIAD]
    steps = -(-len(chroma) // STEP)

    def by_step(frames: np.ndarray) -> np.ndarray:
        return np.pad(frames, [(0, steps * STEP - len(frames))] + [(0, 0)] * (frames.ndim - 1)).reshape(steps, STEP, -1)

    before = triads[np.maximum(np.arange(len(triads)) - _CHANGE_LAG, 0)]
    pairs = (by_step(before).transpose(0, 2, 1) @ by_step(triads) / STEP).reshape(steps, 12, 2, 12, 2)
    roots = np.arange(12)[:, None]
    changes = pairs.transpose(0, 3, 1, 2, 4)[:, roots, (roots + np.arange(12)) % 12].reshape(steps, 12, -1)
    notes = by_step(chroma * (1 - posteriors[:, -1, None, None])).mean(axis=1).reshape(steps, 2, 12).transpose(0, 2, 1)
    chords = by_step(posteriors[:, :-1]).mean(axis=1).reshape(steps, 12, -1)
    return np.concatenate([chords, notes / 4, changes], axis=2)


def key_features(statistics: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """(spans, 12, 55): the input of the key network for these spans of steps."""
    roots = np.sqrt(np.maximum(span_means(statistics, starts, stops, np.float32), 0))
    return 4 * (roots - roots.mean(axis=1, keepdims=True))


def find_keys(chroma: np.ndarray, posteriors: np.ndarray, layers: Layers) -> list[KeyRun]:
    """Each key with its start, the first at 0. There is none if the piece has no harmony."""
    if not has_harmony(chroma, posteriors):
        return []
    statistics = step_statistics(chroma, posteriors)
    steps = np.arange(len(statistics))
    features = key_features(statistics, steps - WINDOW // 2, steps + WINDOW // 2)
    scores = np.log(softmax(forward(layers, features).reshape(len(steps), -1)) + _FLOOR)
    scores *= 1 - span_means(posteriors[:, -1:], steps * STEP, (steps + 1) * STEP, np.float32)  # drums count less
    path = viterbi(scores, _change_penalties(), np.ones(len(steps)))
    return [(first * STEP * FRAME_SECONDS, int(path[first])) for first, _ in runs(path)]


def main_key(keys: list[KeyRun], duration: float) -> int | None:
    """The key that lasts longest."""
    if not keys:
        return None
    starts, numbers = zip(*keys, strict=True)
    return int(np.bincount(numbers, np.diff([*starts, duration])).argmax())


def _change_penalties() -> np.ndarray:
    """(24, 24). Songs lean towards keys that share most of their notes without modulating, so those cost more."""
    tonics, minor = np.divmod(np.arange(24), 2)
    fifths = (tonics + 3 * minor) * 7 % 12
    near = np.isin((fifths[:, None] - fifths) % 12, (0, 1, 11)) | (tonics[:, None] == tonics)
    return np.where(near, _NEAR_CHANGE_PENALTY, _CHANGE_PENALTY) * (1 - np.eye(24))
