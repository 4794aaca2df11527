"""What datasets say about their tracks: the names and discs of RWC's pieces (Goto et al.), and tables of artists."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from msa_cli.errors import InputError
from msa_cli.formats.read.rows import split_cells
from msa_cli.storage.text import read_text

# By collection: popular, royalty-free, classical, jazz and genre.
_TRACKS_ON_DISCS = {
    "P": (16, 16, 16, 16, 16, 10, 10),
    "R": (15,),
    "C": (6, 5, 7, 16, 12, 15),
    "J": (15, 10, 10, 15),
    "G": (12, 15, 9, 12, 8, 9, 12, 15, 10),
}
_MOVEMENTS = {"C023": "ABCDE", "C024": "ABC", "C025": "ABCD", "C035": "ABC", "G058": "ABC"}  # each is a track

_TRACK_COLUMNS = ("file", "filename", "name", "rwcid", "song_id", "id")  # ours and Harmonix's, RWC's, SALAMI's
_RWC_INDEX = ("song_id", "rwc_id", "genre", "cat_suffix", "track_number", "title", "artist")


def rwc_id(name: str) -> str | None:
    """``RWC_P001`` for a name that starts with it or with the older ``RM-P001``; ``RWC_C023A`` for a movement."""
    match = re.match(r"(?:RWC|RM)[-_]([PCJGR][0-9]{3})(?:[-_]?([A-E]))?(?![0-9A-Z])", name, re.IGNORECASE)
    return f"RWC_{match[1]}{match[2] or ''}".upper() if match else None


def piece_on_disc(disc: str, track: int) -> str | None:
    """The piece on a ``track``, from 1, of a disc such as ``rwc-p-m02`` or ``RWC_MDB_P_2001_M02``."""
    match = re.fullmatch(r"RWC[-_](?:MDB[-_])?([PCJGR])[-_](?:2001[-_])?M0([1-9])", disc.upper())
    if not match:
        return None
    sizes, before = _TRACKS_ON_DISCS[match[1]], int(match[2]) - 1
    if before >= len(sizes) or not 1 <= track <= sizes[before]:
        return None
    return pieces(match[1])[sum(sizes[:before]) + track - 1]


def pieces(collection: str) -> list[str]:
    """The names of the tracks of a collection, such as ``"P"``, in the order of its discs."""
    count = sum(_TRACKS_ON_DISCS[collection])
    numbers = (f"{collection}{number:03d}" for number in range(1, count + 1))
    return [f"RWC_{number}{part}" for number in numbers for part in _MOVEMENTS.get(number, [""])][:count]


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
        text = read_text(path, note=lambda _: None)  # a garbled name still tells artists apart
        delimiter = max("\t;,", key=text.partition("\n")[0].count)
        names, *rows = [split_cells(line, delimiter) for line in text.split("\n")]
    except InputError as error:
        notes.append(str(error))
        return []
    if path.name.lower() == "id_index_rwc.csv" and names and names[0].isdigit():  # early versions have no header
        names, rows = list(_RWC_INDEX), [names, *rows]
    names = [name.lower() for name in names]
    return [dict(zip(names, row, strict=False)) for row in rows]
