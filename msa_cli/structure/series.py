"""Small operations on values that have a row for each beat, or for each candidate boundary around the beats."""

import numpy as np

Features = dict[str, np.ndarray]  # named columns of equal length


def around(values: np.ndarray, first: int, last: int) -> np.ndarray:
    """For each boundary around the rows, their mean from ``first`` up to ``last``; row 0 is the one that it opens."""
    count = len(values)
    sums = np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0, dtype=np.float64)])
    candidates = np.arange(count + 1)
    low = np.clip(candidates + first, 0, count - 1)
    high = np.clip(candidates + last, low + 1, count)
    return ((sums[high] - sums[low]).T / (high - low)).T


def step(values: np.ndarray, beats: int) -> np.ndarray:
    """How much higher the ``beats`` after each candidate boundary are than as many before it."""
    return around(values, 0, beats) - around(values, -beats, 0)


def prefixed(prefix: str, features: Features) -> Features:
    return {f"{prefix}.{name}": values for name, values in features.items()}


def sigmoid(log_odds: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)
