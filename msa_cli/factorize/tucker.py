"""Nonnegative Tucker decomposition with a β-divergence."""

import math
import numbers
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from msa_cli.errors import ConfigError, InputError
from msa_cli.factorize import algebra, hals, multiplicative
from msa_cli.factorize.algebra import EPSILON, Blocks, Problem
from msa_cli.factorize.divergence import beta_divergence, inner
from msa_cli.factorize.start import STARTS, start

if TYPE_CHECKING:
    from tensorly.tucker_tensor import TuckerTensor

_EUCLIDEAN_SOLVERS = ("hals", "tensorly")
_OWN_SOLVERS = {"mu": multiplicative.alternating, "fast": multiplicative.accelerated, "hals": hals.least_squares}


@dataclass(frozen=True, eq=False)
class TuckerFit:
    """A fitted model: ``core`` multiplied on each axis by that axis's entry of ``factors``.

    The factors are (size, rank), with columns of unit length. ``losses`` holds the divergence, plus any
    sparsity penalty, after each iteration.
    """

    core: np.ndarray
    factors: tuple[np.ndarray, ...]
    losses: np.ndarray

    def reconstruct(self) -> np.ndarray:
        """The model at the size of the data."""
        return algebra.expand(self.core, self.factors, range(self.core.ndim))

    def to_tucker(self) -> "TuckerTensor":
        """A copy of the model as TensorLy's ``TuckerTensor``, in TensorLy's current backend."""
        import tensorly
        from tensorly.tucker_tensor import TuckerTensor

        return TuckerTensor((tensorly.tensor(self.core.copy()), [tensorly.tensor(f.copy()) for f in self.factors]))


def ntd(
    tensor: ArrayLike,
    ranks: int | Sequence[int],
    *,
    beta: float | None = None,
    solver: str = "fast",
    max_iter: int = 100,
    tol: float = 0.0,
    seed: int = 0,
    init: "str | TuckerFit | TuckerTensor | tuple[ArrayLike, Sequence[ArrayLike]]" = "hosvd",
    dtype: DTypeLike | None = None,
    core_sparsity: float = 0.0,
    q_sparsity: float = 0.0,
    identity_axes: Collection[int] = (),
) -> TuckerFit:
    """Approximate a nonnegative tensor by a nonnegative core and a nonnegative factor for each axis.

    Parameters
    ----------
    tensor
        Two axes or more. Zeros are raised to 1e-12 of the mean, or to 1e-6 of it for β ≤ 0, where the
        divergence is undefined at zero.
    ranks
        The size of the core on each axis, or one size for all. None exceeds the tensor's: it shrinks to fit.
    beta
        Any real number: 2 is Euclidean, 1 Kullback-Leibler, 0 Itakura-Saito. By default 1, or 2 for the solvers
        that take no other.
    solver
        ``"mu"``, Algorithm 1 of Marmoret et al. (2022); ``"fast"``, joint updates with momentum; or
        ``"hals"``, coordinate descent for β = 2. With none of these does the loss rise, beyond rounding.
        ``"tensorly"`` is TensorLy's ``non_negative_tucker_hals``, for β = 2 without sparsity.
    max_iter, tol
        Stop after this many iterations, or once one lowers the loss by less than this fraction of it.
        TensorLy applies ``tol`` to the change of the relative error.
    seed, init
        ``"hosvd"``, ``"random"`` (drawn from ``seed``), ``"clusters"`` (each slice of the core starts as the mean
        of a cluster along the last of three axes), or a nonnegative model of these ranks: a ``TuckerFit``,
        TensorLy's ``TuckerTensor``, or a core and its factors.
    dtype
        float32 or float64; by default float32 for a float32 tensor, else float64. A fit that overflows
        float32 is done again in float64.
    core_sparsity, q_sparsity
        Weights of l1 penalties on the core and on the last factor, Q; 0.1 is mild and 1 strong. The
        other blocks then get a ridge, without which rescaling would undo the penalty.
    identity_axes
        Axes that are not compressed: their factor is the identity, whatever ``ranks`` says.
    """
    data = _checked_tensor(tensor, dtype)
    if beta is None:
        beta = 2.0 if solver in _EUCLIDEAN_SOLVERS else 1.0
    _check_settings(solver, beta, max_iter, tol=tol, core_sparsity=core_sparsity, q_sparsity=q_sparsity)
    sizes = _checked_ranks(ranks, data.shape, identity_axes)
    if solver == "tensorly" and (core_sparsity or q_sparsity or data.ndim - 1 in identity_axes):
        raise ConfigError("the tensorly solver takes no sparsity, and no identity on the last axis; hals does")

    # The solvers want the last axis in the outer place, and data on a scale where ε is small.
    order = data.ndim
    axes = [*range(order - 2), order - 1, order - 2]  # its own inverse
    mean = float(data.mean(dtype=np.float64)) or 1.0
    scale = 1.0 if 1e-3 < mean < 1e3 else 2.0 ** round(math.log2(mean))
    work = np.divide(data.transpose(axes), scale, order="C")
    work[work < 1e-20 * mean / scale] = (1e-6 if beta <= 0 else 1e-12) * mean / scale

    identities = [axes[axis] for axis in identity_axes]
    if isinstance(init, str):
        if init not in STARTS:
            raise ConfigError(f"init must be {' or '.join(STARTS)}, or a core and factors, not {init!r}")
        blocks = start(init, work, [sizes[axis] for axis in axes], identities, seed)
    else:
        given = _checked_start(init, data, sizes, identity_axes)
        blocks = [*(given[axis] for axis in axes), np.divide(given[-1].transpose(axes), scale, order="C")]
    free = tuple(block for block in (*axes, order) if block not in identities)
    l1, ridge = _penalties(work, beta, blocks, free, core_sparsity, q_sparsity)

    for precision in dict.fromkeys((work.dtype, np.dtype(np.float64))):
        problem = Problem(work.astype(precision, copy=False), float(beta), free, l1, ridge)
        fitted, losses = _iterate(problem, [b.astype(precision) for b in blocks], solver, max_iter, tol)
        if np.isfinite(losses).all():
            break
    else:
        raise InputError(f"the tensor's values span too wide a range for beta = {beta:g}")

    norms = [np.linalg.norm(factor, axis=0) for factor in fitted[:-1]]
    core = fitted[-1] * math.prod(np.ix_(*norms)) * scale
    return TuckerFit(
        core=np.ascontiguousarray(core.transpose(axes)),
        factors=tuple(fitted[axis] / norms[axis] for axis in axes),
        losses=losses * scale**beta,
    )


