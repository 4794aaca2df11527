"""The mel spectrogram, and a semitone spectrogram with its chroma, at chosen frames.

The mel spectrogram is that of Marmoret et al. (2022): 80 bands from 80 Hz to 16 kHz, from windows of 2048 samples. Its
filter bank is librosa's (Slaney's scale, unit area), built here because importing ``librosa.filters`` takes as long as
analysing a song. The semitones come from a short FFT of the decimated signal.
"""

import numpy as np

from msa_cli.features.spectra import FULL_RATE, band_spectra, hann, resampled, triangles, window_at
from msa_cli.storage.spool import Signal

BANDS = 80
_MEL_WINDOW = 2048
_MIN_HZ, _MAX_HZ = 80.0, 16000.0
_MELS_AT_1K, _LOG_STEP = 15.0, np.log(6.4) / 27  # linear below 1 kHz, logarithmic above

_MIN_PITCH, _OCTAVES = 36, 5  # from the MIDI note C2
LOW_RATE = FULL_RATE / 8
_NOTE_WINDOW = 1024  # 186 ms


def mel_bank(top: float = _MAX_HZ) -> np.ndarray:
    """(80, 1025): the weight of each FFT bin in each band, up to ``top`` hertz."""
    mels = np.linspace(_MIN_HZ / 1000 * _MELS_AT_1K, _MELS_AT_1K + np.log(top / 1000) / _LOG_STEP, BANDS + 2)
    hertz = 1000 * np.where(mels < _MELS_AT_1K, mels / _MELS_AT_1K, np.exp((mels - _MELS_AT_1K) * _LOG_STEP))
    return triangles(hertz, np.fft.rfftfreq(_MEL_WINDOW, 1 / FULL_RATE)) * 2 / (hertz[2:] - hertz[:-2])[:, None]


def mel_power(samples: Signal, rate: int, centres: np.ndarray, top: float = _MAX_HZ) -> np.ndarray:
    """(len(centres), 80): mel power of the frames centred on these samples, up to ``top`` hertz."""
    return band_spectra(samples, centres, window_at(hann(_MEL_WINDOW), rate), mel_bank(top), power=True)


def at_low_rate(samples: Signal, rate: float) -> Signal:
    """The samples at ``LOW_RATE``, which holds all the notes. ``semitones`` takes them as they are."""
    return resampled(samples, rate, LOW_RATE, "LQ")


def semitones(samples: Signal, rate: float, times: np.ndarray) -> np.ndarray:
    """(len(times), 60): log magnitudes from C2 to B6 at ``times`` in seconds, independent of the level."""
    low = at_low_rate(samples, rate)
    notes = 69 + 12 * np.log2(np.maximum(np.fft.rfftfreq(_NOTE_WINDOW, 1 / LOW_RATE), 1) / 440)
    bank = triangles(np.arange(_MIN_PITCH - 1, _MIN_PITCH + 12 * _OCTAVES + 1), notes)
    values = band_spectra(low, np.round(times * LOW_RATE), hann(_NOTE_WINDOW), bank, power=False)
    return np.log1p(values / max(float(values.mean()), 1e-12))


def pitch_classes(notes: np.ndarray) -> np.ndarray:
    """Chroma, (..., 12), from (..., semitones). Only the excess of a semitone over its neighbours counts."""
    padded = np.pad(notes, [(0, 0)] * (notes.ndim - 1) + [(1, 1)], mode="edge")
    peaks = np.maximum(notes - 0.4 * (padded[..., :-2] + padded[..., 2:]), 0)
    return peaks.reshape(*notes.shape[:-1], -1, 12).sum(axis=-2)
