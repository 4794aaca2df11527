"""Where ``msa`` keeps things, who may write there, and taking turns with other processes."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

from msa_cli.errors import OutputError, reason

SHIPPED_MODEL = Path(__file__).parent.parent / "structure" / "learned" / "default.npz"


def cache_dir() -> Path:
    return _chosen("MSA_CACHE_DIR") or Path(platformdirs.user_cache_dir("msa"))


def data_dir() -> Path:
    return _chosen("MSA_DATA_DIR") or Path(platformdirs.user_data_dir("msa"))


def writable_cache_dir() -> Path:
    """For what is slow to get again. Under a read-only home, it is a private folder among the temporary files."""
    return cache_dir() if is_writable(cache_dir()) else _private_temporary_dir() or cache_dir()


def private_code_dir() -> Path | None:
    """A folder for machine code that no other user can enter, even if the cache is shared."""
    return _made_private(cache_dir() / f"compiled-{_user()}") or _private_temporary_dir()


def is_writable(folder: Path) -> bool:
    """Whether files can be made in ``folder``, once it is made itself.

    It makes one to find out, because on Windows ``os.access`` calls every folder writable.
    """
    nearest = next((place for place in (folder, *folder.parents) if os.path.lexists(place)), folder)
    probe = nearest / f".msa-{secrets.token_hex(6)}.part"
    try:
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True


def check_room(folder: Path, size: int = 0) -> None:
    """Make the folder, and refuse one in which ``size`` bytes cannot be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        free = shutil.disk_usage(folder).free
    except OSError as error:
        raise OutputError(f"{folder}: cannot write: {reason(error)}") from None
    if not is_writable(folder):
        raise OutputError(f"{folder}: cannot write: the folder is read-only")
    if free < size:
        raise OutputError(f"{folder}: needs {size / 1e9:.1f} GB of free space, but has {free / 1e9:.1f}")


def is_trusted(compiled: os.stat_result, source: os.stat_result) -> bool:
    """Whether only this user, root, or those who could change the ``source`` anyway can write ``compiled``.

    Windows has no such owners and modes, so everything passes there.
    """
    if os.name != "posix":
        return True
    is_own_group = compiled.st_gid == compiled.st_uid  # as on systems whose umask is 002
    is_source_group = compiled.st_gid == source.st_gid and source.st_mode & stat.S_IWGRP
    forbidden = stat.S_IWOTH if is_own_group or is_source_group else stat.S_IWOTH | stat.S_IWGRP
    is_closed = not compiled.st_mode & forbidden or source.st_mode & stat.S_IWOTH
    return compiled.st_uid in (_user(), 0, source.st_uid) and bool(is_closed)


@contextmanager
def locked(path: Path, *, patience: float = 60.0) -> Iterator[None]:
    """Hold the lock file ``path``, which a killed process lets go of.

    Where there can be no lock, as in a read-only folder, or after ``patience`` seconds, the block runs without.
    """
    from filelock import FileLock

    lock = FileLock(path, timeout=patience)
    with suppress(OSError, NotImplementedError):
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _private_temporary_dir() -> Path | None:
    import tempfile

    with suppress(OSError):
        return _made_private(Path(tempfile.gettempdir(), f"msa-{_user()}"))
    return None


def _made_private(folder: Path) -> Path | None:
    """``folder``, made if need be; None if it cannot be written, or if another user can enter it."""
    with suppress(OSError):
        folder.mkdir(0o700, parents=True, exist_ok=True)
        status = folder.lstat()
        is_private = os.name != "posix" or (status.st_uid == _user() and not status.st_mode & 0o077)
        if is_private and stat.S_ISDIR(status.st_mode) and is_writable(folder):
            return folder
    return None


def _user() -> int:
    return os.geteuid() if hasattr(os, "geteuid") else 0


def _chosen(variable: str) -> Path | None:
    value = os.environ.get(variable)
    return Path(os.path.expanduser(value)) if value else None  # noqa: PTH111  (Path's raises if there is no home)
