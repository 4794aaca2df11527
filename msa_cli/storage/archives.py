"""Unpacking zip archives that are not trusted: datasets, and the ``.npz`` files that users name."""

import io
import math
import re
import shutil
import stat
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from tokenize import TokenError
from typing import IO, TYPE_CHECKING

from msa_cli.errors import InputError, reason
from msa_cli.storage.atomic import atomic_file
from msa_cli.storage.folders import check_room

if TYPE_CHECKING:
    import numpy as np

MOST_MEMBERS = 10_000
LARGEST_ARRAYS = 1 << 30  # bytes
_BOUNDED = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # zipfile inflates the other methods without bound
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)
# NumPy adds these for a broken header of an array, and for an array that is missing or of the wrong kind.
DAMAGED_ARRAYS = (*_DAMAGED, SyntaxError, TokenError, KeyError, TypeError)


class TooLargeError(Exception):
    """Its message follows the name of the file."""


def open_arrays(file: IO[bytes], limit: int = LARGEST_ARRAYS) -> "np.lib.npyio.NpzFile":
    """The arrays of an ``.npz`` file, still unread. Raises ``TooLargeError``, or one of ``DAMAGED_ARRAYS``.

    Together they may take ``limit`` bytes. A value counts as at least four, since readers convert it to a float.
    """
    import numpy as np

    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        if len(members) > MOST_MEMBERS or any(member.compress_type not in _BOUNDED for member in members):
            raise ValueError("NumPy did not write it")
        unpacked = sum(member.file_size for member in members)
        if unpacked > limit or sum(_declared_size(archive, member) for member in members) > limit:
            raise TooLargeError(f"would unpack to more than the limit of {limit >> 20} MB")
    return np.lib.npyio.NpzFile(file)


def _declared_size(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    """NumPy allocates what an array's header declares, whatever follows it."""
    from numpy.lib import format as npy

    with archive.open(member) as stream:
        header = io.BytesIO(stream.read(1 << 14))  # NumPy refuses longer ones
    read_header = npy.read_array_header_1_0 if npy.read_magic(header) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(header)
    return abs(math.prod(shape)) * max(4, dtype.itemsize)


def unpack(archive: Path, folder: Path, wanted: Callable[[str], bool], *, limit: int) -> list[Path]:
    """Write the files whose bare names are ``wanted`` straight into ``folder``, each whole or not at all.

    No path of the archive is followed. One with a link or a path that leads outside is refused before anything is
    written, as is one whose wanted files come to more than ``limit`` bytes.
    """
    try:
        with zipfile.ZipFile(archive) as opened:
            members = _checked(opened.infolist(), wanted, limit, archive)
            check_room(folder, sum(member.file_size for member in members.values()))
            for name, member in members.items():
                # zipfile stops at the declared size, and then checks the CRC.
                with opened.open(member) as source, atomic_file(folder / name) as target:
                    shutil.copyfileobj(source, target, 1 << 20)
    except InputError:
        raise
    except _DAMAGED as error:
        raise InputError(f"{archive}: cannot be unpacked: {reason(error)}") from None
    return [folder / name for name in members]


def _checked(
    members: list[zipfile.ZipInfo], wanted: Callable[[str], bool], limit: int, archive: Path
) -> dict[str, zipfile.ZipInfo]:
    if len(members) > MOST_MEMBERS:
        raise InputError(f"{archive}: holds more than {MOST_MEMBERS:,} files")
    kept = {}
    for member in members:
        parts = re.split(r"[/\\]", member.filename)
        if not parts[0] or ".." in parts or ":" in parts[0] or stat.S_ISLNK(member.external_attr >> 16):
            raise InputError(f"{archive}: is unsafe: {member.filename[:80]!r} is a link or leads outside")
        if not wanted(parts[-1]):
            continue
        if parts[-1] in kept:
            raise InputError(f"{archive}: holds {parts[-1]} twice")
        if member.compress_type not in _BOUNDED:
            raise InputError(f"{archive}: {parts[-1]} is compressed by an unexpected method")
        kept[parts[-1]] = member
    if sum(member.file_size for member in kept.values()) > limit:
        raise InputError(f"{archive}: would unpack to more than the limit of {limit:,} bytes")
    return kept
