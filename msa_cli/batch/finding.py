"""The audio files in a folder, and in a list of paths."""

import codecs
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

RECORDS = ".msa"  # the folder of a ledger
HIDDEN, NOT_MEDIA = "hidden", "not audio or video"
_LEFTOVERS = (".part", ".partial", ".crdownload", ".download", ".tmp", BACKUP_SUFFIX)
# Windows' own two for its language, which only it knows by these names; then the commonest of other machines.
_CODE_PAGES = ("mbcs", "oem", "cp1252", "cp850", "cp437", "cp1250", "cp1251", "cp866", "cp932", "gbk", "cp949", "big5")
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
    if media.starts_as_media(content):
        raise InputError(f"{source}: is audio, not a list of paths")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = os.fsencode(content.decode("utf-16", errors="replace"))
    elif unmarked := re.match(rb"(\0[^\0]){4}|([^\0]\0){4}", content):
        content = os.fsencode(content.decode("utf-16-be" if unmarked[1] else "utf-16-le", errors="replace"))
    content = content.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    if b"\0\0" in content:
        raise InputError(f"{source}: is not a list of paths in UTF-8 or UTF-16")
    lines = content.split(b"\0") if b"\0" in content else content.splitlines()
    return [Path(name) for name in map(_name_in, lines) if name]


def _name_in(line: bytes) -> str:
    """The line as the system's encoding reads it, or as a code page does in which it names a file."""
    readings = []
    for page in (None, *(() if line.isascii() else _CODE_PAGES)):
        with suppress(UnicodeError, LookupError):
            text = line.decode(page) if page else os.fsdecode(line)
            for name in (text, _trimmed(text)):
                if os.path.lexists(name):
                    return name
            readings.append(_trimmed(text))
    return readings[0]


def _trimmed(name: str) -> str:
    name = name.strip()
    if len(name) > 1 and name[0] == name[-1] and name[0] in "\"'":
        return name[1:-1]
    return "" if name.startswith("#") else name
