"""TensorLy's nonnegative Tucker decomposition, as a reference solver for β = 2."""

import numpy as np

from msa_cli.factorize.algebra import Blocks
from msa_cli.factorize.divergence import inner
from msa_cli.factorize.problem import EPSILON, Problem


def solve(problem: Problem, blocks: Blocks, max_iter: int, tol: float) -> tuple[Blocks, np.ndarray]:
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
