"""Telling whether a file has changed."""

import hashlib
import stat
from contextlib import suppress
from pathlib import Path

Stamp = tuple[int, int, int]  # size, and the times of the last write and of the last change of any kind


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
