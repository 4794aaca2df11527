"""Putting features on a common scale: decibels, z-scores, unit length or probabilities.

SciPy has most of these, but the default ``msa segment`` does without the time that its import takes.
"""

import numpy as np


def decibels(power: np.ndarray, *, noise_floor: float | np.ndarray = 0.0, dynamic_range: float = np.inf) -> np.ndarray:
    """10 log10(``power`` + ``noise_floor``), raised to no less than ``dynamic_range`` decibels below its peak.

    Give one of the two, or zeros become minus infinity.
    """
    power = power + noise_floor
    return 10 * np.log10(np.maximum(power, float(power.max(initial=0)) * 10 ** (-dynamic_range / 10)))


def standardised(values: np.ndarray) -> np.ndarray:
    """Z-scores along the first axis. A constant column becomes zeros."""
    return (values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-6)


def unit_rows(rows: np.ndarray) -> np.ndarray:
    """A matrix with each row scaled to a Euclidean length of 1, in its own precision. A zero row stays zero."""
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), np.finfo(rows.dtype).tiny ** 0.5)


def sigmoid(log_odds: np.ndarray) -> np.ndarray:
    """Probabilities from log odds. Unlike the usual formula, this one cannot overflow."""
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def softmax(scores: np.ndarray) -> np.ndarray:
    """Probabilities along the last axis."""
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


def log_softmax(scores: np.ndarray) -> np.ndarray:
    """Log probabilities along the last axis."""
    return scores - np.logaddexp.reduce(scores, axis=-1, keepdims=True)
