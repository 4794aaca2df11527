"""numba's code for librosa, played by a package of that name with two small functions of the kinds that it has."""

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
# The kernels compiled beforehand shift numba's counter, and with it the symbols of those that follow.
_RUN = """
import sys, numba, numpy, msa_cli.runtime.jit
for _ in range(int(sys.argv[1])):
    numba.njit(lambda: 0)()
import librosa
for x in (2, 1.5)[:: (-1) ** int(sys.argv[1])]:
    assert repr(librosa.twice(x)) == repr(x + x)
assert librosa.first(numpy.array([7.0]))[0] == 7
print(librosa.twice.stats.cache_hits.total())
"""


@pytest.fixture
def start(tmp_path):
    make(tmp_path, {"librosa/__init__.py": _LIBROSA, "file": "nothing can be made below me"})

    def process(shift=0, **variables):
        variables = environment() | {"NUMBA_CACHE_DIR": ""} | {name: str(path) for name, path in variables.items()}
        return subprocess.Popen([sys.executable, "-c", _RUN, str(shift)], cwd=tmp_path, env=variables, stdout=-1)

    return process


def loaded(process):
    """How many of the two versions of ``twice`` came from the disk."""
    said = process.communicate(timeout=300)[0]
    assert process.returncode == 0
    return int(said)


def test_four_first_runs_at_once_and_then_damage(start, tmp_path):
    for process in [start(shift) for shift in range(4)]:
        loaded(process)
    assert loaded(start()) == 2
    kept = tmp_path / "librosa/__pycache__"
    assert list(kept.glob("guf-*.code")) and not list(kept.glob("*.nb?"))
    for path in kept.glob("__init__.*.code"):  # the wrapper stays, and no longer fits its kernel
        path.write_bytes(path.read_bytes()[:-99] + bytes(99))
    assert loaded(start(5)) == 0


@pytest.mark.skipif(os.name != "posix", reason="needs user ids")
def test_a_read_only_home_and_install(start, tmp_path):
    make(tmp_path, {"librosa/__pycache__": ""})
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "MSA_CACHE_DIR"), tmp_path / "file/home")
    assert [loaded(start(TMPDIR=tmp_path, **nowhere)) for _ in range(2)] == [0, 2]
    (tmp_path / f"msa-{os.getuid()}").chmod(0o777)  # others could have put code there
    assert loaded(start(TMPDIR=tmp_path, **nowhere)) == 0
