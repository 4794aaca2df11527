"""Guarding the machine code that librosa keeps in numba's cache.

numba's cache has no lock. Concurrent first runs can leave entries that do not belong together, and every later use
of librosa then crashes. So the first run holds a lock, and leaves a mark beside the code when it is done.
Nor does numba ask who wrote an entry, so it is lent a private folder if another user could have.
"""

import hashlib
import importlib.util
import pickle
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from msa_cli.errors import ModelError, reason
from msa_cli.runtime.machine_code import compilers_turn, numba_settings, processor
from msa_cli.storage.folders import is_trusted, is_writable, locked, private_code_dir

_PATIENCE = 600.0  # seconds to wait for another process's compilation


@contextmanager
def using_librosa(purpose: str) -> Iterator[None]:
    """Enclose the import and the calls of librosa. A ``purpose`` names a block that always calls the same functions."""
    spec = importlib.util.find_spec("librosa")
    if spec is None or spec.origin is None:
        raise ModelError(f"{purpose} needs the package librosa")
    source = Path(spec.origin)
    with compilers_turn():
        import numba

        build = (str(source), source.stat().st_mtime_ns, numba.__version__, sys.version, processor())
        cache_setting = _safe_cache_setting(vars(numba.config)["CACHE_DIR"], source)
    folder = Path(cache_setting or source.with_name("__pycache__"))
    mark = folder / f"msa-{hashlib.sha256(repr((purpose, build)).encode()).hexdigest()[:16]}.compiled"
    with ExitStack() as turn:
        if not mark.exists():
            turn.enter_context(locked(folder / "msa.lock", patience=_PATIENCE))
            if mark.exists():  # another process has compiled meanwhile
                turn.close()
        try:
            with compilers_turn(), numba_settings(CACHE_DIR=cache_setting):
                yield
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            raise ModelError(
                f"{purpose}: librosa's compiled code cannot be read or stored ({reason(error)}); "
                "set NUMBA_CACHE_DIR to an empty folder"
            ) from None
        with suppress(OSError):
            mark.touch()


def _safe_cache_setting(chosen: str, source: Path) -> str:
    """A value of numba's ``CACHE_DIR``. An empty one keeps the code beside librosa's ``source``."""
    tree = Path(chosen or source.parent)
    if is_writable(Path(chosen or source.with_name("__pycache__"))):
        with suppress(OSError):
            tree.mkdir(0o755, parents=True, exist_ok=True)
            entries = [*tree.glob("**/"), *tree.rglob("*.nb[ic]")]  # all folders, and numba's files
            if all(is_trusted(entry.stat(), source.stat()) for entry in entries):
                return chosen
    if private := private_code_dir():
        return str(private)
    raise ModelError("librosa's compiled code has no safe place; set NUMBA_CACHE_DIR to a folder of your own")
