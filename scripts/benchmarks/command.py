"""The whole command against the authors' stack: start-up included, compiled code warm, nothing cached."""

import re
import tempfile
from argparse import Namespace
from pathlib import Path

from benchmarks import peers
from benchmarks.measuring import MSA, Run, measure, median_of, print_table, warm_runs
from msa_cli.audio.encode import write_audio
from msa_cli.tasks.segment import demo

_STAGES = ("audio", "stretches", "activations", "bars", "tensor", "ntd", "voice", "features", "harmony", "sections")
_TARGETS = {"paper": 15, "default": 32}
_MOST_MEGABYTES = 350


def _row(name: str, run: Run, peer: Run) -> list[str]:
    stages = dict.fromkeys(_STAGES, 0.0)
    for stage, seconds in re.findall(r"^(\w+): ([\d.]+) s$", run.stderr, re.MULTILINE):
        stages[stage] += float(seconds)
    times = [f"{seconds:.2f}" for seconds in (*stages.values(), run.seconds)]  # some stages run side by side
    return [name, *times, f"{peer.seconds / run.seconds:.1f}", f"{run.megabytes:.0f}"]


def run(arguments: Namespace) -> bool:
    peers.install()
    with tempfile.TemporaryDirectory() as scratch:
        song = arguments.song or arguments.data / "songs/code-monkey.ogg"
        short = Path(scratch, "short.wav")
        write_audio(short, demo.song(demo.FORM[:3]), demo.RATE)
        if not song.exists():
            song = Path(scratch, "demo.wav")
            write_audio(song, demo.song(demo.FORM * 2), demo.RATE)
        measure(peers.command("stack", short))  # librosa's compiled code is warm too
        commands = {name: [*MSA, "segment", song, "-c", name, "--no-cache", "-v"] for name in _TARGETS}
        before = {name: warm_runs(command) for name, command in commands.items()}
        peer = measure(peers.command("stack", song))
        # On both sides of the peer's run, since the speed of a shared machine drifts.
        ours = {name: median_of(before[name] + warm_runs(command)) for name, command in commands.items()}
    print(f"{song.name}, seconds:\n")
    rows = [_row(f"`{name}`", run, peer) for name, run in ours.items()]
    print_table(["", *_STAGES, "whole", "Times faster", "MB"], [_row("Authors' stack", peer, peer), *rows])
    return all(
        peer.seconds / run.seconds >= _TARGETS[name] and run.megabytes < _MOST_MEGABYTES for name, run in ours.items()
    )
