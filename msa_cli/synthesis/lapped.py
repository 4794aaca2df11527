"""Half-overlapping frames under a sine window, and their overlap-add: the framing of a lapped transform."""

import numpy as np


def _window(size: int, dtype: np.dtype) -> np.ndarray:
    """Sampled between its zeros, so that its squares overlap-add to exactly 1."""
    return np.sin(np.pi * (np.arange(size) + 0.5) / size).astype(dtype)


def to_frames(signal: np.ndarray, size: int) -> np.ndarray:
    """(count, size) windowed frames, of an even size. Frame n is centred on sample n size / 2."""
    hop = size // 2
    padded = np.pad(signal, (hop, hop + -len(signal) % hop))
    return np.lib.stride_tricks.sliding_window_view(padded, size)[::hop] * _window(size, signal.dtype)


def overlap_add(frames: np.ndarray) -> np.ndarray:
    """The inverse of ``to_frames``: the signal from the centre of the first frame to that of the last."""
    hop, window = frames.shape[1] // 2, _window(frames.shape[1], frames.dtype)
    return (frames[:-1, hop:] * window[hop:] + frames[1:, :hop] * window[:hop]).ravel()
