"""Inference for madmom's chord network (Korzeniowski and Widmer, 2016), a second opinion on the triads.

Seven convolutions read 2.1 seconds of a quarter-tone spectrogram. ``bars.madmom`` loads the weights.
"""

from collections.abc import Mapping

import numpy as np

from msa_cli.features.spectra import band_spectra, logarithmic_bank
from msa_cli.harmony.chroma import FRAME_SECONDS
from msa_cli.runtime.threads import thread_map
from msa_cli.storage.spool import Signal

FRAME_RATE = 10
_WINDOW = 8192
_LAYERS, _POOLED = 7, (3, 5)  # after these layers, pairs of bands give their maximum
_MARGIN = 10  # frames of context to either side
_STRIDE = 3  # the last layer does most of the work and is 0.9 s long, so it runs on every third frame
_BLOCK = 240  # frames at a time
# madmom has the major chords from A, then the minor ones, then no chord.
_ORDER = [*((root + 3) % 12 + 12 * minor for root in range(12) for minor in (0, 1)), 24]


def triad_scores(samples: Signal, rate: int, tuning: float, weights: Mapping[str, np.ndarray]) -> np.ndarray:
    """(frames of chroma, 25): the potentials of madmom's CRF, in the order of ``network.triad_posteriors``.

    ``tuning`` is in semitones above A = 440 Hz. Both models must agree on it, or they may be a semitone apart.
    """
    bank = logarithmic_bank(_WINDOW, rate, 24, 60, 2600)
    bins = np.arange(bank.shape[1])
    bank = np.array([np.interp(bins * 2 ** (-tuning / 12), bins, band) for band in bank])
    centres = np.arange(0, len(samples), rate // FRAME_RATE)
    bands = band_spectra(samples, centres, np.hanning(_WINDOW), bank / bank.sum(axis=1, keepdims=True), power=False)
    padded = np.pad(np.log10(1 + bands), [(_MARGIN, _MARGIN), (0, 0)])
    blocks = [padded[first : first + _BLOCK + 2 * _MARGIN] for first in range(0, len(bands), _BLOCK)]
    features = np.concatenate(thread_map(lambda block: _features(block, weights), blocks))
    scores = (features @ weights["output"] + weights["output_bias"])[:, _ORDER]
    wanted = np.arange(int(len(samples) / rate / FRAME_SECONDS) + 1) * FRAME_SECONDS
    times = np.arange(len(scores)) * _STRIDE / FRAME_RATE
    return np.column_stack([np.interp(wanted, times, column) for column in scores.T]).astype(np.float32)


def _features(spectrogram: np.ndarray, weights: Mapping[str, np.ndarray]) -> np.ndarray:
    values = spectrogram[..., None]  # (frames, bands, channels)
    for layer in range(_LAYERS):
        values = _convolved(values, weights[f"kernels{layer}"], _STRIDE if layer == _LAYERS - 1 else 1)
        values += weights[f"bias{layer}"]
        np.maximum(values, 0, out=values)
        if layer in _POOLED:
            values = np.maximum(values[:, :-1:2], values[:, 1::2])
    return values.mean(axis=1)


def _convolved(values: np.ndarray, kernels: np.ndarray, stride: int) -> np.ndarray:
    """The valid correlation with ``kernels`` (frames, bands, inputs, outputs), as a matrix product for each frame."""
    length, width, _, outputs = kernels.shape
    windows = np.lib.stride_tricks.sliding_window_view(values, width, axis=1).transpose(0, 1, 3, 2)
    columns = np.ascontiguousarray(windows).reshape(*windows.shape[:2], -1)
    frames = len(values) - length + 1
    total = columns[:frames:stride].reshape(-1, columns.shape[2]) @ kernels[0].reshape(-1, outputs)
    for lag in range(1, length):
        total += columns[lag : lag + frames : stride].reshape(len(total), -1) @ kernels[lag].reshape(-1, outputs)
    return total.reshape(-1, columns.shape[1], outputs)
