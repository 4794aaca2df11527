"""Moving a boundary from somewhere in a long window to the onset that starts the new metre."""

from itertools import pairwise

import numpy as np

from msa_cli.bars.metre.following import course_of
from msa_cli.bars.metre.hierarchy import candidates
from msa_cli.bars.metre.spans import Span, spans_from
from msa_cli.features.onsets import ACCENT_RATE

_REACH = 6.0  # seconds either way: half of the metergram's window
_CONTEXT = 16.0  # seconds on either side, in which the two metres are read
_BAR = 1.25  # seconds: the first level above it is taken for the bar
_BARS = 3
_BAR_LINE = 4.0  # the weight of an accent on both grids of bars
_MOVE = 0.4  # the cost of moving a boundary, for each second squared
_BASS = 2.0  # the weight of the lowest register in it, and the inverse of that of the highest


def _at(curves: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """The curves at these frames, and 0 outside them."""
    return np.where((frames >= 0) & (frames < curves.shape[-1]), np.take(curves, frames, axis=-1, mode="clip"), 0)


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


def _nearby_start(time: float, limits: tuple[float, float], accents: np.ndarray, old: int, new: int) -> float:
    first, last = max(limits[0], time - _REACH), min(limits[1], time + _REACH)
    frames = np.arange(round(first * ACCENT_RATE), round(last * ACCENT_RATE) + 1)
    fit = _turning_point(accents, frames, old, new) + _BAR_LINE * _bar_lines(accents, frames, old, new)
    return frames[np.argmax(fit - _MOVE * (frames / ACCENT_RATE - time) ** 2)] / ACCENT_RATE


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
