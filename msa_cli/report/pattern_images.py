"""Patterns as images, for figures and for the page."""

import numpy as np

from msa_cli.features.scaling import decibels
from msa_cli.structure.patterns import stft
from msa_cli.structure.patterns.sound import Patterns

LOWEST, HIGHEST = 40.0, 16000.0  # hertz
DECIBELS = 48


def decibel_image(patterns: Patterns, pattern: int, rows: int) -> np.ndarray:
    """(rows, frames in a bar), from high to low on a logarithmic scale of frequency; 0 dB is the pattern's peak."""
    spectrogram = patterns.spectrogram(pattern)
    bins = np.round(np.geomspace(LOWEST, HIGHEST, rows + 1) * stft.WINDOW / patterns.rate).astype(np.int64)
    image = np.maximum.reduceat(spectrogram[: bins[-1]], bins[:-1])[::-1]
    return decibels((image / max(image.max(), 1e-30)) ** 2, noise_floor=1e-30, dynamic_range=DECIBELS)
