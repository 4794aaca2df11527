"""Following the hierarchy through a piece: its tempo may drift, and a jump to another is a change of metre."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from msa_cli.bars.metre.hierarchy import Hierarchy, candidates
from msa_cli.bars.metre.recurrence import STEP, rows_of
from msa_cli.bars.metre.spans import Span, spans_from
from msa_cli.features.viterbi import sparse_viterbi

_DRIFT = 0.05  # the penalty for moving to the next pivot
_MIN_SCORE_SHARE = 0.35  # of the piece's usual score: below it is a pause, a free introduction or a last chord
_ENDS = 1.5  # an introduction or an ending pays for only one change, so it must last longer
_NEVER = 1e9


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
        heard = self.path[self.scores >= np.median(self.scores)]
        return int(np.sort(heard)[len(heard) // 2])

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
