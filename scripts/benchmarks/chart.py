"""`msa chart` against `msa segment` on one song: start-up included, nothing cached."""

import tempfile
from argparse import Namespace
from pathlib import Path

from benchmarks.measuring import MSA, median_run, print_table


def run(arguments: Namespace) -> bool:
    song = arguments.song or arguments.data / "songs/code-monkey.ogg"
    with tempfile.TemporaryDirectory() as scratch:
        commands = {
            "segment": ["segment"],
            "chart": ["chart"],
            "chart -o song.pdf": ["chart", "-o", Path(scratch, "song.pdf")],
        }
        runs = {name: median_run([*MSA, *words, song, "--no-cache"], repeats=3) for name, words in commands.items()}
    peer = runs["segment"].seconds
    print_table(
        [song.name, "Seconds", "Times `msa segment`'s", "MB"],
        [[f"`msa {n}`", f"{r.seconds:.2f}", f"{r.seconds / peer:.2f}", f"{r.megabytes:.0f}"] for n, r in runs.items()],
    )
    return runs["chart"].seconds <= 2 * peer
