"""What all Viterbi decoders share: the way back."""

import numpy as np


def traced_back(origins: np.ndarray, last: int) -> np.ndarray:
    """(steps,): the path that ends in the state ``last``. ``origins[step, state]`` is the best state a step before."""
    path = np.full(len(origins), last)
    for step in range(len(origins) - 1, 0, -1):
        path[step - 1] = origins[step, path[step]]
    return path
