"""The levels of a pulse: the tracked beats, and the same music counted at a simple ratio of their tempo.

Each level is followed through the activations by dynamic programming (Ellis, 2007), along the tempo curve of the
tracked beats. The steadier that curve is, the more it costs to leave it, so syncopation cannot pull the beats of steady
music onto the offbeat. With our own network, music in strict time is followed in half beats, of which every other one
is then taken.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from msa_cli.bars.activations import Activations
from msa_cli.bars.beatwise import notes_and_rhythm
from msa_cli.bars.form_signs import form_signs
from msa_cli.bars.strict_time import find_click, on_the_beat
from msa_cli.features.onsets import FRAME_RATE
from msa_cli.runtime.jit import kernel

USUAL_RATIOS = (1, 2, 1 / 2, 3, 1 / 3)  # the length of a level's beat, in tracked beats
HEMIOLA = 3 / 2  # the beat of 6/8, if the tracker has followed every second quaver

_TEMPI = {1: (0, np.inf), 2: (38, 320), 1 / 2: (38, 320), 3: (38, 320), 1 / 3: (38, 215), HEMIOLA: (38, 110)}  # BPM
_FEWEST_BEATS = 12  # of another level
MOST_RUBATO = 0.5  # of music in strict time
_OFF_THE_GRID = 20.0  # the cost of a beat off the grid, in music made to a click
_MARGIN = 3  # frames
_FLOOR = 0.003  # a lower activation says little more against a beat
_MADMOM_LEAD = 0.01  # seconds by which madmom's networks fire before an onset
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

    @property
    def tempo(self) -> float:
        """The median, in BPM; 0 if there is only one beat."""
        return 60 / float(np.median(np.diff(self.times))) if len(self.times) > 1 else 0.0


def pulse_levels(activations: Activations, tracked: np.ndarray, ratios: Sequence[float]) -> list[MetricalLevel]:
    """The levels at these ``ratios`` to three or more ``tracked`` beats in seconds, if their tempo is likely."""
    periods = tempo_curve(tracked, len(activations.values))
    rubato, tempo = rubato_of(tracked, periods), 60 * FRAME_RATE / np.median(periods)
    first, last = max(0, int(tracked[0] * FRAME_RATE) - _MARGIN), int(tracked[-1] * FRAME_RATE) + _MARGIN + 1
    is_strict = rubato < MOST_RUBATO and not activations.from_madmom
    penalties = np.zeros(len(periods))
    click = find_click(tracked, activations.curve[np.round(tracked * FRAME_RATE).astype(int)]) if is_strict else None
    if click:
        clock = np.arange(len(periods)) / FRAME_RATE
        periods[clock < click.end] = 2 * click.step * FRAME_RATE
        penalties[(clock < click.end) & ~click.holds(clock)] = _OFF_THE_GRID

    @cache
    def frames_at(ratio: float) -> np.ndarray:
        # A slower level must keep the downbeats, and not the backbeats.
        gains = np.log1p(activations.values @ [1, 2 if ratio <= 1 else 4] / _FLOOR).astype(np.float64)
        if is_strict and ratio in (1, 2):
            halves = frames_at(ratio / 2)
            times = halves / FRAME_RATE
            form = form_signs(activations, times, *notes_and_rhythm(activations, times))
            return halves[on_the_beat(gains[halves], form, has_click=click is not None)]
        gains -= penalties * (ratio == 1 / 2)
        return first + follow(gains[first:last], ratio * periods[first:last], rubato)

    likely = [ratio for ratio in ratios if _TEMPI[ratio][0] <= tempo / ratio <= _TEMPI[ratio][1]]
    lead = _MADMOM_LEAD * activations.from_madmom
    levels = [MetricalLevel(ratio, frames_at(ratio) / FRAME_RATE + lead, rubato) for ratio in likely]
    return [level for level in levels if level.ratio == 1 or len(level.times) >= _FEWEST_BEATS]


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
