"""The best path through states that may stay, drift to a neighbour, or jump anywhere."""

import numpy as np

from msa_cli.runtime.jit import kernel


@kernel
def _decode(scores: np.ndarray, neighbours: np.ndarray, jump: float, drift: float, path: np.ndarray) -> None:
    origins = np.empty(scores.shape, np.int16)
    totals, before = scores[0].astype(np.float64), np.empty(scores.shape[1])
    for step in range(1, len(scores)):
        totals, before = before, totals
        leader = int(np.argmax(before))
        for state in range(len(totals)):
            best, origin = before[state], state
            for other in neighbours[state]:
                if before[other] - drift > best:
                    best, origin = before[other] - drift, other
            if before[leader] - jump > best:
                best, origin = before[leader] - jump, leader
            totals[state], origins[step, state] = best + scores[step, state], origin
    path[-1] = np.argmax(totals)
    for step in range(len(scores) - 1, 0, -1):
        path[step - 1] = origins[step, path[step]]


def best_path(scores: np.ndarray, jump: float, neighbours: np.ndarray | None = None, drift: float = 0.0) -> np.ndarray:
    """The state at each step that maximises the sum of ``scores`` (steps, states) less the costs of the moves."""
    if neighbours is None:
        neighbours = np.empty((scores.shape[1], 0), np.int64)
    path = np.empty(len(scores), np.int64)
    _decode(np.ascontiguousarray(scores, np.float32), neighbours, float(jump), float(drift), path)
    return path
