"""Saved results: finding them in folders, reading them, and finding their audio again."""

import glob
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path, PureWindowsPath

from msa_cli.batch.finding import Walk, is_hidden, looks_like_audio
from msa_cli.batch.inputs import spooled
from msa_cli.errors import InputError, reason, warn
from msa_cli.formats import FORMATS
from msa_cli.formats.exporting import warn_about
from msa_cli.formats.read import json_result
from msa_cli.formats.read.annotations import read_annotation
from msa_cli.formats.read.beat_files import read_beats
from msa_cli.results import Result
from msa_cli.storage.record import Origin
from msa_cli.storage.stamps import file_digest
from msa_cli.storage.text import file_name, read_text

_RICHEST_FIRST = (".json", ".jsonl", ".jams", ".lab")
_LARGEST_JSONL = 2 << 30


@dataclass(frozen=True)
class Saved:
    source: Path
    stem: str  # for files made from it, with its place in the folder that it was found in
    result: Result
    located: Result | None = None  # with the present path of its audio, for the formats that point to it

    @property
    def origin(self) -> Origin:
        """What its outputs are made from: the audio if that is at the result's path, and otherwise the saved file."""
        audio = (self.located or self.result).audio
        found = audio.path and os.path.isfile(audio.path)  # noqa: PTH113  (never raises)
        return Origin(Path(audio.path or "") if found else self.source, audio.sha256)


def stem_of(path: Path) -> str:
    """``song`` of ``song.json``, and of ``song.reaper.csv`` too."""
    suffixes = [known.suffix for known in FORMATS.values() if path.name.lower().endswith(known.suffix)]
    return path.name[: -max(map(len, suffixes))] or path.stem if suffixes else path.stem


def find_results(folder: Path, is_output: Callable[[Path], bool]) -> list[Path]:
    """The results and annotations in a tree: of files that differ only in format, the richest is taken."""
    found: dict[Path, Path] = {}
    paths = [path for path in _files(folder) if path.suffix.lower() in _RICHEST_FIRST and not is_output(path)]
    for path in sorted(paths, key=lambda path: _RICHEST_FIRST.index(path.suffix.lower())):
        found.setdefault(path.with_suffix(""), path)
    return sorted(found.values())


def read_saved(path: Path, folder: Path | None = None) -> list[Saved]:
    """What a file holds. In the ``folder`` that it was found in, JSON that is none of ours is passed over."""
    place = path.parent.relative_to(folder) if folder else Path()
    parsed = {}
    if path.suffix.lower() == ".jsonl":
        text = json_result.without_leading_comments(read_text(path, limit=_LARGEST_JSONL))
        lines = ((n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip())
        parsed = {f"{path}: line {n}": json_result.parse_json(line, str(path), n) for n, line in lines}
    elif path.suffix.lower() == ".json":
        parsed = {str(path): json_result.parse_json(read_text(path), str(path))}
    ours = any(isinstance(document, dict) and {"schema", "audio"} <= document.keys() for document in parsed.values())
    if not ours and parsed and folder:
        return []
    if not ours:
        return [Saved(path, str(place / stem_of(path)), _annotation(path))]
    failed = [document for document in parsed.values() if _is_failure(document)]
    for document in failed:
        warn(f"no result, since it failed: {document['error']}")
    results = [json_result.from_document(one, where) for where, one in parsed.items() if not _is_failure(one)]
    stems = (
        [stem_of(path)]
        if len(parsed) == len(results) == 1
        else [file_name(Path(result.name).stem) for result in results]
    )
    return [Saved(path, str(place / stem), result) for stem, result in zip(stems, results, strict=True)]


def read_piped(stream: Path) -> list[Saved]:
    """``read_saved`` for stdin or a pipe, which has no extension to tell JSON Lines, JSON and JAMS apart."""
    with spooled(stream) as path:
        try:
            text = json_result.without_leading_comments(read_text(path, limit=_LARGEST_JSONL)).strip()
            if re.match(r"\{.*\}\s*\n\s*\{", text):
                path = path.rename(path.with_suffix(".jsonl"))
            elif text.startswith("{"):
                path = path.rename(path.with_suffix(".json" if '"schema"' in text else ".jams"))
            songs = read_saved(path)
        except InputError as error:
            raise InputError(str(error).replace(str(path), "stdin")) from None
    names = (file_name(Path(song.result.name).stem) if song.result.audio.path else "stdin" for song in songs)
    return [Saved(Path("stdin"), name, song.result) for name, song in zip(names, songs, strict=True)]


def _is_failure(document: object) -> bool:
    return isinstance(document, dict) and "error" in document and "beats" not in document


class AudioFinder:
    """Finds a result's audio. The stored path may be relative to another folder, or the file may have moved."""

    def __init__(self, given: Path | None) -> None:
        self._given = given

    def located(self, saved: Saved) -> Result:
        """The result with the path of its audio; if that is nowhere, with the likeliest one."""
        audio = saved.result.audio
        stem = stem_of(saved.source)
        if self._given and not self._given.is_dir():
            found = [self._given]
        else:
            distinct: dict[str, Path] = {}
            for candidate in filter(os.path.isfile, self._candidates(saved.source, audio.path, stem)):
                distinct.setdefault(os.path.realpath(candidate), candidate)
            found = list(distinct.values())
        if len(found) > 1:
            same = [path for path in found if audio.sha256 and file_digest(path) == audio.sha256]
            if not same:
                warn_about(
                    saved.result, f"{len(found)} files could be the audio of {saved.source}; {found[0]} was taken"
                )
            found = same or found
        path = found[0] if found else audio.path or saved.source.with_name(f"{stem}.wav")
        return replace(saved.result, audio=replace(audio, path=str(path)))

    def _candidates(self, source: Path, stored: str | None, stem: str) -> list[Path]:
        name = PureWindowsPath(stored).name if stored else None  # which knows both kinds of slash
        if self._given:
            alike = self._library.get(Path(name).stem if name else stem, [])
            return [path for path in alike if name in (None, path.name)]
        if not stored or not name:
            beside = source.parent.glob(f"{glob.escape(stem)}.*")
            return sorted(path for path in beside if path.stem == stem and looks_like_audio(path))
        return [Path(stored), *(above / stored for above in source.absolute().parents), source.parent / name]

    @cached_property
    def _library(self) -> dict[str, list[Path]]:
        by_stem: dict[str, list[Path]] = {}
        for path in Walk().audio_in(self._given or Path()):
            by_stem.setdefault(path.stem, []).append(path)
        return by_stem


def _annotation(path: Path) -> Result:
    """Read an annotation. A JAMS file brings its beats too, if they make bars."""
    result = read_annotation(path)
    if path.suffix.lower() != ".jams":
        return result
    repairs: list[str] = []
    try:
        beats = read_beats(path, lambda note: repairs.append(note.removeprefix(f"{path}: ")))
    except InputError:
        return result
    return replace(
        result,
        tempo=beats.tempo,
        beats_per_bar=beats.beats_per_bar,
        beats=[] if beats.only_downbeats else beats.times.tolist(),
        downbeats=beats.downbeats.tolist(),
        warnings=list(dict.fromkeys([*result.warnings, *repairs])),
    )


def _files(folder: Path) -> Iterator[Path]:
    def fail(error: OSError) -> None:
        raise InputError(f"{error.filename}: {reason(error)}")

    for parent, folders, names in os.walk(folder, onerror=fail):
        folders[:] = [name for name in folders if not is_hidden(name)]
        paths = (Path(parent, name) for name in names if not is_hidden(name))
        yield from (path for path in paths if path.is_file())
