"""The twelve-bar blues, found by its chords. The passes learned eight-bar blocks, and would cut it 8 + 4 or 6 + 6."""

from collections import Counter

import numpy as np

from msa_cli.features.scaling import unit_rows
from msa_cli.features.sliding import span_means
from msa_cli.structure.candidates import Candidates

_BARS = np.array([0, 2, 3, 4, 5, 6, 7, 8, 10])  # those that every blues plays alike, from 0
_DEGREES = np.array([0, 0, 0, 1, 1, 0, 0, 2, 0])  # their chords: tonic, subdominant or dominant
_ROOTS = (0, 5, 7)
_CHORD = np.array([1, 0, 0, 0.2, 0.5, 0, 0, 0.7, 0, 0, 0.2, 0])  # mostly major, often with a seventh
_FEWEST_RETURNS = 2  # of rounds that follow another at once
_OFF_BAR = 0.05  # the handicap of a round that starts on a third beat: the bars of a shuffle are often half a bar out
_MOST_WRONG = 2  # of those bars
_PRECISION = 0.8  # the share of the rounds in Billboard's songs that people marked as sections
_SHORTEST, _LONGEST = 12.0, 65.0  # seconds of a round


def cut_into_rounds(found: dict[int, float], rounds: list[tuple[int, int]], candidates: Candidates) -> dict[int, float]:
    """The boundaries ``found``, with their probabilities, but with each of the ``rounds`` as one section."""
    bar, count = candidates.bar, len(candidates)
    kept = {cut: found[cut] for cut in found if not any(start - 2 * bar < cut < end + 2 * bar for start, end in rounds)}
    reached = 0
    for edge in (edge for span in rounds for edge in span):
        if reached + 2 * bar <= edge <= count - 2 * bar:
            kept[edge], reached = max(found.get(edge, 0.0), _PRECISION), edge
    return dict(sorted(kept.items()))


def blues_rounds(
    candidates: Candidates, chroma: np.ndarray, least: float, allowed: np.ndarray | None = None
) -> list[tuple[int, int]]:
    """The first and last candidate of each round of twelve bars, in order. ``chroma`` is (beats, 12).

    Its chords must correlate with those of the blues by more than ``least``. The tempo may be counted half or double.
    """
    chords = np.array([[np.roll(_CHORD, tonic + root) for root in _ROOTS] for tonic in range(12)])
    templates = unit_rows(_changes(chords[:, _DEGREES]))
    possible = np.flatnonzero(np.isin(candidates.positions, (1, 3))) if allowed is None else allowed
    found = []
    for bar in {candidates.bar, 2 * candidates.bar, candidates.bar // (2 - candidates.bar % 2)}:
        starts = possible[possible <= len(candidates) - 11 * bar]
        firsts = (starts[:, None] + bar * _BARS).ravel()
        bars = unit_rows(span_means(chroma, firsts, firsts + bar)).reshape(len(starts), len(_BARS), 12)
        for start, round_, correlations in zip(starts, bars, unit_rows(_changes(bars)) @ templates.T, strict=True):
            tonic, end = int(correlations.argmax()), min(start + 12 * bar, len(candidates))
            wrong = np.count_nonzero((round_ @ chords[tonic].T).argmax(axis=1) != _DEGREES)
            seconds = candidates.times[end] - candidates.times[start]
            if correlations[tonic] > least and wrong <= _MOST_WRONG and _SHORTEST < seconds < _LONGEST:
                found.append(
                    (
                        correlations[tonic] - _OFF_BAR * (candidates.positions[start] != 1),
                        int(start),
                        int(end),
                        (tonic, bar),
                    )
                )
    kept: dict[tuple[int, int], tuple[int, int]] = {}
    for _, start, end, kind in sorted(found, reverse=True):
        if all(end <= other_start or start >= other_end for other_start, other_end in kept):
            kept[start, end] = kind
    # A longer form may open like a blues, but then the next round does not follow at once.
    opened = {(start, kind) for (start, _), kind in kept.items()}
    counts = Counter(kind for (_, end), kind in kept.items() if (end, kind) in opened)
    return sorted(span for span, kind in kept.items() if counts[kind] >= _FEWEST_RETURNS)


def _changes(bars: np.ndarray) -> np.ndarray:
    """From (rounds, bars, 12) to a row for each round: how its bars differ from their mean."""
    return (bars - bars.mean(axis=1, keepdims=True)).reshape(len(bars), len(_BARS) * 12)
