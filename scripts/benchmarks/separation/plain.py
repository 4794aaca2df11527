"""A set of Jacobi rotations in plain NumPy, on the reduced cost: the oracle and the peer of the compiled one."""

import numpy as np


def rotate_set(
    transform: np.ndarray, x: np.ndarray, weights: np.ndarray, pairs: np.ndarray, proposals: np.ndarray, floor: float
) -> np.ndarray:
    """As ``jacobi.rotate_set``. It takes a pair at a time, which keeps its arrays in the cache."""
    chosen = np.zeros(len(pairs))
    for number, (p, q) in enumerate(pairs):
        angles = np.append(0, proposals[number])
        sines, cosines = np.sin(2 * angles), np.cos(2 * angles)
        c, d, g = (x[p] ** 2 - x[q] ** 2) / 2, x[p] * x[q], floor * (x[p] ** 2 + x[q] ** 2 + floor)
        factors = np.stack([sines, cosines], axis=1) @ np.stack([c, d])
        factors *= factors
        factors += g
        slope = weights[p] - weights[q]
        costs = (c @ slope) * cosines - (d @ slope) * sines - np.log(factors, out=factors).sum(axis=1)
        chosen[number] = angle = angles[costs.argmin()]
        rotation = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        x[[p, q]], transform[[p, q]] = rotation @ x[[p, q]], rotation @ transform[[p, q]]
    return chosen
