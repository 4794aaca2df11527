"""The machine code of the kernels: kept on disk so that nothing about the disk can make a run fail, and loaded by LLVM.

Each entry is one checksummed file, named by its key, so concurrent first runs need no lock. An entry that another
user could have written is passed over.
"""

import hashlib
import inspect
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import llvmlite
import numpy as np
from llvmlite import binding

from msa_cli.errors import MsaError, OutputError
from msa_cli.runtime.threads import make_fork_wait_for
from msa_cli.storage.folders import is_trusted, is_writable, private_code_dir
from msa_cli.storage.stamps import read_sealed, write_sealed

Parameter = tuple[np.dtype, int | None]  # the type of a number or of an array's entries, and the array's axes

_kept: list[object] = []  # code is freed with the object that holds it
_turn = threading.RLock()  # numba and LLVM take their own locks only inside this one
make_fork_wait_for(_turn)


@contextmanager
def compilers_turn() -> Iterator[None]:
    """Enclose all use of numba and LLVM. Raises ``MsaError`` if no compiled code may run, where LLVM would crash."""
    with _turn:
        try:
            binding.check_jit_execution()
        except OSError:
            raise MsaError(
                "this system forbids executable memory, which msa's compiled code needs; "
                "see SELinux's execmem or systemd's MemoryDenyWriteExecute"
            ) from None
        yield


@contextmanager
def numba_settings(**values: object) -> Iterator[None]:
    """Change ``numba.config`` within ``compilers_turn``, and then give the importing program its own back.

    ``NUMBA_DISABLE_JIT`` is set aside too: neither our kernels nor librosa's work as plain Python.
    """
    import numba

    settings = vars(numba.config)
    before = {name: settings[name] for name in ("DISABLE_JIT", *values)}
    settings.update(values, DISABLE_JIT=0)
    try:
        yield
    finally:
        settings.update(before)


@cache
def processor() -> tuple[str, str]:
    """LLVM's name of the processor to compile for, and its features. numba's variables can name another."""
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None and not name:
        with suppress(RuntimeError):  # LLVM cannot tell on this system
            features = binding.get_host_cpu_features().flatten()
    return name or binding.get_host_cpu_name(), features or ""


def load_kernel(function: Callable[..., None], parameters: tuple[Parameter, ...]) -> int:
    """The address of the code of ``function`` for these ``parameters``. It is compiled if none is kept."""
    source = Path(inspect.getfile(function))
    stamp = _stamp(source)
    with compilers_turn():
        symbol = f"{function.__module__}.{function.__qualname__}.{_digest(parameters)}.{_digest(_machine())}"
        code = _read(source, symbol, stamp)
        if code is None:
            with numba_settings():
                from msa_cli.runtime.compiling import compile_kernel, standalone_code

                compiled = compile_kernel(function, parameters)
            code = standalone_code(compiled, symbol, _target_machine())
            if code is None:  # it needs numba after all, as when that is set to check bounds
                _kept.append(compiled)
                return int(compiled.address)
            _write(source, symbol, stamp + code)
        engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _target_machine())
        engine.add_object_file(binding.ObjectFileRef.from_data(code))
        engine.finalize_object()
        _kept.append((engine, code))
        return int(engine.get_function_address(symbol))


def is_kept(module: ModuleType) -> bool:
    """Whether a kernel of the ``module``, as that is now, has been compiled for this machine."""
    source = Path(inspect.getfile(module))
    pattern = f"{module.__name__}.*.{_digest(_machine())}.code"
    with suppress(OSError):
        kept = (path for folder in _folders(source) for path in folder.glob(pattern))
        return any(_read(source, path.stem, _stamp(source)) for path in kept)
    return False


def _machine() -> tuple[str, ...]:
    return binding.get_process_triple(), *processor()


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


def _stamp(source: Path) -> bytes:
    """The first line of an entry, which dates it."""
    texts = source.read_bytes(), Path(__file__).with_name("compiling.py").read_bytes()
    return f"{llvmlite.__version__} {_digest(texts)}\n".encode()


def _target_machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    name, features = processor()
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(cpu=name, features=features, opt=3, jit=True)


def _read(source: Path, symbol: str, stamp: bytes) -> bytes | None:
    for folder in _folders(source):
        with suppress(OSError), read_sealed(folder / f"{symbol}.code") as stream:
            if is_trusted(os.fstat(stream.fileno()), source.stat()) and stream.readline() == stamp:
                return stream.read()
    return None


def _write(source: Path, symbol: str, content: bytes) -> None:
    for folder in filter(is_writable, _folders(source)):
        with suppress(OSError, OutputError):
            folder.mkdir(0o755, parents=True, exist_ok=True)
            if is_trusted(folder.stat(), source.stat()):
                path = folder / f"{symbol}.code"
                path.unlink(missing_ok=True)  # it may be another user's file, or a link
                with write_sealed(path) as stream:
                    stream.write(content)
                path.chmod(0o644)
                return


def _folders(source: Path) -> Iterator[Path]:
    """An install that was warmed up and then made read-only, as in a container's image, is still read."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "msa")
    yield source.with_name("__pycache__")
    if private := private_code_dir():
        yield private
