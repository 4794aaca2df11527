"""Algorithm 1 of Wendt, Fagot and Févotte (2018): H, W and the transform move in turn; the cost never rises."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from msa_cli.config.separation import SeparationSettings
from msa_cli.factorize.transform import descent, itakura_saito, jacobi, orthogonal
from msa_cli.factorize.transform.descent import Point, product

_FACTORS, _START, _ROTATIONS = range(3)  # separate streams of one seed, so that all methods start alike


@dataclass(frozen=True, eq=False)
class LearningState:
    """All that the next iteration depends on, besides the frames and the settings."""

    transform: np.ndarray  # (M, M)
    w: np.ndarray  # (M, K)
    h: np.ndarray  # (K, N)
    terms: np.ndarray  # (iterations + 1, 2): the divergence and the penalty, at the start and after each iteration
    length: float = 0.0  # of the last step of a line search

    @property
    def iterations(self) -> int:
        """Those of the warm-up included."""
        return len(self.terms) - 1

    @property
    def cost(self) -> float:
        return float(self.terms[-1].sum())


def first_state(frames: np.ndarray, settings: SeparationSettings, transform: np.ndarray | None = None) -> LearningState:
    """Random factors, and ``transform`` or else the one that the settings name."""
    size, count = frames.shape
    if transform is None and (settings.start == "dct" or settings.method == "dct"):
        transform = orthogonal.dct(size)
    elif transform is None:
        transform = orthogonal.random_orthogonal(size, np.random.default_rng([settings.seed, _START]))
    w, h = itakura_saito.random_factors(
        size, settings.components, count, np.random.default_rng([settings.seed, _FACTORS])
    )
    power = product(transform, frames) ** 2 + settings.floor
    return LearningState(transform, w, h, np.array([cost_terms(power, w, h, settings)]))


def cost_terms(power: np.ndarray, w: np.ndarray, h: np.ndarray, settings: SeparationSettings) -> tuple[float, float]:
    return itakura_saito.model_divergence(power, w, h, settings.floor), settings.sparsity * float(h.sum())


def iterate(frames: np.ndarray, state: LearningState, settings: SeparationSettings) -> Iterator[LearningState]:
    """The states after ``state``, without end. Going on from any of them gives the same ones, to the last bit."""
    point = Point(state.transform, product(state.transform, frames), state.length)
    power = point.x**2 + settings.floor
    while True:
        w, h = itakura_saito.updates(settings.sparsity, settings.floor).step(power, state.w, state.h)
        if settings.learns and (iteration := state.iterations + 1 - settings.warm_up) > 0:
            point = update_transform(point, frames, w @ h + settings.floor, settings, iteration)
            power = point.x**2 + settings.floor
        state = LearningState(
            point.transform, w, h, np.vstack([state.terms, cost_terms(power, w, h, settings)]), point.length
        )
        yield state


def has_converged(state: LearningState, settings: SeparationSettings) -> bool:
    if state.iterations <= settings.warm_up or not settings.tol:
        return False
    before = state.terms[-2].sum()
    return bool(before - state.cost < settings.tol * before)


def update_transform(
    point: Point, frames: np.ndarray, model: np.ndarray, settings: SeparationSettings, iteration: int
) -> Point:
    """Step U3, the update of the transform, at an ``iteration`` that counts from 1."""
    if settings.method != "jacobi":
        step = descent.gradient_step if settings.method == "gradient" else descent.quasi_newton_step
        for _ in range(settings.steps):
            point = step(point, frames, model, settings.floor)
        return point
    transform, x, weights = point.transform.copy(), point.x.copy(), np.divide(1, model, order="C")
    rng = np.random.default_rng([settings.seed, _ROTATIONS, iteration])
    for number in range(1, settings.sets + 1):
        reach = iteration ** -settings.decay[0] * number ** -settings.decay[1]
        jacobi.rotate_set(transform, x, weights, *jacobi.draw_set(len(x), settings.angles, reach, rng), settings.floor)
    return Point(transform, product(transform, frames))  # afresh, so that rounding does not pile up in x
