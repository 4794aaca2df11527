"""Step U3 by a line search over orthogonal matrices: the projected gradient, and the quasi-Newton step.

The first is the baseline of Wendt, Fagot and Févotte (2018); the second is from Ablin, Fagot, Wendt, Gramfort and
Févotte (2019).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from msa_cli.factorize.divergence import itakura_saito_divergence
from msa_cli.runtime.threads import thread_map

_ARMIJO = 1e-4
_MAX_TRIALS = 30
# A full quasi-Newton step gains little more, and amplifies rounding until the result depends on the input's level.
_MAX_STEP = 0.5
_SMALL_PRODUCT = 3e7  # multiplications, too few to be worth a thread


@dataclass(frozen=True, eq=False)
class Point:
    """An iterate of the search for the transform."""

    transform: np.ndarray  # (M, M)
    x: np.ndarray  # (M, N): transform @ frames
    length: float = 0.0  # of the step that led here, from which the next search starts; 0 if there was none


def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """``a @ b``, a large one in two halves whatever the number of cores."""
    if len(a) * b.size < _SMALL_PRODUCT:
        return a @ b
    return np.vstack(thread_map(lambda rows: rows @ b, np.array_split(a, 2)))


def relative_gradient(x: np.ndarray, model: np.ndarray, floor: float) -> np.ndarray:
    """G such that the divergence grows by Σ G * E as the transform becomes (I + E) Φ, for a small E."""
    return 2 * product(x / model - x / (x * x + floor), x.T)


def gradient_step(point: Point, frames: np.ndarray, model: np.ndarray, floor: float) -> Point:
    """A step along the gradient, projected back onto the orthogonal matrices."""
    gradient = relative_gradient(point.x, model, floor)
    direction = gradient.T - gradient
    # The polar factor of I + gE is (I + gE)(I + g² EᵀE)^-½: one eigendecomposition serves every trial.
    squares, basis = np.linalg.eigh(direction.T @ direction)
    if squares[-1] <= 0:
        return point
    turned, atoms = product(direction, basis), product(basis.T, point.transform)

    def move(length: float) -> np.ndarray:
        return product((basis + length * turned) / np.sqrt(1 + length**2 * squares), atoms)

    longest = 1 / np.sqrt(squares[-1])  # an eighth of a turn in the steepest plane
    first = min(2 * point.length, longest) or longest
    return _line_search(point, frames, model, floor, move, first, np.vdot(gradient, direction))


def quasi_newton_step(point: Point, frames: np.ndarray, model: np.ndarray, floor: float) -> Point:
    """A step along the gradient, scaled by a diagonal approximation of the Hessian."""
    gradient, power = relative_gradient(point.x, model, floor), point.x**2 + floor
    # This only scales the direction, so single precision will do.
    curvature = 2 * product((1 / model + 1 / power).astype(np.float32), power.astype(np.float32).T)
    direction = (gradient.T - gradient) / (curvature + curvature.T)

    def move(length: float) -> np.ndarray:
        """The Cayley map: as orthogonal as the exponential, and the same to second order."""
        return 2 * np.linalg.solve(np.eye(len(direction)) - length / 2 * direction, point.transform) - point.transform

    first = min(1.25 * point.length, _MAX_STEP) or _MAX_STEP
    return _line_search(point, frames, model, floor, move, first, np.vdot(gradient, direction))


def _line_search(
    point: Point,
    frames: np.ndarray,
    model: np.ndarray,
    floor: float,
    move: Callable[[float], np.ndarray],
    length: float,
    derivative: float,
) -> Point:
    """Halve ``length`` until the divergence falls as Armijo's rule asks. If it never does, stay."""
    before = itakura_saito_divergence(point.x**2 + floor, model)
    for _ in range(_MAX_TRIALS):
        transform = move(length)
        x = product(transform, frames)
        if itakura_saito_divergence(x**2 + floor, model) <= before + _ARMIJO * length * derivative:
            return Point(transform, x, float(length))
        length /= 2
    return Point(point.transform, point.x)
