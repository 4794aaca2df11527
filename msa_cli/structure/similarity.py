"""Autosimilarities: how alike each pair of bars or beats is. Features have a row for each."""

import numpy as np

from msa_cli.features.scaling import unit_rows


def bar_rows(tensor: np.ndarray) -> np.ndarray:
    """A (..., bars) tensor as a row for each bar."""
    return tensor.reshape(-1, tensor.shape[-1]).T


def cosine(features: np.ndarray, precision: type[np.floating] = np.float64) -> np.ndarray:
    """The cosine of the angle between rows; for the factor Q of a β-NTD, QQᵀ. A zero row is like nothing."""
    rows = unit_rows(features.reshape(len(features), -1).astype(precision))
    return rows @ rows.T


def median_kernel(features: np.ndarray) -> np.ndarray:
    """A kernel on the Euclidean distance between rows, which falls to 1 / e at the median distance."""
    rows = (features - features.mean(axis=0)).reshape(len(features), -1).astype(np.float32)
    lengths = np.vecdot(rows, rows)
    squares = np.maximum(lengths[:, None] + lengths - 2 * rows @ rows.T, 0)
    return np.exp(-squares / max(float(np.median(squares[::3, ::5])), 1e-9))


def gaussian(features: np.ndarray) -> np.ndarray:
    """CBM's similarity (Marmoret et al., 2023): a Gaussian kernel as wide as the distances are spread."""
    products = cosine(features)
    lengths = np.diag(products)
    squares = np.maximum(lengths[:, None] + lengths - 2 * products, 0)
    spread = np.sqrt(squares[~np.eye(len(squares), dtype=bool)]).std() if len(squares) > 1 else 0.0
    return np.exp(-squares / (2 * max(spread, 1e-6)))
