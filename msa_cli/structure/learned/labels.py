"""Which sections repeat each other, by a learned comparison of each pair."""

from collections.abc import Sequence

import numpy as np

from msa_cli.features.scaling import sigmoid, unit_rows
from msa_cli.runtime.jit import kernel
from msa_cli.structure.learned.features import BeatFeatures
from msa_cli.structure.learned.model import Features, Scorer, Thresholds, prefixed
from msa_cli.structure.learned.spans import diagonal_sums
from msa_cli.structure.similarity import group
from msa_cli.structure.timeline import numbered_kinds


def best_alignments(similarity: np.ndarray, edges: np.ndarray, bar: int) -> tuple[np.ndarray, np.ndarray]:
    """For each pair of sections: the mean similarity where they best line up, and that of their openings."""
    sums, starts, sizes = diagonal_sums(similarity), edges[:-1], np.diff(edges)
    shorter = np.minimum.outer(sizes, sizes)
    head = np.minimum(shorter, 4 * bar)
    openings = (sums[starts[:, None] + head, starts + head] - sums[starts[:, None], starts]) / head
    best = np.full(shorter.shape, -np.inf, np.float32)
    _best_shifts(sums, edges, best)
    return best / shorter, openings


@kernel
def _best_shifts(sums: np.ndarray, edges: np.ndarray, best: np.ndarray) -> None:
    """Raise ``best`` to each pair's summed similarity, at every shift at which half of the shorter one overlaps."""
    for one in range(len(best)):
        start, size = edges[one], edges[one + 1] - edges[one]
        for other in range(len(best)):
            other_start, other_size = edges[other], edges[other + 1] - edges[other]
            for shift in range(1 - size, other_size):  # where the one starts in the other
                first, last = max(0, -shift), min(size, other_size - shift)
                if 2 * (last - first) >= min(size, other_size):
                    at = other_start + shift
                    total = sums[start + last, at + last] - sums[start + first, at + first]
                    best[one, other] = max(best[one, other], total)


def _block_means(similarity: np.ndarray, edges: np.ndarray) -> np.ndarray:
    totals = np.add.reduceat(np.add.reduceat(similarity, edges[:-1], axis=0, dtype=np.float32), edges[:-1], axis=1)
    return totals / np.outer(np.diff(edges), np.diff(edges))


def _against_best(values: np.ndarray) -> Features:
    """How near a pair is to the best match of either section, and to the best matches in the piece."""
    best = np.where(np.eye(len(values), dtype=bool), -np.inf, values).max(axis=1)
    return {
        "better": values - np.maximum.outer(best, best),
        "worse": values - np.minimum.outer(best, best),
        "usual": values / max(float(np.median(best)), 0.1),
    }


def pair_features(piece: BeatFeatures, boundaries: Sequence[int]) -> Features:
    """A row for each ordered pair of the two or more sections between ``boundaries``, which count beats."""
    edges, bar = np.array(boundaries), piece.candidates.bar
    features: Features = {}
    for family, similarity in piece.similarities.items():
        aligned, openings = best_alignments(similarity, edges, bar)
        means = _block_means(similarity, edges)
        padded, own = np.pad(aligned, 1), np.diag(means)
        found = {"aligned": aligned, "openings": openings, "mean": means, "apart": (own[:, None] + own) / 2 - means}
        features |= prefixed(family, found | _against_best(aligned) | {"context": padded[:-2, :-2] + padded[2:, 2:]})

    rows = unit_rows(piece.chroma.reshape(len(piece.chroma), -1))
    keys = [
        best_alignments(rows @ unit_rows(np.roll(piece.chroma, n, -1).reshape(rows.shape)).T, edges, bar)[0]
        for n in (0, 1, 2, 3, 5)
    ]
    any_key = np.maximum(np.max(keys, axis=0), np.max(keys, axis=0).T)
    features |= prefixed("key", {"any": any_key, "moved": any_key - keys[0]} | _against_best(any_key))

    sizes, numbers = np.log(np.diff(edges) / bar), np.arange(len(edges) - 1)
    levels = piece.mean_levels(edges)
    outer = (numbers == 0) | (numbers == numbers[-1])
    features |= {
        "length.ratio": np.abs(sizes[:, None] - sizes),
        "length.shorter": np.minimum.outer(sizes, sizes),
        "level.gap": np.abs(levels[:, None] - levels).mean(axis=-1),
        "place.beside": np.abs(numbers[:, None] - numbers) == 1,
        "place.outer": outer[:, None] | outer,
        "place.sections": np.full(keys[0].shape, np.log(len(numbers))),
    }
    return {name: values.ravel() for name, values in features.items()}


def affinities(piece: BeatFeatures, boundaries: Sequence[int], scorer: Scorer) -> np.ndarray:
    """The probability that each pair of sections is of one kind."""
    count = len(boundaries) - 1
    if count == 1:
        return np.ones((1, 1))
    probabilities = sigmoid(scorer(pair_features(piece, boundaries)).reshape(count, count))
    return np.where(np.eye(count, dtype=bool), 1, (probabilities + probabilities.T) / 2)


def kinds_and_variants(affinity: np.ndarray, thresholds: Thresholds) -> list[tuple[int, int]]:
    """Each section's kind, and which variant of it: a group that is only a little like another is its A'."""
    return numbered_kinds(zip(group(affinity, thresholds.variant), group(affinity, thresholds.same), strict=True))
