"""The metergram of Quinton et al. (2017): how strongly each pulse rate is heard at each moment."""

import numpy as np

from msa_cli.features.sliding import in_blocks

HOP = 0.24  # seconds between frames; frame n is centred on n * HOP
RATES = 20 * 2 ** (np.arange(501) / 100)  # BPM, to 640

_FLOOR = 1e-6  # a divergence with β ≤ 1 needs positive data
_BATCH, _BLOCK = 128, 3000  # frames that go through the FFT at once, and through the median


def frame_count(duration: float) -> int:
    return int(duration / HOP) + 1


def _read_at(rows: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Each row, interpolated linearly."""
    below = positions.astype(int)
    share = (positions - below).astype(rows.dtype)
    return rows[:, below] * (1 - share) + rows[:, below + 1] * share


def rhythmograms(
    onsets: np.ndarray, frame_rate: float, window: float, part: slice = slice(None)
) -> tuple[np.ndarray, np.ndarray]:
    """The Fourier and the autocorrelation rhythmogram, each (``RATES``, frames), with Hann windows in seconds.

    A pulse shows in the first at its rate and the multiples, and in the second at its rate and the fractions.
    ``part`` chooses some of the frames.
    """
    from scipy import fft

    size = round(window * frame_rate)
    padded_size = fft.next_fast_len(4 * size, real=True)
    starts = np.round(np.arange(frame_count(len(onsets) / frame_rate))[part] * HOP * frame_rate).astype(int)
    padded = np.pad(onsets.astype(np.float32), (size // 2, size), constant_values=onsets.mean())
    windows, taper = np.lib.stride_tricks.sliding_window_view(padded, size), np.hanning(size).astype(np.float32)
    fourier, autocorrelation = np.empty((2, len(starts), len(RATES)), np.float32)
    for first in range(0, len(starts), _BATCH):
        batch = slice(first, first + _BATCH)
        frames = windows[starts[batch]]
        spectra = np.abs(fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * taper, padded_size))
        lags = fft.irfft(spectra**2, padded_size)
        fourier[batch] = _read_at(spectra, RATES / 60 / frame_rate * padded_size)
        autocorrelation[batch] = _read_at(lags, 60 / RATES * frame_rate) / np.maximum(lags[:, :1], 1e-12)
    return fourier.T, np.maximum(autocorrelation.T, 0)


def metergram(onsets: np.ndarray, frame_rate: float, *, window: float = 12.0, median: float = 15.0) -> np.ndarray:
    """(``RATES``, frames): the product of the rhythmograms, median-filtered along time and scaled to a peak of 1."""
    from scipy.ndimage import median_filter

    reach = round(median / HOP / 2)

    def filtered(first: int, last: int) -> np.ndarray:
        product = np.multiply(*rhythmograms(onsets, frame_rate, window, slice(first, last)))
        padded = np.pad(product, ((0, 0), (reach, reach)), mode="symmetric")
        # SciPy's running median is far faster on one axis, so the rows are laid end to end.
        medians = median_filter(padded.ravel(), 2 * reach + 1).reshape(padded.shape)
        return medians[:, reach : reach + last - first].copy().T

    steady = in_blocks(filtered, frame_count(len(onsets) / frame_rate), _BLOCK, reach).T
    steady /= max(float(steady.max()), 1e-12)
    return np.maximum(steady, _FLOOR, out=steady)