def _iterate(problem: Problem, blocks: Blocks, solver: str, max_iter: int, tol: float) -> tuple[Blocks, np.ndarray]:
    losses: list[float] = []
    with np.errstate(all="ignore"):  # an overflow shows in the loss
        if solver == "tensorly":
            return _solve_by_tensorly(problem, blocks, max_iter, tol)
        for reached, loss in islice(_OWN_SOLVERS[solver](problem, blocks), max_iter):
            blocks = reached
            losses.append(loss)
            if not math.isfinite(loss) or (tol and len(losses) > 1 and losses[-2] - loss <= tol * abs(loss)):
                break
    return blocks, np.array(losses)


def _solve_by_tensorly(problem: Problem, blocks: Blocks, max_iter: int, tol: float) -> tuple[Blocks, np.ndarray]:
    """One call of ``non_negative_tucker_hals`` from ``blocks``: the blocks reached, and each iteration's loss."""
    import tensorly
    from tensorly.decomposition import non_negative_tucker_hals

    # TensorLy updates the factors in the order of the axes, so it gets them in the caller's order.
    order = problem.data.ndim
    axes = [*range(order - 2), order - 1, order - 2]  # its own inverse
    core = blocks[-1].transpose(axes)
    with tensorly.backend_context("numpy", local_threadsafe=True):
        (core, factors), relative_errors = non_negative_tucker_hals(
            np.ascontiguousarray(problem.data.transpose(axes)),
            list(core.shape),
            n_iter_max=max_iter,
            tol=tol,
            init=(core, [blocks[axis] for axis in axes]),
            fixed_modes=[mode for mode, axis in enumerate(axes) if axis not in problem.free],
            return_errors=True,
        )
    reached = [*(factors[axis] for axis in axes), core.transpose(axes)]
    for block in problem.free:  # a column of zeros could not be scaled to unit length
        reached[block] = np.maximum(reached[block], EPSILON).astype(problem.data.dtype)
    return reached, np.square(relative_errors, dtype=np.float64) * inner(problem.data, problem.data) / 2


