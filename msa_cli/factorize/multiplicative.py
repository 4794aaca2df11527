"""Multiplicative solvers for β-NTD. Each yields the blocks and their loss after every iteration."""

from collections.abc import Iterator

import numpy as np

from msa_cli.factorize import algebra
from msa_cli.factorize.algebra import EPSILON, Blocks, Problem
from msa_cli.factorize.divergence import Gradient, step_exponent

MOMENTUM = 0.9
_MAX_EXTRAPOLATION = 3.0  # momentum multiplies or divides an entry by at most this


class _BlockUpdater:
    """Holds the gradient at the last model evaluated, and updates blocks with it."""

    def __init__(self, problem: Problem, outer: int) -> None:
        self.problem, self.outer = problem, outer
        self.gradient = Gradient(problem.data, problem.beta)

    def evaluate(self, blocks: Blocks, patterns: np.ndarray, *, loss: bool) -> float:
        """Rebuild the model and its gradient. Returns the penalised loss if asked for it, else NaN."""
        algebra.mode_dot(patterns, blocks[self.outer], self.outer, out=self.gradient.model)
        if not loss:
            return self.gradient.evaluate()
        return self.gradient.evaluate(algebra.model_sum(blocks)) + self.problem.penalty(blocks)

    def step(self, block: int, value: np.ndarray, negative: np.ndarray, positive: np.ndarray) -> np.ndarray:
        """The multiplicative update of a block, from the two parts of the divergence's gradient with respect to it."""
        l1, ridge = self.problem.l1[block], self.problem.ridge[block]
        if l1 or ridge:
            positive = positive + l1 + ridge * value
        ratio = negative / np.maximum(positive, np.finfo(value.dtype).tiny)
        exponent = step_exponent(self.problem.beta, ridge=ridge > 0)
        if exponent != 1:
            ratio **= exponent
        ratio *= value
        return np.maximum(ratio, EPSILON, out=ratio)


def alternating(problem: Problem, blocks: Blocks) -> Iterator[tuple[Blocks, float]]:
    """Algorithm 1 of Marmoret et al. (2022): the model is rebuilt before each block moves."""
    updater, outer = _BlockUpdater(problem, problem.outer), problem.outer
    gradient, blocks = updater.gradient, list(blocks)
    patterns = algebra.patterns(blocks, outer)

    def block_gradient(tensor: np.ndarray, block: int) -> np.ndarray:
        if block == outer:
            return algebra.mode_inner(tensor, patterns, outer)
        return algebra.block_gradient(algebra.project(tensor, blocks, outer), blocks, block, outer)

    updater.evaluate(blocks, patterns, loss=False)
    while True:
        for block in problem.free:
            negative = block_gradient(gradient.negative, block)
            positive = (
                algebra.sum_gradient(blocks, block)
                if gradient.positive is None
                else block_gradient(gradient.positive, block)
            )
            blocks[block] = updater.step(block, blocks[block], negative, positive)
            if block != outer:
                patterns = algebra.patterns(blocks, outer)
            loss = updater.evaluate(blocks, patterns, loss=block == problem.free[-1])
        yield list(blocks), loss


def _joint_step(updater: _BlockUpdater, old: Blocks, patterns: np.ndarray) -> Blocks:
    """Move every block against one majoriser of the loss (Marmin, Goulart and Févotte, 2023).

    Once a block has moved, the majoriser replaces it by an auxiliary value in each part of the gradient.
    """
    problem, gradient = updater.problem, updater.gradient
    beta, outer = problem.beta, updater.outer
    new, for_negative, for_positive = list(old), list(old), list(old)
    negative = algebra.project(gradient.negative, old, outer)
    positive = None if gradient.positive is None else algebra.project(gradient.positive, old, outer)

    def part(full: np.ndarray, projected: np.ndarray, blocks: Blocks, block: int) -> np.ndarray:
        if block != outer:
            return algebra.block_gradient(projected, blocks, block, outer)
        return algebra.mode_inner(full, patterns if beta == 1 else algebra.patterns(blocks, outer), outer)

    for block in sorted(problem.free, key=lambda block: block == problem.outer):  # Q moves last
        value = old[block]
        if gradient.positive is None or positive is None:
            denominator = algebra.sum_gradient(new, block)
        else:
            denominator = part(gradient.positive, positive, for_positive, block)
        numerator = part(gradient.negative, negative, for_negative, block)
        moved = new[block] = updater.step(block, value, numerator, denominator)
        if beta != 1:
            for_negative[block] = moved if beta >= 2 else value * (value / moved) ** (1 - beta)
        for_positive[block] = moved if beta <= 1 else value * (moved / value) ** beta
    return new


def _extrapolate(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    """new · (new / old)^momentum: a momentum step on the logarithms, which keeps entries positive."""
    step = np.clip(new / old, 1 / _MAX_EXTRAPOLATION, _MAX_EXTRAPOLATION)
    step **= MOMENTUM
    step *= new
    return np.maximum(step, EPSILON, out=step)


def accelerated(problem: Problem, blocks: Blocks) -> Iterator[tuple[Blocks, float]]:
    """Joint updates with momentum on the logarithms.

    When momentum raises the loss, the plain joint step, which cannot, is taken in its place.
    """
    # For β = 1 any axis may be the outer one. The last is slower to reach, so it must have under half the rank.
    *_, rank, last_rank = blocks[-1].shape
    updater = _BlockUpdater(problem, problem.outer + (problem.beta == 1 and 2 * last_rank < rank))

    def evaluate(point: Blocks) -> tuple[np.ndarray, float]:
        patterns = algebra.patterns(point, updater.outer)
        return patterns, updater.evaluate(point, patterns, loss=True)

    patterns, loss = evaluate(blocks)
    previous: Blocks | None = None
    while True:
        plain = _joint_step(updater, blocks, patterns)
        blocks = list(plain)
        if previous is not None:
            for block in problem.free:
                blocks[block] = _extrapolate(plain[block], previous[block])
        patterns, reached = evaluate(blocks)
        if previous is not None and not reached <= loss:
            blocks = plain
            patterns, reached = evaluate(blocks)
        previous, loss = plain, reached
        yield blocks, loss
