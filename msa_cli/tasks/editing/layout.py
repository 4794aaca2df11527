"""What a fit is asked for, and the rules that this sets for the search.

Times are seconds on one line: the piece itself, or the passages of a given form laid end to end.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from msa_cli.errors import InputError
from msa_cli.storage.text import clock
from msa_cli.tasks.editing.ends import MOST_CUT_DECAY, Ends
from msa_cli.tasks.editing.opening import Opening
from msa_cli.tasks.editing.ordering import Passage
from msa_cli.tasks.editing.searching import RouteRules
from msa_cli.tasks.editing.song import SourceSong, TimeSpan, merged

Kept = list[list[TimeSpan]]  # of each list, one span must be played unbroken

SLACK = 0.06  # a join this near to a kept or dropped span's edge is on it
_SHORT_FIT = 45.0  # up to this length, a chorus and the ending matter more than the opening
_FADE_COST, _LATE_START_COST = 6.0, 12.0
_NO_CHORUS_COST = 40.0  # in a short fit
_CUED_OPENING_WORTH = 0.5  # a cue all but rules out the whole opening, so few joins are spent on it
_MOST_ANCHORS = 8


@dataclass(frozen=True)
class Cue:
    """One of the ``spans`` that ``name`` stands for is to start at ``time`` in the edit."""

    name: str
    spans: list[TimeSpan]
    time: float


@dataclass(frozen=True, kw_only=True)
class FitConstraints:
    frames: int | None = None  # None for the natural length of ``form``
    kept: Kept = field(default_factory=list)  # the spans of each name: all, or else one, are played
    dropped: list[TimeSpan] = field(default_factory=list)
    form: Sequence[str] = ()
    stretch: float = 0.0  # the share by which the tempo may change
    cue: Cue | None = None


@dataclass(frozen=True)
class Anchor:
    """A section that could start at the cue's time. Its times are ``offset`` later than in the source."""

    start: float
    end: float
    offset: float


