"""Cut repeats alike. Each boundary is found by itself, so a verse may have 7 bars once and 8 the next time."""

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from msa_cli.structure.learned.features import BeatFeatures
from msa_cli.structure.learned.spans import diagonal_sums

Boundaries = dict[int, float]  # the inner candidates that start a section, with their probabilities
Matches = Callable[[int, int], np.ndarray]  # how well a span of beats is repeated from each candidate; above 1, it is

_SHORTEST = 3  # bars of a section that is compared
_AS_GOOD = 0.85  # of the best match: a loop matches at many places, and then nothing moves


def cut_alike(
    piece: BeatFeatures, found: Boundaries, near: np.ndarray, alike: float, allowed: np.ndarray | None = None
) -> Boundaries:
    """The boundaries ``found``, after the repeats of each section have voted on where it starts and if it is divided.

    ``near`` is the probability of a boundary at each candidate. A repeat must match by the share ``alike`` of what is
    usual for the best match of a section in this piece.
    """
    count, bar = len(piece.candidates), piece.candidates.bar
    sums = diagonal_sums(np.array(list(piece.similarities.values()), np.float32).mean(axis=0))
    is_allowed = np.ones(count + 1, bool) if allowed is None else np.isin(np.arange(count + 1), [0, *allowed])

    def similarities(start: int, end: int) -> np.ndarray:
        size = end - start
        places = np.arange(count - size + 1)
        means = (sums[end, places + size] - sums[start, places]) / size
        return np.pad(means * (np.abs(places - start) >= size - bar), (0, size)) * is_allowed

    least = alike * np.median([similarities(*span).max() for span in pairwise([0, *found, count])])

    def matches(start: int, end: int) -> np.ndarray:
        return similarities(start, end) / max(least, 0.1)

    return _divided_alike(_started_alike(found, count, bar, matches), near, bar, matches)


def _started_alike(found: Boundaries, count: int, bar: int, matches: Matches) -> Boundaries:
    """A section moves by up to a bar, to where most of its repeats start. The least probable moves first."""
    found, edges = dict(found), [0, *found, count]
    for n in sorted(range(1, len(edges) - 1), key=lambda n: found[edges[n]]):
        start, end = edges[n], edges[n + 1]
        first = start - min(bar, max(0, start - edges[n - 1] - 2 * bar))
        votes = defaultdict(float, {start: found[start]})
        for other, other_end in pairwise(edges[1:]):
            if other != start and (size := min(end - start, other_end - other)) >= _SHORTEST * bar:
                nearby = matches(other, other + size)[first : start + bar + 1]
                if nearby.max() > 1:
                    stays = nearby[start - first] > _AS_GOOD * nearby.max()
                    votes[start if stays else first + int(nearby.argmax())] += found[other]
        edges[n] = max(votes, key=votes.__getitem__)
        found[edges[n]] = found.pop(start)
    return dict(sorted(found.items()))


def _divided_alike(found: Boundaries, near: np.ndarray, bar: int, matches: Matches) -> Boundaries:
    """Where two sections return as one, all are divided or none, by the mean probability of that boundary."""
    found = dict(found)
    for cut in sorted(found, key=found.__getitem__):
        edges = [0, *sorted(found), len(near) - 1]
        start, end = edges[edges.index(cut) - 1], edges[edges.index(cut) + 1]
        if min(cut - start, end - cut) < _SHORTEST * bar:
            continue
        offset = cut - start
        returns = np.minimum(matches(start, cut), np.roll(matches(cut, end), -offset)) > 1
        repeats = [(first, last) for first, last in pairwise(edges) if returns[first]]
        if undivided := [first + offset for first, last in repeats if abs(last - first - (end - start)) <= bar]:
            divided = [found[last] for first, last in repeats if last == first + offset]
            if (pooled := float(np.mean([found[cut], *divided, *near[undivided]]))) > 0.5:
                found |= dict.fromkeys(undivided, pooled)
            else:
                del found[cut]
    return dict(sorted(found.items()))
