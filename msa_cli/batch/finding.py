"""The audio files in a folder, and in a list of paths."""

import locale
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from msa_cli.errors import InputError, reason
from msa_cli.storage import media
from msa_cli.storage.outputs import BACKUP_SUFFIX
from msa_cli.storage.record import RECORDS

HIDDEN = "hidden"
NOT_MEDIA = "not audio or video"
OWN_OUTPUT = "where this command writes"
_LEFTOVERS = (".part", ".partial", ".crdownload", ".download", ".tmp", BACKUP_SUFFIX)
_SYSTEM_FOLDERS = ("__MACOSX", "@eaDir", "$RECYCLE.BIN", "System Volume Information", "lost+found")


@dataclass
class Walk:
    """A search of folders, and what it passed over."""

    passed_over: defaultdict[str, list[Path]] = field(default_factory=lambda: defaultdict(list))  # by cause
    problems: list[str] = field(default_factory=list)
    wanted: Callable[[Path], bool] | None = None  # other files to seek in place of audio

    def audio_in(self, top: Path) -> Iterator[Path]:
        """The audio below ``top``, sorted. Links are followed, but no folder is entered twice."""
        seen = set()
        folders, linked = [top], list[Path]()
        while folders or linked:
            folder = folders.pop() if folders else linked.pop(0)  # a folder goes by its own name, if it has one
            real = os.path.realpath(folder)
            if real in seen:
                continue
            seen.add(real)
            try:
                names = sorted(os.listdir(folder))  # noqa: PTH208
            except OSError as error:
                self.problems.append(f"{folder}: {reason(error)}")
                continue
            below = list[Path]()
            for path in (folder / name for name in names if name != RECORDS):
                if is_hidden(path.name):
                    self.passed_over[HIDDEN].append(path)
                elif is_folder(path):
                    (linked if path.is_symlink() else below).append(path)
                elif (self.wanted or looks_like_audio)(path):
                    yield path
                else:
                    leftover = path.suffix.lower() in _LEFTOVERS
                    self.passed_over["a backup or an unfinished file" if leftover else NOT_MEDIA].append(path)
            folders += reversed(below)


def is_folder(path: Path) -> bool:
    return os.path.isdir(path)  # noqa: PTH112  (Path.is_dir raises where it may not look)


def is_hidden(name: str) -> bool:
    """Whether a program hid it, as ``.git`` or ``._song.mp3``. ``.38 Special`` and ``...Baby`` are just names."""
    return bool(re.match(r"\.[A-Za-z_]", name)) or name in _SYSTEM_FOLDERS


def looks_like_audio(path: Path) -> bool:
    """By its extension, or else by its first bytes."""
    return path.suffix.lower() not in _LEFTOVERS and media.looks_like_media(path)


def listed_paths(content: bytes, source: str) -> list[Path]:
    """The paths in a list: one a line, or separated by NULs as ``find -print0`` writes them.

    Blank lines, ``#`` comments, and spaces or quotes around a path are dropped, unless a file has that very name.
    """
    import chardet

    if media.starts_as_media(content):
        raise InputError(f"{source}: is audio, not a list of paths")
    content = content.rstrip(b"\x1a")
    guesses = [guess["encoding"] or "utf-8" for guess in chardet.detect_all(content, ignore_threshold=True)]
    if guesses[0].lower().startswith(("utf-8-sig", "utf-16", "utf-32")):
        content = os.fsencode(content.decode(guesses[0], errors="replace"))
        guesses = []
    if b"\0\0" in content:
        raise InputError(f"{source}: is not a list of paths in UTF-8 or UTF-16")
    lines = content.split(b"\0") if b"\0" in content else content.splitlines()
    encodings = [locale.getencoding(), *guesses]
    return [Path(name) for line in lines if (name := _name_in(line, encodings))]


def _name_in(line: bytes, encodings: list[str]) -> str:
    """The line as the file system reads it, or in the first of the ``encodings`` in which it names a file."""
    readings = []
    for encoding in (None, *(() if line.isascii() else encodings)):
        with suppress(UnicodeError):
            text = line.decode(encoding) if encoding else os.fsdecode(line)
            for name in (text, _trimmed(text)):
                if os.path.lexists(name):
                    return name
            readings.append(_trimmed(text))
    return readings[0] if readings else _trimmed(line.decode(errors="replace"))


def _trimmed(name: str) -> str:
    name = name.strip()
    if len(name) > 1 and name[0] == name[-1] and name[0] in "\"'":
        return name[1:-1]
    return "" if name.startswith("#") else name
