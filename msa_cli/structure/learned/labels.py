"""Which sections repeat each other, by a learned comparison of each pair."""

from collections.abc import Sequence

import numpy as np

from msa_cli.structure.clustering import group
from msa_cli.structure.learned.features import Evidence
from msa_cli.structure.learned.model import Scorer
from msa_cli.structure.learned.similarities import unit_rows
from msa_cli.structure.learned.spans import diagonal_sums
from msa_cli.structure.series import Cues, prefixed

_SAME, _VARIANT = 0.55, 0.4  # mean probabilities that two sections are of one kind


def _aligned(similarity: np.ndarray, edges: np.ndarray, bar: int) -> tuple[np.ndarray, np.ndarray]:
    """For each pair of sections: the mean similarity where they best line up, and that of their openings."""
    sums, starts, sizes = diagonal_sums(similarity), edges[:-1], np.diff(edges)
    shorter = np.minimum.outer(sizes, sizes)
    head = np.minimum(shorter, 4 * bar)
    openings = (sums[starts[:, None] + head, starts + head] - sums[starts[:, None], starts]) / head
    best = np.empty(shorter.shape)
    for n, (start, size) in enumerate(zip(starts, sizes, strict=True)):
        shifts = np.arange(-size + 1, sizes.max())[:, None]  # where this section starts in each other one
        first, last = np.maximum(-shifts, 0), np.clip(sizes - shifts, np.maximum(-shifts, 0), size)
        low, high = (np.minimum(starts + shifts + offset, len(similarity)) for offset in (first, last))
        totals = sums[start + last, high] - sums[start + first, low]
        best[n] = np.where(2 * (last - first) >= shorter[n], totals / shorter[n], -np.inf).max(axis=0)
    return best, openings


def _block_means(similarity: np.ndarray, edges: np.ndarray) -> np.ndarray:
    totals = np.add.reduceat(np.add.reduceat(similarity, edges[:-1], axis=0, dtype=np.float32), edges[:-1], axis=1)
    return totals / np.outer(np.diff(edges), np.diff(edges))


def _against_best(values: np.ndarray) -> Cues:
    """How near a pair is to the best match of either section, and to the best matches in the piece."""
    best = np.where(np.eye(len(values), dtype=bool), -np.inf, values).max(axis=1)
    return {
        "better": values - np.maximum.outer(best, best),
        "worse": values - np.minimum.outer(best, best),
        "usual": values / max(float(np.median(best)), 0.1),
    }


def pair_cues(evidence: Evidence, boundaries: Sequence[int]) -> Cues:
    """For every pair of two sections or more, row by row."""
    edges, bar = np.array(boundaries), evidence.lines.bar
    cues: Cues = {}
    for family, similarity in evidence.similarities.items():
        aligned, openings = _aligned(similarity, edges, bar)
        means = _block_means(similarity, edges)
        padded, own = np.pad(aligned, 1), np.diag(means)
        found = {"aligned": aligned, "openings": openings, "mean": means, "apart": (own[:, None] + own) / 2 - means}
        cues |= prefixed(family, found | _against_best(aligned) | {"context": padded[:-2, :-2] + padded[2:, 2:]})

    rows = unit_rows(evidence.chroma)
    keys = [_aligned(rows @ unit_rows(np.roll(evidence.chroma, n, -1)).T, edges, bar)[0] for n in (0, 1, 2, 3, 5)]
    any_key = np.maximum(np.max(keys, axis=0), np.max(keys, axis=0).T)
    cues |= prefixed("key", {"any": any_key, "moved": any_key - keys[0]} | _against_best(any_key))

    sizes, numbers = np.log(np.diff(edges) / bar), np.arange(len(edges) - 1)
    levels = np.add.reduceat(evidence.levels, edges[:-1]) / np.diff(edges)[:, None]
    outer = (numbers == 0) | (numbers == numbers[-1])
    cues |= {
        "length.ratio": np.abs(sizes[:, None] - sizes),
        "length.shorter": np.minimum.outer(sizes, sizes),
        "level.gap": np.abs(levels[:, None] - levels).mean(axis=-1),
        "place.beside": np.abs(numbers[:, None] - numbers) == 1,
        "place.outer": outer[:, None] | outer,
        "place.sections": np.full(keys[0].shape, np.log(len(numbers))),
    }
    return {name: values.ravel() for name, values in cues.items()}


def affinities(evidence: Evidence, boundaries: Sequence[int], scorer: Scorer) -> np.ndarray:
    """The probability that each pair of sections is of one kind."""
    count = len(boundaries) - 1
    if count == 1:
        return np.ones((1, 1))
    chances = 0.5 + 0.5 * np.tanh(scorer(pair_cues(evidence, boundaries)).reshape(count, count) / 2)
    return np.where(np.eye(count, dtype=bool), 1, (chances + chances.T) / 2)


def kinds_and_variants(alike: np.ndarray) -> list[tuple[int, int]]:
    """Each section's kind, and which variant of it: a group that is only a little like another is its A'."""
    families: dict[int, list[int]] = {}
    found = []
    for kind, close in zip(group(alike, _VARIANT), group(alike, _SAME), strict=True):
        members = families.setdefault(kind, [])
        if close not in members:
            members.append(close)
        found.append((kind, members.index(close)))
    return found
