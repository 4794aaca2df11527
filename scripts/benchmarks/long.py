"""Time and memory for a file of 40 minutes, against one of 4."""

import tempfile
from argparse import Namespace
from pathlib import Path

from benchmarks.library import joined, songs
from benchmarks.measuring import MSA, measure, print_table

_MINUTES = (4, 40)
_MOST_TIMES = 12
_MOST_MEGABYTES = 600


def run(arguments: Namespace) -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        paths = songs(arguments, Path(scratch))
        files = [joined(paths, minutes, Path(scratch)) for minutes in _MINUTES]
        short, long = runs = [measure([*MSA, "segment", file, "--no-cache"]) for file in files]
    print_table(
        ["Minutes", "Seconds", "Times the first", "MB"],
        [
            [minutes, f"{run.seconds:.1f}", f"{run.seconds / short.seconds:.1f}", f"{run.megabytes:.0f}"]
            for minutes, run in zip(_MINUTES, runs, strict=True)
        ],
    )
    return long.seconds <= _MOST_TIMES * short.seconds and long.megabytes < _MOST_MEGABYTES
