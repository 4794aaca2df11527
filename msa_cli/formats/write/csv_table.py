"""Sections as CSV with a header row."""

import csv
import io
from collections.abc import Iterable, Sequence

from msa_cli.formats.write import metre_fields
from msa_cli.harmony.spelling import camelot
from msa_cli.results import METRE_FIELDS, Result


def as_text(cell: str) -> str:
    """Mark what a spreadsheet would run as a formula as text, with an apostrophe."""
    return f"'{cell}" if cell.lstrip("' \t\r\n").startswith(tuple("=+-@")) else cell


def as_csv(rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no cell is a formula."""
    out = io.StringIO()
    for row in rows:
        csv.writer(out).writerow(as_text(cell) if isinstance(cell, str) else cell for cell in row)
    return out.getvalue()


def render(result: Result) -> str:
    return as_csv(_rows(result))


def track(result: Result) -> list[dict[str, object]]:
    """A song's rows in a table of many."""
    header, *rows = _rows(result)
    song = {"file": result.audio.path, "artist": result.audio.artist, "title": result.audio.title}
    return [song | dict(zip(map(str, header), row, strict=True)) for row in rows]


def collection(tracks: Iterable[list[dict[str, object]]]) -> str:
    """One table for a library, a row a section, with every column that any song has."""
    rows = [row for rows in tracks for row in rows]
    header = list(dict.fromkeys(name for row in rows for name in row))
    return as_csv([header, *([row.get(name) for name in header] for row in rows)])


def _rows(result: Result) -> list[list[object]]:
    """The header, and a row for each section."""
    header = ["start", "end", "bars", "label", "function", "confidence"]
    if any(section.energy is not None for section in result.sections):
        header.append("energy")
    key = {"key": result.key, "camelot": camelot(result.key)} if result.key else {}
    rows: list[list[object]] = [
        [*header, *key],
        *([*(getattr(section, name) for name in header), *key.values()] for section in result.sections),
    ]
    if metre_fields.are_metrical(result.sections):
        more: list[Sequence[object]] = [list(METRE_FIELDS), *map(metre_fields.csv_cells, result.sections)]
        rows = [[*row, *cells] for row, cells in zip(rows, more, strict=True)]
    return rows
