"""The one rule by which every command writes, so that none costs a user a file.

1. A file that the run reads is never written over.
2. Audio is not written over with text, unless by ``force``, and then it goes to a backup.
3. An audio file, or any file in an output folder, goes to a backup beside it before it is replaced, unless the same
   command wrote it and it is unedited, or by ``force``.

What each command wrote is noted among the cached files. If the notes are lost, there are only more backups.
"""

import copy
import filecmp
import hashlib
import itertools
import logging
import os
import re
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from msa_cli.errors import ConfigError, OutputError, reason
from msa_cli.storage import media
from msa_cli.storage.atomic import write_atomically
from msa_cli.storage.folders import is_writable, writable_cache_dir
from msa_cli.storage.stamps import file_digest, stamp_of

BACKUP_SUFFIX = ".bak"
_FILE_EXTENSION = re.compile(r"\.(?!v\d)([a-z][a-z0-9]{1,4}|ffmeta(data)?|chordpro)", re.IGNORECASE)
_MOST_SENT = 1000  # inputs
_LOG = logging.getLogger("msa_cli")


class Outputs:
    """The files of one run of ``command``.

    Before the work, declare what the run ``reads`` and the ``folder`` that it fills, and ``check`` the targets.
    Then write them with ``write``, or inside ``writing``.
    """

    def __init__(self, command: str, *, force: bool = False) -> None:
        self.command, self.force = command, force
        self._inputs: dict[tuple[int, int] | str, Path] = {}
        self._folders: list[Path] = []

    def reads(self, *paths: Path | None) -> None:
        self._inputs.update((_identity(path), path) for path in paths if path and stamp_of(path))

    def folder(self, given: Path | str) -> None:
        """Declare an output folder. As text, it may end in a slash, which says that a folder is meant."""
        path = Path(given)
        nearest = next(place for place in (path, *path.absolute().parents) if os.path.lexists(place))
        if not os.path.isdir(nearest):  # noqa: PTH112  (never raises)
            if nearest == path:
                raise ConfigError(f"{path}: is a file, but these results need a folder")
            raise OutputError(f"{path}: cannot write: {nearest} is not a folder")
        if nearest != path and _FILE_EXTENSION.fullmatch(path.suffix) and not str(given).endswith(("/", os.sep)):
            _LOG.warning("warning: %s: will be a new folder, not a file; the results go inside it", path)
        self._folders.append(Path(os.path.abspath(path)))  # noqa: PTH100

    def for_workers(self, *, checked: bool) -> "Outputs":
        """A copy light enough to go with each file of a library. ``checked`` says that every target has been.

        Of very many inputs it keeps those in an output folder. Any other is reached only by a link, and backed up.
        """
        light = copy.copy(self)
        if checked:
            light._inputs = {}
        elif len(self._inputs) > _MOST_SENT:
            light._inputs = {key: path for key, path in self._inputs.items() if self._in_a_folder(path)}
        return light

    def check(self, targets: Iterable[Path], *, audio: bool = False) -> None:
        """Refuse targets that must not be written. ``audio`` says that those with the name of audio get audio."""
        for target in filter(stamp_of, targets):
            if _identity(target) in self._inputs:
                raise ConfigError(f"{target}: is an input; it would be overwritten")
            stays_audio = audio and target.suffix.lower() in media.SUFFIXES
            if not stays_audio and not self.force and media.holds_media(target):
                raise ConfigError(f"{target}: is audio, and would be overwritten; give another name, or --force")

    def write(self, target: Path, content: bytes, *, own: bool = False) -> None:
        """Write anything but audio. ``own`` says that the caller knows the present file for msa's, unedited."""
        with self.writing([target], own=[target] if own else ()):
            write_atomically(target, content)

    @contextmanager
    def writing(self, targets: Iterable[Path], *, audio: bool = False, own: Collection[Path] = ()) -> Iterator[None]:
        """Apply the rule to ``targets``, which the block writes with ``atomic_file`` and never in place."""
        targets = list(targets)
        self.check(targets, audio=audio)
        with ExitStack() as stack:
            for target in targets:
                is_media = target.suffix.lower() in media.SUFFIXES or media.holds_media(target)
                if not is_media and not self._in_a_folder(target):
                    continue
                stack.enter_context(self._noted(target))
                loses_audio = not audio and media.holds_media(target)
                if loses_audio or not (self.force or target in own or self._is_expendable(target)):
                    stack.enter_context(_backed_up(target))
            yield

    def _in_a_folder(self, path: Path) -> bool:
        return any(map(Path(os.path.abspath(path)).is_relative_to, self._folders))  # noqa: PTH100

    def _is_expendable(self, target: Path) -> bool:
        """Whether it is absent, empty, or just as this command wrote it."""
        if not (stamp := stamp_of(target)) or not stamp[0]:
            return True
        notes, line = self._note(target)
        with suppress(OSError):
            return line in notes.read_bytes()
        return False

    @contextmanager
    def _noted(self, target: Path) -> Iterator[None]:
        """Note the target as this command's, if the block replaces it."""

        def version() -> object:
            return (stamp := stamp_of(target)) and (_identity(target), stamp[:2])  # a backup's link changes stamp[2]

        before = version()
        try:
            yield
        finally:
            if version() != before and not self._is_expendable(target):
                notes, line = self._note(target)
                with suppress(OSError):
                    notes.parent.mkdir(parents=True, exist_ok=True)
                    with notes.open("ab") as file:
                        file.write(line)

    def _note(self, target: Path) -> tuple[Path, bytes]:
        """The line that stands for this content at this place, and which of 256 files holds it."""
        facts = os.fsencode(f"{self.command}\0{os.path.realpath(target)}\0{file_digest(target)}")
        digest = hashlib.sha256(facts).hexdigest()
        return writable_cache_dir() / "written" / digest[:2], f"{digest[2:32]}\n".encode()


def _identity(path: Path) -> tuple[int, int] | str:
    """The same for every name of a file. Some network drives number no files."""
    with suppress(OSError):
        if (status := path.stat()).st_ino:
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


@contextmanager
def _backed_up(target: Path) -> Iterator[None]:
    """Give the file a second name, and take it back if the block leaves the same content there."""
    real = Path(os.path.realpath(target)) if target.is_symlink() else target
    if not is_writable(real.parent):  # then the block fails, and says why
        yield
        return
    names = (real.with_name(f"{real.name}{f'.{n}' if n > 1 else ''}{BACKUP_SUFFIX}") for n in itertools.count(1))
    backup = next(name for name in names if not os.path.lexists(name))
    try:
        _duplicate(real, backup)
    except OSError as error:
        raise OutputError(f"{target}: is left as it is: no backup can be made: {reason(error)}") from error
    try:
        yield
    finally:
        with suppress(OSError):
            if backup.samefile(real) or filecmp.cmp(backup, real, shallow=False):
                backup.unlink()
        if backup.exists():
            _LOG.warning("warning: %s: was edited, or not written by this command; it is kept as %s", target, backup)


def _duplicate(path: Path, backup: Path) -> None:
    try:
        os.link(path, backup)
    except FileExistsError:
        raise
    except OSError:  # FAT and some network drives have no links
        try:
            shutil.copy2(path, backup)
        except OSError:
            backup.unlink(missing_ok=True)
            raise
