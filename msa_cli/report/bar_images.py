"""Values for each bar as images on an even time axis: bars differ in length, and some time has none."""

import numpy as np

from msa_cli.results import Analysis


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
