"""Time and memory of each command for a file of 3 hours, against one of 20 minutes. It takes 5 GB of disk."""

import tempfile
from argparse import Namespace
from pathlib import Path

from benchmarks.library import joined, songs
from benchmarks.measuring import MSA, measure, print_table

_SHORT, _LONG = 20, 180  # minutes
_MOST_MEGABYTES = 600
_MOST_SLOWING = 1.25  # the time for a minute of the long file, against a minute of the short one


def run(arguments: Namespace) -> bool:
    rows, met = [], True
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        paths = songs(arguments, scratch)
        files = [joined(paths, minutes, scratch) for minutes in (_SHORT, _LONG)]
        for name, *options in (["segment"], ["bars"], ["metre"], ["split", "-o", scratch / "parts", "--force"]):
            short, long = (measure([*MSA, name, file, *options, "--no-cache"]) for file in files)
            slowing = long.seconds / short.seconds * _SHORT / _LONG
            met &= long.megabytes < _MOST_MEGABYTES and slowing <= _MOST_SLOWING
            cells = (f"{run.seconds:.0f} s, {run.megabytes:.0f} MB" for run in (short, long))
            rows.append([f"`{name}`", *cells, f"{slowing:.2f}"])
    print_table(["", f"{_SHORT} minutes", f"{_LONG} minutes", "Ratio of the times for a minute"], rows)
    return met
