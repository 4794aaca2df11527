"""Telling whether a file has changed: by its stamp, by its digest, or by a seal at its end."""

import hashlib
import os
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from msa_cli.storage.atomic import atomic_file

Stamp = tuple[int, int, int]  # size, and the times of the last write and of the last change of any kind

_SEAL = 4  # bytes


def stamp_of(path: Path) -> Stamp | None:
    """None unless ``path`` is a regular file."""
    with suppress(OSError, ValueError):
        status = path.stat()
        if stat.S_ISREG(status.st_mode):
            return status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return None


def file_digest(path: Path) -> str | None:
    """The SHA-256 of a regular file; None if it is not one, or cannot be read."""
    if stamp_of(path):
        with suppress(OSError), path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return None


@contextmanager
def write_sealed(path: Path) -> Iterator[BinaryIO]:
    """Write a file that ends in a checksum of its name and content, so that any damage to it shows."""
    with atomic_file(path) as stream:
        yield stream
        stream.write(_checksum(path, stream, stream.seek(0, os.SEEK_END)))


@contextmanager
def read_sealed(path: Path) -> Iterator[BinaryIO]:
    """The file, seal and all. Raises ``OSError`` unless it is as it was written."""
    with path.open("rb") as stream:
        if _checksum(path, stream, stream.seek(0, os.SEEK_END) - _SEAL) != stream.read():
            raise OSError(f"{path} is damaged")
        stream.seek(0)
        yield stream


def _checksum(path: Path, stream: BinaryIO, size: int) -> bytes:
    checksum = zlib.crc32(os.fsencode(path.name))
    stream.seek(0)
    for start in range(0, size, 1 << 20):
        checksum = zlib.crc32(stream.read(min(1 << 20, size - start)), checksum)
    return checksum.to_bytes(_SEAL)
