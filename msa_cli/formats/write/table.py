"""Sections as a table for people."""

from collections.abc import Iterable, Sequence
from itertools import compress

from msa_cli.formats.write import metre_fields
from msa_cli.harmony.spelling import camelot
from msa_cli.results import SILENCE, Result, Section, without_slivers
from msa_cli.storage.text import clock, one_line


def facts(result: Result) -> str:
    """The length, tempo, metre and key; for a mix, the length and the number of tracks."""
    known = [clock(result.duration)]
    if result.tracks and len(result.tracks) > 1:
        return f"{known[0]}, {len(result.tracks)} tracks"
    if result.tempo:
        known.append(f"{result.tempo:.1f} BPM")
    if result.signature and result.signature != f"{result.beats_per_bar}/4":
        known.append(f"in {one_line(result.signature)}")
    elif result.beats_per_bar:
        known.append(f"{result.beats_per_bar} beats a bar")
    if code := camelot(result.key):
        known.append(f"{result.key} ({code})")
    return ", ".join(known)


def summary(result: Result) -> str:
    """The name and the ``facts``."""
    return f"{one_line(result.name)}: {facts(result)}"


def form(sections: Sequence[Section]) -> str:
    """The labels in order, such as ``Form: A B A'``."""
    labels = " ".join(one_line(section.label) for section in sections if section.label != SILENCE)
    return f"Form: {labels or SILENCE}"


def columns(rows: Sequence[Sequence[str]], alignments: str) -> list[str]:
    """Lines with the cells padded; ``alignments`` has ``<`` or ``>`` for each column."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            f"{cell:{side}{width + len(cell) - _width(cell)}}"
            for cell, side, width in zip(row, alignments, widths, strict=True)
        ).rstrip()
        for row in rows
    ]


def _width(text: str) -> int:
    """The cells that a terminal gives it: two for a kanji, none for a combining accent."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def lines(sections: Sequence[Section]) -> list[str]:
    """A heading, then a line for each section. ``voice``, if anybody sings, is the share that is sung."""
    if metre_fields.are_metrical(sections):
        return columns([metre_fields.HEADINGS, *map(metre_fields.cells, sections)], metre_fields.ALIGNMENTS)
    named = any(section.function not in (None, SILENCE) for section in sections)
    rows = [["start", "end", "bars", "label", "function" if named else "", "voice", "energy"]]
    for section in sections:
        function = section.function if section.function != SILENCE else None
        cells = (clock(section.start), clock(section.end), str(section.bars or ""), section.label, function or "")
        voice = "-" if section.vocal is None or section.label == SILENCE else f"{section.vocal:.0%}"
        rows.append([*map(one_line, cells), voice, "-" if section.energy is None else f"{section.energy:.2f}"])
    shown = [True] * 5 + [any(s.vocal for s in sections), any(s.energy is not None for s in sections)]
    return columns([list(compress(row, shown)) for row in rows], "".join(compress(">>><<>>", shown)))


def track_lines(result: Result) -> list[str]:
    """For a mix: a heading, a line for each track, and an empty one."""
    if not result.tracks:
        return []
    rows = [
        [clock(track.start), clock(track.end), str(number), f"{track.tempo:.1f}" if track.tempo else ""]
        for number, track in enumerate(result.tracks, 1)
    ]
    return [*columns([["start", "end", "track", "BPM"], *rows], ">>>>"), ""]


def render(result: Result) -> str:
    sections = without_slivers(result.sections)
    return "\n".join([summary(result), form(sections), "", *track_lines(result), *lines(sections)]) + "\n"


def runs(numbers: Iterable[int]) -> str:
    """Rising whole numbers as ``1-4, 7``."""
    spans: list[list[int]] = []
    for number in numbers:
        if spans and spans[-1][1] == number - 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in spans)
