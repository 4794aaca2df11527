"""The mel spectrogram of Marmoret et al. (2022): 80 bands from 80 Hz to 16 kHz, from windows of 2048 samples.

The filter bank is librosa's (Slaney's scale, unit area), built here because importing ``librosa.filters``
takes as long as analysing a song.
"""

import numpy as np

from msa_cli.features.resampling import FULL_RATE, window_at
from msa_cli.features.spectra import band_spectra, hann, triangles
from msa_cli.storage.spool import Signal

BANDS = 80
_WINDOW = 2048
_MIN_HZ, _MAX_HZ = 80.0, 16000.0
_MELS_AT_1K, _LOG_STEP = 15.0, np.log(6.4) / 27  # linear below 1 kHz, logarithmic above


def mel_bank(top: float = _MAX_HZ) -> np.ndarray:
    """(80, 1025): the weight of each FFT bin in each band, up to ``top`` hertz."""
    mels = np.linspace(_MIN_HZ / 1000 * _MELS_AT_1K, _MELS_AT_1K + np.log(top / 1000) / _LOG_STEP, BANDS + 2)
    hertz = 1000 * np.where(mels < _MELS_AT_1K, mels / _MELS_AT_1K, np.exp((mels - _MELS_AT_1K) * _LOG_STEP))
    return triangles(hertz, np.fft.rfftfreq(_WINDOW, 1 / FULL_RATE)) * 2 / (hertz[2:] - hertz[:-2])[:, None]


def mel_power(samples: Signal, rate: int, centres: np.ndarray, top: float = _MAX_HZ) -> np.ndarray:
    """(len(centres), 80): mel power of the frames centred on these samples, up to ``top`` hertz."""
    return band_spectra(samples, centres, window_at(hann(_WINDOW), rate), mel_bank(top), power=True)
