"""The record of what ``msa`` wrote: which file, its checksum, and from which audio and settings.

A folder of results holds one record for each input, under ``.msa/``, so that any number of runs can share the folder.
All other records lie in the user's cache folder, and losing those costs only more backups. No record holds a full path.
"""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import msgspec

from msa_cli.storage.atomic import write_atomically
from msa_cli.storage.folders import writable_cache_dir
from msa_cli.storage.stamps import Stamp, file_digest, stamp_of

RECORDS = ".msa"
_SCHEMA = 1


class Entry(msgspec.Struct, omit_defaults=True):
    """One written file."""

    made_from: str | None = None  # a digest of the audio and the settings; None if it is to be made again
    sha256: str | None = None
    replaces: str | None = None  # the checksum of our earlier file, while that may still be in place
    command: str = ""


class Record(msgspec.Struct, omit_defaults=True):
    """One input, and the files that were made from it."""

    schema: int
    place: str = ""  # a digest of the input's path
    source: str = ""  # the path itself, which older records hold; it is never written
    stamp: Stamp | None = None
    audio: str | None = None  # the input's SHA-256
    files: dict[str, Entry] = {}  # by what follows the record's name in the file's
    hints: dict[str, Any] = {}
    hints_seen: dict[str, dict[str, Any]] = {}  # what each other place that can hold hints held when this was written
    additions: list[str] = []  # the optional parts of the result that were asked for

    def checksums(self) -> set[str]:
        return {checksum for entry in self.files.values() for checksum in (entry.sha256, entry.replaces) if checksum}


class Origin:
    """The input that files are made from. It stays the same input if it is moved or changed, but not both at once."""

    def __init__(self, path: Path, sha256: str | None = None, *, piped: bool = False) -> None:
        self._path = path
        self._sha256 = sha256
        self.place = "stdin" if piped else digest_of(os.path.realpath(path))

    @property
    def sha256(self) -> str | None:
        return self._sha256 or _digest(self._path, stamp_of(self._path))

    def fits(self, record: Record) -> bool:
        """Whether the record is of this input, or of none."""
        return record.place in ("", self.place) or (record.audio is not None and record.audio == self.sha256)


@lru_cache(maxsize=1 << 16)
def _digest(path: Path, _stamp: Stamp | None) -> str | None:
    return file_digest(path)


def real(path: Path) -> Path:
    """The file that a write to ``path`` would replace, even by way of links or of ``missing/..``."""
    return Path(os.path.realpath(path))


def digest_of(facts: object) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()[:32]


def private_place(path: Path) -> Path:
    """Where the user's cache folder keeps the record of ``path``."""
    digest = digest_of(os.path.normcase(real(path)))
    return writable_cache_dir() / "records" / digest[:2] / f"{digest[2:]}.rec"


def read_record(*places: Path) -> Record:
    """The first record that can be read, or an empty one. One that is damaged or from a later msa counts as none."""
    for place in places:
        with suppress(OSError, ValueError, RecursionError, msgspec.ValidationError):
            record = msgspec.convert(json.loads(place.read_bytes()), Record)
            if record.source:
                record.place = Origin(Path(record.source), piped=record.source == "stdin").place
                record.files = {key: entry for key, entry in record.files.items() if entry.sha256}
            if record.schema == _SCHEMA:
                return record
    return Record(_SCHEMA)


def write_record(place: Path, record: Record) -> None:
    write_atomically(place, json.dumps(msgspec.to_builtins(msgspec.structs.replace(record, source=""))).encode())


def entries_of(path: Path) -> Iterator[tuple[Record, Entry]]:
    """What the records say of a file: its own record, then those of any folder of results that it lies in."""
    record = read_record(private_place(path))
    yield from ((record, entry) for entry in record.files.values())
    path = real(path.parent) / path.name
    for folder in path.parents:
        if os.path.isdir(folder / RECORDS):  # noqa: PTH112  (never raises)
            name = path.relative_to(folder).as_posix()
            for cut in (n for n, letter in enumerate(name) if letter in "./"):
                record = read_record(folder / RECORDS / f"{name[:cut]}.rec")
                if name[cut:] in record.files:
                    yield record, record.files[name[cut:]]
