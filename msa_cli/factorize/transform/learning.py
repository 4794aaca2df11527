"""Algorithm 1 of Wendt, Fagot and Févotte (2018): H, W and the transform move in turn; the cost never rises.

Frames Y are (M, N), the transform Φ is (M, M) with an atom in each row, and X = Φ Y. W is (M, K) with columns that sum
to 1, and H is (K, N). A *model* is W H plus the floor, and a *power* is X² plus the floor.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from msa_cli.config.schema import SeparationSettings
from msa_cli.factorize.divergence import itakura_saito_divergence
from msa_cli.factorize.nmf import NmfUpdates
from msa_cli.factorize.penalties import ScaleInvariantL1
from msa_cli.factorize.transform import descent, jacobi
from msa_cli.factorize.transform.descent import Point, product
from msa_cli.runtime.threads import thread_map

_FACTORS, _START, _ROTATIONS = range(3)  # separate streams of one seed, so that all methods start alike
_BLOCK_SIZE = 64_000  # entries, whose temporaries stay in the processor's cache
_SMALLEST = 1e-40  # keeps the products of factors clear of the slow subnormal numbers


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
        transform = dct(size)
    elif transform is None:
        transform = random_orthogonal(size, np.random.default_rng([settings.seed, _START]))
    w, h = random_factors(size, settings.components, count, np.random.default_rng([settings.seed, _FACTORS]))
    power = product(transform, frames) ** 2 + settings.floor
    return LearningState(transform, w, h, np.array([cost_terms(power, w, h, settings)]))


def cost_terms(power: np.ndarray, w: np.ndarray, h: np.ndarray, settings: SeparationSettings) -> tuple[float, float]:
    """The divergence and the penalty. The whole model is never held."""
    blocks = updates(0, settings.floor).column_blocks(power)
    parts = thread_map(lambda own: itakura_saito_divergence(power[:, own], w @ h[:, own] + settings.floor), blocks)
    return sum(parts), settings.sparsity * float(h.sum())


def iterate(frames: np.ndarray, state: LearningState, settings: SeparationSettings) -> Iterator[LearningState]:
    """The states after ``state``, without end. Going on from any of them gives the same ones, to the last bit."""
    point = Point(state.transform, product(state.transform, frames), state.length)
    power = point.x**2 + settings.floor
    while True:
        w, h = updates(settings.sparsity, settings.floor).step(power, state.w, state.h)
        if settings.learns and (iteration := state.iterations + 1 - settings.warm_up) > 0:
            point = update_transform(point, frames, w @ h + settings.floor, settings, iteration)
            power = point.x**2 + settings.floor
        terms = np.vstack([state.terms, cost_terms(power, w, h, settings)])
        state = LearningState(point.transform, w, h, terms, point.length)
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


def updates(sparsity: float, floor: float) -> NmfUpdates:
    """Steps U1 and U2: sparse Itakura-Saito NMF of a fixed power spectrogram."""
    return NmfUpdates(0, ScaleInvariantL1(sparsity), floor, _SMALLEST, _BLOCK_SIZE)


def random_factors(size: int, components: int, frames: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    w = np.abs(rng.standard_normal((size, components))) + 1
    return w / w.sum(axis=0), np.abs(rng.standard_normal((components, frames))) + 1


def fit_activations(power: np.ndarray, w: np.ndarray, sparsity: float, floor: float, iterations: int) -> np.ndarray:
    """H for a fixed W, from a flat start. The columns of W must sum to 1 unless ``sparsity`` is 0."""
    return updates(sparsity, floor).activations(power, w, np.ones((w.shape[1], power.shape[1])), iterations)


def dct(size: int) -> np.ndarray:
    """The orthonormal DCT-IV."""
    middles = np.arange(size) + 0.5
    return np.sqrt(2 / size) * np.cos(np.pi / size * np.outer(middles, middles))


def polar(matrix: np.ndarray) -> np.ndarray:
    """The orthogonal matrix nearest to ``matrix``."""
    left, _, right = np.linalg.svd(matrix)
    return left @ right


def random_orthogonal(size: int, rng: np.random.Generator) -> np.ndarray:
    return polar(rng.standard_normal((size, size)))


def is_orthogonal(matrix: np.ndarray) -> bool:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size or not (np.abs(matrix) < 2).all():
        return False
    return bool(np.abs(matrix @ matrix.T - np.eye(len(matrix))).max() < 1e-8)
