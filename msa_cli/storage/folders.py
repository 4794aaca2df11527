"""Where ``msa`` keeps things."""

import os
import stat
from contextlib import suppress
from pathlib import Path

import platformdirs

SHIPPED_MODEL = Path(__file__).parent.parent / "structure" / "learned" / "default.npz"


def cache_dir() -> Path:
    return _chosen("MSA_CACHE_DIR") or Path(platformdirs.user_cache_dir("msa"))


def data_dir() -> Path:
    return _chosen("MSA_DATA_DIR") or Path(platformdirs.user_data_dir("msa"))


def writable_cache_dir() -> Path:
    """For what is slow to get again. Under a read-only home, it is a private folder among the temporary files."""
    if is_writable(usual := cache_dir()) or not hasattr(os, "getuid"):
        return usual
    import tempfile

    with suppress(OSError):
        spare = Path(tempfile.gettempdir(), f"msa-{os.getuid()}")
        spare.mkdir(0o700, exist_ok=True)
        status = spare.lstat()  # compiled code is run from here, so nobody else may have had a hand in it
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return spare
    return usual


def is_writable(folder: Path) -> bool:
    """Whether files can be made in ``folder``, once it is made itself."""
    nearest = next((place for place in (folder, *folder.parents) if os.path.lexists(place)), folder)
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)  # noqa: PTH112


def _chosen(variable: str) -> Path | None:
    value = os.environ.get(variable)
    return Path(os.path.expanduser(value)) if value else None  # noqa: PTH111  (Path's raises if there is no home)
