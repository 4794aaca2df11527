"""Compiled code on disk. A package named librosa, with two small functions of the kinds that it has, plays that."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from stand_in import environment, make
from support import ROOT

from msa_cli.runtime.jit import kernel
from msa_cli.runtime.threads import _blas, serial_blas
from msa_cli.storage.folders import is_writable

pytestmark = pytest.mark.slow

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
from msa_cli.runtime.jit import inlined, kernel

@inlined
def same(value):
    return value

@kernel
def twice(values):
    for n in range(len(values)):
        values[n] += same(values[n])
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
    make(tmp_path, {"kernels.py": _KERNELS.replace("+= same(values[n])", "*= 2")})
    assert loaded(start())[0] == 0


@pytest.mark.skipif(os.name != "posix", reason="needs user ids")
def test_a_read_only_home_and_install(start, tmp_path):
    make(tmp_path, {"librosa/__pycache__": "", "__pycache__": ""})
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "MSA_CACHE_DIR"), tmp_path / "file/home")
    assert [loaded(start(TMPDIR=tmp_path, **nowhere)) for _ in range(2)] == [(0, 0), (2, 2)]
    (tmp_path / f"msa-{os.getuid()}").chmod(0o777)  # others could have put code there
    said, errors = start(TMPDIR=tmp_path, **nowhere).communicate(timeout=600)
    assert said.split() == ["0"] and "has no safe place" in errors


@pytest.mark.skipif(os.name != "posix", reason="needs user ids")
@pytest.mark.parametrize("change", ["mode", "owner"])
def test_code_that_another_user_could_have_written_is_not_loaded(start, tmp_path, change):
    if change == "owner" and os.geteuid():
        pytest.skip("only root can give files away")
    folders = {"MSA_CACHE_DIR": tmp_path / "cache", "NUMBA_CACHE_DIR": tmp_path / "numba" if change == "owner" else ""}
    loaded(start(**folders))
    for path in [*tmp_path.rglob("*.code"), *tmp_path.rglob("*.nbc")]:
        path.chmod(0o666) if change == "mode" else os.chown(path, 12345, 12345)
    assert [loaded(start(**folders)) for _ in range(2)] == [(0, 0), (2, 2)]


def test_a_folder_is_not_writable_because_os_access_says_so(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    assert is_writable(tmp_path / "new/deeper") and not list(tmp_path.iterdir())
    monkeypatch.setattr(os, "access", lambda *_: True)  # as on Windows
    monkeypatch.setattr(os, "open", refuse)
    assert not is_writable(tmp_path)


@pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's prctl")
def test_a_warm_run_says_that_executable_memory_is_forbidden(start):
    loaded(start())
    forbid = "import ctypes, sys\nif ctypes.CDLL(None).prctl(65, 1, 0, 0, 0): sys.exit(77)"  # PR_SET_MDWE
    process = start(before=forbid)
    errors = process.communicate(timeout=600)[1]
    if process.returncode == 77:
        pytest.skip("needs Linux 6.3")
    assert process.returncode == 1 and "MsaError: this system forbids executable memory" in errors


def test_numba_may_be_switched_off_for_the_importing_program(start):
    assert loaded(start(after="assert numba.config.DISABLE_JIT", NUMBA_DISABLE_JIT=1)) == (0, 0)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_during_the_first_compile(start):
    forking = """
import os, signal, sys, threading, time, numpy, kernels
threading.Thread(target=kernels.twice, args=(numpy.ones(1, "f"),)).start()
while "numba" not in sys.modules:
    time.sleep(0.001)
if not os.fork():
    signal.alarm(120)
    kernels.twice(values := numpy.ones(1, "i"))
    os._exit(int(values[0]))
assert os.waitstatus_to_exitcode(os.wait()[1]) == 2
sys.exit()
"""
    loaded(start(before=forking))


def test_blas_is_serial_until_the_last_of_overlapping_threads_ends():
    def counts():
        return {library["num_threads"] for library in _blas().select(user_api="blas").info()}

    if counts() <= {1}:
        pytest.skip("BLAS has one thread anyway")
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        before = counts()
        blocks = {first: serial_blas(), second: serial_blas()}
        for thread, block in blocks.items():
            thread.submit(block.__enter__).result()
        first.submit(blocks[first].__exit__, None, None, None).result()
        during = second.submit(counts).result()
        second.submit(blocks[second].__exit__, None, None, None).result()
        assert (during, counts(), second.submit(counts).result()) == ({1}, before, before)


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
    assert {name.split(".")[-2] for name in early} == {"level", "spectra", "sliding"}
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
