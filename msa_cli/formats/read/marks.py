"""From the rows of an annotation to sections: the rules for the faults that published labels have."""

import heapq
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from msa_cli.errors import InputError
from msa_cli.results import SILENCE, Section

SLACK = 0.025  # seconds: a gap or an overlap up to this long is rounding
_FIRST_SAMPLES = 1e-4  # seconds: where our export for Sonic Visualiser starts, in place of 0
_NOISE = 5e-6  # mir_eval rounds boundaries to five decimals
_BACKWARDS = 1.0  # how long before its start a last row may end
_END_LABELS = {"end", "ende", "fin", "eof", "__t_max"}


@dataclass(frozen=True)
class Mark:
    """A row of an annotation. In a file of start times, ``section.end`` is ``section.start``."""

    where: str  # such as "line 3"
    section: Section


class Repairer:
    """Applies the rules to one level of one file, and keeps a warning for each rule that it used."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._notes: dict[str, list[str]] = {}

    @property
    def warnings(self) -> list[str]:
        return [
            f"{places[0]}{f' and {len(places) - 1} more' if len(places) > 1 else ''}: {rule}"
            for rule, places in self._notes.items()
        ]

    def note(self, where: str, rule: str) -> None:
        self._notes.setdefault(rule, []).append(where)

    def sections(self, marks: list[Mark], duration: float | None = None) -> list[Section]:
        """Sections in order, each of some length, with no overlap. ``duration`` ends a last start that has no end."""
        if not marks:
            raise InputError(f"{self._source}: holds no sections: no row starts with a time")
        if all(mark.section.start == mark.section.end for mark in marks):
            marks = self._from_starts(marks, duration)
        else:
            marks = self._from_intervals(marks)
        if not marks:
            raise InputError(f"{self._source}: holds no sections: one needs a start and a later end")
        if 0 < marks[0].section.start <= _FIRST_SAMPLES:
            marks = [replace(marks[0], section=replace(marks[0].section, start=0.0)), *marks[1:]]
        if marks[0].section.start > _NOISE:
            rule = f"nothing is labelled before {marks[0].section.start:g} s; the first section starts there"
            self.note(marks[0].where, rule)
        if any(mark.section.label for mark in marks):
            for mark in marks:
                if not mark.section.label:
                    self.note(mark.where, "a section has no label; it is kept, with an empty one")
        return [mark.section for mark in marks]

    def _error(self, mark: Mark, cause: str) -> InputError:
        return InputError(f"{self._source}: {mark.where}: {cause}")

    def _from_starts(self, marks: list[Mark], duration: float | None) -> list[Mark]:
        if (
            len(marks) > 2
            and is_end(marks[-1].section.label)
            and 0 < marks[-2].section.start - marks[-1].section.start < _BACKWARDS
        ):
            self.note(marks[-2].where, "the last section ends just before it starts; it is left out")
            marks = [*marks[:-2], marks[-1]]
        for before, mark in pairwise(marks):
            if mark.section.start < before.section.start:
                raise self._error(mark, f"the time {mark.section.start:g} is earlier than the one before")
        instants = [self._one_of(list(group)) for _, group in groupby(marks, lambda mark: mark.section.start)]
        ends = [mark.section.start for mark in instants[1:]]
        last = instants[-1]
        if last.section.label and not is_end(last.section.label):
            said = f"{last.section.label[:40]!r} has no end, as no row `End` follows it"
            if duration is not None and duration > last.section.start + _BACKWARDS:
                self.note(last.where, f"{said}; it runs to the end of the audio")
                ends.append(duration)
            else:
                self.note(last.where, f"{said}; its time is taken as the end of the piece")
        return [_moved(mark, end=end) for mark, end in zip(instants, ends, strict=False)]

    def _one_of(self, marks: list[Mark]) -> Mark:
        if len(marks) > 1:
            self.note(marks[1].where, "several labels at one instant; the last that is not silence is kept")
        return next((mark for mark in reversed(marks) if mark.section.label.lower() != SILENCE), marks[-1])

    def _from_intervals(self, marks: list[Mark]) -> list[Mark]:
        kept = []
        for mark in marks:
            start, end = mark.section.start, mark.section.end
            if end > start:
                kept.append(mark)
            elif end == start:
                if not (mark is marks[-1] and is_end(mark.section.label)):
                    self.note(mark.where, "a section has no length; it is left out")
            elif mark is marks[-1] and start - end < _BACKWARDS:
                self.note(mark.where, "the last section ends just before it starts; it is left out")
            else:
                raise self._error(mark, f"the section ends at {end:g} s, before it starts at {start:g} s")
        for before, mark in pairwise(kept):
            if mark.section.start < before.section.start:
                self.note(mark.where, "the rows are out of order; they are sorted by their starts")
        kept.sort(key=lambda mark: (mark.section.start, -mark.section.end))
        spans = groupby(kept, lambda mark: (mark.section.start, mark.section.end))
        return self._without_overlaps(self._closed([self._one_of(list(group)) for _, group in spans]))

    def _closed(self, marks: list[Mark]) -> list[Mark]:
        closed = marks[:1]
        for mark in marks[1:]:
            before, start = closed[-1].section, mark.section.start
            if abs(start - before.end) <= SLACK and start > before.start:
                if abs(start - before.end) > _NOISE:
                    self.note(mark.where, "a gap or overlap of a few milliseconds; the later start is the boundary")
                closed[-1] = _moved(closed[-1], end=start)
            closed.append(mark)
        return closed

    def _without_overlaps(self, marks: list[Mark]) -> list[Mark]:
        """Every start and end stays a boundary; between two, the section that started last holds."""
        pieces = []
        begun: list[int] = []  # a heap of negated indices
        waiting = 0
        for start, end in pairwise(sorted({time for m in marks for time in (m.section.start, m.section.end)})):
            while begun and marks[-begun[0]].section.end <= start:
                heapq.heappop(begun)
            while waiting < len(marks) and marks[waiting].section.start <= start:
                if begun:
                    self.note(marks[waiting].where, "sections overlap; each is cut where the next starts or ends")
                heapq.heappush(begun, -waiting)
                waiting += 1
            if begun:
                pieces.append(_moved(marks[-begun[0]], start=start, end=end))
            else:
                self.note(marks[waiting].where, "a gap before this section has no label; both its ends are boundaries")
        return pieces


def is_end(label: str) -> bool:
    """Whether a label marks the end of the piece, and no section."""
    return label.lower().strip("()[]<>. ") in _END_LABELS


def _moved(mark: Mark, *, end: float, start: float | None = None) -> Mark:
    return Mark(mark.where, replace(mark.section, start=mark.section.start if start is None else start, end=end))
