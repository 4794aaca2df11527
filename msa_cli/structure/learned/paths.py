"""Repeats as paths along the diagonals of a self-similarity matrix (Müller and Kurth, 2006)."""

import numpy as np

from msa_cli.runtime.jit import kernel


def path_similarities(similarity: np.ndarray, length: float, slip: float) -> tuple[np.ndarray, np.ndarray]:
    """For each pair of instants between n frames, how alike the music after them is, and that before them.

    Both are (n + 1, n + 1) means that fade over about ``length`` frames. A path pays ``slip`` to skip a frame.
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
