"""Writes that leave either the whole new file or the old one."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from msa_cli.errors import OutputError, reason


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """Open a file that becomes ``path`` if the block ends well. Missing folders are made."""
    partial = None
    try:
        target = Path(os.path.realpath(path))
        if any(name.exists() and not name.is_file() and not name.is_dir() for name in (path, target)):
            with path.open("wb") as stream:  # a device or a pipe cannot be replaced
                yield stream
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f".msa-{secrets.token_hex(6)}.part")
        with _appearing_at_the_end(partial) as stream:
            yield stream
        with suppress(FileNotFoundError):
            partial.chmod(stat.S_IMODE(target.stat().st_mode))
        partial.replace(target)
    except OSError as error:
        raise OutputError(f"{path}: cannot write: {reason(error)}") from error
    finally:
        if partial is not None:
            with suppress(OSError):
                partial.unlink()


@contextmanager
def _appearing_at_the_end(path: Path) -> Iterator[BinaryIO]:
    """A new file. Where Linux allows, it has no name until it is whole, so not even a kill leaves a part behind."""
    try:
        descriptor = os.open(path.parent, os.O_TMPFILE | os.O_RDWR, 0o666)  # type: ignore[attr-defined, unused-ignore]
    except (AttributeError, OSError):
        with path.open("x+b") as stream:
            yield stream
        return
    with os.fdopen(descriptor, "rb") as nameless:
        with os.fdopen(descriptor, "r+b", closefd=False) as stream:
            yield stream
        try:
            # Any src_dir_fd makes Python call linkat, which follows the link.
            os.link(f"/proc/self/fd/{descriptor}", path, src_dir_fd=descriptor)
        except OSError:
            os.lseek(descriptor, 0, os.SEEK_SET)
            with path.open("xb") as copy:
                shutil.copyfileobj(nameless, copy)


def write_atomically(path: Path, content: bytes) -> None:
    with atomic_file(path) as stream:
        stream.write(content)
