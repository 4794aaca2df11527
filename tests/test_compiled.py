"""Compiled code on disk. A package named librosa, with two small functions of the kinds that it has, plays that."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from stand_in import environment, make
from support import ROOT

from msa_cli.runtime.jit import kernel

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
def twice(values):
    for n in range(len(values)):
        values[n] += values[n]
"""
# The functions compiled beforehand shift numba's counter, and with it the symbols of those that follow.
_RUN = """
import sys, numpy, kernels
for values in (numpy.array([2]), numpy.array([1.5])):
    expected = values + values
    kernels.twice(values)
    assert values == expected
print(0 if "numba" in sys.modules else 2)
import numba
from msa_cli.runtime.librosa_cache import using_librosa
shift = int(sys.argv[1])
for _ in range(shift):
    numba.njit(lambda: 0)()
def check(twice):
    for x in (2, 1.5)[:: (-1) ** shift]:
        assert repr(twice(x)) == repr(x + x)
    print(twice.stats.cache_hits.total())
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
    """How many of the two versions of our ``twice`` came from the disk, all or none, and how many of librosa's."""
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
    make(tmp_path, {"kernels.py": _KERNELS.replace("+= values[n]", "*= 2")})
    assert loaded(start())[0] == 0


@pytest.mark.skipif(os.name != "posix", reason="needs user ids")
def test_a_read_only_home_and_install(start, tmp_path):
    make(tmp_path, {"librosa/__pycache__": "", "__pycache__": ""})
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "MSA_CACHE_DIR"), tmp_path / "file/home")
    assert [loaded(start(TMPDIR=tmp_path, **nowhere)) for _ in range(2)] == [(0, 0), (2, 2)]
    (tmp_path / f"msa-{os.getuid()}").chmod(0o777)  # others could have put code there
    said, _ = start(TMPDIR=tmp_path, **nowhere).communicate(timeout=600)
    assert said.split()[0] == "0"


def test_code_that_needs_numba_runs_but_is_not_kept(start, tmp_path):
    assert [loaded(start(NUMBA_BOUNDSCHECK=1))[0] for _ in range(2)] == [0, 0]
    assert not list(tmp_path.glob("__pycache__/*.code"))


def test_code_for_another_processor_is_kept_apart(start, tmp_path):
    loaded(start())
    assert [loaded(start(NUMBA_CPU_NAME="generic"))[0] for _ in range(2)] == [0, 2]
    assert len(list(tmp_path.glob("__pycache__/*.code"))) == 4


def test_a_kernel_refuses_an_array_with_gaps():
    with pytest.raises(TypeError, match="C-contiguous"):
        kernel(lambda values: None)(np.zeros(4)[::2])


def test_a_first_run_compiles_ahead_and_the_next_needs_neither_numba_nor_scipy(tmp_path, demo_wav, networks):
    for part in ("msa_cli", "configs"):
        shutil.copytree(ROOT / part, tmp_path / part, ignore=shutil.ignore_patterns("__pycache__"))

    def python(*arguments):
        variables = os.environ | {"NUMBA_CACHE_DIR": ""}
        done = subprocess.run([sys.executable, *arguments], cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return {path.name.rsplit(".", 3)[0] for path in tmp_path.rglob("*.code")}, done.stderr

    ahead, _ = python("-c", "from msa_cli.cli.warming import compile_late_kernels; compile_late_kernels()")
    versions = len(list(tmp_path.rglob("*.code")))
    segment = ("-m", "msa_cli", "segment", demo_wav, "--no-cache")
    early = python(*segment)[0] - ahead
    assert {name.split(".")[2] for name in early} == {"spectra", "sliding", "networks"}
    assert len(list(tmp_path.rglob("*.code"))) == versions + len(early)  # no kernel is needed for other types
    imported = {line.rpartition("|")[2].strip() for line in python("-X", "importtime", *segment)[1].splitlines()}
    assert "numpy" in imported and not imported & {"numba", "scipy"}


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
