"""A beat grid: a few stretches of constant tempo that follow the beats, for sequencers and DJ programs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

_DRIFT = 0.020  # seconds that the median of five beats in a row may lie from the grid
_JITTER = 0.050  # the same for any one beat
_CLICK, _ON_THE_CLICK = (
    0.035,
    0.8,
)  # music was made to a click if this share of its beats is so many seconds from one line
_ROUNDING = 0.001  # seconds by which a stored time may miss its beat
_FEWEST_CLICKS = 64
_LONGEST_STRAY = 16  # beats in a row that may leave the click and still be the tracker's error
_SHORTEST_BEAT, _LONGEST_BEAT = 0.05, 4.0
_LONGEST_BAR = 64  # beats


@dataclass(frozen=True, eq=False)
class Grid:
    """Beats are numbered from 0, and lie evenly between one knot and the next."""

    knots: np.ndarray  # beat numbers, from the first to the last
    times: np.ndarray  # of the knots, in seconds
    bars: list[tuple[int, int]]  # the first beat and the length of each; that of a pickup starts before beat 0
    tracked: np.ndarray  # the time of each beat as it was tracked
    has_click: bool

    def time(self, beat: int) -> float:
        return float(np.interp(beat, self.knots, self.times))

    def snapped(self, time: float) -> float:
        """Where a time that lies on a tracked beat belongs on the grid. Any other time stays.

        In music made to a click, the beats before and after a downbeat go to the bar line too.
        """
        beat = int(np.abs(self.tracked - time).argmin())
        if abs(self.tracked[beat] - time) > _ROUNDING:
            return time
        line = min((first for first, _ in self.bars if first >= 0), key=lambda first: abs(first - beat), default=beat)
        return max(0.0, self.time(line if self.has_click and abs(line - beat) <= 1 else beat))

    @property
    def periods(self) -> np.ndarray:
        """The length of a beat after each knot but the last."""
        return np.diff(self.times) / np.diff(self.knots)


def fit_grid(beats: Sequence[float], downbeats: Sequence[float], beats_per_bar: int) -> Grid | None:
    """The grid of some beats; None if there are too few. Bars with no beats at all get ``beats_per_bar`` each."""
    beats_per_bar = min(max(beats_per_bar, 1), _LONGEST_BAR)
    downbeats = np.unique(downbeats).tolist()
    if not len(beats):
        beats = [time for bar in pairwise(downbeats) for time in np.linspace(*bar, beats_per_bar + 1)[:-1]]
    times = _playable(sorted([*beats, *downbeats]))
    if len(times) < 2:
        return None
    firsts = np.searchsorted(times, np.array(downbeats) - _SHORTEST_BEAT, side="right").clip(max=len(times) - 1)
    clicks = _on_the_click(times) if len(beats) >= _ON_THE_CLICK * len(times) else None  # not if most fill a pause
    knots, fitted = _broken_line(times if clicks is None else clicks)
    bars = _bars(np.unique(firsts).tolist() or [0], len(times), beats_per_bar)
    return Grid(knots, fitted, bars, times, has_click=clicks is not None)


def _on_the_click(times: np.ndarray) -> np.ndarray | None:
    """The beats on one straight line, if most of them lie near one; else None.

    A long passage that leaves the line, such as a slowing end, keeps its own times, unless it is just on the offbeat.
    """
    if len(times) < _FEWEST_CLICKS:
        return None
    numbers, half = np.arange(len(times)), len(times) // 2
    period = np.median((times[half:] - times[:-half]) / half)
    line = numbers * period + np.median(times - numbers * period)
    for _ in range(4):  # least trimmed squares
        near = np.abs(times - line) <= np.quantile(np.abs(times - line), _ON_THE_CLICK)
        line = np.polyval(np.polyfit(numbers[near], times[near], 1), numbers)
    errors = np.abs(times - line)
    if np.mean(errors <= _CLICK) < _ON_THE_CLICK:
        return None
    for first, last in np.flatnonzero(np.diff(errors > _CLICK, prepend=False, append=False)).reshape(-1, 2):
        is_offbeat = np.median(np.abs(errors[first:last] - period / 2)) <= _CLICK
        if last - first > _LONGEST_STRAY and not is_offbeat and errors[first:last].max() > _CLICK + _JITTER:
            line[first:last] = times[first:last]
    return line if np.diff(line).min() >= _SHORTEST_BEAT else None


def _playable(times: list[float]) -> np.ndarray:
    """Leave out a beat that doubles the one before, and count through a long pause at the usual tempo."""
    kept = times[:1]
    for time in times[1:]:
        if time - kept[-1] >= _SHORTEST_BEAT:
            kept.append(time)
    if len(kept) < 2:
        return np.array(kept)
    gaps = np.diff(kept)
    counts = np.where(gaps > _LONGEST_BEAT, np.rint(gaps / min(float(np.median(gaps)), 2.0)), 1)
    return np.interp(np.arange(counts.sum() + 1), np.append(0, counts.cumsum()), kept)


def _bars(firsts: list[int], count: int, usual: int) -> list[tuple[int, int]]:
    bars = [(first, usual) for first in range(firsts[0] - usual, -usual, -usual)][::-1]
    for first, following in pairwise(firsts):
        step = usual if following - first > _LONGEST_BAR else following - first
        bars += [(start, min(step, following - start)) for start in range(first, following, step)]
    last = max(bars[-1][1] if bars else usual, count - firsts[-1] if count - firsts[-1] <= 2 * usual else 0)
    return bars + [(first, last) for first in range(firsts[-1], count, last)]


def _broken_line(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Bend the least-squares line wherever the beats leave it, then straighten the bends that proved needless."""
    knots = [0, len(times) - 1]
    while (off := _off_grid(times, np.array(knots))).any():
        spans = [(first, last) for first, last in pairwise(knots) if last - first > 1 and off[first : last + 1].any()]
        if not spans:  # the beats that are off are knots already, held back by their neighbours
            spans = [(first, last) for first, last in pairwise(knots) if last - first > 1]
        knots = sorted(knots + [first + _corner(times[first : last + 1]) for first, last in spans])
    for knot in knots[1:-1]:
        at = knots.index(knot)
        near = np.array(knots[max(at - 4, 0) : at] + knots[at + 1 : at + 5])
        if not _off_grid(times[near[0] : near[-1] + 1], near - near[0]).any():
            fewer = knots[:at] + knots[at + 1 :]
            knots = knots if _off_grid(times, np.array(fewer)).any() else fewer
    return np.array(knots), _knot_times(times, np.array(knots))


