"""Starting points for a Tucker decomposition."""

from collections.abc import Collection, Sequence

import numpy as np

from msa_cli.errors import ConfigError
from msa_cli.factorize import algebra
from msa_cli.factorize.algebra import EPSILON, Blocks
from msa_cli.factorize.nmf import NmfUpdates

_SAMPLE_SIZE = 2000  # spectra from which W is learned
_ITERATIONS = 30
_OFFSET = 0.05  # added to Q and H, because a multiplicative update cannot leave zero


def start(name: str, data: np.ndarray, ranks: Sequence[int], identities: Collection[int], seed: int) -> Blocks:
    """Positive blocks whose model has the mean of ``data``.

    ``hosvd`` takes the absolute values of the higher-order SVD. Factors of the ``identities`` axes are I.
    """
    drawn = STARTS[name](data, ranks, identities, seed)
    blocks = [np.maximum(np.abs(block), EPSILON, order="C") for block in drawn]
    for axis in identities:
        blocks[axis] = drawn[axis]
    blocks[-1] *= data.sum(dtype=np.float64) / algebra.model_sum(blocks)
    np.maximum(blocks[-1], EPSILON, out=blocks[-1])
    return blocks


def _hosvd_start(data: np.ndarray, ranks: Sequence[int], identities: Collection[int], _seed: int) -> Blocks:
    factors = [
        np.eye(rank, dtype=data.dtype) if axis in identities else _leading_vectors(data, axis, rank)
        for axis, rank in enumerate(ranks)
    ]
    return [*factors, algebra.contract(data, factors, range(data.ndim))]


def _leading_vectors(data: np.ndarray, axis: int, rank: int) -> np.ndarray:
    """(size, rank): the leading left singular vectors of the unfolding on ``axis``."""
    if rank <= data.size // data.shape[axis] < data.shape[axis]:  # a narrow unfolding is quicker to take as it is
        unfolding = np.moveaxis(data, axis, 0).reshape(data.shape[axis], -1).astype(np.float64)
        return np.linalg.svd(unfolding, full_matrices=False)[0][:, :rank].astype(data.dtype)
    _, vectors = np.linalg.eigh(algebra.mode_inner(data, data, axis).astype(np.float64))
    return vectors[:, ::-1][:, :rank].astype(data.dtype)


def _random_start(data: np.ndarray, ranks: Sequence[int], identities: Collection[int], seed: int) -> Blocks:
    rng = np.random.default_rng(seed)
    shapes = zip(data.shape, ranks, strict=True)
    factors = [np.eye(*shape) if axis in identities else rng.random(shape) for axis, shape in enumerate(shapes)]
    return [block.astype(data.dtype) for block in (*factors, rng.random(ranks))]


def cluster_start(data: np.ndarray, ranks: Sequence[int], identities: Collection[int], seed: int) -> Blocks:
    """W, Q, H and a core whose patterns are the means of clusters of bars. ``data`` is (frequency, bar, frame).

    W comes from a short NMF of some of the spectra, H is evenly spaced triangles, and Q marks Ward's clusters.
    """
    from scipy.cluster import hierarchy

    if data.ndim != 3 or set(identities) - {0}:
        raise ConfigError("the clusters start needs three axes, of which only the first may be an identity")
    bins, bars, frames = data.shape
    spectra, rng = data.reshape(bins, -1), np.random.default_rng(seed)
    updates = NmfUpdates(beta=1)
    if identities:
        w = np.eye(bins, dtype=data.dtype)
    else:
        sample = spectra[:, rng.permutation(spectra.shape[1])[:_SAMPLE_SIZE]]
        w = sample[:, rng.integers(sample.shape[1], size=ranks[0])] + 0.1 * sample.mean(axis=1, keepdims=True)
        w /= w.sum(axis=0)
        activations = np.ones((ranks[0], sample.shape[1]), data.dtype)
        for _ in range(_ITERATIONS):
            w, activations = updates.step(sample, w, activations)

    distances = np.abs(np.linspace(0, ranks[2] - 1, frames)[:, None] - np.arange(ranks[2]))
    triangles = np.maximum(1 - distances, 0).astype(data.dtype)
    pooled = data @ (triangles / triangles.sum(axis=0))
    clusters = np.zeros(1, np.int64)
    if bars > 1:
        tree = hierarchy.linkage(np.sqrt(pooled).transpose(1, 0, 2).reshape(bars, -1), "ward")
        clusters = hierarchy.cut_tree(tree, ranks[1]).ravel() if ranks[1] < bars else np.arange(bars)
    members = np.eye(ranks[1], dtype=data.dtype)[clusters]

    means = ((members / members.sum(axis=0)).T @ pooled).reshape(bins, -1)
    core = updates.activations(means, w, np.ones((w.shape[1], means.shape[1]), data.dtype), _ITERATIONS)
    return [w, members + _OFFSET, triangles + _OFFSET / 5, core.reshape(ranks)]


STARTS = {"hosvd": _hosvd_start, "random": _random_start, "clusters": cluster_start}
