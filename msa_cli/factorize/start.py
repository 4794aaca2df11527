"""Starting points for a Tucker decomposition."""

from collections.abc import Collection, Sequence

import numpy as np

from msa_cli.factorize import algebra
from msa_cli.factorize.algebra import Blocks
from msa_cli.factorize.cluster_start import cluster_start
from msa_cli.factorize.problem import EPSILON

STARTS = ("hosvd", "random", "clusters")


def _leading_vectors(data: np.ndarray, axis: int, rank: int) -> np.ndarray:
    """(size, rank): the leading left singular vectors of the unfolding on ``axis``."""
    if rank <= data.size // data.shape[axis] < data.shape[axis]:  # a narrow unfolding is quicker to take as it is
        unfolding = np.moveaxis(data, axis, 0).reshape(data.shape[axis], -1).astype(np.float64)
        return np.linalg.svd(unfolding, full_matrices=False)[0][:, :rank].astype(data.dtype)
    _, vectors = np.linalg.eigh(algebra.mode_inner(data, data, axis).astype(np.float64))
    return vectors[:, ::-1][:, :rank].astype(data.dtype)


def start(name: str, data: np.ndarray, ranks: Sequence[int], identities: Collection[int], seed: int) -> Blocks:
    """Positive blocks whose model has the mean of ``data``.

    ``hosvd`` takes the absolute values of the higher-order SVD. Factors of the ``identities`` axes are I.
    """
    drawn = (
        cluster_start(data, ranks, identities, seed)
        if name == "clusters"
        else _hosvd_or_random(name, data, ranks, identities, seed)
    )
    blocks = [np.maximum(np.abs(block), EPSILON, order="C") for block in drawn]
    for axis in identities:
        blocks[axis] = drawn[axis]
    blocks[-1] *= data.sum(dtype=np.float64) / algebra.model_sum(blocks)
    np.maximum(blocks[-1], EPSILON, out=blocks[-1])
    return blocks


def _hosvd_or_random(
    name: str, data: np.ndarray, ranks: Sequence[int], identities: Collection[int], seed: int
) -> Blocks:
    rng = np.random.default_rng(seed)
    factors = []
    for axis, (size, rank) in enumerate(zip(data.shape, ranks, strict=True)):
        if axis in identities:
            factors.append(np.eye(size, dtype=data.dtype))
        elif name == "hosvd":
            factors.append(_leading_vectors(data, axis, rank))
        else:
            factors.append(rng.random((size, rank)).astype(data.dtype))
    if name == "hosvd":
        core = algebra.contract(data, factors, range(data.ndim))
    else:
        core = rng.random(ranks).astype(data.dtype)
    return [*factors, core]
