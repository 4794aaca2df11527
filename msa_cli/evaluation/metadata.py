"""The tables in which datasets describe their tracks."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from msa_cli.errors import InputError
from msa_cli.evaluation.rwc import piece_on_disc, rwc_id
from msa_cli.formats.read.rows import split_cells
from msa_cli.storage.text import read_text

_TRACK_COLUMNS = ("file", "filename", "name", "rwcid", "song_id", "id")  # ours and Harmonix's, RWC's, SALAMI's
_RWC_INDEX = ("song_id", "rwc_id", "genre", "cat_suffix", "track_number", "title", "artist")


@dataclass(frozen=True)
class DatasetMetadata:
    artists: dict[str, str]  # by track
    rwc_pieces: dict[str, str]  # RWC's name for each of SALAMI's numbers that has one


def read_metadata(tables: Iterable[Path], notes: list[str]) -> DatasetMetadata:
    """From tables with a column of tracks and one of artists, and from SALAMI's ``id_index_rwc.csv``."""
    found = DatasetMetadata({}, {})
    for row in (row for path in tables for row in _rows(path, notes)):
        name = next((row[column] for column in _TRACK_COLUMNS if row.get(column)), "")
        if not name and row.get("collid") and (number := re.fullmatch(r"([0-9]+)([A-E]?)", row.get("pieceno", ""))):
            name = f"RWC_{row['collid']}{number[1]:0>3}{number[2]}"
        piece = rwc_id(name)
        if row.get("rwc_id") and re.fullmatch("[0-9]{1,2}", row.get("track_number", "")):
            piece = piece_on_disc(row["rwc_id"], int(row["track_number"]))
            found.rwc_pieces.update({name: piece} if piece else {})
        if row.get("artist"):
            found.artists.update(dict.fromkeys(filter(None, (name, name.rpartition(".")[0], piece)), row["artist"]))
    return found


def _rows(path: Path, notes: list[str]) -> list[dict[str, str]]:
    """By lower-case column names. A table that cannot be read has no rows, and gets a note."""
    try:
        text = read_text(path, warn=lambda _: None)  # a garbled name still tells artists apart
        delimiter = max("\t;,", key=text.partition("\n")[0].count)
        names, *rows = [split_cells(line, delimiter) for line in text.split("\n")]
    except InputError as error:
        notes.append(str(error))
        return []
    if path.name.lower() == "id_index_rwc.csv" and names and names[0].isdigit():  # early versions have no header
        names, rows = list(_RWC_INDEX), [names, *rows]
    names = [name.lower() for name in names]
    return [dict(zip(names, row, strict=False)) for row in rows]
