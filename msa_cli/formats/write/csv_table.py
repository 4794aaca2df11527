"""Sections as CSV with a header row."""

import csv
import io
from collections.abc import Iterable, Sequence

from msa_cli.formats.write import metre_fields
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
    header = ("start", "end", "bars", "label", "function", "confidence")
    rows = [list(header), *([getattr(section, name) for name in header] for section in result.sections)]
    if metre_fields.are_metrical(result.sections):
        more: list[Sequence[object]] = [list(METRE_FIELDS), *map(metre_fields.csv_cells, result.sections)]
        rows = [[*row, *cells] for row, cells in zip(rows, more, strict=True)]
    return as_csv(rows)
