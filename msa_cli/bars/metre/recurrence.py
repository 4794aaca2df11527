"""How well the accents around each moment match those some time before and after."""

import numpy as np

from msa_cli.features.onsets import ACCENT_RATE
from msa_cli.features.sliding import in_blocks
from msa_cli.runtime.jit import kernel

_BLOCK = 48  # frames of the accents
STEP = _BLOCK / ACCENT_RATE  # seconds; row n covers the time from n to n + 1 steps
LAGS = np.arange(900) / ACCENT_RATE  # seconds
AT_ONCE = 1500  # steps that are worked out at a time

_WINDOW = 5  # blocks
_QUIET = 0.02  # of the energy of fully standardised accents: what is fainter recurs less, not equally well
_STRETCH = 0.97


@kernel
def _products(accents: np.ndarray, out: np.ndarray) -> None:
    for block in range(len(out)):
        row = out[block]
        for curve in accents:
            for frame in range(block * _BLOCK, (block + 1) * _BLOCK):
                now, later = curve[frame], curve[frame:]
                for lag in range(len(row)):
                    row[lag] += now * later[lag]


def _correlations(accents: np.ndarray) -> np.ndarray:
    """(steps, ``LAGS``): of the window around each step with the one a lag later."""
    from scipy.ndimage import uniform_filter1d

    steps, size = -(-accents.shape[1] // _BLOCK), _WINDOW * _BLOCK
    padded = np.pad(accents, ((0, 0), (0, len(LAGS) + size)))
    products = np.zeros((steps, len(LAGS)), np.float32)
    _products(np.ascontiguousarray(padded), products)
    sums = np.cumsum(np.pad(np.sum(padded**2, axis=0), (_WINDOW // 2 * _BLOCK + 1, 0)), dtype=np.float64)
    lengths = np.sqrt((sums[size:] - sums[:-size]) / _WINDOW + _QUIET * len(accents) * _BLOCK).astype(np.float32)
    later = np.lib.stride_tricks.sliding_window_view(lengths, len(LAGS))[::_BLOCK][:steps]
    return uniform_filter1d(products, _WINDOW, axis=0, mode="constant") / (later[:, :1] * later)


def _raise_peaks(rows: np.ndarray) -> None:
    """Give each peak the height of its parabola, so that it does not depend on falling on a whole frame."""
    left, middle, right = rows[:, :-2], rows[:, 1:-1], rows[:, 2:]
    peaks = (middle > left) & (middle >= right)
    below, above = (middle - left)[peaks], (middle - right)[peaks]
    middle[peaks] += (below - above) ** 2 / (8 * (below + above))


def recurrence(accents: np.ndarray) -> np.ndarray:
    """(steps, ``LAGS``): the mean of the correlations with the future and with the past, by Fisher's transform.

    The transform lets the small difference between two nearly perfect matches count.
    """
    steps, reach = -(-accents.shape[1] // _BLOCK), len(LAGS) // _BLOCK + _WINDOW + 1
    return in_blocks(lambda first, last: _both_ways(accents[:, first * _BLOCK : last * _BLOCK]), steps, AT_ONCE, reach)


def _both_ways(accents: np.ndarray) -> np.ndarray:
    ahead = _correlations(accents)
    steps, shifts = np.arange(len(ahead))[:, None], np.round(LAGS / STEP).astype(int)
    has_past, has_future = steps >= shifts, steps + shifts < len(ahead)
    behind = np.take_along_axis(ahead, np.maximum(steps - shifts, 0), axis=0) * has_past
    # Near either end one side stands for both, or short bars would fit there better than long ones.
    both = np.where(has_past & has_future, (ahead + behind) / 2, np.where(has_past, behind, ahead))
    _raise_peaks(both)
    return np.arctanh(_STRETCH * np.clip(both, -1, 1)) / _STRETCH


def widened(rows: np.ndarray, share: float) -> np.ndarray:
    """The highest value within a frame of each lag, or within this share of it."""
    held = rows.copy()
    for first in (1, *np.arange(1 / share, len(LAGS), 1 / share).astype(int)):
        held[:, first:-1] = np.maximum(held[:, first:-1], np.maximum(held[:, first - 1 : -2], held[:, first + 1 :]))
    return held


def rows_of(start: float, end: float) -> slice:
    """The rows between two times; never none, if ``start`` lies in the audio."""
    first = int(start / STEP)
    return slice(first, max(first + 1, round(end / STEP)))
