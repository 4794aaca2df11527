"""What the Tucker solvers share: their problem, and mode products on C-contiguous tensors without unfolding them.

The solvers hold a model as a list of blocks: a factor for each axis, then the core. One axis, the *outer* one,
is expanded last and contracted first, so that only its products touch a tensor of full size.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from msa_cli.factorize.gemm import matmul

EPSILON = 1e-12  # ε of Marmoret et al. (2022): no entry of a factor falls below it
_MAX_STACK_SIZE = 1 << 23  # entries; beyond this, a product for each slab takes more memory than it saves time

Blocks = list[np.ndarray]


@dataclass(frozen=True)
class Problem:
    """Minimise D_β(data | model) + Σ l1[b] · sum(block b) + Σ ridge[b] · ‖block b‖² / 2."""

    data: np.ndarray
    beta: float
    free: tuple[int, ...]  # blocks in the order of Algorithm 1: inner factors, outer factor, core
    l1: tuple[float, ...]
    ridge: tuple[float, ...]

    @property
    def outer(self) -> int:
        """The last axis but one: its products then run over small contiguous slabs."""
        return self.data.ndim - 2

    def penalty(self, blocks: Blocks) -> float:
        total = 0.0
        for block, l1, ridge in zip(blocks, self.l1, self.ridge, strict=True):
            if l1:
                total += l1 * block.sum(dtype=np.float64)
            if ridge:
                total += ridge * np.square(block).sum(dtype=np.float64) / 2
        return float(total)


def inner_axes(order: int, outer: int) -> list[int]:
    return [axis for axis in range(order) if axis != outer]


def as_slabs(tensor: np.ndarray, axis: int) -> np.ndarray:
    """View a tensor as (axes before, ``axis``, axes after)."""
    return tensor.reshape(math.prod(tensor.shape[:axis]), tensor.shape[axis], -1)


def mode_dot(tensor: np.ndarray, matrix: np.ndarray, axis: int, out: np.ndarray | None = None) -> np.ndarray:
    """Multiply ``axis`` of ``tensor`` by ``matrix``, which is (new size, old size)."""
    shape = (*tensor.shape[:axis], len(matrix), *tensor.shape[axis + 1 :])
    if axis == tensor.ndim - 1:
        left, right = tensor.reshape(1, -1, tensor.shape[axis]), matrix.T[None]
    else:
        left, right = matrix[None], as_slabs(tensor, axis)
    target = None if out is None else out.reshape(len(right), left.shape[1], right.shape[2])
    return matmul(left, right, target).reshape(shape)


def mode_inner(a: np.ndarray, b: np.ndarray, axis: int) -> np.ndarray:
    """Contract two tensors over every axis but one, to (a's size, b's size) on that axis."""
    if axis == a.ndim - 1:
        return a.reshape(-1, a.shape[axis]).T @ b.reshape(-1, b.shape[axis])
    left, right = as_slabs(a, axis), as_slabs(b, axis)
    if len(left) * left.shape[1] * right.shape[1] > _MAX_STACK_SIZE:
        return np.tensordot(left, right, ((0, 2), (0, 2)))
    return matmul(left, right.transpose(0, 2, 1)).sum(axis=0)


def expand(tensor: np.ndarray, factors: Sequence[np.ndarray], axes: Iterable[int]) -> np.ndarray:
    """The mode products with the factors of ``axes``: from the ranks to the sizes of the data."""
    for axis in axes:
        tensor = mode_dot(tensor, factors[axis], axis)
    return tensor


def contract(tensor: np.ndarray, factors: Sequence[np.ndarray], axes: Iterable[int]) -> np.ndarray:
    """The mode products with the transposed factors of ``axes``: from the sizes of the data to the ranks."""
    for axis in sorted(axes, reverse=True):
        tensor = mode_dot(tensor, factors[axis].T, axis)
    return tensor


def patterns(blocks: Blocks, outer: int) -> np.ndarray:
    """The model expanded on every axis but the outer one."""
    return expand(blocks[-1], blocks, inner_axes(blocks[-1].ndim, outer))


def project(tensor: np.ndarray, blocks: Blocks, outer: int) -> np.ndarray:
    """A tensor of full size contracted on the outer axis."""
    return contract(tensor, blocks, [outer])


def block_gradient(projected: np.ndarray, blocks: Blocks, block: int, outer: int) -> np.ndarray:
    """Gradient of ⟨T, model⟩ for an inner factor or the core, from ``project(T)``."""
    order = projected.ndim
    reduced = contract(projected, blocks, (axis for axis in inner_axes(order, outer) if axis != block))
    return reduced if block == order else mode_inner(reduced, blocks[-1], block)


def sum_gradient(blocks: Blocks, block: int) -> np.ndarray:
    """Gradient of the sum of the model's entries, from column sums alone. A factor's is one row."""
    core = blocks[-1]
    sums = [factor.sum(axis=0) for factor in blocks[:-1]]
    if block == core.ndim:
        return math.prod(np.ix_(*sums))  # type: ignore[return-value]
    for axis in reversed(range(core.ndim)):
        if axis != block:
            core = core @ sums[axis] if axis == core.ndim - 1 else sums[axis] @ as_slabs(core, axis)
            core = core.reshape(*blocks[-1].shape[:axis], *([-1] if block > axis else []))
    return core


def model_sum(blocks: Blocks) -> float:
    """The sum of the model's entries, without building the model."""
    total = blocks[-1].astype(np.float64)
    for factor in reversed(blocks[:-1]):
        total = total @ factor.sum(axis=0, dtype=np.float64)
    return float(total)
