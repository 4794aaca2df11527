"""Letting one process at a time compile librosa's numba functions.

numba's cache has no lock. Concurrent first runs can leave entries that do not belong together, and every later use
of librosa then crashes. So the first run holds a lock, and leaves a mark beside the code when it is done.
"""

import hashlib
import importlib.util
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import platformdirs
from llvmlite import binding

from msa_cli.errors import ModelError, reason
from msa_cli.storage.folders import is_writable, writable_cache_dir
from msa_cli.storage.locks import locked

_PATIENCE = 600.0  # seconds to wait for another process's compilation


@contextmanager
def using_librosa(purpose: str) -> Iterator[None]:
    """Enclose the import and the calls of librosa. A ``purpose`` names a block that always calls the same functions."""
    import numba

    spec = importlib.util.find_spec("librosa")
    if spec is None or spec.origin is None:
        raise ModelError(f"{purpose} needs the package librosa")
    source = Path(spec.origin)
    build = (str(source), source.stat().st_mtime_ns, numba.__version__, sys.version, binding.get_host_cpu_name())
    with ExitStack() as stack:
        folder = stack.enter_context(_cache_folder(source))
        mark = folder / f"msa-{hashlib.sha256(repr((purpose, build)).encode()).hexdigest()[:16]}.compiled"
        if not mark.exists():
            turn = stack.enter_context(ExitStack())
            turn.enter_context(locked(folder / "msa.lock", patience=_PATIENCE))
            if mark.exists():  # another process has compiled meanwhile
                turn.close()
        try:
            yield
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            raise ModelError(
                f"{purpose}: librosa's compiled code cannot be read or stored ({reason(error)}); "
                "set NUMBA_CACHE_DIR to an empty folder"
            ) from None
        with suppress(OSError):
            mark.touch()


@contextmanager
def _cache_folder(source: Path) -> Iterator[Path]:
    """Where numba will keep the code. If it has no folder, librosa cannot even be imported, so it is lent one."""
    import numba

    settings = vars(numba.config)
    chosen = settings.get("CACHE_DIR", "")
    usual = [chosen, source.with_name("__pycache__"), platformdirs.user_cache_dir("numba", appauthor=False)]
    if folder := next((Path(place) for place in usual if place and is_writable(Path(place))), None):
        yield folder
        return
    settings["CACHE_DIR"] = os.fspath(writable_cache_dir() / "compiled")
    try:
        yield Path(settings["CACHE_DIR"])
    finally:
        settings["CACHE_DIR"] = chosen
