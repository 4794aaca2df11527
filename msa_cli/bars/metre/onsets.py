"""SuperFlux (Böck and Widmer, 2013): the rise of the log spectrum over its neighbouring bands a moment before."""

import numpy as np

from msa_cli.features.sliding import in_blocks, moving_mean
from msa_cli.features.spectra import band_spectra, hann, logarithmic_bank
from msa_cli.storage.spool import Signal, pieces

SUPERFLUX_HOP = 256  # samples at 44.1 kHz: half of Quinton et al.'s window of 11.6 ms
ACCENT_RATE = 100  # frames a second

_RMS = 0.1  # the logarithm makes the curves depend on level
_REGISTERS = (0, 120, 250, 500, 1000, 2000, 4000, 7000)  # hertz
_ACCENT_WINDOW = 2048
_VARIANCE_FLOOR = 1e-4  # a held tone flickers less than this
_BLOCK = 60_000  # frames at a time


def _gain(samples: Signal) -> float:
    energy = sum(float(piece @ piece) for piece in pieces(samples))
    return _RMS / max(float(np.sqrt(energy / len(samples))), 1e-12)


def _rises(samples: Signal, centres: np.ndarray, bank: np.ndarray, gain: float, lag: int) -> np.ndarray:
    """(frames, bands): how far each log band exceeds itself and its two neighbours ``lag`` frames earlier."""
    bands = np.log10(1 + band_spectra(samples, centres, gain * hann(2 * (bank.shape[1] - 1)), bank, power=False))
    padded = np.pad(bands[:-lag], ((0, 0), (1, 1)))
    before = np.maximum(np.maximum(padded[:, :-2], padded[:, 2:]), padded[:, 1:-1])
    bands[lag:] -= before
    bands[:lag] = 0
    return np.maximum(bands, 0, out=bands)


def superflux(samples: Signal, rate: int) -> np.ndarray:
    """The onset strength of Quinton et al. (2017), with a value every ``SUPERFLUX_HOP`` samples."""
    bank, gain = logarithmic_bank(2 * SUPERFLUX_HOP, rate, 24, 30, 17000), _gain(samples)

    def strength(first: int, last: int) -> np.ndarray:
        return _rises(samples, SUPERFLUX_HOP * np.arange(first, last), bank, gain, 1).sum(axis=1)

    return in_blocks(strength, -(-len(samples) // SUPERFLUX_HOP), _BLOCK, margin=1)


def accents(samples: Signal, rate: int) -> np.ndarray:
    """(8, frames): SuperFlux in each register, about its local mean and in units of its local spread.

    One curve tells when something is struck. Eight also tell what, and that is what makes a bar recur.
    """
    from scipy.ndimage import gaussian_filter1d

    bank, gain, hop = logarithmic_bank(_ACCENT_WINDOW, rate, 12, 30, 11000), _gain(samples), rate // ACCENT_RATE
    firsts = np.searchsorted(bank.argmax(axis=1) * rate / _ACCENT_WINDOW, _REGISTERS)

    def standardised(first: int, last: int) -> np.ndarray:
        sums = np.add.reduceat(_rises(samples, hop * np.arange(first, last), bank, gain, 2), firsts, axis=1)
        curves = sums / np.sqrt(np.diff(firsts, append=len(bank)))
        curves = gaussian_filter1d(curves, 1.5, axis=0)  # loose timing still meets
        curves -= moving_mean(moving_mean(curves, ACCENT_RATE + 1), ACCENT_RATE + 1)
        variance = np.maximum(moving_mean(curves**2, 4 * ACCENT_RATE), 0)
        curves /= np.sqrt(variance + 0.3 * variance.mean(axis=1, keepdims=True) + _VARIANCE_FLOOR)
        return curves.astype(np.float32)

    return np.ascontiguousarray(in_blocks(standardised, -(-len(samples) // hop), _BLOCK, margin=4 * ACCENT_RATE).T)
