"""Metrical hierarchies, and how well each explains a recurrence.

A hierarchy is a series of metrical levels, each with a period twice the one below, but for one step of 3, 5 or 7.
The period below that step is its pivot: the beat of 3/4, the quaver of 6/8 and of 7/8. No level is singled out as the
beat, so a chorus that doubles the hi-hat or halves the snare stays in the hierarchy of its verse.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from msa_cli.bars.metre.recurrence import LAGS, widened
from msa_cli.features.onsets import ACCENT_RATE

PER_OCTAVE = 100  # pivots

# For each factor: its shortest and longest pivot in seconds, and a penalty that leaves a tie to the commoner metre.
# With no odd step, every octave of pivots holds the same hierarchies.
_FAMILIES = {2: (0.35, 0.7, 0.0), 3: (0.1, 1.1, 0.008), 5: (0.16, 0.9, 0.008), 7: (0.13, 0.7, 0.008)}
_INNER = {5: (2,), 7: (2, 4)}  # a bar of five or seven is divided into groups
_SUBDIVISIONS = (0.095, 0.33)  # seconds
_SUBDIVISION_SHARE = 0.3
_PERIODS, _SHARES = (0.3, 1.0, 4.0), (0.0, 0.15, 0.75)  # the share of the score up to each period: bars count most
_ABSENT_PIVOT = 0.5
_SAME_TEMPO = np.log2(1.06)


@dataclass(frozen=True)
class Hierarchy:
    factor: int  # 2 if there is no odd step
    pivot: float  # seconds

    @property
    def periods(self) -> np.ndarray:
        """The levels that a listener could follow, in seconds, rising."""
        periods = self.pivot * _ratios(self.factor, inner=False)
        return periods[(periods > _SUBDIVISIONS[0]) & (periods < LAGS[-1])]

    def is_like(self, other: "Hierarchy") -> bool:
        octaves = np.log2(self.pivot / other.pivot)
        apart = abs(octaves - round(octaves)) if self.factor == 2 else abs(octaves)
        return self.factor == other.factor and bool(apart < _SAME_TEMPO)


def _ratios(factor: int, *, inner: bool) -> np.ndarray:
    return np.concatenate(
        [2.0 ** np.arange(-4, 1), _INNER.get(factor, ()) if inner else (), factor * 2.0 ** np.arange(7)]
    )


@dataclass(frozen=True, eq=False)
class HierarchyCandidates:
    """Every hierarchy that is tried. The arrays have a row for each."""

    factors: np.ndarray
    pivots: np.ndarray
    penalties: np.ndarray
    weights: np.ndarray  # (candidates, LAGS), for the levels from the beat up
    subdivisions: np.ndarray  # (candidates, 2) lags: the one or two levels below those
    neighbours: np.ndarray  # (candidates, 2): the next faster and slower one, or itself

    def __getitem__(self, index: int) -> Hierarchy:
        return Hierarchy(int(self.factors[index]), float(self.pivots[index]))

    def scores(self, recurrence: np.ndarray) -> np.ndarray:
        """(steps, candidates): about the mean recurrence at each one's levels."""
        recurrence = widened(recurrence, np.log(2) / PER_OCTAVE / 2)  # the true pivot lies between two of ours
        scores = recurrence @ self.weights.T - self.penalties
        # Music need not play every subdivision, so the better one stands for both.
        scores += _SUBDIVISION_SHARE * np.maximum(*(recurrence[:, lags] for lags in self.subdivisions.T))
        # Any bar can be cut into seven. That is a metre only if the sevenths recur.
        absent = np.minimum(recurrence[:, np.round(self.pivots * ACCENT_RATE).astype(int)], 0)
        scores += _ABSENT_PIVOT * (self.factors > 2) * absent
        return scores

    def lag_weights(self, index: int) -> np.ndarray:
        """(``LAGS``): what each lag adds to one candidate's score, with its subdivisions counted alike."""
        return self.weights[index] + _SUBDIVISION_SHARE / 2 * np.bincount(self.subdivisions[index], None, len(LAGS))


def _family(factor: int) -> tuple[np.ndarray, ...]:
    shortest, longest, penalty = _FAMILIES[factor]
    rows = np.arange(round(np.log2(longest / shortest) * PER_OCTAVE))
    pivots = shortest * 2 ** (rows / PER_OCTAVE)
    periods = pivots[:, None] * _ratios(factor, inner=True)

    # A level is weighted by the periods from half an octave below it. So all hierarchies weigh the same, and so does a
    # bar in all that have it.
    borders = np.log(periods[:, 1:] / np.sqrt(2))
    shares = np.diff(np.interp(borders, np.log(_PERIODS), _SHARES), prepend=0, append=_SHARES[-1])
    lags, late = np.divmod(np.minimum(periods * ACCENT_RATE, len(LAGS) - 2), 1)
    weights = np.zeros((len(rows), len(LAGS)), np.float32)
    np.add.at(weights, (rows[:, None], lags.astype(int)), shares * (1 - late))
    np.add.at(weights, (rows[:, None], lags.astype(int) + 1), shares * late)

    fastest = np.where(periods >= _SUBDIVISIONS[0], periods, np.inf).min(axis=1)
    slowest = np.maximum(np.where(periods <= _SUBDIVISIONS[1], periods, 0).max(axis=1), fastest)
    subdivisions = np.round(ACCENT_RATE * np.stack([fastest, slowest], axis=1)).astype(int)
    steps = np.take(rows, rows[:, None] + [-1, 1], mode="wrap" if factor == 2 else "clip") - rows[:, None]
    return np.full(len(rows), factor), pivots, np.full(len(rows), penalty, np.float32), weights, subdivisions, steps


@cache
def candidates() -> HierarchyCandidates:
    factors, pivots, penalties, weights, lags, steps = map(np.concatenate, zip(*map(_family, _FAMILIES), strict=True))
    return HierarchyCandidates(factors, pivots, penalties, weights, lags, steps + np.arange(len(steps))[:, None])
