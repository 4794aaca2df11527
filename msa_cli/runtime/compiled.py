"""Keeping numba's compiled code, ours and librosa's, so that nothing about the disk can make a run fail.

numba's own store numbers its entries through an index that it rewrites without a lock, so concurrent first runs can
pair code that does not belong together, and every later run crashes. It also raises if it finds no folder to
write to, a full disk or a damaged entry. Here each entry is one sealed file, named by its key. The functions of
other packages are left to numba.
"""

import hashlib
import pickle
import secrets
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize
from numba.core.runtime import rtsys

from msa_cli.errors import OutputError
from msa_cli.storage.folders import writable_cache_dir
from msa_cli.storage.sealed import read_sealed, write_sealed

_PACKAGES = ("msa_cli", "librosa")

_symbols: dict[tuple[object, object], str] = {}
_NEVER = secrets.token_hex()  # an unknown symbol matches none of another process


def _is_ours(function: Callable[..., Any]) -> bool:
    return str(function.__module__).partition(".")[0] in _PACKAGES


class _LastResort(caching.InTreeCacheLocator):
    """For when neither the install nor numba's own folder can be written to."""

    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> Any:
        return cls(py_func, py_file) if _is_ours(py_func) and Path(py_file).exists() else None

    def get_cache_path(self) -> str:
        return str(writable_cache_dir() / "compiled")


class _Entries:
    """Stands in for ``caching.IndexDataCacheFile``."""

    def __init__(self, folders: list[Path], name: str, source: object) -> None:
        self._folders, self._name = folders, name
        self._stamp = repr((numba.__version__, source)).encode() + b"\n"

    def load(self, key: object) -> Any:
        for folder in self._folders:
            with suppress(OSError), read_sealed(self._path(folder, key)) as stream:
                if stream.readline() == self._stamp:
                    stored_key, code = pickle.load(stream)
                    return code if stored_key == key else None
        return None

    def save(self, key: object, code: Any) -> None:
        with suppress(OutputError), write_sealed(self._path(self._folders[0], key)) as stream:
            stream.write(self._stamp + serialize.dumps((key, code)))

    def flush(self) -> None:
        """Entries are replaced one by one; there is no index to empty."""

    def _path(self, folder: Path, key: object) -> Path:
        return folder / f"{self._name}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.code"


def _load_lightly(cache: Any) -> None:
    """Load stored code with numba's runtime alone. Importing its compiler too would add a tenth to a song's time."""

    def load(signature: object, context: Any) -> Any:
        rtsys.initialize(context)
        return cache._load_overload(signature, context)

    cache.load_overload = load


def _note_symbols(cache: Any, function: Callable[..., Any]) -> None:
    """Remember the symbol under which each version of a function is loaded or compiled in this process."""
    load, save = cache.load_overload, cache.save_overload

    def noted(compiled: Any) -> Any:
        if compiled is not None:
            _symbols[function, compiled.signature] = compiled.fndesc.mangled_name
        return compiled

    cache.load_overload = lambda signature, context: noted(load(signature, context))
    cache.save_overload = lambda signature, compiled: save(signature, noted(compiled))


def _match_symbols(cache: Any, function: Callable[..., Any]) -> None:
    """A gufunc's wrapper is found by its kernel's symbol, which differs between compilations: key it by that."""
    key = cache._index_key
    cache._index_key = lambda signature, codegen: (key(signature, codegen), _symbols.get((function, signature), _NEVER))


def take_over() -> None:
    """From now on, keep the code of our kernels and librosa's in this way."""
    original = caching.Cache.__init__

    def start(cache: Any, py_func: Callable[..., Any]) -> None:
        original(cache, py_func)
        if not _is_ours(py_func):
            return
        locator = cache._impl.locator
        # An install that was warmed up and then made read-only, as in a container's image, still serves.
        folders = [Path(cache.cache_path), Path(py_func.__code__.co_filename).with_name("__pycache__")]
        cache._cache_file = _Entries(folders, cache._impl.filename_base, locator.get_source_stamp())
        locator.ensure_cache_path = lambda: None
        if py_func.__module__.startswith("msa_cli."):
            _load_lightly(cache)
        (_note_symbols if isinstance(cache, caching.FunctionCache) else _match_symbols)(cache, py_func)

    caching.CacheImpl._locator_classes = [*caching.CacheImpl._locator_classes, _LastResort]
    caching.Cache.__init__ = start  # type: ignore[method-assign]
