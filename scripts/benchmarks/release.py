"""The whole command against the last release's, in alternating rounds: start-up included, nothing cached."""

import subprocess
import sys
import tempfile
from argparse import Namespace
from pathlib import Path
from statistics import median

from environment import ROOT

from benchmarks.measuring import measure, print_table

_RELEASE, _ROUNDS = "96b706c", 4
_START = "import sys; sys.path.insert(0, sys.argv.pop(1)); from msa_cli.cli import main; main()"


def run(arguments: Namespace) -> bool:
    song, rows = arguments.song or arguments.data / "songs/code-monkey.ogg", []
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.run(["git", "archive", _RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        for preset in ("default", "paper"):
            commands = [
                [sys.executable, "-c", _START, tree, "segment", song, "-c", preset, "--no-cache"]
                for tree in (Path(scratch), ROOT)
            ]
            rounds = [list(map(measure, commands)) for _ in range(1 + _ROUNDS)][1:]  # the first compiles
            for quantity, digits in (("seconds", 2), ("megabytes", 0)):
                old, new = (median(getattr(pair[side], quantity) for pair in rounds) for side in (0, 1))
                rows.append([f"`{preset}`, {quantity}", f"{old:.{digits}f}", f"{new:.{digits}f}", f"{new / old:.2f}"])
    print_table([song.name, _RELEASE, "Now", "Ratio"], rows)
    return True
