"""Sparse Itakura-Saito NMF of a fixed power spectrogram: steps U1 and U2 of Wendt, Fagot and Févotte (2018).

``power`` is (M, N), W is (M, K) with columns that sum to 1, and H is (K, N). ``floor`` is added to the model W H.
"""

import numpy as np

from msa_cli.factorize.nmf import NmfUpdates
from msa_cli.factorize.penalties import ScaleInvariantL1
from msa_cli.runtime.threads import thread_map

_BLOCK_SIZE = 64_000  # entries, whose temporaries stay in the processor's cache
_SMALLEST = 1e-40  # keeps the products of factors clear of the slow subnormal numbers


def updates(sparsity: float, floor: float) -> NmfUpdates:
    return NmfUpdates(0, ScaleInvariantL1(sparsity), floor, _SMALLEST, _BLOCK_SIZE)


def divergence(power: np.ndarray, model: np.ndarray) -> float:
    """``beta_divergence`` for β = 0 with a single temporary array: line searches spend much of their time here."""
    ratio = power / model
    total = ratio.sum() - ratio.size
    return float(total - np.log(ratio, out=ratio).sum())


def model_divergence(power: np.ndarray, w: np.ndarray, h: np.ndarray, floor: float) -> float:
    """The divergence of ``w @ h + floor`` from ``power``, without holding the whole model."""
    blocks = updates(0, floor).column_blocks(power)
    return sum(thread_map(lambda columns: divergence(power[:, columns], w @ h[:, columns] + floor), blocks))


def random_factors(size: int, components: int, frames: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    w = np.abs(rng.standard_normal((size, components))) + 1
    return w / w.sum(axis=0), np.abs(rng.standard_normal((components, frames))) + 1


def fit_activations(power: np.ndarray, w: np.ndarray, sparsity: float, floor: float, iterations: int) -> np.ndarray:
    """H for a fixed W, from a flat start. The columns of W must sum to 1 unless ``sparsity`` is 0."""
    return updates(sparsity, floor).activations(power, w, np.ones((w.shape[1], power.shape[1])), iterations)
