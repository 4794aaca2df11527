"""Storing the compiled code of our own kernels, so that nothing about the disk can make a run fail.

numba's cache numbers its entries through an index that it rewrites without a lock, so concurrent first runs can pair
a signature with the wrong code. It also raises on a full disk or a damaged entry. Here each entry is one checksummed
file, named by its key.

numba has no public hook for this, so ``keep_code`` replaces the cache object of one dispatcher, and nothing else in
the process. If a later numba lacks anything that is used here, the kernel goes back to numba's own cache.
"""

import hashlib
import inspect
import logging
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

from msa_cli.errors import OutputError
from msa_cli.storage.folders import is_writable, writable_cache_dir
from msa_cli.storage.sealed import read_sealed, write_sealed


def keep_code(dispatcher: Any) -> None:
    if hasattr(getattr(dispatcher, "_cache", None), "load_overload"):
        dispatcher._cache = _KernelCache(dispatcher.py_func, dispatcher._cache)


class _KernelCache:
    def __init__(self, function: Any, fallback: Any) -> None:
        self._function, self._fallback, self._works = function, fallback, True

    def __getattr__(self, name: str) -> Any:
        return getattr(self._fallback, name)

    def load_overload(self, *arguments: Any, **options: Any) -> Any:
        return self._attempt(self._load, self._fallback.load_overload, arguments, options)

    def save_overload(self, *arguments: Any, **options: Any) -> Any:
        return self._attempt(self._save, self._fallback.save_overload, arguments, options)

    def _attempt(self, own: Any, numbas: Any, arguments: Any, options: Any) -> Any:
        if self._works:
            try:
                return own(*arguments, **options)
            except Exception as error:  # numba's internals have changed, in a way that nobody can foresee
                logging.getLogger("msa_cli").debug("%s uses numba's own cache: %r", self._function.__name__, error)
                self._works = False
        return numbas(*arguments, **options)

    def _load(self, signature: Any, context: Any) -> Any:
        """This needs numba's runtime alone. Its own cache also imports the compiler: a tenth of a song's time."""
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys

        name, stamp = self._entry(signature, context.codegen())
        for folder in self._folders():
            with suppress(OSError), read_sealed(folder / name) as stream:
                if stream.readline() == stamp:
                    rtsys.initialize(context)
                    return CompileResult._rebuild(context, *pickle.load(stream))
        return None

    def _save(self, signature: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        if compiled.library.has_dynamic_globals:  # it holds addresses that are valid in this process only
            return
        name, stamp = self._entry(signature, compiled.codegen)
        folder = next(filter(is_writable, self._folders()), None)
        if folder:
            with suppress(OutputError), write_sealed(folder / name) as stream:
                stream.write(stamp + dumps(compiled._reduce()))

    def _entry(self, signature: Any, codegen: Any) -> tuple[str, bytes]:
        """The file's name, which tells signatures and processors apart, and its first line, which dates it."""
        key = hashlib.sha256(repr((signature, codegen.magic_tuple(), sys.implementation.cache_tag)).encode())
        source = hashlib.sha256(Path(inspect.getfile(self._function)).read_bytes())
        name = f"{self._function.__module__}.{self._function.__qualname__}.{key.hexdigest()[:16]}.code"
        return name, f"{numba.__version__} {source.hexdigest()}\n".encode()

    def _folders(self) -> Iterator[Path]:
        """An install that was warmed up and then made read-only, as in a container's image, is still read."""
        if chosen := os.environ.get("NUMBA_CACHE_DIR"):
            yield Path(chosen, "msa")
        yield Path(inspect.getfile(self._function)).with_name("__pycache__")
        yield writable_cache_dir() / "compiled"
