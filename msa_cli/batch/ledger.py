"""What was written to a folder of results, and from what: so a rerun knows what is done, and what was edited.

Each input has a small record of its own under ``.msa/``, so that any number of runs can share the folder.
"""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path

import msgspec

from msa_cli.batch.finding import RECORDS
from msa_cli.batch.hints import Hints, saved_hints
from msa_cli.batch.job import Made
from msa_cli.batch.naming import InputFile, absolute
from msa_cli.errors import OutputError
from msa_cli.storage.atomic import write_atomically
from msa_cli.storage.locks import locked
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.stamps import Stamp, file_digest, stamp_of

_SCHEMA = 1


class State(Enum):
    DUE = auto()  # missing or out of date
    CURRENT = auto()
    EDITED = auto()  # or not written by msa


class _Entry(msgspec.Struct, omit_defaults=True):
    made_from: str | None  # a digest of the audio and the recipe; None if it is to be made again
    sha256: str | None = None  # None for a figure or a sound, whose content is not followed
    replaces: str | None = None  # our earlier file, in case the run ends before the new one is in place


class _Record(msgspec.Struct, omit_defaults=True):
    schema: int
    source: str = ""
    stamp: Stamp | None = None
    audio: str | None = None  # its SHA-256
    files: dict[str, _Entry] = {}
    hints: Hints = {}
    hints_seen: dict[str, Hints] = {}  # what each other place that can hold hints held when this was written


