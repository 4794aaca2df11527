"""Autosimilarities of bars or beats, the repeats along their diagonals, and the clustering of sections."""

import numpy as np

from msa_cli.features.scaling import unit_rows
from msa_cli.runtime.jit import kernel


def bar_rows(tensor: np.ndarray) -> np.ndarray:
    """A (..., bars) tensor as a row for each bar."""
    return tensor.reshape(-1, tensor.shape[-1]).T


def cosine(features: np.ndarray, precision: type[np.floating] = np.float64) -> np.ndarray:
    """The cosine of the angle between rows, or 0 with a zero row. For the factor Q of a β-NTD, this is QQᵀ."""
    rows = unit_rows(features.reshape(len(features), -1).astype(precision))
    return rows @ rows.T


def squared_distances(rows: np.ndarray) -> np.ndarray:
    lengths = np.vecdot(rows, rows)
    return np.maximum(lengths[:, None] + lengths - 2 * rows @ rows.T, 0)


def median_kernel(features: np.ndarray) -> np.ndarray:
    """A kernel on the Euclidean distance between rows, which falls to 1 / e at the median distance."""
    rows = (features - features.mean(axis=0)).reshape(len(features), -1).astype(np.float32)
    squares = squared_distances(rows)
    return np.exp(-squares / max(float(np.median(squares[::3, ::5])), 1e-9))


def gaussian(features: np.ndarray) -> np.ndarray:
    """CBM's similarity (Marmoret et al., 2023): a Gaussian kernel as wide as the distances are spread."""
    products = cosine(features)
    lengths = np.diag(products)
    squares = np.maximum(lengths[:, None] + lengths - 2 * products, 0)
    spread = np.sqrt(squares[~np.eye(len(squares), dtype=bool)]).std() if len(squares) > 1 else 0.0
    return np.exp(-squares / (2 * max(spread, 1e-6)))


def aligned_similarity(block: np.ndarray) -> float:
    """From the block between two sections: the mean similarity of the shorter one's bars, at the best shift."""
    short, long = sorted(block.shape)
    block = block if len(block) == short else block.T
    return float(max(np.trace(block, shift) for shift in range(-1, long - short + 2)) / short)


def path_similarities(similarity: np.ndarray, length: float, slip: float) -> tuple[np.ndarray, np.ndarray]:
    """For each pair of instants between n frames, how alike the music after them is, and that before them.

    Both are (n + 1, n + 1) means along diagonal paths (Müller and Kurth, 2006), with weights that fade over about
    ``length`` frames. A path pays the penalty ``slip`` to skip a frame.
    """
    matrix, memory, penalty = np.ascontiguousarray(similarity, np.float32), np.float32(1 - 1 / length), np.float32(slip)
    after, before = np.zeros((2, len(matrix) + 2, len(matrix) + 2), np.float32)
    _follow(matrix, memory, penalty, after)
    _follow(matrix[::-1, ::-1].copy(), memory, penalty, before)
    return after[:-1, :-1], before[-2::-1, -2::-1].copy()


@kernel
def _follow(similarity: np.ndarray, memory: np.float32, slip: np.float32, paths: np.ndarray) -> None:
    """Fill ``paths[i, j]``: the exponentially weighted mean similarity along the best diagonal path from there."""
    for i in range(len(similarity) - 1, -1, -1):
        for j in range(len(similarity)):
            even, ahead, behind = paths[i + 1, j + 1], paths[i + 1, j + 2], paths[i + 2, j + 1]
            slipped = (ahead if ahead > behind else behind) - slip
            paths[i, j] = (np.float32(1) - memory) * similarity[i, j] + memory * (even if even > slipped else slipped)


def group(affinities: np.ndarray, threshold: float) -> list[int]:
    """Average linkage down to ``threshold``. Groups are numbered in order of first appearance.

    SciPy's clustering would take longer to import than all the learned programme takes to run.
    """
    between = np.triu(affinities.astype(float), 1)
    between += between.T
    np.fill_diagonal(between, -np.inf)
    owners = np.arange(len(between))  # the first member of each one's group
    while between.max(initial=-np.inf) >= threshold:
        first, second = divmod(int(between.argmax()), len(between))
        sizes = np.count_nonzero(owners == first), np.count_nonzero(owners == second)
        between[first] = between[:, first] = np.average(between[[first, second]], axis=0, weights=sizes)
        between[second] = between[:, second] = -np.inf
        owners[owners == second] = first
    return np.unique(owners, return_inverse=True)[1].tolist()
