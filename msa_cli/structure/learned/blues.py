"""The twelve-bar blues, found by its chords. The passes learned eight-bar blocks, and would cut it 8 + 4 or 6 + 6."""

from collections import Counter

import numpy as np

from msa_cli.features.scaling import unit_rows
from msa_cli.features.sliding import span_means
from msa_cli.structure.candidates import Candidates

_BARS = np.array([0, 2, 3, 4, 5, 6, 7, 8, 10])  # those that every blues plays alike, from 0
_ROOTS = (0, 0, 0, 5, 5, 0, 0, 7, 0)  # of their chords, in semitones above the tonic
_CHORD = np.array([1, 0, 0, 0.2, 0.5, 0, 0, 0.7, 0, 0, 0.2, 0])  # mostly major, often with a seventh
_FEWEST_RETURNS = 2  # of rounds that follow another at once
_OFF_BAR = 0.8  # the weight of a round that starts on a third beat, in case the bars are half a bar out
_RECURS = 0.3  # how much better the next round must match than the music four or eight bars later
_BY_CHANCE = 0.2  # the least that such music is taken to match
_PRECISION = 0.7  # the share of the rounds in Billboard's songs that people marked as sections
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

    Its chords, pooled with those of the round before or after it, must correlate with the blues by more than ``least``.
    The tempo may be counted half or double.
    """
    chords = np.array([[np.roll(_CHORD, tonic + root) for root in _ROOTS] for tonic in range(12)])
    templates = unit_rows(_changes(chords))
    possible = np.flatnonzero(np.isin(candidates.positions, (1, 3))) if allowed is None else allowed
    beats, found = np.arange(len(candidates)), []
    for bar in {candidates.bar, 2 * candidates.bar, candidates.bar // (2 - candidates.bar % 2)}:
        bars = unit_rows(span_means(chroma, beats, beats + bar))
        starts = possible[possible <= len(candidates) - 23 * bar]
        ends = np.minimum(starts + 24 * bar, len(candidates))
        seconds = (candidates.times[ends] - candidates.times[starts]) / 2
        starts = starts[(seconds > _SHORTEST) & (seconds < _LONGEST)]
        changes = [_changes(bars[starts[:, None] + bar * (_BARS + later)]) for later in (0, 4, 8, 12)]
        after4, after8, following = (np.vecdot(unit_rows(changes[0]), unit_rows(later)) for later in changes[1:])
        pooled = changes[0] + changes[-1]
        is_blues = (unit_rows(pooled) @ templates.T).max(axis=1) > least
        is_blues &= following - np.maximum(after4, after8).clip(min=_BY_CHANCE) > _RECURS
        # A start that is half a bar out may correlate as well, but its changes are weaker.
        for first, strengths in zip(starts[is_blues].tolist(), pooled[is_blues] @ templates.T, strict=True):
            kind = int(strengths.argmax()), bar
            strength = strengths.max() * (1 if candidates.positions[first] == 1 else _OFF_BAR)
            found += [(strength, n, min(n + 12 * bar, len(beats)), kind) for n in (first, first + 12 * bar)]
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
