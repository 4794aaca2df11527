"""Where the metre changes, by following the best hierarchy through a piece.

Its tempo may drift, and a jump to another hierarchy is a change of metre. ``refine`` then moves each boundary from
somewhere in a long window to the onset that starts the new metre.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from msa_cli.bars.metre.hierarchy import Hierarchy, candidates
from msa_cli.bars.metre.recurrence import STEP, rows_of
from msa_cli.features.onsets import ACCENT_RATE
from msa_cli.features.viterbi import sparse_viterbi

_DRIFT = 0.05  # the penalty for moving to the next pivot
_MIN_SCORE_SHARE = 0.35  # of the piece's usual score: below it is a pause, a free introduction or a last chord
_ENDS = 1.5  # an introduction or an ending pays for only one change, so it must last longer
_NEVER = 1e9

# For ``refine``
_REACH = 6.0  # seconds either way: half of the metergram's window
_CONTEXT = 16.0  # seconds on either side, in which the two metres are read
_BAR = 1.25  # seconds: the first level above it is taken for the bar
_BARS = 3
_BAR_LINE = 4.0  # the weight of an accent on both grids of bars
_MOVE = 0.4  # the cost of moving a boundary, for each second squared
_BASS = 2.0  # the weight of the lowest register in an accent, and the inverse of that of the highest


@dataclass(frozen=True)
class Span:
    start: float
    end: float
    kind: int  # from 0, in order of first appearance


def spans_from(starts: Iterable[tuple[float, int]], duration: float) -> list[Span]:
    """Spans from 0 to ``duration``, given rising starts and their kinds. Neighbours of one kind become one."""
    numbers: dict[int, int] = {}
    kept: list[tuple[float, int]] = []
    for start, kind in starts:
        number = numbers.setdefault(kind, len(numbers))
        if not kept or kept[-1][1] != number:
            kept.append((float(start) if kept else 0.0, number))
    kept = kept or [(0.0, 0)]
    ends = [start for start, _ in kept[1:]] + [duration]
    return [Span(start, end, kind) for (start, kind), end in zip(kept, ends, strict=True)]


@dataclass(frozen=True, eq=False)
class Course:
    """A Viterbi path through the hierarchies: the index of the candidate at each step, and its score there."""

    path: np.ndarray
    scores: np.ndarray

    @property
    def strength(self) -> float:
        return float(self.scores.mean())

    @property
    def usual(self) -> int:
        """The candidate of median tempo among the steps that score at least the median."""
        strong = self.path[self.scores >= np.median(self.scores)]
        return int(np.sort(strong)[len(strong) // 2])

    @property
    def hierarchy(self) -> Hierarchy:
        return candidates()[self.usual]


def _follow(scores: np.ndarray, jump: float) -> Course:
    path = sparse_viterbi(scores, jump, candidates().neighbours, _DRIFT)
    return Course(path, scores[np.arange(len(path)), path])


def course_of(scores: np.ndarray, start: float, end: float) -> Course:
    """The one hierarchy that best explains the time between ``start`` and ``end``."""
    return _follow(scores[rows_of(start, end)], _NEVER)


def find_changes(scores: np.ndarray, duration: float, *, cost: float, shortest: float) -> list[Span]:
    """``scores`` are those of ``HierarchyCandidates``. A change must gain ``cost``, in score times seconds."""
    whole = _follow(scores, cost / STEP)
    before, after = whole.path[:-1], whole.path[1:]
    jumps = (after != before) & (candidates().neighbours[before] != after[:, None]).all(axis=1)
    min_score = _MIN_SCORE_SHARE * np.quantile(whole.scores, 0.75)
    kinds: list[Hierarchy] = []
    starts, reached = [], 0
    for first, last in pairwise([0, *(np.flatnonzero(jumps) + 1), len(scores)]):
        course = Course(whole.path[first:last], whole.scores[first:last])
        needed = shortest * (_ENDS if first == 0 or last == len(scores) else 1)
        if (last - first) * STEP < needed or course.strength < min_score:
            continue
        kind = next((n for n, known in enumerate(kinds) if known.is_like(course.hierarchy)), len(kinds))
        if kind == len(kinds):
            kinds.append(course.hierarchy)
        starts.append(((reached + first) / 2 * STEP, kind))  # its neighbours share what was left out
        reached = last
    return spans_from(starts, duration)


def refine(spans: list[Span], accents: np.ndarray, scores: np.ndarray) -> list[Span]:
    """The same spans with better boundaries. One with the same hierarchy on both sides stays where it is."""
    starts = [(0.0, spans[0].kind)]
    for before, after in pairwise(spans):
        time = after.start
        old = course_of(scores, max(before.start, time - _CONTEXT), time).usual
        new = course_of(scores, time, min(after.end, time + _CONTEXT)).usual
        if not candidates()[old].is_like(candidates()[new]):
            limits = time - 0.45 * (time - before.start), time + 0.45 * (after.end - time)  # boundaries never meet
            time = _nearby_start(time, limits, accents, old, new)
            if abs(time - after.start) > _REACH / 3:  # the first search was off centre, and saw little of one metre
                time = _nearby_start(time, limits, accents, old, new)
        starts.append((time, after.kind))
    return spans_from(starts, spans[-1].end)


def _nearby_start(time: float, limits: tuple[float, float], accents: np.ndarray, old: int, new: int) -> float:
    first, last = max(limits[0], time - _REACH), min(limits[1], time + _REACH)
    frames = np.arange(round(first * ACCENT_RATE), round(last * ACCENT_RATE) + 1)
    fit = _turning_point(accents, frames, old, new) + _BAR_LINE * _bar_lines(accents, frames, old, new)
    return frames[np.argmax(fit - _MOVE * (frames / ACCENT_RATE - time) ** 2)] / ACCENT_RATE


def _turning_point(accents: np.ndarray, frames: np.ndarray, old: int, new: int) -> np.ndarray:
    """For each frame, how well the old metre predicts the accents before it, and the new metre those after it."""

    def prediction(candidate: int, direction: int) -> np.ndarray:
        weights = candidates().lag_weights(candidate)
        expected = sum(weights[lag] * _at(accents, frames + direction * lag) for lag in np.flatnonzero(weights))
        return np.mean(_at(accents, frames) * expected, axis=0)

    lead = prediction(old, -1) - prediction(new, 1)
    return np.cumsum(lead - lead.mean())  # or the stricter of the two metres would gain ground


def _bar_lines(accents: np.ndarray, frames: np.ndarray, old: int, new: int) -> np.ndarray:
    """For each frame, how strong the accents are there, whole old bars before it and whole new bars after it."""
    from scipy.ndimage import maximum_filter1d

    strength = np.average(accents, axis=0, weights=np.geomspace(_BASS, 1 / _BASS, len(accents)))
    nearby = maximum_filter1d(strength, 9)
    total = _at(strength, frames)
    for direction, periods in ((-1, candidates()[old].periods), (1, candidates()[new].periods)):
        bar = direction * periods[periods > _BAR][0] * ACCENT_RATE
        total += sum(_at(nearby, frames + round(n * bar)) for n in range(1, _BARS + 1)) / _BARS
    return total


def _at(curves: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """The curves at these frames, and 0 outside them."""
    return np.where((frames >= 0) & (frames < curves.shape[-1]), np.take(curves, frames, axis=-1, mode="clip"), 0)
