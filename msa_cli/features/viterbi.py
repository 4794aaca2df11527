"""The Viterbi algorithm, and the runs of one state in its path.

``viterbi`` takes a penalty for each pair of a few states. ``sparse_viterbi`` is for hundreds, with three kinds of move.
"""

from itertools import pairwise

import numpy as np

from msa_cli.runtime.jit import kernel

Run = tuple[int, int]  # the first step, and the one after the last


def viterbi(scores: np.ndarray, penalties: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The states that maximise the sum of ``scores`` (steps, states), less the penalties of their changes.

    To go from state i to state j at step n costs ``weights[n] * penalties[i, j]``. ``penalties`` may also have a
    matrix for each step.
    """
    penalties = np.broadcast_to(penalties, (*scores.shape, scores.shape[1]))
    origins, totals = np.zeros(scores.shape, np.int16), scores[0].astype(np.float64)
    for step in range(1, len(scores)):
        arriving = totals[:, None] - weights[step] * penalties[step]
        origins[step], totals = arriving.argmax(axis=0), arriving.max(axis=0) + scores[step]
    return traced_back(origins, int(totals.argmax()))


def sparse_viterbi(
    scores: np.ndarray, jump: float, neighbours: np.ndarray | None = None, drift: float = 0.0
) -> np.ndarray:
    """The state at each step that maximises the sum of ``scores`` (steps, states) less the costs of the moves.

    To stay is free, to go to one of a state's ``neighbours`` costs ``drift``, and to go anywhere else costs ``jump``.
    """
    if neighbours is None:
        neighbours = np.empty((scores.shape[1], 0), np.int64)
    scores, neighbours = np.ascontiguousarray(scores, np.float32), np.ascontiguousarray(neighbours)
    totals, origins = np.tile(scores[0].astype(np.float64), (2, 1)), np.empty(scores.shape, np.int16)
    _forward(scores, neighbours, float(jump), float(drift), totals, origins)
    return traced_back(origins, int(totals[(len(scores) - 1) % 2].argmax()))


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


def traced_back(origins: np.ndarray, last: int) -> np.ndarray:
    """(steps,): the path that ends in the state ``last``. ``origins[step, state]`` is the best state a step before."""
    path = np.full(len(origins), last)
    for step in range(len(origins) - 1, 0, -1):
        path[step - 1] = origins[step, path[step]]
    return path


def runs(path: np.ndarray) -> list[Run]:
    """The runs of one state."""
    return list(pairwise([0, *(np.flatnonzero(np.diff(path)) + 1).tolist(), len(path)]))


def true_runs(mask: np.ndarray) -> list[Run]:
    """The runs of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
