"""Sections in an order that the user gives, such as A B C C E."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from msa_cli.results import Section
from msa_cli.tasks.editing.joining import Joiner
from msa_cli.tasks.editing.plan import Splice
from msa_cli.tasks.editing.song import SourceSong, sections_called

_SLIDE_COST = 6.0  # for moving a join by a bar, on both of its sides, from the boundaries
_MISPLACED_COST = 20.0  # for opening or closing with a section that does not open or close the piece


@dataclass(frozen=True)
class Passage:
    """Seconds of the source. ``splice`` leads into it from the passage before, unless it just follows that."""

    start: float
    stop: float
    splice: Splice | None = None


def arrange(song: SourceSong, joiner: Joiner, names: Sequence[str]) -> list[Passage]:
    """A passage for each name. Of the sections that share a name, those are taken that join best (by Viterbi)."""
    choices = [_called(song, name) for name in names]
    costs = np.array([_MISPLACED_COST * (section is not song.sections[0]) for section in choices[0]])
    pointers = []
    for before, after in pairwise(choices):
        totals = costs[:, None] + [[_best_join(joiner, first, second)[0] for second in after] for first in before]
        pointers.append(totals.argmin(axis=0))
        costs = totals.min(axis=0)
    path = [int(np.argmin(costs + [_MISPLACED_COST * (section is not song.sections[-1]) for section in choices[-1]]))]
    for pointer in reversed(pointers):
        path.insert(0, int(pointer[path[0]]))
    chosen = [sections[n] for sections, n in zip(choices, path, strict=True)]

    passages, splice = [], None
    start = 0.0 if chosen[0] is song.sections[0] else chosen[0].start
    for first, second in pairwise(chosen):
        jump = _best_join(joiner, first, second)[1]
        way_out = joiner.align(*jump).splice if jump else None
        passages.append(Passage(start, way_out.leaves / song.rate if way_out else second.start, splice))
        start, splice = way_out.enters / song.rate if way_out else second.start, way_out
    return [*passages, Passage(start, song.duration if chosen[-1] is song.sections[-1] else chosen[-1].end, splice)]


def boundary_joins(song: SourceSong, leaving: float, entering: float, reach: float) -> tuple[np.ndarray, ...]:
    """Pairs of beats for a jump between two boundaries, and how many bars each lies from them.

    The first leads from downbeat to downbeat. The others slide both sides alike, by up to ``reach`` seconds: a sung
    pickup is better kept with what it leads into.
    """
    beats = song.beats
    first, second = (beats.nearest(time, downbeat=True) for time in (leaving, entering))
    slides = np.array(sorted(range(-16, 17), key=abs))
    slides = slides[(min(first, second) + slides >= 0) & (max(first, second) + slides < len(beats))]
    moved = np.abs(beats.times[first + slides] - beats.times[first])
    kept = (moved <= reach) & (beats.positions[first + slides] == beats.positions[second + slides])
    return first + slides[kept], second + slides[kept], moved[kept] / song.bar_seconds


def _called(song: SourceSong, name: str) -> list[Section]:
    """Those with exactly this label, if there are any: B is then not B'."""
    return [section for section in song.sections if section.label == name] or sections_called(song.sections, name)


def _best_join(joiner: Joiner, first: Section, second: Section) -> tuple[float, tuple[int, int, float] | None]:
    """The cost of playing ``second`` after ``first``, and the two beats and their slide: none if it follows anyway."""
    song = joiner.song
    if first is not second and abs(second.start - first.end) < 0.05:
        return 0.0, None
    reach = min(0.55 * song.bar_seconds, *((section.end - section.start) / 4 for section in (first, second)))
    leaves, enters, bars_off = boundary_joins(song, first.end, second.start, reach)
    slides = np.clip(joiner.slides(leaves, enters), -reach / 2, reach / 2)
    costs = 1 + joiner.costs(leaves, enters, slides, imposed=True) + _SLIDE_COST * bars_off
    best = int(costs.argmin())
    return float(costs[best]), (int(leaves[best]), int(enters[best]), float(slides[best]))
