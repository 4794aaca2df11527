"""Onset strength (spectral flux), and its local autocorrelation."""

import numpy as np

from msa_cli.features.resampling import FULL_RATE, frame_centres, window_at
from msa_cli.features.spectra import COMMON_TOP, band_spectra, hann, logarithmic_bank
from msa_cli.storage.spool import Signal

FRAME_RATE = 100
_WINDOW = 1024
_REGISTERS = (0, 3, 10, 22)  # first bands of the bass (to 190 Hz), middle (to 600 Hz), upper (to 2.4 kHz) and top
_PULSE_FRAMES = 800


def onset_strength(samples: Signal, rate: int) -> np.ndarray:
    """(frames, 4): the positive flux of the log spectrum in four registers, 100 frames a second."""
    bank = logarithmic_bank(_WINDOW, FULL_RATE, 6, 30, COMMON_TOP)
    centres, window = frame_centres(samples, rate, FULL_RATE // FRAME_RATE), window_at(hann(_WINDOW), rate)
    bands = band_spectra(samples, centres, window, bank / bank.sum(1, keepdims=True), power=False)
    bands = np.log(1 + bands * (2 / max(float(bands.mean()), 1e-12)))
    rises = np.maximum(bands - np.pad(bands, ((2, 0), (0, 0)))[:-2], 0)
    return np.add.reduceat(rises, _REGISTERS, axis=1)


def local_autocorrelation(strength: np.ndarray) -> np.ndarray:
    """(windows, 400): the autocorrelation of each 8 s of an onset curve, 2 s apart, at lags of up to 4 s."""
    strength = strength - np.convolve(strength, np.hanning(51) / 25)[25:-25]  # remove the local mean
    strength = np.pad(strength, (0, max(0, _PULSE_FRAMES - len(strength))))
    windows = np.lib.stride_tricks.sliding_window_view(strength, _PULSE_FRAMES)[:: _PULSE_FRAMES // 4]
    lags = np.fft.irfft(np.abs(np.fft.rfft(windows, 2 * _PULSE_FRAMES)) ** 2)[:, : _PULSE_FRAMES // 2]
    return lags / np.maximum(lags[:, :1], 1e-12)
