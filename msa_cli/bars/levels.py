"""The levels of a pulse: the tracked beats, and the same music counted at a simple ratio of their tempo.

Each level is followed through the activations by dynamic programming (Ellis, 2007), along the tempo curve of the
tracked beats. The steadier that curve is, the more it costs to leave it, so syncopation cannot pull the beats of steady
music onto the offbeat.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msa_cli.bars.activations import Activations
from msa_cli.features.onsets import FRAME_RATE
from msa_cli.runtime.jit import kernel

USUAL_RATIOS = (1, 2, 1 / 2, 3, 1 / 3)  # the length of a level's beat, in tracked beats
HEMIOLA = 3 / 2  # the beat of 6/8, if the tracker has followed every second quaver

_TEMPI = {1: (0, np.inf), 2: (38, 320), 1 / 2: (38, 320), 3: (38, 320), 1 / 3: (38, 215), HEMIOLA: (38, 110)}  # BPM
_FEWEST_BEATS = 12  # of another level
_MARGIN = 3  # frames
_FLOOR = 0.003  # a lower activation says little more against a beat
_NETWORK_LEAD = 0.01  # seconds by which the networks fire before an onset
_CONTEXT = 6  # seconds on either side, over which the local tempo is the median
_STEADY_SHARE, _STEADY_OCTAVES = 0.85, 0.15  # a steady piece spends so much time this near a tempo or its octaves
_STRAYING = (0.012, 0.025)  # the relative deviation of beats in strict time, and in rubato
_STIFFNESS = (200.0, 15.0)  # the cost of a beat's relative deviation, in the same two cases
_REACH = 1.5  # the most that a beat may be longer or shorter than the curve says


@dataclass(frozen=True, eq=False)
class MetricalLevel:
    ratio: float  # the length of its beat, in tracked beats
    times: np.ndarray  # seconds
    rubato: float  # 0 for music in strict time, up to 1


def pulse_levels(activations: Activations, tracked: np.ndarray, ratios: Sequence[float]) -> list[MetricalLevel]:
    """The levels at these ``ratios`` to three or more ``tracked`` beats in seconds, if their tempo is likely."""
    periods = tempo_curve(tracked, len(activations.values))
    rubato, tempo = rubato_of(tracked, periods), 60 * FRAME_RATE / np.median(periods)
    first, last = max(0, int(tracked[0] * FRAME_RATE) - _MARGIN), int(tracked[-1] * FRAME_RATE) + _MARGIN + 1
    levels = []
    for ratio in ratios:
        slowest, fastest = _TEMPI[ratio]
        if slowest <= tempo / ratio <= fastest:
            if activations.from_networks:
                # A slower level must keep the downbeats, and not the backbeats.
                gains, lead = np.log1p(activations.values @ [1, 2 if ratio <= 1 else 4] / _FLOOR), _NETWORK_LEAD
            else:
                strength = activations.curve + (ratio > 1) * 2 * activations.values[:, 0]
                gains, lead = 4 * np.log1p(strength / (strength.std() + 1e-9)), 0.0
            frames = first + follow(gains[first:last].astype(np.float64), ratio * periods[first:last], rubato)
            if ratio == 1 or len(frames) >= _FEWEST_BEATS:
                levels.append(MetricalLevel(ratio, frames / FRAME_RATE + lead, rubato))
    return levels


def tempo_curve(times: np.ndarray, frames: int) -> np.ndarray:
    """(frames,): the local length of a beat in frames, from three or more beat times in seconds.

    In a piece that is steady but for passages at half or double its tempo, those passages get the usual tempo.
    """
    gaps, middles = np.diff(times), (times[1:] + times[:-1]) / 2
    ordered = np.sort(gaps)
    octaves = np.log2(gaps / ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)])
    related = np.abs(octaves - octaves.round()) < _STEADY_OCTAVES
    if gaps[related].sum() >= _STEADY_SHARE * gaps.sum():
        gaps = gaps / 2 ** octaves.round()
    first, last = np.searchsorted(middles, middles[:, None] + [-_CONTEXT, _CONTEXT]).T
    around = first[:, None] + np.arange((last - first).max())
    near = np.sort(np.where(around < last[:, None], gaps[around.clip(max=len(gaps) - 1)], np.inf), axis=1)
    medians = near[np.arange(len(gaps)), (last - first) // 2]
    local = near.mean(axis=1, where=np.abs(near / medians[:, None] - 1) < 0.06)
    return FRAME_RATE * np.interp(np.arange(frames) / FRAME_RATE, middles, local)


def rubato_of(times: np.ndarray, periods: np.ndarray) -> float:
    """From 0 to 1: how far two beats in a row usually stray from the tempo curve."""
    expected = 2 * np.interp(times[1:-1] * FRAME_RATE, np.arange(len(periods)), periods) / FRAME_RATE
    octaves = np.log2((times[2:] - times[:-2]) / expected)
    return float(np.interp(np.log(2) * np.quantile(np.abs(octaves - octaves.round()), 0.7), _STRAYING, (0, 1)))


@kernel
def _link(gains: np.ndarray, periods: np.ndarray, stiffness: float, scores: np.ndarray, origins: np.ndarray) -> None:
    for t in range(len(gains)):
        period = periods[t]
        best, origin = (0.0 if t < period else -1e30), -1
        for gap in range(int(period / _REACH), min(t, int(period * _REACH)) + 1):
            deviation = abs(gap - period) / period
            score = scores[t - gap] - stiffness * (max(0.0, deviation - 1 / period - 0.01) + 2 * deviation**2)
            if score > best:
                best, origin = score, t - gap
        scores[t], origins[t] = best + gains[t], origin


def follow(gains: np.ndarray, periods: np.ndarray, rubato: float) -> np.ndarray:
    """The frames of the beats that collect the most ``gains`` (frames,) and keep near ``periods`` (frames,)."""
    scores, origins = np.empty(len(gains)), np.empty(len(gains), np.int64)
    _link(gains, periods, float(np.interp(rubato, (0, 1), _STIFFNESS)), scores, origins)
    tail = max(0, len(gains) - round(periods[-1]))
    path = [tail + int(scores[tail:].argmax())]
    while origins[path[-1]] >= 0:
        path.append(origins[path[-1]])
    return np.array(path[::-1])
