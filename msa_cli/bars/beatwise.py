"""The frames of the activations, read at beats or pooled over them."""

import numpy as np

from msa_cli.bars.activations import Activations
from msa_cli.bars.network import STEP_RATE, TEMPI
from msa_cli.bars.network_inputs import NOTE_RATE
from msa_cli.features.onsets import FRAME_RATE
from msa_cli.features.sliding import mean_within

ONSET_FLOOR = 0.5  # of the mean strength, added before a logarithm

_NEAR = 4  # frames on either side of a beat that count as on it
_COMPOUND = 0.12  # the least ``ternary`` of a compound metre
_SAME_TEMPO = 0.25  # octaves


def peaks_at(curves: np.ndarray, times: np.ndarray) -> np.ndarray:
    """(len(times), curves): the highest value of each of ``curves`` (frames, curves) near each time."""
    frames = np.round(times * FRAME_RATE).astype(int)[:, None] + np.arange(-_NEAR, _NEAR + 1)
    return curves[frames.clip(0, len(curves) - 1)].max(axis=1)


def downbeat_strengths(activations: Activations, downbeats: np.ndarray) -> np.ndarray:
    """The network's probability of a downbeat at each of these times."""
    return peaks_at(activations.values, downbeats)[:, 1]


def parts_of(times: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """(beats, shares): the times so far through each beat."""
    return times[:, None] + np.diff(times, append=2 * times[-1] - times[-2])[:, None] * shares


def notes_and_rhythm(activations: Activations, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each beat's semitones, (beats, 60), and the log onsets of its four quarters in each register, (beats, 16)."""
    notes = _means(activations.notes, NOTE_RATE, parts_of(times, np.array([0.0, 1.0])) + 0.02)[:, 0]
    quarters = _means(activations.relative_onsets, FRAME_RATE, parts_of(times, np.arange(5) / 4 - 1 / 8))
    return notes, np.log(ONSET_FLOOR + quarters).reshape(len(times), -1)


def _means(values: np.ndarray, rate: float, edges: np.ndarray) -> np.ndarray:
    """(beats, parts, bands): the mean of ``values`` (frames, bands) between ``edges`` (beats, parts + 1) in seconds."""
    sums = np.pad(np.cumsum(values, axis=0, dtype=np.float64), ((1, 0), (0, 0)))
    frames = np.ceil(edges * rate).astype(int).clip(0, len(values))
    return (np.diff(sums[frames], axis=1) / np.maximum(np.diff(frames), 1)[..., None]).astype(np.float32)


def ternary(activations: Activations, times: np.ndarray) -> np.ndarray:
    """(beats,): how much more both thirds of the beats around each are struck than their middles, from -1 to 1."""
    frames = np.round(parts_of(times, np.array([1 / 3, 1 / 2, 2 / 3])) * FRAME_RATE).astype(int)
    strength = activations.relative_onsets.mean(axis=1)
    struck = strength[(frames[..., None] + np.arange(-2, 3)).clip(0, len(strength) - 1)].max(axis=2)
    first, middle, second = mean_within(struck, 8).T
    thirds = np.minimum(first, second)
    return (thirds - middle) / (thirds + middle + 0.2)


def is_compound(activations: Activations, times: np.ndarray) -> bool:
    """Whether these beats are mostly played in three equal parts."""
    return bool(np.median(ternary(activations, times)) >= _COMPOUND)


def tempo_support(activations: Activations, times: np.ndarray) -> np.ndarray:
    """(beats,): the probability that our network gives to the tempo of these beats, at each of them."""
    tempi = 60 / mean_within(np.gradient(times), 2)
    is_near = np.abs(np.log2(TEMPI / tempi.clip(TEMPI[0], TEMPI[-1])[:, None])) < _SAME_TEMPO
    return (at_steps(activations.tempi, times) * is_near).sum(axis=1)


def at_steps(values: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The rows of an output of the slow layers at these times."""
    return values[(times * STEP_RATE).astype(int).clip(0, len(values) - 1)]