class Layout:
    """The music that a fit of ``frames`` may use, with its two ends."""

    def __init__(self, song: SourceSong, passages: list[Passage], constraints: FitConstraints, frames: int) -> None:
        self.song = song
        self.passages = passages
        self.constraints = constraints
        self.frames = frames
        self.length = frames / song.rate
        # What to add to a time in each passage to get its time on the line
        self.offsets = np.cumsum([0.0, *(first.stop - second.start for first, second in pairwise(passages))])
        cue = constraints.cue
        self.after_cue = self.length - (cue.time if cue else 0.0)
        most_stretch = constraints.stretch * self.after_cue
        self.ends = Ends(song, *self._first_and_last(), self.length, most_stretch, cued=cue is not None)
        self.start = self.ends.start
        self.end = self.ends.stop + self.offsets[-1]
        self.dropped = [(a + SLACK, b - SLACK) for a, b in merged(constraints.dropped) if b - a > 2 * SLACK]
        self.kept = [spans for spans in map(self._playable, constraints.kept) if spans]
        self.shortest = max(0.5, min(1.9 * song.bar_seconds, self.length / 4, (self.end - self.start) / 4))
        self.is_short = self.length <= min(_SHORT_FIT, (self.end - self.start) / 2) and not constraints.form
        self.choruses = [] if constraints.form else song.choruses
        self.anchors = self._anchors(cue) if cue else []
        entries = [start - SLACK for spans in self.kept for start, _ in spans]
        entries += [stop + SLACK for _, stop in self.dropped]
        entries += [anchor.start for anchor in self.anchors]
        latest = min(passages[0].stop, self.ends.stop) - self.shortest
        if any(spans[-1][0] < self.start + 2 * SLACK for spans in self.kept):  # the opening itself is to be kept
            entries = []
            latest = self.start
        self.opening = Opening(song, self.ends, entries, latest, _CUED_OPENING_WORTH if cue else 1.0)

    def from_the_opening(self, kept: Kept, *, fading: bool) -> RouteRules:
        """For routes from the real opening. Those that may fade out may also start at what is kept."""

        def ending_cost(stops: np.ndarray) -> np.ndarray:
            costs = self.ends.cost(stops - self.offsets[-1])
            return np.minimum(costs, np.where(stops <= self.end, _FADE_COST, np.inf)) if fading else costs

        late = [start - SLACK for spans in kept for start, _ in spans] + [stop + SLACK for _, stop in self.dropped]
        lengths = [end - start for start, end in self.choruses]
        return RouteRules(
            length=self.length,
            starts=dict.fromkeys(late if fading else [], _LATE_START_COST) | {self.start: 0.0},
            end=self.end,
            ending_cost=ending_cost,
            shortest_piece=self.shortest,
            easy_piece=min(8 * self.song.bar_seconds, self.length / 4),
            kept=kept,
            dropped=[span for span in self.dropped if span[1] > self.start],
            choruses=self.choruses,
            chorus_seconds=min(self.length / 3, float(np.median(lengths))) if lengths else 0.0,
            no_chorus_cost=_NO_CHORUS_COST if self.is_short else 0.0,
        )

    def to_the_ending(self, kept: Kept) -> RouteRules:
        """For routes that are found backwards from the real ending, and start wherever their time runs out."""

        def opening_cost(starts: np.ndarray) -> np.ndarray:
            allowed = (starts > self.start) & (self.is_short | (starts <= self.opening.end))
            return np.where(allowed, self.opening.cost(starts), np.inf)

        stop = self.ends.best_stop
        starts = {stop + self.offsets[-1]: float(self.ends.cost(np.array([stop]))[0])}
        return self.from_the_opening(kept, fading=False).turned(starts, self.start, opening_cost)

    def _first_and_last(self) -> TimeSpan:
        """Where the music to be used starts and stops: dropping the opening or the ending moves these."""
        start = self.passages[0].start
        stop = self.passages[-1].stop
        first, last = self.song.audible
        if sections := self.song.sections:
            first = max(first, min(sections[0].start, first + 3))
            last = min(last, max(sections[-1].end, last - 3))
        for begin, end in merged(self.constraints.dropped):
            start = end if begin < first + 1 < end else start
            stop = begin - 1e-3 if begin < last - 1 < end else stop
        if not self.constraints.form and stop - start < 1 and self.constraints.dropped:
            raise InputError("nothing is left of it without what is to be dropped")
        return start, stop

    def _playable(self, spans: list[TimeSpan]) -> list[TimeSpan]:
        """Spans to keep, without their silence and without those that are also dropped."""
        first, last = self.song.audible
        inner = [(max(start, first) + SLACK, min(stop - SLACK, last - MOST_CUT_DECAY)) for start, stop in spans]
        inner = [(start, stop) for start, stop in inner if stop > start]
        free = [(start, stop) for start, stop in inner if not any(a < stop and start < b for a, b in self.dropped)]
        if inner and not free:
            raise InputError(f"what starts at {clock(spans[0][0])} is to be both kept and dropped")
        return free

    def _anchors(self, cue: Cue) -> list[Anchor]:
        """Of several sections of one name in a row, only the first counts: the others would not be heard to start."""
        reach = 0.75 * self.song.bar_seconds  # a join between passages may lie this far from the boundary
        spans = [(max(start, self.song.audible[0]), end) for start, end in merged(cue.spans)]
        anchors = [
            Anchor(start + offset, min(end, passage.stop) + offset, offset)
            for passage, offset in zip(self.passages, self.offsets, strict=True)
            for start, end in spans
            if passage.start - reach <= start < min(end, passage.stop - (reach if self.constraints.form else 0))
            and not any(first < start + 2 * SLACK < last for first, last in self.dropped)
        ]
        if not anchors:
            reason = "the form leaves it out" if self.constraints.form else "it is dropped or silent"
            raise InputError(f"{cue.name} cannot start at {clock(cue.time)}, since {reason}")
        return anchors if len(anchors) <= _MOST_ANCHORS else [*anchors[: _MOST_ANCHORS - 2], *anchors[-2:]]
