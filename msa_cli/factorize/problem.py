"""What every Tucker solver is given: the data, the loss, the penalties and the blocks that may move."""

from dataclasses import dataclass

import numpy as np

from msa_cli.factorize.algebra import Blocks, outer_axis

EPSILON = 1e-12  # ε of Marmoret et al. (2022): no entry of a factor falls below it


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
        return outer_axis(self.data.ndim)

    def penalty(self, blocks: Blocks) -> float:
        total = 0.0
        for block, l1, ridge in zip(blocks, self.l1, self.ridge, strict=True):
            if l1:
                total += l1 * block.sum(dtype=np.float64)
            if ridge:
                total += ridge * np.square(block).sum(dtype=np.float64) / 2
        return float(total)