def _penalties(
    data: np.ndarray, beta: float, blocks: Blocks, free: Sequence[int], on_core: float, on_q: float
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Weights that make a sparsity of 1 start as 3 % of the data's divergence from its mean."""
    l1, ridge = [0.0] * len(blocks), [0.0] * len(blocks)
    if on_core or on_q:
        spread = 0.03 * beta_divergence(data, data.mean(dtype=np.float64), beta)
        shares = {data.ndim: on_core, data.ndim - 2: on_q}
        for block in free:
            if shares.get(block):
                l1[block] = shares[block] * spread / float(blocks[block].sum())
            else:
                ridge[block] = max(on_core, on_q) * spread / float(np.square(blocks[block]).sum())
    return tuple(l1), tuple(ridge)


def _checked_tensor(tensor: ArrayLike, dtype: DTypeLike | None) -> np.ndarray:
    data = np.asarray(tensor)
    if data.dtype.kind not in "fiub" or data.ndim < 2 or data.size == 0:
        raise InputError(f"the tensor must hold real numbers on two axes or more, not {data.dtype}{data.shape}")
    if dtype is None:
        dtype = np.float32 if data.dtype == np.float32 else np.float64
    if np.dtype(dtype) not in (np.float32, np.float64):
        raise ConfigError(f"dtype must be float32 or float64, not {np.dtype(dtype)}")
    data = data.astype(dtype, copy=False)
    if not (data.min() >= 0 and np.isfinite(data.max())):
        raise InputError("the tensor must be finite and nonnegative")
    return data


def _check_settings(solver: str, beta: float, max_iter: int, **weights: float) -> None:
    if solver not in (solvers := [*_OWN_SOLVERS, "tensorly"]):
        raise ConfigError(f"solver must be one of {', '.join(solvers)}, not {solver!r}")
    if not math.isfinite(beta):
        raise ConfigError(f"beta must be finite, not {beta}")
    if solver in _EUCLIDEAN_SOLVERS and beta != 2:
        raise ConfigError(f"the {solver} solver needs beta = 2, not {beta:g}")
    if not isinstance(max_iter, numbers.Integral) or max_iter < 0:
        raise ConfigError(f"max_iter must be a whole number, 0 or more, not {max_iter!r}")
    for name, value in weights.items():
        if not 0 <= value < math.inf:
            raise ConfigError(f"{name} must be 0 or more, not {value}")


def _checked_ranks(ranks: int | Sequence[int], shape: Sequence[int], identities: Collection[int]) -> list[int]:
    wanted = np.full(len(shape), ranks) if np.ndim(ranks) == 0 else np.asarray(ranks)
    if wanted.shape != (len(shape),) or wanted.dtype.kind not in "iu" or wanted.min() < 1:
        raise ConfigError(f"ranks must be {len(shape)} positive whole numbers, not {ranks!r}")
    if not set(identities) <= set(range(len(shape))):
        raise ConfigError(f"identity_axes must be among 0 to {len(shape) - 1}, not {identities!r}")
    return [size if axis in identities else min(size, int(wanted[axis])) for axis, size in enumerate(shape)]


def _checked_start(init: Any, data: np.ndarray, ranks: Sequence[int], identities: Collection[int]) -> Blocks:
    try:
        core, factors = (init.core, init.factors) if isinstance(init, TuckerFit) else init
        blocks = [np.asarray(block, data.dtype) for block in (*factors, core)]
    except (TypeError, ValueError):
        raise InputError(f"init must be a Tucker tensor, or a core and factors, not {type(init).__name__}") from None
    shapes, expected = [block.shape for block in blocks], [*zip(data.shape, ranks, strict=True), tuple(ranks)]
    if shapes != expected:
        raise InputError(f"init must have factors and a core of shapes {expected}, not {shapes}")
    if not all(block.min() >= 0 and np.isfinite(block.max()) for block in blocks):
        raise InputError("init must be finite and nonnegative")
    return [
        np.eye(len(block), dtype=data.dtype) if axis in identities else np.maximum(block, EPSILON)
        for axis, block in enumerate(blocks)
    ]
