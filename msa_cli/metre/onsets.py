"""SuperFlux (Böck and Widmer, 2013): the rise of the log spectrum over its neighbouring bands a moment before."""

import numpy as np

from msa_cli.features.spectra import band_spectra, hann, logarithmic_bank

SUPERFLUX_HOP = 256  # samples at 44.1 kHz: half of Quinton et al.'s window of 11.6 ms
ACCENT_RATE = 100  # frames a second

_RMS = 0.1  # the logarithm makes the curves depend on level
_REGISTERS = (0, 120, 250, 500, 1000, 2000, 4000, 7000)  # hertz
_ACCENT_WINDOW = 2048
_VARIANCE_FLOOR = 1e-4  # a held tone flickers less than this


def _rises(samples: np.ndarray, hop: int, bank: np.ndarray, lag: int) -> np.ndarray:
    """(frames, bands): how far each log band exceeds itself and its two neighbours ``lag`` frames earlier."""
    gain = _RMS / max(float(np.sqrt(samples @ samples / len(samples))), 1e-12)
    window = gain * hann(2 * (bank.shape[1] - 1))
    bands = np.log10(1 + band_spectra(samples, np.arange(0, len(samples), hop), window, bank, power=False))
    padded = np.pad(bands[:-lag], ((0, 0), (1, 1)))
    before = np.maximum(np.maximum(padded[:, :-2], padded[:, 2:]), padded[:, 1:-1])
    bands[lag:] -= before
    bands[:lag] = 0
    return np.maximum(bands, 0, out=bands)


def superflux(samples: np.ndarray, rate: int) -> np.ndarray:
    """The onset strength of Quinton et al. (2017), with a value every ``SUPERFLUX_HOP`` samples."""
    return _rises(samples, SUPERFLUX_HOP, logarithmic_bank(2 * SUPERFLUX_HOP, rate, 24, 30, 17000), 1).sum(axis=1)


def accents(samples: np.ndarray, rate: int) -> np.ndarray:
    """(8, frames): SuperFlux in each register, about its local mean and in units of its local spread.

    One curve tells when something is struck. Eight also tell what, and that is what makes a bar recur.
    """
    from scipy.ndimage import gaussian_filter1d, uniform_filter1d

    bank = logarithmic_bank(_ACCENT_WINDOW, rate, 12, 30, 11000)
    firsts = np.searchsorted(bank.argmax(axis=1) * rate / _ACCENT_WINDOW, _REGISTERS)
    sums = np.add.reduceat(_rises(samples, rate // ACCENT_RATE, bank, 2), firsts, axis=1)
    curves = gaussian_filter1d((sums / np.sqrt(np.diff(firsts, append=len(bank)))).T, 1.5)  # loose timing still meets
    curves -= uniform_filter1d(uniform_filter1d(curves, ACCENT_RATE + 1), ACCENT_RATE + 1)
    variance = np.maximum(uniform_filter1d(curves**2, 4 * ACCENT_RATE), 0)
    return np.ascontiguousarray(curves / np.sqrt(variance + 0.3 * variance.mean(axis=0) + _VARIANCE_FLOOR), np.float32)
