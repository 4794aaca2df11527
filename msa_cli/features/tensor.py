"""The barwise tensor of Marmoret et al. (2022): the same number of frames from every bar."""

import numpy as np

from msa_cli.features.cens import HOP, cens
from msa_cli.features.mel import mel_power
from msa_cli.features.scaling import decibels
from msa_cli.storage.spool import Signal


def bar_frames(edges: np.ndarray, rate: int, frames_per_bar: int) -> np.ndarray:
    """(bars, frames_per_bar): the indices, at a hop of 32 samples, of evenly spaced frames between ``edges``."""
    edge_frames = np.round(edges / (HOP / rate))
    offsets = np.arange(frames_per_bar) * np.diff(edge_frames)[:, None] / frames_per_bar
    return np.round(edge_frames[:-1, None] + offsets).astype(np.int64)


def bar_tensor(
    samples: Signal, rate: int, edges: np.ndarray, *, kind: str = "nnlms", frames_per_bar: int = 96
) -> np.ndarray:
    """float32 (bands, frames_per_bar, bars), for the bars between consecutive ``edges``, in seconds.

    ``kind`` is ``mel`` (power), ``nnlms`` (log(1 + mel)), ``log-mel`` (decibels) or ``chroma``.
    """
    frames = bar_frames(edges, rate, frames_per_bar)
    if kind == "chroma":
        values = cens(np.asarray(samples), rate, frames.ravel())
    else:
        values = mel_power(samples, rate, frames.ravel() * HOP)
    if kind == "nnlms":
        values = np.log1p(values)
    elif kind == "log-mel":
        values = decibels(np.maximum(values, 1e-10), dynamic_range=80)  # as librosa.power_to_db
    return np.ascontiguousarray(values.reshape(*frames.shape, -1).T)