class Ledger:
    """The records of ``folder``, whose results end in ``suffixes``. A ``recipe`` is all else that they depend on.

    An edited file is left alone, or with ``back_up`` replaced by the rule of ``outputs``.
    """

    def __init__(self, folder: Path, suffixes: Sequence[str], outputs: Outputs, *, back_up: bool = False) -> None:
        self._folder, self._suffixes, self._outputs = folder, suffixes, outputs
        self._force, self._back_up = outputs.force, back_up

    def settle_name(self, source: InputFile) -> InputFile:
        """Keep the name that an earlier run gave this audio, and take none that it gave to another."""
        stem = os.path.splitext(source.full_name)[0]  # noqa: PTH122
        for name in dict.fromkeys((source.name, source.full_name, stem)):
            if self._read(name).source == _identity(source):
                return replace(source, name=name)
        for name in dict.fromkeys((source.name, source.full_name)):
            if not self._is_anothers(record := self._read(name), source) or self._back_up:
                return replace(source, name=name)
        if self._force:
            return replace(source, name=source.full_name)
        raise OutputError(f"its result would replace that of {record.source}; --root keeps folders apart")

    def hints(self, source: InputFile) -> Hints:
        """Those of the record, unless the user has since put others in the JSON result, or given them elsewhere."""
        if self._is_anothers(record := self._read(source.name), source):
            return {}
        elsewhere = self._hints_elsewhere(source)
        changed = (hints for place, hints in elsewhere.items() if hints != record.hints_seen.get(place, {}))
        return next(changed, record.hints)

    def note_hints(self, source: InputFile, hints: Hints) -> None:
        """Keep the hints of a result that was written under a name of the user's, if that is in a folder of results."""
        places = Path(absolute(self._folder / source.name)).parents
        if hints and not source.piped and any(os.path.isdir(place / RECORDS) for place in places):  # noqa: PTH112
            with suppress(OutputError), locked(self._folder / RECORDS / "lock"):
                record = self._read((source := self.settle_name(source)).name)
                record.hints, record.source = self.hints(source) | hints, _identity(source)
                record.hints_seen |= self._hints_elsewhere(source)
                self._write(source.name, record)

    def is_unedited(self, name: str, suffix: str) -> bool:
        path = self._folder / (name + suffix)
        return not _is_foreign(self._read(name).files.get(suffix), path, file_digest(path))

    def state(self, source: InputFile, recipe: object, extras: Sequence[Path] = ()) -> State:
        """DUE if there is anything to write. ``extras`` are further files that the work writes by itself."""
        record = self._read(source.name)
        if self._force or not record.files or source.hints != record.hints:
            return State.DUE
        stamp = stamp_of(source.path)
        audio = record.audio if stamp and stamp == record.stamp else file_digest(source.path)
        if audio and audio == record.audio and (stamp, _identity(source)) != (record.stamp, record.source):
            with suppress(OutputError):  # touched or moved: spare the next run from reading it
                self._restamp(source, record, stamp)
        made_from = _digest_of(audio, recipe)
        states = {_state(record.files.get(key), path, made_from) for key, path in self._paths(source).items()}
        for path in extras:
            entry = record.files.get(absolute(path))
            states.add(State.CURRENT if entry and entry.made_from == made_from and stamp_of(path) else State.DUE)
        if self._back_up and State.EDITED in states:
            return State.DUE
        return next(state for state in (State.DUE, State.EDITED, State.CURRENT) if state in states)

    def store(self, source: InputFile, recipe: object, made: Made, extras: Sequence[Path] = ()) -> list[Path]:
        """Write a result's files, but for those that the user has edited, which are returned."""
        with locked(self._folder / RECORDS / "lock"):
            source = self.settle_name(source)  # another run may have taken the name since
            made_from = None if made.provisional else _digest_of(made.audio, recipe)
            record = self._read(source.name)
            record.hints_seen |= self._hints_elsewhere(source)
            record.source, record.stamp, record.audio = _identity(source), made.stamp, made.audio
            record.hints = source.hints
            record.files |= {absolute(path): _Entry(made_from) for path in extras}
            kept, foreign, due = [], [], {}
            for (key, path), content in zip(self._paths(source).items(), made.contents, strict=True):
                entry = _Entry(made_from, hashlib.sha256(content).hexdigest())
                if (present := file_digest(path)) != entry.sha256:
                    if not _is_foreign(record.files.get(key), path, present):
                        due[path], entry.replaces = content, present
                    elif self._force or self._back_up:
                        due[path] = content
                        foreign.append(path)
                    else:
                        kept.append(path)
                record.files[key] = entry
            self._write(source.name, record)  # first, or a file of ours could be found with no record
            with self._outputs.writing(foreign):
                for path, content in due.items():
                    write_atomically(path, content)
            stored = msgspec.to_builtins(record)
            for key in self._suffixes:
                record.files[key].replaces = None
            record.hints_seen |= self._hints_elsewhere(source)
            if msgspec.to_builtins(record) != stored:
                self._write(source.name, record)
        return kept

    def _hints_elsewhere(self, source: InputFile) -> dict[str, Hints]:
        """The hints of the JSON result, and of runs on this song alone, which named it without its folders."""
        saved = saved_hints(self._folder / f"{source.name}.json")
        places = {} if saved is None else {"json": saved}
        parent, _, name = source.name.rpartition("/")
        for place, folder in (("top", self._folder), ("own folder", self._folder / parent)) if parent else ():
            alone = Ledger(folder, (), self._outputs)
            for other in map(alone._read, dict.fromkeys((name, source.path.stem, source.path.name))):
                if other.source == _identity(source):
                    places[place] = other.hints
        return places

    def _restamp(self, source: InputFile, record: _Record, stamp: Stamp | None) -> None:
        with locked(self._folder / RECORDS / "lock"):
            if self._read(source.name) == record:
                self._write(source.name, msgspec.structs.replace(record, stamp=stamp, source=_identity(source)))

    def _is_anothers(self, record: _Record, source: InputFile) -> bool:
        """Whether the record is of different audio that is still there, and not of this one before it moved."""
        if not record.source or not stamp_of(Path(record.source)):
            return False
        if os.path.realpath(record.source) == os.path.realpath(source.path):
            return False
        return Path(record.source).name != source.path.name or record.audio != file_digest(source.path)

    def _paths(self, source: InputFile) -> Mapping[str, Path]:
        return {suffix: self._folder / (source.name + suffix) for suffix in self._suffixes}

    def _read(self, name: str) -> _Record:
        """A damaged record, or one from a later msa, is as good as none: the files are then left as they are."""
        with suppress(OSError, ValueError, RecursionError, msgspec.ValidationError):
            record = msgspec.convert(json.loads((self._folder / RECORDS / f"{name}.rec").read_bytes()), _Record)
            if record.schema == _SCHEMA:
                return record
        return _Record(_SCHEMA)

    def _write(self, name: str, record: _Record) -> None:
        write_atomically(self._folder / RECORDS / f"{name}.rec", json.dumps(msgspec.to_builtins(record)).encode())


def _identity(source: InputFile) -> str:
    return "stdin" if source.piped else absolute(source.path)


def _digest_of(audio: str | None, recipe: object) -> str:
    return hashlib.sha256(json.dumps([audio, recipe], sort_keys=True, default=str).encode()).hexdigest()[:32]


def _is_foreign(entry: _Entry | None, path: Path, present: str | None) -> bool:
    """Whether ``path`` holds anything but what we wrote. An empty file, as a power cut leaves, holds nothing."""
    stamp = stamp_of(path)
    return bool(stamp and stamp[0]) and not (entry and present and present in (entry.sha256, entry.replaces))


def _state(entry: _Entry | None, path: Path, made_from: str) -> State:
    if entry is None:
        return State.DUE
    if _is_foreign(entry, path, present := file_digest(path)):
        return State.EDITED
    return State.CURRENT if (present, made_from) == (entry.sha256, entry.made_from) else State.DUE
