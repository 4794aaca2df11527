"""Windows that slide along a series, whose first axis is time.

At the ends of the series, ``span_means`` and the functions built on it take the rows that there are. The ``moving_``
filters mirror the series, as those of ``scipy.ndimage`` do, which would take a tenth of a song's time to import.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from msa_cli.runtime.jit import kernel


def span_means(rows: np.ndarray, starts: np.ndarray, stops: np.ndarray, dtype: DTypeLike = np.float64) -> np.ndarray:
    """The mean of ``rows[start:stop]`` for each span. An empty span, or one beyond an end, takes the nearest row."""
    starts = np.clip(starts, 0, len(rows) - 1)
    stops = np.clip(stops, starts + 1, len(rows))
    sums = np.concatenate([np.zeros((1, *rows.shape[1:])), np.cumsum(rows, axis=0, dtype=np.float64)])
    return ((sums[stops] - sums[starts]).T / (stops - starts).T).T.astype(dtype, copy=False)


def around(rows: np.ndarray, first: int, last: int) -> np.ndarray:
    """For each boundary n of the ``len(rows) + 1`` around the rows, the mean of ``rows[n + first : n + last]``."""
    boundaries = np.arange(len(rows) + 1)
    return span_means(rows, boundaries + first, boundaries + last)


def step(rows: np.ndarray, size: int) -> np.ndarray:
    """For each boundary around the rows, the mean of the ``size`` rows after it less that of those before it."""
    return around(rows, 0, size) - around(rows, -size, 0)


def mean_within(rows: np.ndarray, reach: int) -> np.ndarray:
    """For each row, the mean of those that are at most ``reach`` rows away."""
    return around(rows, -reach, reach + 1)[:-1]


def moving_mean(values: np.ndarray, size: int, axis: int = 0) -> np.ndarray:
    """The mean of the ``size`` values around each one."""
    along = np.moveaxis(values, axis, 0)
    rows = np.ascontiguousarray(along.reshape(len(along), -1))
    means, order = np.empty_like(rows), _mirrored(np.arange(len(rows)), size)
    _running_means(rows, order, np.zeros(rows.shape[1]), means)
    return np.moveaxis(means.reshape(along.shape), 0, axis)


@kernel
def _running_means(rows: np.ndarray, order: np.ndarray, sums: np.ndarray, means: np.ndarray) -> None:
    """``order`` lists the rows as the window meets them. ``sums`` starts as zeros."""
    size = len(order) - len(rows) + 1
    for n in range(len(order)):
        entering, first = order[n], n + 1 - size
        for column in range(len(sums)):
            sums[column] += rows[entering, column]
        if first >= 0:
            leaving = order[first]
            for column in range(len(sums)):
                means[first, column] = sums[column] / size
                sums[column] -= rows[leaving, column]


def moving_max(values: np.ndarray, size: int) -> np.ndarray:
    """The highest of the ``size`` values around each one of a vector."""
    return np.lib.stride_tricks.sliding_window_view(_mirrored(values, size), size).max(axis=1)


def closing(values: np.ndarray, size: int) -> np.ndarray:
    """A vector with every dip that is narrower than ``size`` filled in."""
    return -moving_max(-moving_max(values[::-1], size)[::-1], size)


def opening(values: np.ndarray, size: int) -> np.ndarray:
    """A vector with every peak that is narrower than ``size`` cut off."""
    return -closing(-values[::-1], size)[::-1]


def in_blocks(compute: Callable[[int, int], np.ndarray], count: int, size: int, margin: int = 0) -> np.ndarray:
    """``compute(0, count)``, a row for each of ``count`` steps, worked out ``size`` rows at a time to spare memory.

    ``compute(first, last)`` gives the rows of those steps. No row may depend on a step more than ``margin`` away.
    """
    if count <= size:
        return compute(0, count)
    rows = np.empty(0)
    for first in range(0, count, size):
        before = min(first, margin)
        block = compute(first - before, min(count, first + size + margin))[before:][:size]
        if not first:
            rows = np.empty((count, *block.shape[1:]), block.dtype)
        rows[first : first + size] = block
    return rows


def interpolated(rows: np.ndarray, places: np.ndarray) -> np.ndarray:
    """``rows`` at fractional indices, by linear interpolation. The last row holds beyond the end."""
    below = np.minimum(places.astype(np.int64), len(rows) - 1)
    fraction = (places - below).astype(np.float32)[:, None]
    return (1 - fraction) * rows[below] + fraction * rows[np.minimum(below + 1, len(rows) - 1)]


def _mirrored(values: np.ndarray, size: int) -> np.ndarray:
    before, after = size // 2, (size - 1) // 2
    if before > len(values):
        return np.pad(values, (before, after), "symmetric")
    return np.concatenate([values[:before][::-1], values, values[::-1][:after]])  # ten times as quick
