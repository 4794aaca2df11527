"""The best path through states that may stay, drift to a neighbour, or jump anywhere."""

import numpy as np

from msa_cli.features.viterbi import traced_back
from msa_cli.runtime.jit import kernel


@kernel
def _forward(
    scores: np.ndarray, neighbours: np.ndarray, jump: float, drift: float, totals: np.ndarray, origins: np.ndarray
) -> None:
    """Fill ``origins``. The two rows of ``totals`` take turns to hold the score of the best path to each state."""
    for step in range(1, len(scores)):
        before, leader = totals[(step - 1) % 2], 0
        for state in range(len(before)):
            if before[state] > before[leader]:
                leader = state
        for state in range(len(before)):
            best, origin = before[state], state
            for other in neighbours[state]:
                if before[other] - drift > best:
                    best, origin = before[other] - drift, other
            if before[leader] - jump > best:
                best, origin = before[leader] - jump, leader
            totals[step % 2, state], origins[step, state] = best + scores[step, state], origin


def best_path(scores: np.ndarray, jump: float, neighbours: np.ndarray | None = None, drift: float = 0.0) -> np.ndarray:
    """The state at each step that maximises the sum of ``scores`` (steps, states) less the costs of the moves."""
    if neighbours is None:
        neighbours = np.empty((scores.shape[1], 0), np.int64)
    scores, neighbours = np.ascontiguousarray(scores, np.float32), np.ascontiguousarray(neighbours)
    totals, origins = np.tile(scores[0].astype(np.float64), (2, 1)), np.empty(scores.shape, np.int16)
    _forward(scores, neighbours, float(jump), float(drift), totals, origins)
    return traced_back(origins, int(totals[(len(scores) - 1) % 2].argmax()))
