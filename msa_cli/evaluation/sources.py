"""Where the datasets that may be downloaded come from, and how each part is checked and put in place."""

import hashlib
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from msa_cli.errors import InputError
from msa_cli.formats.read.annotations import read_annotation
from msa_cli.storage.archives import unpack
from msa_cli.storage.atomic import write_atomically
from msa_cli.storage.download import fetch, md5_of
from msa_cli.storage.folders import check_room, locked
from msa_cli.storage.index import Progress
from msa_cli.storage.outputs import Outputs


@dataclass(frozen=True)
class Archive:
    """A zip archive. One with a ``size`` is a fixed release; one without may be packed anew by its host."""

    about: str
    licence: str
    url: str
    archive: str
    md5: str
    size: int | None
    limit: int  # bytes, packed or unpacked
    folder: str
    names: tuple[str, ...]
    boundaries: str | None = None  # ``digest`` of the odd-numbered files: the check of an archive packed anew

    @property
    def size_text(self) -> str:
        return f"{self.size / 1e9:.2f} GB" if self.size else f"under {self.limit / 1e6:.0f} MB"

    @property
    def notice(self) -> str:
        return f"Downloading {self.about} ({self.size_text}) from {self.url}\nLicence: {self.licence}"

    def is_in(self, home: Path) -> bool:
        return all((home / self.folder / name).is_file() for name in self.names)


SOURCES = {
    "rwc-pop": {
        "labels": Archive(
            "the MIREX10 labels of RWC-Pop, by F. Bimbot et al., IRISA",
            "CC BY-NC-SA 3.0: give credit, no commercial use, share alike",
            "https://github.com/ax-le/mirex10_sections/archive/main.zip",
            "mirex10_sections.zip",
            "85f71a8cf3dda4438366b55364d29c59",
            None,
            5_000_000,
            "mirex10",
            tuple(f"RM-P{number:03d}.BLOCKS.lab" for number in range(1, 101)),
            "96e622044afc5c9fb186e70640d66bb40ca96fb0c5e54aa4d1b226c380d2d5aa",
        ),
        "audio": Archive(
            "the audio of the RWC Popular Music Database, by M. Goto et al., AIST",
            "CC BY-NC 4.0: give credit, no commercial use",
            "https://zenodo.org/records/18656623/files/RWC-P.zip?download=1",
            "RWC-P.zip",
            "960a11a2d7fb603ad0dae8428f53d4f0",
            4_071_840_278,
            8_000_000_000,
            "RWC-P",
            tuple(f"RWC_P{number:03d}.wav" for number in range(1, 101)),
        ),
    }
}


def download(source: Archive, home: Path, announce: Callable[[str], Progress], say: Callable[[str], None]) -> None:
    """Fetch, check and unpack a source below ``home``. An archive that is already there is used, and kept."""
    archive = home / source.archive
    check_room(home, 0)
    with locked(home / ".download.lock", patience=24 * 3600):
        if source.is_in(home):
            say(f"{home / source.folder}: is already complete")
            return
        brought = archive.exists()
        if not brought:
            archive = home / f".{source.archive}"
        if not archive.exists():
            partial = archive.with_name(archive.name + ".part")
            check_room(home, 2 * (source.size or 0) - (partial.stat().st_size if partial.exists() else 0))
            limit = source.size or source.limit
            fetch(source.url, archive, size=source.size, limit=limit, progress=announce(source.notice))
        say(f"Checking and unpacking {source.archive}")
        try:
            with Outputs("dataset").writing((home / source.folder / name for name in source.names), audio=True):
                _install(source, archive, home / source.folder, say)
        except InputError as error:
            if brought:
                raise
            archive.unlink()
            raise InputError(str(error).replace(str(archive), source.url) + "; the download is discarded") from None
        if not brought:
            archive.unlink()


def digest(paths: Iterable[Path]) -> str:
    """A checksum of the boundaries in some annotations, to the millisecond."""
    times = [[f"{s.start:.3f} {s.end:.3f}" for s in read_annotation(path).sections] for path in paths]
    return hashlib.sha256(repr(times).encode()).hexdigest()


def _install(source: Archive, archive: Path, folder: Path, say: Callable[[str], None]) -> None:
    def unpack_all(into: Path) -> None:
        found = {path.name for path in unpack(archive, into, set(source.names).__contains__, limit=source.limit)}
        if missing := [name for name in source.names if name not in found]:
            raise InputError(f"{archive}: lacks {len(missing)} of its {len(source.names)} files, such as {missing[0]}")

    if md5_of(archive) == source.md5:
        unpack_all(folder)
        return
    if source.boundaries is None:
        raise InputError(f"{archive}: does not have the published checksum")
    with tempfile.TemporaryDirectory() as scratch:
        unpack_all(Path(scratch))
        paths = [Path(scratch, name) for name in source.names]
        digest(paths)  # each must be readable
        if digest(paths[::2]) != source.boundaries:
            raise InputError(f"{archive}: neither its checksum nor the labels in it are the published ones")
        for path in paths:
            write_atomically(folder / path.name, path.read_bytes())
    say(f"{source.archive} was packed anew: all its files can be read, and the odd-numbered ones are unchanged")
