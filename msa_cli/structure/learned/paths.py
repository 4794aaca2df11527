"""Repeats as paths along the diagonals of a self-similarity matrix (Müller and Kurth, 2006)."""

import numpy as np

from msa_cli.runtime.jit import kernel


def path_similarities(similarity: np.ndarray, length: float, slip: float) -> tuple[np.ndarray, np.ndarray]:
    """For each pair of instants between n frames, how alike the music after them is, and that before them.

    Both are (n + 1, n + 1) means that fade over about ``length`` frames. A path pays ``slip`` to skip a frame.
    """
    matrix, memory, penalty = np.ascontiguousarray(similarity, np.float32), np.float32(1 - 1 / length), np.float32(slip)
    after, before = _follow(matrix, memory, penalty), _follow(matrix[::-1, ::-1].copy(), memory, penalty)
    return after, before[::-1, ::-1].copy()


@kernel
def _follow(similarity: np.ndarray, memory: np.float32, slip: np.float32) -> np.ndarray:
    """Exponentially weighted mean similarity along the best diagonal path from frames (i, j)."""
    count = len(similarity)
    paths = np.zeros((count + 2, count + 2), np.float32)
    for i in range(count - 1, -1, -1):
        even, ahead, behind, row, out = paths[i + 1, 1:], paths[i + 1, 2:], paths[i + 2, 1:], similarity[i], paths[i]
        for j in range(count):
            slipped = (ahead[j] if ahead[j] > behind[j] else behind[j]) - slip
            out[j] = (np.float32(1) - memory) * row[j] + memory * (even[j] if even[j] > slipped else slipped)
    return paths[: count + 1, : count + 1]
