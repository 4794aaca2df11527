"""β-NMF by multiplicative updates (Févotte and Idier, 2011): the one loop behind every NMF in the package.

``data`` is (rows, columns), the templates ``W`` are (rows, rank) and the activations ``H`` are (rank, columns).
"""

from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from msa_cli.factorize.algebra import EPSILON
from msa_cli.factorize.divergence import Gradient, beta_divergence
from msa_cli.factorize.penalties import Penalty, unit_templates
from msa_cli.runtime.threads import thread_map


@dataclass(frozen=True, eq=False)
class MatrixFit:
    templates: np.ndarray  # (rows, rank), with columns of unit length
    activations: np.ndarray  # (rank, columns)
    cost: float  # the divergence plus the penalty


@dataclass(frozen=True)
class NmfUpdates:
    """The updates that lower D_β(data | W H + offset) + penalty. They leave their arguments unchanged."""

    beta: float = 1.0
    penalty: Penalty = field(default_factory=Penalty)
    offset: float = 0.0
    smallest: float = EPSILON  # of a factor's entries: a multiplicative update could not leave zero
    # If given, threads share the columns in blocks of about this many entries. The penalty must then treat each
    # column of H separately, as all do but ``Relevance``.
    block_size: int | None = None

    def step(self, data: np.ndarray, W: np.ndarray, H: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One iteration: update H, then W, then normalise them as the penalty requires."""

        def visit(columns: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            gradient = Gradient(data[:, columns], self.beta)
            updated = self._update_activations(gradient, W, H[:, columns])
            self._evaluate(gradient, W, updated)
            positive = updated.sum(axis=1) if gradient.positive is None else gradient.positive @ updated.T
            return updated, gradient.negative @ updated.T, positive

        blocks, negatives, positives = zip(*thread_map(visit, self.column_blocks(data)), strict=True)
        H = np.hstack(blocks)
        W = self._updated(W, *self.penalty.on_templates(W, H, reduce(np.add, negatives), reduce(np.add, positives)))
        return self.penalty.normalised(W, H)

    def activations(self, data: np.ndarray, W: np.ndarray, H: np.ndarray, iterations: int) -> np.ndarray:
        """H after so many updates with W fixed."""

        def visit(columns: slice) -> np.ndarray:
            gradient, updated = Gradient(np.ascontiguousarray(data[:, columns]), self.beta), H[:, columns]
            for _ in range(iterations):
                updated = self._update_activations(gradient, W, updated)
            return updated

        return np.hstack(thread_map(visit, self.column_blocks(data)))

    def cost(self, data: np.ndarray, W: np.ndarray, H: np.ndarray) -> float:
        return beta_divergence(data, W @ H + self.offset, self.beta) + self.penalty.cost(W, H)

    def column_blocks(self, data: np.ndarray) -> list[slice]:
        width = max(self.block_size // len(data), 1) if self.block_size else data.shape[1]
        return [slice(start, start + width) for start in range(0, data.shape[1], width)]

    def _evaluate(self, gradient: Gradient, W: np.ndarray, H: np.ndarray) -> None:
        np.matmul(W, H, out=gradient.model)
        if self.offset:
            gradient.model += self.offset
        gradient.evaluate()

    def _update_activations(self, gradient: Gradient, W: np.ndarray, H: np.ndarray) -> np.ndarray:
        self._evaluate(gradient, W, H)
        positive = W.sum(axis=0)[:, None] if gradient.positive is None else W.T @ gradient.positive
        return self._updated(H, W.T @ gradient.negative, positive + self.penalty.on_activations(W, H))

    def _updated(self, factor: np.ndarray, negative: np.ndarray, positive: np.ndarray) -> np.ndarray:
        return np.maximum(factor * (negative / positive) ** self.penalty.exponent(self.beta), self.smallest)


def nmf(
    data: np.ndarray,
    rank: int,
    *,
    beta: float = 1.0,
    penalty: Penalty | None = None,
    max_iter: int = 200,
    seed: int = 0,
) -> MatrixFit:
    """Factorise a positive matrix whose largest entry is near 1, from a random start and in its own precision."""
    updates, rng = NmfUpdates(beta, penalty or Penalty()), np.random.default_rng(seed)
    W, H = (rng.uniform(0.1, 1, shape).astype(data.dtype) for shape in ((len(data), rank), (rank, data.shape[1])))
    scale = np.sqrt(data.sum() / (W.sum(axis=0) @ H.sum(axis=1)))
    W, H = updates.penalty.normalised(W * scale, H * scale)
    for _ in range(max_iter):
        W, H = updates.step(data, W, H)
    return MatrixFit(*unit_templates(W, H), updates.cost(data, W, H))
