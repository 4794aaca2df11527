"""A folder of results across runs: the name of each input, its hints, and which files are up to date or edited."""

import hashlib
import json
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from pathlib import Path

from msa_cli.batch.job import Job, JobResult
from msa_cli.batch.naming import InputFile, absolute, free_name
from msa_cli.errors import ConfigError, InputError, OutputError
from msa_cli.formats.read.edits import with_edits
from msa_cli.formats.read.json_result import from_document, load, without_leading_comments
from msa_cli.hints import Hints, beyond, checked, merged, tracker_hints
from msa_cli.storage.atomic import write_atomically
from msa_cli.storage.folders import locked
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.record import RECORDS, Entry, Record, digest_of, private_place, read_record, write_record
from msa_cli.storage.stamps import file_digest, stamp_of
from msa_cli.storage.text import read_text

ADDITIONS = ("key", "energy")  # what `msa segment` finds only when asked, and then goes on finding


class ResultFolder:
    """The records of an output folder. A ``recipe`` is all that an input's files depend on, apart from its audio.

    With ``keep_edits``, an edited file is left alone; otherwise it is replaced by the rule of ``outputs``.
    Unless the records are ``shared``, or the folder has some already, they go to the user's cache folder.
    """

    def __init__(self, folder: Path, outputs: Outputs, *, keep_edits: bool = False, shared: bool = True) -> None:
        self._folder = folder
        self._outputs = outputs
        self._keep_edits = keep_edits and not outputs.force
        self._shared = shared or os.path.isdir(folder / RECORDS)  # noqa: PTH112  (never raises)

    def named(self, source: InputFile) -> InputFile:
        """Keep the name that an earlier run gave this audio, and take none that it gave to other audio."""
        origin = source.origin()
        stem = os.path.splitext(source.full_name)[0]  # noqa: PTH122
        for name in dict.fromkeys((source.name, source.full_name, stem)):
            if self._read(name).place == origin.place:
                return replace(source, name=name)
        name = free_name(source, lambda name: not origin.fits(self._read(name)), force=self._outputs.force)
        return replace(source, name=name)

    def recalled(self, source: InputFile) -> InputFile:
        """The input with what earlier runs left for it.

        Its hints are those of the record, with what the user has since changed in the JSON result or elsewhere.
        """
        if not source.origin().fits(record := self._read(source.name)):
            return source
        elsewhere, additions = self._hints_elsewhere(source, record)
        hints = record.hints
        for place, now in reversed(elsewhere.items()):
            if now != (seen := record.hints_seen.get(place, {})):
                hints = merged(beyond(hints, seen), now)
        return replace(
            source,
            hints=hints,
            additions=tuple(additions if record.source or not record.files else record.additions),
            checksums=frozenset(record.checksums()),
        )

    def note_hints(self, source: InputFile, hints: Hints) -> None:
        """Keep the hints of a result that was written under a name of the user's, if that is in a folder of results."""
        places = Path(absolute(self._folder / source.name)).parents
        if hints and not source.piped and any(os.path.isdir(place / RECORDS) for place in places):  # noqa: PTH112
            with suppress(OutputError), self._locked():
                source = self.recalled(self.named(source))
                self._write(replace(source, hints=merged(source.hints, hints)), self._read(source.name))

    def check(
        self, source: InputFile, recipe: object, targets: Sequence[Path], *, open_ended: bool
    ) -> tuple[list[Path] | None, frozenset[Path]]:
        """The input's files, or None if any is to be made; and those of them that are edited and to be left alone.

        ``open_ended`` says that the work may write more than ``targets``, as ``split`` does.
        """
        record = self._read(source.name)
        if self._outputs.force or not record.files:
            return None, frozenset()
        origin = source.origin()
        stamp = stamp_of(source.path)
        audio = record.audio if stamp and stamp == record.stamp else origin.sha256
        if audio and audio == record.audio and (record.source or (stamp, origin.place) != (record.stamp, record.place)):
            with suppress(OutputError), self._locked():  # touched or moved: spare the next run from reading it
                if self._read(source.name) == record:
                    record.stamp = stamp
                    self._write(replace(source, hints=record.hints), record, note_others=False)
        made_from = digest_of([audio, recipe])
        paths = {self._key(source, path): path for path in targets}
        if open_ended:
            paths |= {key: self._path(source, key) for key in self._own_keys(record)}
        current, edited = [], []
        due = source.hints != record.hints
        for key, path in paths.items():
            entry = record.files.get(key)
            present = file_digest(path)
            if entry and self._keep_edits and self._is_foreign(path, present, source.checksums):
                edited.append(path)
            elif entry and (present, made_from) == (entry.sha256, entry.made_from):
                current.append(path)
            elif path in targets or (entry and entry.made_from == made_from):
                due = True
        made = targets or any(record.files[key].made_from == made_from for key in paths)
        return (current if made and not due else None), frozenset(edited)

    def store(self, source: InputFile, recipe: object, outcome: JobResult, contents: Mapping[str, bytes]) -> list[Path]:
        """Record the files that the work wrote, and write ``contents``, by suffix. Gives those that are left alone."""
        with self._locked():
            source = self.named(source)  # another run may have taken the name since
            if not source.origin().fits(record := self._read(source.name)):
                record = read_record()
            own = record.checksums()
            made_from = None if outcome.provisional else digest_of([outcome.audio, recipe])
            record.stamp = outcome.stamp
            record.audio = outcome.audio
            for key in self._own_keys(record) if not contents else ():
                record.files[key].made_from = None  # any that the work did not write again is left over
            for path, checksum in outcome.written.items():
                record.files[self._key(source, path)] = Entry(made_from, checksum, command=self._outputs.command)
            left = list(outcome.left)
            due: dict[Path, tuple[Callable[[Path, bytes], None], bytes]] = {}
            for suffix, content in contents.items():
                path = self._path(source, suffix)
                entry = Entry(made_from, hashlib.sha256(content).hexdigest(), command=self._outputs.command)
                record.files[suffix] = entry
                if (present := file_digest(path)) == entry.sha256:
                    continue
                if not self._is_foreign(path, present, own):
                    entry.replaces = present
                    due[path] = write_atomically, content
                elif self._keep_edits:
                    left.append(path)
                else:
                    due[path] = self._outputs.write, content
            self._write(source, record)  # first, or a file of ours could be found with no record
            for path, (write, content) in due.items():
                write(path, content)
            for suffix in contents:
                record.files[suffix].replaces = None
            if due:
                self._write(source, record)
        return left

    def _is_foreign(self, path: Path, present: str | None, own: Collection[str]) -> bool:
        """Whether ``path`` holds anything but what we wrote. An empty file, as a power cut leaves, holds nothing."""
        stamp = stamp_of(path)
        return bool(stamp and stamp[0]) and present not in own and not self._outputs.wrote(path)

    def _hints_elsewhere(self, source: InputFile, record: Record) -> tuple[dict[str, Hints], list[str]]:
        """The hints of the JSON result and of runs on this song alone, by place; and the additions in that result."""
        path = self._folder / f"{source.name}.json"
        saved, additions = _saved_hints(path, is_foreign=self._is_foreign(path, file_digest(path), record.checksums()))
        places = {} if saved is None else {"json": saved}
        parent, _, name = source.name.rpartition("/")
        for place, folder in (("top", self._folder), ("own folder", self._folder / parent)) if parent else ():
            for alone in dict.fromkeys((name, source.path.stem, source.path.name)):
                other = read_record(folder / RECORDS / f"{alone}.rec")
                if other.place and other.place == source.origin().place:
                    places[place] = other.hints
        return places, additions

    def _key(self, source: InputFile, path: Path) -> str:
        """A file's key in the record: its name after the input's, else ``:`` and its place, else ``#`` and a digest."""
        if not path.is_relative_to(self._folder) or ".." in path.relative_to(self._folder).parts:
            return f"#{digest_of(str(path))}"
        name = path.relative_to(self._folder).as_posix()
        after = name.removeprefix(source.name)
        return after if name.startswith(source.name) and after.startswith((".", "/")) else f":{name}"

    def _path(self, source: InputFile, key: str) -> Path:
        return self._folder / (key[1:] if key.startswith(":") else source.name + key)

    def _own_keys(self, record: Record) -> list[str]:
        """The keys of the files that this command wrote into the folder."""
        return [key for key, entry in record.files.items() if entry.command == self._outputs.command and key[:1] != "#"]

    def _places(self, name: str) -> list[Path]:
        """Where a record is looked for. It is written to the first."""
        shared = self._folder / RECORDS / f"{name}.rec"
        return [shared, private_place(shared)] if self._shared else [private_place(shared)]

    def _locked(self) -> AbstractContextManager[None]:
        return locked(self._folder / RECORDS / "lock" if self._shared else private_place(self._folder / RECORDS))

    def _read(self, name: str) -> Record:
        return read_record(*self._places(name))

    def _write(self, source: InputFile, record: Record, *, note_others: bool = True) -> None:
        record.place = source.origin().place
        record.hints = source.hints
        record.additions = list(source.additions)
        if note_others:
            record.hints_seen |= self._hints_elsewhere(source, record)[0]
        try:
            write_record(self._places(source.name)[0], record)
        except OutputError:
            if self._shared:  # a cache folder that cannot be written stops no command
                raise


