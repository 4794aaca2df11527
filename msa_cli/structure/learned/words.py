"""The same words: a chorus repeats its lyrics, and a verse repeats only its tune."""

import numpy as np

from msa_cli.features.scaling import standardised, unit_rows
from msa_cli.features.sliding import mean_within
from msa_cli.structure.learned.voice import FRAME_RATE

_BLOCK = round(FRAME_RATE)  # frames that are compared at once: about a second
_SYLLABLE = 8  # frames on each side, whose mean is taken out
_LINE = 5  # blocks that must match in a row
_NEAR, _FAR = 1.0, 22.0  # seconds: a repeat between these is within one section


def repeated_words(cepstra: np.ndarray, seconds: int) -> list[np.ndarray]:
    """For each second, how well its line matches the best one in another section, and the best one nearby.

    ``cepstra`` are the voice's, (frames, coefficients). The matches are correlations.
    """
    count, blocks = len(cepstra), len(cepstra) // _BLOCK
    moving = standardised(cepstra - mean_within(cepstra, _SYLLABLE)).astype(np.float32)
    windows = unit_rows(
        np.lib.stride_tricks.sliding_window_view(moving, _BLOCK, axis=0).reshape(count - _BLOCK + 1, -1)
    )
    by_lag = np.zeros((blocks, 2 * count), np.float32)
    for block, row in enumerate(windows[::_BLOCK][:blocks] @ windows.T):
        by_lag[block, count - block * _BLOCK :][: len(row)] = np.maximum(row, np.roll(row, 1))  # a frame early or late
    lags, best = np.abs(np.arange(2 * count) - count) / FRAME_RATE, np.zeros((2, blocks))
    zones = lags > _FAR, (lags > _NEAR) & (lags <= _FAR)
    for block in range(blocks):
        line = by_lag[max(0, block - _LINE // 2) : block + _LINE // 2 + 1].mean(axis=0)
        best[:, block] = [line.max(where=zone, initial=0) for zone in zones]
    return list(best[:, np.minimum((np.arange(seconds) + 0.5) * FRAME_RATE / _BLOCK, blocks - 1).astype(int)])
