"""The published segmentation: a dynamic programme that frames square blocks along the diagonal."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from msa_cli.config.schema import SegmentationSettings
from msa_cli.hints import Hints
from msa_cli.structure.pinning import with_pinned
from msa_cli.structure.similarity import aligned_similarity, group
from msa_cli.structure.timeline import Part

_ALIKE = 0.45  # of the way from two unrelated bars to a bar and its best match


def block_sums(similarity: np.ndarray, longest: int, bands: int) -> np.ndarray:
    """``[start, n]``: the sum over pairs of bars 1 to ``bands`` apart in the n bars from ``start``.

    Segments that run past the end hold NaN. Running sums along the diagonals make it linear in the bars.
    """
    count = len(similarity)
    sums = np.zeros((count, longest + 1))
    starts, lengths = np.arange(count)[:, None], np.arange(longest + 1)
    for lag in range(1, min(bands, longest - 1, count - 1) + 1):
        running = np.concatenate([[0], np.cumsum(np.diagonal(similarity, lag))])
        first = np.minimum(starts, count - lag)
        sums += 2 * (running[np.minimum(starts + np.maximum(lengths - lag, 0), count - lag)] - running[first])
    sums[starts + lengths > count] = np.nan
    return sums


def best_partition(scores: np.ndarray) -> list[int]:
    """The boundaries, from 0 to the number of bars, with the highest total of ``scores[start, length]``."""
    count, longest = len(scores), scores.shape[1] - 1
    totals, origins = np.zeros(count + 1), np.zeros(count + 1, int)
    for end in range(1, count + 1):
        starts = np.arange(max(0, end - longest), end)
        reached = totals[starts] + scores[starts, end - starts]
        totals[end], origins[end] = reached.max(), starts[reached.argmax()]
    boundaries = [count]
    while boundaries[-1]:
        boundaries.append(int(origins[boundaries[-1]]))
    return boundaries[::-1]


def block_boundaries(similarity: np.ndarray, *, weight: float = 1.0, max_bars: int = 32, bands: int = 7) -> list[int]:
    """Segment an autosimilarity as Marmoret et al. do. ``weight`` favours lengths of 8, 4n and 2n bars."""
    sums = block_sums(similarity, max(max_bars, 8), bands)
    # Like the authors' code, leave out the block that ends on the last bar.
    best_eight = sums[: max(0, len(similarity) - 8), 8].max(initial=0) / 64
    lengths = np.arange(max_bars + 1)
    penalties = np.select([lengths == 8, lengths % 4 == 0, lengths % 2 == 0], [0, 0.25, 0.5], 1)
    return best_partition(sums[:, : max_bars + 1] / np.maximum(lengths, 1) - weight * penalties * best_eight)


def repeat_labels(similarity: np.ndarray, boundaries: Sequence[int]) -> list[int]:
    """The kind of each section between ``boundaries``, numbered from 0. Sections that repeat each other share one."""
    if len(boundaries) <= 2:
        return [0]
    others = similarity[~np.eye(len(similarity), dtype=bool)].reshape(len(similarity), -1)
    unrelated, best = np.median(others), np.median(others.max(axis=1))
    bars = [slice(*span) for span in pairwise(boundaries)]
    aligned = np.array([[aligned_similarity(similarity[rows, columns]) for rows in bars] for columns in bars])
    return group((aligned - unrelated) / max(best - unrelated, 1e-9), _ALIKE)


def block_sections(
    similarity: np.ndarray, edges: np.ndarray, settings: SegmentationSettings, hints: Hints | None = None
) -> list[Part]:
    """The sections of a (bars, bars) autosimilarity, with their repeats. ``edges`` are the bar lines in seconds."""
    boundaries = block_boundaries(similarity, weight=settings.weight, max_bars=settings.max_bars, bands=settings.bands)
    if hints and hints.keys() & {"boundaries", "unbroken"}:
        kinds = repeat_labels(similarity, boundaries)
        boundaries = with_pinned(boundaries, kinds, similarity, edges, edges.tolist(), hints)
    kinds = repeat_labels(similarity, boundaries)
    return [Part(float(edges[bar]), kind) for bar, kind in zip(boundaries[:-1], kinds, strict=True)]