def with_replaced_hints(job: Job, source: InputFile) -> InputFile:
    """The input with the hints and edits of the JSON result that ``-o`` replaces, if that is of the same audio."""
    if (file := job.destination.file) and file.suffix.lower() == ".json" and stamp_of(file):
        with suppress(InputError, ConfigError):  # it is not a result, and will be backed up
            if (saved := with_edits(load(file), may_be_edited=False)).hints:
                from msa_cli.tasks.inputs import is_same_audio, open_recording

                if is_same_audio(saved, open_recording(source.path, None, job.config, job.cache).info):
                    return replace(source, hints=saved.hints)
    return source


def _saved_hints(path: Path, *, is_foreign: bool) -> tuple[Hints | None, list[str]]:
    """The hints of a JSON result, or None if there is no such result with bars; and the ``ADDITIONS`` that it has.

    Older results have no ``hints``, and show them only among the settings of their provenance.
    """
    if not stamp_of(path):
        return None, []
    with suppress(InputError, ConfigError, ValueError, RecursionError, LookupError, TypeError, AttributeError):
        document = json.loads(without_leading_comments(read_text(path)))
        if "hints" not in document:
            document["hints"] = tracker_hints(document["provenance"]["config"]["bars"])
        hints = checked(with_edits(from_document(document, str(path))).hints if is_foreign else document["hints"])
        parts = [document, *document["sections"]] if document.get("task") == "structure" else []
        return hints, [name for name in ADDITIONS if any(name in part for part in parts)]
    return None, []
