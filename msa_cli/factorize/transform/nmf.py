"""Sparse Itakura-Saito NMF of a fixed power spectrogram: steps U1 and U2 of the algorithm."""

import numpy as np

from msa_cli.runtime.threads import thread_map

_BLOCK = 64_000  # entries, whose temporaries stay in the processor's cache
_TINY = 1e-40  # a factor never reaches zero, which it could not leave, nor the slow subnormal numbers


def _blocks(power: np.ndarray) -> list[slice]:
    step = max(_BLOCK // len(power), 1)
    return [slice(start, start + step) for start in range(0, power.shape[1], step)]


def divergence(power: np.ndarray, model: np.ndarray) -> float:
    ratio = power / model
    total = ratio.sum() - ratio.size
    return float(total - np.log(ratio, out=ratio).sum())


def misfit(power: np.ndarray, w: np.ndarray, h: np.ndarray, floor: float) -> float:
    """The divergence of ``w @ h`` from ``power``, without ever holding the whole model."""
    return sum(thread_map(lambda part: divergence(power[:, part], w @ h[:, part] + floor), _blocks(power)))


def random_factors(size: int, components: int, frames: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    w = np.abs(rng.standard_normal((size, components))) + 1
    return w / w.sum(axis=0), np.abs(rng.standard_normal((components, frames))) + 1


def _gradient_parts(power: np.ndarray, w: np.ndarray, h: np.ndarray, floor: float) -> tuple[np.ndarray, np.ndarray]:
    """power / model² and 1 / model."""
    down = w @ h
    down += floor
    np.reciprocal(down, out=down)
    up = power * down
    up *= down
    return up, down


def _update_activations(power: np.ndarray, w: np.ndarray, h: np.ndarray, sparsity: float, floor: float) -> np.ndarray:
    """U1. The columns of ``w`` sum to 1, unless ``sparsity`` is 0."""
    up, down = _gradient_parts(power, w, h, floor)
    return np.maximum(h * np.sqrt((w.T @ up) / (w.T @ down + sparsity)), _TINY)


def update_factors(
    power: np.ndarray, w: np.ndarray, h: np.ndarray, sparsity: float, floor: float
) -> tuple[np.ndarray, np.ndarray]:
    """U1, then U2. The penalty is taken as Σ ‖w‖₁ ‖h‖₁, which rescaling leaves alone, so the cost cannot rise."""

    def visit(part: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        activations = _update_activations(power[:, part], w, h[:, part], sparsity, floor)
        up, down = _gradient_parts(power[:, part], w, activations, floor)
        return activations, up @ activations.T, down @ activations.T

    columns, ups, downs = zip(*thread_map(visit, _blocks(power)), strict=True)
    new_h = np.hstack(columns)
    new_w = np.maximum(w * np.sqrt(sum(ups) / (sum(downs) + sparsity * new_h.sum(axis=1))), _TINY)
    sums = new_w.sum(axis=0)
    return new_w / sums, new_h * sums[:, None]


def fit_activations(power: np.ndarray, w: np.ndarray, sparsity: float, floor: float, iterations: int) -> np.ndarray:
    """H for a fixed W, from a flat start."""

    def visit(part: slice) -> np.ndarray:
        block = np.ascontiguousarray(power[:, part])
        h = np.ones((w.shape[1], block.shape[1]))
        for _ in range(iterations):
            h = _update_activations(block, w, h, sparsity, floor)
        return h

    return np.hstack(thread_map(visit, _blocks(power)))
