"""A song, a library and a first run against release dbccf10, in alternating rounds and with no cached results."""

import shutil
import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Callable
from itertools import cycle
from pathlib import Path
from statistics import median

from benchmarks.library import songs
from benchmarks.measuring import Run, measure, print_table
from environment import ROOT

_RELEASE = "dbccf10"
_ROUNDS = 3
_SONGS = 16
_START = "import sys; sys.path.insert(0, sys.argv.pop(1)); from msa_cli.cli import main; main()"
_MOST_FOR_A_SONG, _MOST_FOR_A_LIBRARY = 0.8, 0.75


def _segment(tree: Path, *arguments: object, **variables: object) -> Run:
    command = [sys.executable, "-c", _START, tree, "segment", *arguments, "--no-cache"]
    return measure(command, PYTHONDONTWRITEBYTECODE="", **variables)


def _first_run(tree: Path, song: Path) -> Run:
    """As after a new install: Python's bytecode is there, but no machine code and no networks."""
    with tempfile.TemporaryDirectory() as fresh:
        for part in ("msa_cli", "configs"):
            shutil.copytree(tree / part, Path(fresh, part), ignore=shutil.ignore_patterns("__pycache__"))
        subprocess.run([sys.executable, "-m", "compileall", "-q", fresh], check=True)
        return _segment(Path(fresh), song, MSA_CACHE_DIR=Path(fresh, "cache"), NUMBA_CACHE_DIR="")


def run(arguments: Namespace) -> bool:
    song, rows = arguments.song or arguments.data / "songs/code-monkey.ogg", []
    with tempfile.TemporaryDirectory() as scratch:
        release, library = Path(scratch, "release"), Path(scratch, "library")
        for folder in (release, library):
            folder.mkdir()
        archive = subprocess.run(["git", "archive", _RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        for n, path in zip(range(_SONGS), cycle(songs(arguments, Path(scratch)))):
            (library / f"{n:02}{path.suffix}").symlink_to(path)

        def compare(name: str, work: Callable[[Path], Run], *quantities: str, count: int = 1) -> float:
            """Add a row for each quantity, and give the ratio of the first."""
            pairs = [(work(release), work(ROOT)) for _ in range(_ROUNDS)]
            ratios = []
            for quantity in quantities:
                old, new = (median(getattr(run, quantity) for run in side) / count for side in zip(*pairs, strict=True))
                ratios.append(new / old)
                rows.append([name, quantity.replace("_", "-"), f"{old:.3g}", f"{new:.3g}", f"{new / old:.2f}"])
            return ratios[0]

        for tree in (release, ROOT):
            _segment(tree, song)  # this compiles
        one = compare("`default`", lambda tree: _segment(tree, song), "seconds", "megabytes")
        compare("`paper`", lambda tree: _segment(tree, song, "-c", "paper"), "seconds", "megabytes")
        to_folder = (library, "-o", Path(scratch, "forms"), "--force")
        each = compare("A song of a library", lambda tree: _segment(tree, *to_folder), "core_seconds", count=_SONGS)
        compare("The first run", lambda tree: _first_run(tree, song), "seconds")
    print_table([song.name, "", _RELEASE, "Now", "Ratio"], rows)
    return one <= _MOST_FOR_A_SONG and each <= _MOST_FOR_A_LIBRARY
