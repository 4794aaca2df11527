"""`msa metre` against `msa segment` on a song of four minutes: start-up included, nothing cached."""

import tempfile
from argparse import Namespace
from pathlib import Path

import numpy as np

from benchmarks.measuring import MSA, median_run, print_table
from msa_cli.audio import mono
from msa_cli.audio.encode import write_audio
from msa_cli.tasks.segment import demo

_SECONDS = 240
_COMMANDS = ("segment", "metre", "metre -c metre-sparse")


def run(arguments: Namespace) -> bool:
    source = arguments.song or arguments.data / "songs/code-monkey.ogg"
    samples, rate = (mono.from_file(source).samples, mono.RATE) if source.exists() else (demo.song(), demo.RATE)
    with tempfile.TemporaryDirectory() as scratch:
        song = Path(scratch, "song.wav")
        write_audio(song, np.resize(samples, _SECONDS * rate), rate)
        runs = {name: median_run([*MSA, *name.split(), song, "--no-cache"], repeats=3) for name in _COMMANDS}
    peer = runs["segment"].seconds
    print_table(
        ["A WAV file of 4 minutes", "Seconds", "Share of `msa segment`'s", "MB"],
        [[f"`msa {n}`", f"{r.seconds:.2f}", f"{r.seconds / peer:.2f}", f"{r.megabytes:.0f}"] for n, r in runs.items()],
    )
    return runs["metre"].seconds <= peer
