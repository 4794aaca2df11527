"""Letters for sections: those that repeat get the same one."""

from collections.abc import Sequence
from itertools import pairwise
from string import ascii_uppercase

import numpy as np

_ALIKE = 0.45  # of the way from two unrelated bars to a bar and its best match


def letter(number: int) -> str:
    """A to Z, then AA, AB and so on."""
    return (letter(number // 26 - 1) if number >= 26 else "") + ascii_uppercase[number % 26]


def _affinities(similarity: np.ndarray, boundaries: Sequence[int]) -> np.ndarray:
    """For each pair of sections, the mean similarity of the shorter one's bars where they best line up."""
    others = similarity[~np.eye(len(similarity), dtype=bool)].reshape(len(similarity), -1)
    low, high = np.median(others), np.median(others.max(axis=1))
    spans = list(pairwise(boundaries))
    affinities = np.eye(len(spans))
    for i, (a, b) in enumerate(spans):
        for j, (c, d) in enumerate(spans[:i]):
            block = similarity[a:b, c:d] if b - a <= d - c else similarity[c:d, a:b]
            short, long = block.shape
            best = max(np.trace(block, shift) for shift in range(-1, long - short + 2)) / short
            affinities[i, j] = affinities[j, i] = (best - low) / max(high - low, 1e-9)
    return affinities


def group(affinities: np.ndarray, threshold: float) -> list[int]:
    """Average linkage down to ``threshold``. Groups are numbered in order of first appearance.

    SciPy's clustering would take longer to import than all the learned programme takes to run.
    """
    between = np.triu(affinities.astype(float), 1)
    between += between.T
    np.fill_diagonal(between, -np.inf)
    owners = np.arange(len(between))  # the first member of each one's group
    while between.max(initial=-np.inf) >= threshold:
        first, second = divmod(int(between.argmax()), len(between))
        sizes = np.count_nonzero(owners == first), np.count_nonzero(owners == second)
        between[first] = between[:, first] = np.average(between[[first, second]], axis=0, weights=sizes)
        between[second] = between[:, second] = -np.inf
        owners[owners == second] = first
    return np.unique(owners, return_inverse=True)[1].tolist()


def repeat_labels(similarity: np.ndarray, boundaries: Sequence[int]) -> list[int]:
    """The kind of each section between ``boundaries``, numbered from 0."""
    return group(_affinities(similarity, boundaries), _ALIKE) if len(boundaries) > 2 else [0]
