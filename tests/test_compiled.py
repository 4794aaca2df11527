"""Compiled code on disk. A package named librosa, with two small functions of the kinds that it has, plays that."""

import os
import subprocess
import sys

import pytest
from stand_in import environment, make

_LIBROSA = """
import numba

@numba.njit(cache=True)
def twice(x):
    return x + x

@numba.guvectorize(["void(float64[:], float64[:])"], "(n)->(n)", cache=True)
def first(x, out):
    out[0] = x[0]
"""
_KERNELS = """
from msa_cli.runtime.jit import kernel

@kernel
def twice(x):
    return x + x
"""
# The functions compiled beforehand shift numba's counter, and with it the symbols of those that follow.
_RUN = """
import sys, numba, numpy, kernels
from msa_cli.runtime.librosa_cache import using_librosa
shift = int(sys.argv[1])
for _ in range(shift):
    numba.njit(lambda: 0)()
def check(twice):
    for x in (2, 1.5)[:: (-1) ** shift]:
        assert repr(twice(x)) == repr(x + x)
    print(twice.stats.cache_hits.total())
check(kernels.twice)
with using_librosa("a test"):
    import librosa
    check(librosa.twice)
    assert librosa.first(numpy.array([7.0]))[0] == 7
"""


@pytest.fixture
def start(tmp_path):
    make(tmp_path, {"librosa/__init__.py": _LIBROSA, "kernels.py": _KERNELS, "file": "nothing can be made below me"})

    def process(shift=0, before="", after="", **variables):
        variables = environment() | {"NUMBA_CACHE_DIR": ""} | {name: str(path) for name, path in variables.items()}
        command = [sys.executable, "-c", before + _RUN + after, str(shift)]
        return subprocess.Popen(command, cwd=tmp_path, env=variables, stdout=-1, stderr=-1, text=True)

    return process


def loaded(process):
    """How many of the two versions of our ``twice``, and of librosa's, came from the disk."""
    said, errors = process.communicate(timeout=600)
    assert process.returncode == 0, errors
    return tuple(map(int, said.split()))


def test_first_runs_at_once_and_then_damage(start, tmp_path):
    first_runs = [loaded(process) for process in [start(shift) for shift in range(3)]]
    assert sorted(librosa for _, librosa in first_runs) == [0, 2, 2]
    assert loaded(start()) == (2, 2)
    assert not list(tmp_path.glob("__pycache__/*.nb?"))
    for path in tmp_path.glob("__pycache__/*.code"):
        path.write_bytes(path.read_bytes()[:-99] + bytes(99))
    for path in tmp_path.glob("librosa/__pycache__/*.nbi"):
        path.write_bytes(b"")
    said, errors = start().communicate(timeout=600)
    assert said.split() == ["0"]
    assert "ModelError: a test: librosa's compiled code cannot be read" in errors


def test_a_changed_source_is_compiled_again(start, tmp_path):
    loaded(start())
    make(tmp_path, {"kernels.py": _KERNELS.replace("x + x", "2 * x")})
    assert loaded(start())[0] == 0


@pytest.mark.skipif(os.name != "posix", reason="needs user ids")
def test_a_read_only_home_and_install(start, tmp_path):
    make(tmp_path, {"librosa/__pycache__": "", "__pycache__": ""})
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "MSA_CACHE_DIR"), tmp_path / "file/home")
    assert [loaded(start(TMPDIR=tmp_path, **nowhere)) for _ in range(2)] == [(0, 0), (2, 2)]
    (tmp_path / f"msa-{os.getuid()}").chmod(0o777)  # others could have put code there
    said, _ = start(TMPDIR=tmp_path, **nowhere).communicate(timeout=600)
    assert said.split()[0] == "0"


def test_a_numba_whose_internals_have_changed_uses_its_own_cache(start, tmp_path):
    # Only our module misses the name: numba's own would know the new one.
    renamed = """
import builtins
def find(name, scope=None, *rest, original=builtins.__import__, **options):
    if name.startswith("numba.core") and (scope or {}).get("__name__", "").startswith("msa_cli"):
        raise ImportError(name)
    return original(name, scope, *rest, **options)
builtins.__import__ = find
"""
    assert [loaded(start(before=renamed))[0] for _ in range(2)] == [0, 2]
    assert list(tmp_path.glob("__pycache__/*.nbi")) and not list(tmp_path.glob("__pycache__/*.code"))


def test_the_numba_of_an_importing_program_is_untouched(start):
    state = """
import numba, numba.core.caching as caching
def state():
    classes = [value for value in vars(caching).values() if isinstance(value, type)]
    return [dict(vars(caching)), numba.config.CACHE_DIR, [repr(vars(value)) for value in classes]]
before = state()
"""
    check = "assert state() == before and type(librosa.twice._cache) is caching.FunctionCache"
    loaded(start(before=state, after=check))
