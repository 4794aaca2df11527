"""Hierarchical alternating least squares (Phan and Cichocki, 2011): exact coordinate descent for β = 2."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from msa_cli.factorize import algebra
from msa_cli.factorize.algebra import EPSILON, Blocks, Problem
from msa_cli.factorize.divergence import inner
from msa_cli.runtime.jit import inlined, kernel

# Sweeps over a block cost little beside the products that set them up.
_FACTOR_SWEEPS = 5
_CORE_SWEEPS = 2


@kernel
def _sweep_factor(rows: np.ndarray, target: np.ndarray, gram: np.ndarray, floor: float, spare: np.ndarray) -> None:
    """Lower ½⟨rows, gram @ rows⟩ - ⟨rows, target⟩ in place. ``rows`` is a transposed factor."""
    rank, size = rows.shape
    for _ in range(_FACTOR_SWEEPS):
        for k in range(rank):
            if gram[k, k] <= 0:
                continue
            for i in range(size):
                spare[i] = target[k, i]
            for other in range(rank):
                weight = gram[k, other]
                for i in range(size):
                    spare[i] -= weight * rows[other, i]
            for i in range(size):
                rows[k, i] = max(floor, rows[k, i] + spare[i] / gram[k, k])


@inlined
def _add(total: np.ndarray, weight: float, values: np.ndarray) -> None:
    for i in range(len(values)):
        total[i] += weight * values[i]


@kernel
def _sweep_core(
    core: np.ndarray,
    descent: np.ndarray,
    first: np.ndarray,
    middle: np.ndarray,
    last: np.ndarray,
    ridge: float,
    floor: float,
    slice_change: np.ndarray,
    fibre_change: np.ndarray,
) -> None:
    """One pass over the entries of a three-way core, whose Hessian is first ⊗ middle ⊗ last + ridge.

    ``descent`` is minus the gradient, without the ridge. A change reaches its own fibre at once, its slice
    when the fibre is done, and the other slices when the slice is: a pass costs about one gradient.
    Its slices are flat, as is the spare ``slice_change``.
    """
    slices, fibres, size = core.shape
    for a in range(slices):
        slice_change.fill(0)
        for b in range(fibres):
            fibre_change.fill(0)
            scale = first[a, a] * middle[b, b]
            for c in range(size):
                curvature = scale * last[c, c] + ridge
                if curvature <= 0:
                    continue
                downhill = descent[a, b * size + c] - first[a, a] * slice_change[b * size + c] - scale * fibre_change[c]
                old = core[a, b, c]
                core[a, b, c] = max(floor, old + (downhill - ridge * old) / curvature)
                if core[a, b, c] != old:
                    _add(fibre_change, core[a, b, c] - old, last[c])
            for other in range(fibres):
                _add(slice_change[other * size :], middle[other, b], fibre_change)
        for other in range(slices):
            _add(descent[other], -first[other, a], slice_change)


def _update_factor(problem: Problem, blocks: Blocks, block: int, target: np.ndarray, grams: Blocks) -> None:
    core = blocks[-1]
    others = (axis for axis in range(core.ndim) if axis != block)
    gram = algebra.mode_inner(algebra.expand(core, grams, others), core, block)
    gram[np.diag_indices_from(gram)] += problem.ridge[block]
    rows = blocks[block].T.copy()
    _sweep_factor(rows, (target - problem.l1[block]).T.copy(), gram, EPSILON, np.empty_like(rows[0]))
    blocks[block], grams[block] = rows.T.copy(), rows @ rows.T


def _update_core(problem: Problem, core: np.ndarray, target: np.ndarray, grams: Blocks) -> np.ndarray:
    core = core.copy()
    descent = target - problem.l1[-1] - algebra.expand(core, grams, range(core.ndim))
    middle = reduce(np.kron, grams[1:-1], np.ones((1, 1), core.dtype))
    shape = (core.shape[0], -1, core.shape[-1])
    for _ in range(_CORE_SWEEPS):
        _sweep_core(
            core.reshape(shape),
            descent.reshape(len(core), -1),
            grams[0],
            middle,
            grams[-1],
            float(problem.ridge[-1]),
            EPSILON,
            np.empty(core[0].size, core.dtype),
            np.empty(shape[-1], core.dtype),
        )
    return core


def least_squares(problem: Problem, blocks: Blocks) -> Iterator[tuple[Blocks, float]]:
    """Yield the blocks and their loss after every iteration. The model is never built at full size."""
    data, outer, blocks = problem.data, problem.outer, list(blocks)
    energy = inner(data, data)
    grams = [factor.T @ factor for factor in blocks[:-1]]
    projected = algebra.project(data, blocks, outer)
    while True:
        for block in problem.free[:-1]:
            if block == outer:
                target = algebra.mode_inner(data, algebra.patterns(blocks, outer), outer)
                _update_factor(problem, blocks, block, target, grams)
                projected = algebra.project(data, blocks, outer)
            else:
                _update_factor(problem, blocks, block, algebra.block_gradient(projected, blocks, block, outer), grams)
        target = algebra.block_gradient(projected, blocks, data.ndim, outer)
        core = blocks[-1] = _update_core(problem, blocks[-1], target, grams)
        fitted = inner(core, algebra.expand(core, grams, range(core.ndim)))
        yield list(blocks), max(0.0, (energy + fitted) / 2 - inner(core, target)) + problem.penalty(blocks)
