"""The one rule by which every command and every ``save`` writes, so that none costs a user a file.

1. A file that the run reads is never written over, and no two outputs of a run are the same file.
2. Audio is not written over with text, unless by ``force``, and then it goes to a backup.
3. Any other file in the way goes to a backup, unless the records show it to be our own and unedited, or by ``force``.
"""

import copy
import filecmp
import itertools
import os
import re
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from msa_cli.errors import ConfigError, OutputError, reason, warn
from msa_cli.storage import media
from msa_cli.storage.atomic import write_atomically
from msa_cli.storage.folders import is_writable
from msa_cli.storage.record import Entry, Origin, entries_of, private_place, read_record, real, write_record
from msa_cli.storage.stamps import file_digest, stamp_of

BACKUP_SUFFIX = ".bak"
_FILE_EXTENSION = re.compile(r"\.(?!v\d)([a-z][a-z0-9]{1,4}|ffmeta(data)?|chordpro)", re.IGNORECASE)
_MOST_SENT = 1000  # inputs


class Outputs:
    """The files of one run of ``command``.

    Before the work, declare what the run ``reads`` and the ``folder`` that it fills, and ``check`` each target once.
    Then write them with ``write``, or inside ``writing``.
    """

    def __init__(self, command: str, *, force: bool = False) -> None:
        self.command = command
        self.force = force
        self._inputs: dict[tuple[int, int] | str, Path] = {}
        self._targets: set[str] = set()

    def reads(self, *paths: Path | None) -> None:
        self._inputs.update((_identity(path), path) for path in paths if path and stamp_of(path))

    def folder(self, given: Path | str) -> Path:
        """Check an output folder. As text, it may end in a slash, which says that a folder is meant."""
        path = Path(given)
        if ".." in path.parts and not os.path.lexists(path):
            path = real(path)
        nearest = next(place for place in (path, *path.absolute().parents) if os.path.lexists(place))
        if not os.path.isdir(nearest):  # noqa: PTH112  (never raises)
            if nearest == path:
                raise ConfigError(f"{path}: is a file, but these results need a folder")
            raise OutputError(f"{path}: cannot write: {nearest} is not a folder")
        if nearest != path and _FILE_EXTENSION.fullmatch(path.suffix) and not str(given).endswith(("/", os.sep)):
            warn(f"{path}: will be a new folder, not a file; the results go inside it")
        return path

    def for_workers(self, folder: Path | None) -> "Outputs":
        """A copy that is small enough to be sent with each file of a library.

        Above 1,000 inputs, workers check only those inside the output folder. The others are still backed up.
        """
        light = copy.copy(self)
        light._targets = set()
        if len(self._inputs) > _MOST_SENT:
            top = folder and real(folder)
            light._inputs = {key: path for key, path in self._inputs.items() if top in real(path).parents}
        return light

    def check(self, targets: Iterable[Path], *, audio: bool = False) -> None:
        """Refuse targets that must not be written. ``audio`` says that those with the name of audio get audio."""
        for target in targets:
            self._refuse_loss(target, audio=audio)
            if (name := os.path.normcase(real(target))) in self._targets:
                raise ConfigError(f"{target}: two outputs would be written there")
            self._targets.add(name)

    def wrote(self, path: Path, *, even_if_edited: bool = False) -> bool:
        """Whether this command wrote the file."""
        entries = (entry for _, entry in entries_of(path) if entry.command == self.command)
        return any(even_if_edited or entry.sha256 == file_digest(path) for entry in entries)

    def write(self, target: Path, content: bytes, *, origin: Origin | None = None) -> None:
        """Write anything but audio."""
        with self.writing([target], origin=origin):
            write_atomically(target, content)

    @contextmanager
    def writing(
        self, targets: Iterable[Path], *, audio: bool = False, origin: Origin | None = None, own: Collection[str] = ()
    ) -> Iterator[None]:
        """Apply the rule to ``targets``, which the block writes with ``atomic_file`` and never in place.

        Give their ``origin`` if msa named them: then the output of another input is backed up too. ``own`` are
        checksums that the caller knows to be of our own files.
        """
        with ExitStack() as stack:
            for target in targets:
                self._refuse_loss(target, audio=audio)
                stack.enter_context(self._recorded(target, origin))
                if cause := self._cause_for_backup(real(target), origin, own, audio=audio):
                    stack.enter_context(_backed_up(target, cause))
            yield

    def _refuse_loss(self, target: Path, *, audio: bool) -> None:
        if not stamp_of(present := real(target)):
            return
        if _identity(present) in self._inputs:
            raise ConfigError(f"{target}: is an input; it would be overwritten")
        stays_audio = audio and target.suffix.lower() in media.SUFFIXES
        if not stays_audio and not self.force and media.holds_media(present):
            advice = "" if self.command == "save" else ", or --force"
            raise ConfigError(f"{target}: is audio, and would be overwritten; give another name{advice}")

    def _cause_for_backup(self, path: Path, origin: Origin | None, own: Collection[str], *, audio: bool) -> str | None:
        """Why the file that is there must be kept, if it must. An empty file, as a power cut leaves, holds nothing."""
        if not (stamp := stamp_of(path)) or not stamp[0]:
            return None
        is_audio = media.holds_media(path)
        if is_audio and not audio:
            return "was audio"
        if self.force or (checksum := file_digest(path)) in own:
            return None
        for record, entry in entries_of(path):
            if checksum and entry.sha256 == checksum:
                if origin and not origin.fits(record):
                    return "was made from other audio"
                # Our audio may be a song by now, which `--sonify *.wav` would take for its own output.
                return f"was written by `{entry.command}`" if is_audio and entry.command != self.command else None
        return "was edited, or not written by msa"

    @contextmanager
    def _recorded(self, target: Path, origin: Origin | None) -> Iterator[None]:
        """Record the target as ours, if the block replaces it."""

        def version() -> object:
            stamp = stamp_of(path := real(target))
            return stamp and (_identity(path), stamp[:2])  # a backup's link changes stamp[2]

        before = version()
        try:
            yield
        finally:
            if version() != before:
                record = read_record()
                record.files[""] = Entry(sha256=file_digest(real(target)), command=self.command)
                if origin:
                    record.place = origin.place
                    record.audio = origin.sha256
                with suppress(OutputError):
                    write_record(private_place(target), record)


def _identity(path: Path) -> tuple[int, int] | str:
    """The same for every name of a file. Some network drives number no files."""
    with suppress(OSError):
        if (status := path.stat()).st_ino:
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


@contextmanager
def _backed_up(target: Path, cause: str) -> Iterator[None]:
    """Give the file a second name, and take it back if the block leaves the same content there."""
    path = real(target) if target.is_symlink() or not target.exists() else target
    if not is_writable(path.parent):  # then the block fails, and says why
        yield
        return
    names = (path.with_name(f"{path.name}{f'.{n}' if n > 1 else ''}{BACKUP_SUFFIX}") for n in itertools.count(1))
    backup = next(name for name in names if not os.path.lexists(name))
    try:
        _duplicate(path, backup)
    except OSError as error:
        raise OutputError(f"{target}: is left as it is: no backup can be made: {reason(error)}") from error
    try:
        yield
    finally:
        with suppress(OSError):
            if backup.samefile(path) or filecmp.cmp(backup, path, shallow=False):
                backup.unlink()
        if backup.exists():
            warn(f"{target}: {cause}; it is kept as {backup}")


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
