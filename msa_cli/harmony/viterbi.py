"""The Viterbi algorithm, with a penalty for each pair of states that is weighted anew at each step."""

from itertools import pairwise

import numpy as np

from msa_cli.features.viterbi import traced_back


def viterbi(scores: np.ndarray, penalties: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The states that maximise the sum of ``scores`` (steps, states), less the penalties of their changes.

    To go from state i to state j at step n costs ``weights[n] * penalties[i, j]``.
    """
    origins, totals = np.zeros(scores.shape, np.int16), scores[0].astype(np.float64)
    for step in range(1, len(scores)):
        arriving = totals[:, None] - weights[step] * penalties
        origins[step], totals = arriving.argmax(axis=0), arriving.max(axis=0) + scores[step]
    return traced_back(origins, int(totals.argmax()))


def runs(path: np.ndarray) -> list[tuple[int, int]]:
    """The first step of each run of one state, and the step after its last."""
    edges = [0, *(np.flatnonzero(np.diff(path)) + 1).tolist(), len(path)]
    return list(pairwise(edges))