def _corner(times: np.ndarray) -> int:
    """The inner beat that is farthest from the chord of them all."""
    return 1 + int(np.abs(times - np.linspace(times[0], times[-1], len(times)))[1:-1].argmax())


def _off_grid(times: np.ndarray, knots: np.ndarray) -> np.ndarray:
    grid = np.interp(np.arange(len(times)), knots, _knot_times(times, knots))
    errors = times - grid
    drift = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(errors, 2, "reflect"), 5), axis=1)
    crowded = np.diff(grid, prepend=-np.inf) < _SHORTEST_BEAT / 2
    return (np.abs(drift) > _DRIFT) | (np.abs(errors) > _JITTER) | crowded


def _knot_times(times: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """Least squares. A beat depends on the knots on either side, so the normal equations are tridiagonal."""
    from scipy.linalg import solveh_banded

    place = np.interp(np.arange(len(times)), knots, np.arange(len(knots)))
    before = np.minimum(place.astype(np.int64), len(knots) - 2)
    late = place - before

    def summed(early_part: np.ndarray, late_part: np.ndarray) -> np.ndarray:
        return np.bincount(before, early_part, len(knots)) + np.bincount(before + 1, late_part, len(knots))

    bands = np.array([summed(0 * late, late * (1 - late)), summed((1 - late) ** 2, late**2)])
    return solveh_banded(bands, summed((1 - late) * times, late * times))
