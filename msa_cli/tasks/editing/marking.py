"""The form of an edit in its own time, for markers and chapters."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from msa_cli.results import AudioInfo, Result, Section

if TYPE_CHECKING:
    from msa_cli.tasks.editing.result import Edit

_SLIVER = 1.0  # seconds; so little of a section that a join has cut gets no marker
_NEAR_JOIN = 0.08  # seconds; a beat or a boundary this near to a join is heard from one side or the other


def edited_form(edit: "Edit") -> Result:
    """The sections and the beats that an edit plays, at their new times."""
    source = edit.result
    downbeats = _moved(edit, source.downbeats)
    sections = [
        replace(s, bars=bisect_left(downbeats, s.end - _NEAR_JOIN) - bisect_left(downbeats, s.start - _NEAR_JOIN))
        for s in _sections(edit)
    ]
    return Result(
        audio=AudioInfo(None, edit.duration),
        tempo=source.tempo and source.tempo * edit.speed,
        beats_per_bar=source.beats_per_bar,
        signature=source.signature,
        key=source.key,
        beats=_moved(edit, source.beats),
        downbeats=downbeats,
        sections=sections if downbeats else [replace(section, bars=None) for section in sections],
    )


def _placed_pieces(edit: "Edit") -> Iterator[tuple[float, float, float]]:
    """The time of each piece in the edit, and its start and end in the source."""
    places = [0.0, *(join.time for join in edit.joins)]
    return ((place, start, end) for place, (start, end) in zip(places, edit.pieces, strict=False))


def _moved(edit: "Edit", times: list[float]) -> list[float]:
    """Each time that is played, as often as it is. The two beats that meet in a join count as one."""
    speed = edit.speed
    moved: list[float] = []
    for place, start, end in _placed_pieces(edit):
        for time in times[bisect_left(times, start - _NEAR_JOIN) : bisect_left(times, end + _NEAR_JOIN)]:
            new = round(max(0.0, place + (time - start) / speed), 6)
            if new < edit.duration - _NEAR_JOIN and (not moved or new > moved[-1] + 2 * _NEAR_JOIN):
                moved.append(new)
    return moved


def _sections(edit: "Edit") -> list[Section]:
    """They cover the edit. A join from the middle of a section into the middle of its like starts no new one."""
    placed = edit.at.source if edit.at else None
    starts: list[Section] = []
    sliver = None  # the start of a section that the last piece barely played
    for place, start, end in _placed_pieces(edit):
        for section in edit.result.sections:
            first = max(start, section.start)
            played = min(end, section.end) - first
            if played <= 0:
                continue
            time = round(place + (first - start) / edit.speed, 6)
            begins = section.start >= start - _NEAR_JOIN
            least = min(_SLIVER, section.end - section.start - _NEAR_JOIN, edit.duration / 2)
            if played < least and section.start != placed:
                sliver = replace(section, start=time) if begins else None
                continue
            if sliver and not begins and _same_name(sliver, section):
                starts.append(sliver)
            elif begins or not starts or not _same_name(starts[-1], section):
                starts.append(replace(section, start=time))
            sliver = None
    ends = [*(section.start for section in starts[1:]), edit.duration]
    return [
        Section(section.start if n else 0.0, end, label=section.label, function=section.function)
        for n, (section, end) in enumerate(zip(starts, ends, strict=False))
    ]


def _same_name(first: Section, second: Section) -> bool:
    return (first.label, first.function) == (second.label, second.function)
