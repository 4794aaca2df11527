"""Arrays kept between runs, by the content of the audio and the settings that made them."""

import hashlib
import json
import os
import re
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from msa_cli._version import __version__
from msa_cli.errors import ConfigError, OutputError
from msa_cli.storage.folders import cache_dir
from msa_cli.storage.stamps import read_sealed, write_sealed

if TYPE_CHECKING:
    import numpy as np

Arrays = dict[str, "np.ndarray"]

_REVISION = 7  # raise it whenever a cached stage changes its values
_LIMIT = "2GB"
_SLACK = 1 / 32  # of the limit: what a process may write before it measures the folder again
_ABANDONED = 3600  # seconds after which an unfinished file has no writer

_room: dict[tuple[Path, int], float] = {}  # bytes that this process may still write without measuring


def size_limit() -> int:
    """In bytes, from ``MSA_CACHE_LIMIT``."""
    text = os.environ.get("MSA_CACHE_LIMIT") or _LIMIT
    if not (found := re.fullmatch(r"(\d{1,15}(?:\.\d+)?) *(?:([KMGT])(I?))?B?", text.strip().upper())):
        raise ConfigError(f"MSA_CACHE_LIMIT: {text!r} is not a size such as 500MB, 20GB or 0")
    return int(float(found[1]) * (1024 if found[3] else 1000) ** " KMGT".index(found[2] or " "))


class Cache:
    """A folder of ``.npz`` files that any number of processes may share, with no lock.

    An entry that cannot be read or written is simply computed again. Those used longest ago make room for new ones.
    """

    def __init__(self, *, enabled: bool = True) -> None:
        self.limit = size_limit() if enabled else 0
        self.enabled = self.limit > 0
        self.folder = cache_dir() / "stages"

    def get(self, stage: str, key: object, compute: Callable[[], Arrays]) -> Arrays:
        """The arrays stored for ``key``, which is anything that JSON can hold, or else ``compute()``."""
        if not self.enabled:
            return compute()
        import numpy as np

        digest = hashlib.sha256(json.dumps([__version__, _REVISION, key], sort_keys=True).encode())
        path = self.folder / f"{stage}-{digest.hexdigest()[:32]}.npz"
        with suppress(OSError), read_sealed(path) as stream, np.load(stream) as stored:
            arrays = dict(stored)
            with suppress(OSError):
                os.utime(path)
            return arrays
        arrays = compute()
        if sum(np.asarray(array).nbytes for array in arrays.values()) <= self.limit / 2:
            with suppress(OutputError, OSError):
                with write_sealed(path) as stream:
                    np.savez(stream, **arrays)  # type: ignore[arg-type]
                self._count(path.stat().st_size)
        return arrays

    def entries(self) -> dict[Path, int]:
        """Each entry's size, from the one used longest ago. Other processes may be deleting them meanwhile."""
        found = []
        with suppress(OSError), os.scandir(self.folder) as listing:
            for entry in listing:
                with suppress(OSError):
                    status = entry.stat()
                    abandoned = entry.name.endswith(".part") and status.st_mtime < time.time() - _ABANDONED
                    if entry.name.endswith(".npz") or abandoned:
                        found.append((status.st_mtime_ns, entry.path, status.st_size))
        return {Path(path): size for _, path, size in sorted(found)}

    def _count(self, written: int) -> None:
        own = self.folder, self.limit
        _room[own] = _room.get(own, 0) - written
        if _room[own] >= 0:
            return
        entries = self.entries()
        total = sum(entries.values())
        for path, size in entries.items():
            if total <= self.limit * (1 - _SLACK):
                break
            with suppress(OSError):
                path.unlink()
            total -= size
        _room[own] = self.limit * _SLACK
