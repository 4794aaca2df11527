"""Windows that slide along a series, which is mirrored at its ends.

``scipy.ndimage`` has the same filters, but importing it would take a tenth of a song's time.
"""

from collections.abc import Callable

import numpy as np

from msa_cli.runtime.jit import kernel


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


def _mirrored(values: np.ndarray, size: int) -> np.ndarray:
    before, after = size // 2, (size - 1) // 2
    if before > len(values):
        return np.pad(values, (before, after), "symmetric")
    return np.concatenate([values[:before][::-1], values, values[::-1][:after]])  # ten times as quick
