"""Onset strength: the spectral flux that the beat trackers read, and SuperFlux for the analysis of metre.

SuperFlux (Böck and Widmer, 2013) is the rise of the log spectrum over its neighbouring bands a moment before.
"""

import numpy as np

from msa_cli.features.sliding import in_blocks, moving_mean
from msa_cli.features.spectra import (
    COMMON_TOP,
    FULL_RATE,
    band_spectra,
    frame_centres,
    hann,
    logarithmic_bank,
    window_at,
)
from msa_cli.storage.spool import Signal, pieces

FRAME_RATE = 100
_WINDOW = 1024
_REGISTERS = (0, 3, 10, 22)  # first bands of the bass (to 190 Hz), middle (to 600 Hz), upper (to 2.4 kHz) and top
_PULSE_FRAMES = 800
_LEAST_RECURRENCE, _LEAST_ACCENT = 0.21, 1.0  # of a pulse

# For SuperFlux
SUPERFLUX_HOP = 256  # samples at 44.1 kHz: half of Quinton et al.'s window of 11.6 ms
ACCENT_RATE = 100  # frames a second

_RMS = 0.1  # the logarithm makes the curves depend on level
_ACCENT_REGISTERS = (0, 120, 250, 500, 1000, 2000, 4000, 7000)  # hertz
_ACCENT_WINDOW = 2048
_VARIANCE_FLOOR = 1e-4  # a held tone flickers less than this
_BLOCK = 60_000  # frames at a time


def onset_strength(samples: Signal, rate: int) -> np.ndarray:
    """(frames, 4): the positive flux of the log spectrum in four registers, 100 frames a second."""
    bank = logarithmic_bank(_WINDOW, FULL_RATE, 6, 30, COMMON_TOP)
    centres, window = frame_centres(samples, rate, FULL_RATE // FRAME_RATE), window_at(hann(_WINDOW), rate)
    bands = band_spectra(samples, centres, window, bank / bank.sum(1, keepdims=True), power=False)
    bands = np.log(1 + bands * (2 / max(float(bands.mean()), 1e-12)))
    rises = np.maximum(bands - np.pad(bands, ((2, 0), (0, 0)))[:-2], 0)
    return np.add.reduceat(rises, _REGISTERS, axis=1)


def recurrence(strength: np.ndarray) -> float:
    """How well each 8 s of an onset curve match themselves 0.2 to 4 s later, where they are not flat: at most 1."""
    strength = strength - np.convolve(strength, np.hanning(51) / 25)[25:-25]  # remove the local mean
    strength = np.pad(strength, (0, max(0, _PULSE_FRAMES - len(strength))))
    windows = np.lib.stride_tricks.sliding_window_view(strength, _PULSE_FRAMES)[:: _PULSE_FRAMES // 4]
    lags = np.fft.irfft(np.abs(np.fft.rfft(windows, 2 * _PULSE_FRAMES)) ** 2)[:, : _PULSE_FRAMES // 2]
    peaks = (lags / np.maximum(lags[:, :1], 1e-12))[:, 20:].max(axis=1)
    return float(peaks[peaks > 0].mean()) if (peaks > 0).any() else 0.0


def has_pulse(samples: Signal, rate: int) -> bool:
    """Whether the onsets recur, which speech and noise hardly do, and have accents, which a steady tone has not."""
    curve = np.convolve(onset_strength(samples, rate).sum(axis=1), np.hanning(9) / 4)[4:-4]
    return bool(recurrence(curve) >= _LEAST_RECURRENCE and np.quantile(curve, 0.995) >= _LEAST_ACCENT)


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
    firsts = np.searchsorted(bank.argmax(axis=1) * rate / _ACCENT_WINDOW, _ACCENT_REGISTERS)

    def standardised(first: int, last: int) -> np.ndarray:
        sums = np.add.reduceat(_rises(samples, hop * np.arange(first, last), bank, gain, 2), firsts, axis=1)
        curves = sums / np.sqrt(np.diff(firsts, append=len(bank)))
        curves = gaussian_filter1d(curves, 1.5, axis=0)  # loose timing still meets
        curves -= moving_mean(moving_mean(curves, ACCENT_RATE + 1), ACCENT_RATE + 1)
        variance = np.maximum(moving_mean(curves**2, 4 * ACCENT_RATE), 0)
        curves /= np.sqrt(variance + 0.3 * variance.mean(axis=1, keepdims=True) + _VARIANCE_FLOOR)
        return curves.astype(np.float32)

    return np.ascontiguousarray(in_blocks(standardised, -(-len(samples) // hop), _BLOCK, margin=4 * ACCENT_RATE).T)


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
