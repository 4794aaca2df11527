"""Sections as a table: in columns for people, and as CSV."""

import csv
import io
from collections.abc import Iterable, Sequence
from itertools import compress

from msa_cli.harmony.spelling import camelot, key_between
from msa_cli.results import METRE_FIELDS, SILENCE, Result, Section, without_slivers
from msa_cli.storage.text import clock, one_line

METRE_HEADINGS = ("start", "end", "label", "metre", "BPM", "beats", "pulses (BPM)", "change")
METRE_ALIGNMENTS = ">><<><<<"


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
    if key := _key_and_code(result.key):
        known.append(key)
    return ", ".join(known)


def _key_and_code(key: str | None) -> str:
    """Such as ``F# minor (11A)``; nothing if that is no key."""
    return f"{key} ({code})" if (code := camelot(key)) else ""


def summary(result: Result) -> str:
    """The name and the ``facts``."""
    return f"{one_line(result.name)}: {facts(result)}"


def form(sections: Sequence[Section]) -> str:
    """The labels in order, such as ``Form: A B A'``."""
    labels = " ".join(one_line(section.label) for section in sections if section.label != SILENCE)
    return f"Form: {labels or SILENCE}"


def columns(rows: Sequence[Sequence[str]], alignments: str) -> list[str]:
    """Lines with the cells padded; ``alignments`` has ``<`` or ``>`` for each column."""
    widths = [max(map(cell_width, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            f"{cell:{side}{width + len(cell) - cell_width(cell)}}"
            for cell, side, width in zip(row, alignments, widths, strict=True)
        ).rstrip()
        for row in rows
    ]


def cell_width(text: str) -> int:
    """The cells that a terminal gives it: two for a kanji, none for a combining accent."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def lines(result: Result) -> list[str]:
    """A heading, then a line for each section. ``voice`` is the share that is sung, and ``key`` shows if it changes."""
    sections = without_slivers(result.sections)
    if are_metrical(sections):
        return columns([METRE_HEADINGS, *map(metre_cells, sections)], METRE_ALIGNMENTS)
    named = any(section.function not in (None, SILENCE) for section in sections)
    rows = [["start", "end", "bars", "label", "function" if named else "", "voice", "energy", "key"]]
    keys = [_key_and_code(key_between(result, section.start, section.end)) for section in sections]
    for section, key in zip(sections, keys, strict=True):
        function = section.function if section.function != SILENCE else None
        cells = (clock(section.start), clock(section.end), str(section.bars or ""), section.label, function or "")
        voice = "-" if section.vocal is None or section.label == SILENCE else f"{section.vocal:.0%}"
        rows.append([*map(one_line, cells), voice, "-" if section.energy is None else f"{section.energy:.2f}", key])
    shown = [True] * 5 + [any(s.vocal for s in sections), any(s.energy is not None for s in sections)]
    shown.append(len(set(keys)) > 1)
    return columns([list(compress(row, shown)) for row in rows], "".join(compress(">>><<>><", shown)))


def track_lines(result: Result) -> list[str]:
    """For a mix: a heading, a line for each track, and an empty one."""
    if not result.tracks:
        return []
    rows = [
        [clock(track.start), clock(track.end), str(number), f"{track.tempo:.1f}" if track.tempo else ""]
        for number, track in enumerate(result.tracks, 1)
    ]
    return [*columns([["start", "end", "track", "BPM"], *rows], ">>>>"), ""]


def table_text(result: Result) -> str:
    sections = without_slivers(result.sections)
    return "\n".join([summary(result), form(sections), "", *track_lines(result), *lines(result)]) + "\n"


def runs(numbers: Iterable[int]) -> str:
    """Rising whole numbers as ``1-4, 7``."""
    spans: list[list[int]] = []
    for number in numbers:
        if spans and spans[-1][1] == number - 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in spans)


def as_text(cell: str) -> str:
    """Mark what a spreadsheet would run as a formula as text, with an apostrophe."""
    return f"'{cell}" if cell.lstrip("' \t\r\n").startswith(tuple("=+-@")) else cell


def as_csv(rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no cell is a formula."""
    out = io.StringIO()
    for row in rows:
        csv.writer(out).writerow(as_text(cell) if isinstance(cell, str) else cell for cell in row)
    return out.getvalue()


def csv_text(result: Result) -> str:
    return as_csv(_csv_rows(result))


def catalogue_rows(result: Result) -> list[dict[str, object]]:
    """A song's rows in a table of many."""
    header, *rows = _csv_rows(result)
    song = {"file": result.audio.path, "artist": result.audio.artist, "title": result.audio.title}
    return [song | dict(zip(map(str, header), row, strict=True)) for row in rows]


def catalogue_text(tracks: Iterable[list[dict[str, object]]]) -> str:
    """One table for a library, a row a section, with every column that any song has."""
    rows = [row for rows in tracks for row in rows]
    header = list(dict.fromkeys(name for row in rows for name in row))
    return as_csv([header, *([row.get(name) for name in header] for row in rows)])


def _csv_rows(result: Result) -> list[list[object]]:
    """The header, and a row for each section."""
    header = ["start", "end", "bars", "label", "function", "confidence"]
    if any(section.energy is not None for section in result.sections):
        header.append("energy")
    rows: list[list[object]] = [[*header], *([getattr(s, name) for name in header] for s in result.sections)]
    if result.key:
        rows[0] += ["key", "camelot"]
        for row, section in zip(rows[1:], result.sections, strict=True):
            key = key_between(result, section.start, section.end)
            row += [key, camelot(key)]
    if are_metrical(result.sections):
        more: list[Sequence[object]] = [list(METRE_FIELDS), *map(_metre_csv_cells, result.sections)]
        rows = [[*row, *cells] for row, cells in zip(rows, more, strict=True)]
    return rows


def are_metrical(sections: Sequence[Section]) -> bool:
    """Whether they are segments of ``msa metre``. A stored result may hold anything in their ``extra`` fields."""
    return any("pulses" in section.extra for section in sections)


def _number(value: object, digits: int) -> str:
    return f"{value:.{digits}f}" if isinstance(value, int | float) and abs(value) < 1e6 else ""


def _pulses(section: Section, digits: int) -> str:
    pulses = section.extra.get("pulses")
    return " ".join(_number(pulse, digits) for pulse in pulses) if isinstance(pulses, list) else ""


def _relation(section: Section) -> str:
    relation = section.extra.get("relation")
    return f"{relation.get('of')} {relation.get('ratio')}" if isinstance(relation, dict) else ""


def metre_summary(section: Section) -> str:
    """Such as ``7/8 240 BPM``; nothing if the metre is unknown."""
    signature, tempo = section.extra.get("signature"), _number(section.extra.get("tempo"), 0)
    return one_line(f"{signature} {tempo} BPM") if signature and tempo else ""


def metre_cells(section: Section) -> list[str]:
    """A row under ``METRE_HEADINGS``."""
    fields = section.extra
    count, parts = (_number(fields.get(name), 0) for name in ("beats_per_bar", "subdivision"))
    metre = [str(fields.get("signature") or "-"), _number(fields.get("tempo"), 1), count and f"{count} x {parts}"]
    row = [clock(section.start), clock(section.end), section.label, *metre, _pulses(section, 0), _relation(section)]
    return [one_line(cell) for cell in row]


def _metre_csv_cells(section: Section) -> list[object]:
    """A row under ``METRE_FIELDS``."""
    return [*(section.extra.get(name) for name in METRE_FIELDS[:4]), _pulses(section, 1), _relation(section)]
