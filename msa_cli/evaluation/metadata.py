"""The tables in which datasets describe their tracks."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

from msa_cli.errors import InputError
from msa_cli.evaluation.layouts import rwc_id
from msa_cli.storage.text import read_text

_TRACK_COLUMNS = ("file", "filename", "name", "rwcid", "song_id", "id")  # ours and Harmonix's, RWC's, SALAMI's


def artists(tables: Iterable[Path], notes: list[str]) -> dict[str, str]:
    """The artist of each track that a table with a column ``artist`` names, by track."""
    found = {}
    for path in tables:
        for row in _rows(path, notes):
            name = next((row[column] for column in _TRACK_COLUMNS if row.get(column)), None)
            if name and row.get("artist"):
                for key in (name, name.rpartition(".")[0], rwc_id(name)):
                    if key:
                        found[key] = row["artist"]
    return found


def _rows(path: Path, notes: list[str]) -> list[dict[str, str]]:
    """By lower-case column names. A table that cannot be read has no rows, and gets a note."""
    try:
        text = read_text(path)
        delimiter = max("\t;,", key=text.partition("\n")[0].count)
        quoting = csv.QUOTE_NONE if delimiter == "\t" else csv.QUOTE_MINIMAL
        names, *rows = list(csv.reader(io.StringIO(text), delimiter=delimiter, quoting=quoting)) or [[]]
    except (InputError, csv.Error) as error:
        notes.append(str(error) if isinstance(error, InputError) else f"{path}: {error}")
        return []
    names = [name.strip().lower() for name in names]
    return [dict(zip(names, map(str.strip, row), strict=False)) for row in rows]
