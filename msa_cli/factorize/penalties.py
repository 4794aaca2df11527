"""Penalties that make an NMF use few components. ``W`` is (rows, rank) and ``H`` (rank, columns)."""

from dataclasses import dataclass

import numpy as np

from msa_cli.factorize.divergence import step_exponent

GradientParts = tuple[np.ndarray, np.ndarray]  # (negative, positive): the gradient is positive - negative


def unit_templates(W: np.ndarray, H: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same product, with columns of W of Euclidean length 1."""
    lengths = np.linalg.norm(W, axis=0)
    return W / lengths, H * lengths[:, None]


class Penalty:
    """No penalty. Subclasses override what they change."""

    def normalised(self, W: np.ndarray, H: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same product, at the scale of W that ``on_activations`` assumes."""
        return W, H

    def exponent(self, beta: float) -> float:
        return step_exponent(beta)

    def cost(self, W: np.ndarray, H: np.ndarray) -> float:
        return 0.0

    def on_activations(self, W: np.ndarray, H: np.ndarray) -> np.ndarray | float:
        """The penalty's gradient with respect to H."""
        return 0.0

    def on_templates(self, W: np.ndarray, H: np.ndarray, negative: np.ndarray, positive: np.ndarray) -> GradientParts:
        """The gradient of the whole cost with respect to W, given that of the divergence."""
        return negative, positive


@dataclass(frozen=True)
class LBeta(Penalty):
    """(weight / β) Σ (‖w_k‖ h_kn)^β, of Quinton et al. (2017). The cost never rises for 0 < β ≤ 2."""

    weight: float
    beta: float

    def normalised(self, W: np.ndarray, H: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return unit_templates(W, H)

    def exponent(self, beta: float) -> float:
        return step_exponent(beta, ridge=True)

    def cost(self, W: np.ndarray, H: np.ndarray) -> float:
        lengths = np.linalg.norm(W, axis=0)[:, None]
        return self.weight / self.beta * float(np.sum((lengths * H) ** self.beta, dtype=np.float64))

    def on_activations(self, W: np.ndarray, H: np.ndarray) -> np.ndarray:
        return self.weight * H ** (self.beta - 1)

    def on_templates(self, W: np.ndarray, H: np.ndarray, negative: np.ndarray, positive: np.ndarray) -> GradientParts:
        return negative, positive + self.weight * W * np.sum(H**self.beta, axis=1)


@dataclass(frozen=True)
class L1(Penalty):
    """weight Σ h_kn with unit templates, of Eggert and Körner (2004). Its step for W may raise the cost."""

    weight: float

    def normalised(self, W: np.ndarray, H: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return unit_templates(W, H)

    def cost(self, W: np.ndarray, H: np.ndarray) -> float:
        return self.weight * float(H.sum(dtype=np.float64))

    def on_activations(self, W: np.ndarray, H: np.ndarray) -> float:
        return self.weight

    def on_templates(self, W: np.ndarray, H: np.ndarray, negative: np.ndarray, positive: np.ndarray) -> GradientParts:
        return negative + W * np.sum(W * positive, axis=0), positive + W * np.sum(W * negative, axis=0)


class ScaleInvariantL1(L1):
    """weight Σ ‖w_k‖₁ ‖h_k‖₁, with templates that sum to 1. Rescaling leaves it alone, so the cost never rises."""

    def normalised(self, W: np.ndarray, H: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sums = W.sum(axis=0)
        return W / sums, H * sums[:, None]

    def cost(self, W: np.ndarray, H: np.ndarray) -> float:
        return self.weight * float(W.sum(axis=0) @ H.sum(axis=1))

    def on_templates(self, W: np.ndarray, H: np.ndarray, negative: np.ndarray, positive: np.ndarray) -> GradientParts:
        return negative, positive + self.weight * H.sum(axis=1)


@dataclass(frozen=True)
class Relevance(Penalty):
    """Automatic relevance determination with the l1 prior, of Tan and Févotte (2013). The cost never rises.

    It is φ (rows + columns + a + 1) Σ_k log(Σ w_k + Σ h_k + b), with the relevances at their best values.
    """

    weight: float  # φ
    mean: float  # of the data; it sets b
    shape: float = 5.0  # a

    def _sizes(self, W: np.ndarray, H: np.ndarray) -> tuple[float, np.ndarray]:
        floor = np.sqrt((self.shape - 1) * (self.shape - 2) * self.mean / len(H))
        sizes = W.sum(axis=0, dtype=np.float64) + H.sum(axis=1, dtype=np.float64) + floor
        return self.weight * (len(W) + H.shape[1] + self.shape + 1), sizes

    def cost(self, W: np.ndarray, H: np.ndarray) -> float:
        scale, sizes = self._sizes(W, H)
        return scale * float(np.log(sizes).sum())

    def on_activations(self, W: np.ndarray, H: np.ndarray) -> np.ndarray:
        scale, sizes = self._sizes(W, H)
        return (scale / sizes).astype(H.dtype)[:, None]

    def on_templates(self, W: np.ndarray, H: np.ndarray, negative: np.ndarray, positive: np.ndarray) -> GradientParts:
        return negative, positive + self.on_activations(W, H).T
