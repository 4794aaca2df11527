"""Data as images: bars on an even time axis, the spectrogram of a pattern, and the outline of a waveform."""

import numpy as np

from msa_cli.features.scaling import decibels
from msa_cli.results import Analysis
from msa_cli.storage.spool import Signal
from msa_cli.structure.patterns import stft
from msa_cli.structure.patterns.sound import Patterns

LOWEST, HIGHEST = 40.0, 16000.0  # hertz
DECIBELS = 48


def gaps_between_bars(analysis: Analysis) -> np.ndarray:
    """(bars,): which spans between ``bar_edges`` are no bars, but pauses or applause. Their autosimilarity is blank."""
    if analysis.similarity is None:
        return np.zeros(0 if analysis.bar_edges is None else len(analysis.bar_edges) - 1, bool)
    return np.logical_not(analysis.similarity.any(axis=1))


def on_time(values: np.ndarray, edges: np.ndarray, duration: float, pixels: int) -> np.ndarray:
    """(..., bars) as (..., pixels) from 0 to ``duration``; NaN where there is no bar."""
    padded = np.pad(values.astype(np.float32), [(0, 0)] * (values.ndim - 1) + [(1, 1)], constant_values=np.nan)
    return padded[..., np.searchsorted(edges, (np.arange(pixels) + 0.5) * duration / pixels, side="right")]


def shaded_similarity(matrix: np.ndarray, edges: np.ndarray, duration: float, pixels: int) -> tuple[np.ndarray, float]:
    """A (pixels, pixels) autosimilarity, and the round value at which its shades should start.

    In some music all bars are much alike, and shades from 0 would show nothing.
    """
    is_bar = matrix.any(axis=1)
    low = float(np.clip(np.floor(np.percentile(matrix, 5) * 20) / 20, 0, 0.95))
    matrix = np.where(np.outer(is_bar, is_bar), matrix, np.nan)
    return on_time(on_time(matrix, edges, duration, pixels).T, edges, duration, pixels), low


def decibel_image(patterns: Patterns, pattern: int, rows: int) -> np.ndarray:
    """(rows, frames in a bar), from high to low on a logarithmic scale of frequency; 0 dB is the pattern's peak."""
    spectrogram = patterns.spectrogram(pattern)
    bins = np.round(np.geomspace(LOWEST, HIGHEST, rows + 1) * stft.WINDOW / patterns.rate).astype(np.int64)
    image = np.maximum.reduceat(spectrogram[: bins[-1]], bins[:-1])[::-1]
    return decibels((image / max(image.max(), 1e-30)) ** 2, noise_floor=1e-30, dynamic_range=DECIBELS)


def envelope(samples: Signal, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The peak and the RMS of ``count`` equal blocks, or of each frame if there are fewer; the top peak is 1.

    ``samples`` are (frames,) or (frames, channels).
    """
    edges = np.linspace(0, len(samples), min(count, len(samples)) + 1).astype(np.int64)
    peak, rms = np.zeros((2, len(edges) - 1))
    for n in range(len(peak)):
        block = np.ravel(samples[edges[n] : edges[n + 1]])
        peak[n], rms[n] = np.abs(block).max(), np.sqrt(block @ block / len(block))
    top = peak.max(initial=0) or 1.0
    return peak / top, rms / top
