"""A semitone spectrogram and its chroma, from a short FFT of the decimated signal."""

import numpy as np

from msa_cli.features.resampling import FULL_RATE, resampled
from msa_cli.features.spectra import band_spectra, hann, triangles
from msa_cli.storage.spool import Signal

_MIN_PITCH, _OCTAVES = 36, 5  # from the MIDI note C2
LOW_RATE, _WINDOW = FULL_RATE / 8, 1024  # 186 ms


def at_low_rate(samples: Signal, rate: float) -> Signal:
    """The samples at ``LOW_RATE``, for those who call ``semitones`` more than once."""
    return resampled(samples, rate, LOW_RATE, "LQ")


def semitones(samples: Signal, rate: float, times: np.ndarray) -> np.ndarray:
    """(len(times), 60): log magnitudes from C2 to B6 at ``times`` in seconds, independent of the level."""
    low = at_low_rate(samples, rate)
    notes = 69 + 12 * np.log2(np.maximum(np.fft.rfftfreq(_WINDOW, 1 / LOW_RATE), 1) / 440)
    bank = triangles(np.arange(_MIN_PITCH - 1, _MIN_PITCH + 12 * _OCTAVES + 1), notes)
    values = band_spectra(low, np.round(times * LOW_RATE), hann(_WINDOW), bank, power=False)
    return np.log1p(values / max(float(values.mean()), 1e-12))


def pitch_classes(notes: np.ndarray) -> np.ndarray:
    """Chroma, (..., 12), from (..., semitones). Only the excess of a semitone over its neighbours counts."""
    padded = np.pad(notes, [(0, 0)] * (notes.ndim - 1) + [(1, 1)], mode="edge")
    peaks = np.maximum(notes - 0.4 * (padded[..., :-2] + padded[..., 2:]), 0)
    return peaks.reshape(*notes.shape[:-1], -1, 12).sum(axis=-2)
