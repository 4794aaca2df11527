"""Timing commands and printing tables."""

import os
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from msa_cli.audio.native import open_stream

MSA = (sys.executable, "-m", "msa_cli")

# A child inherits its parent's peak memory on Linux, so a small process in between does the measuring.
_MEASURE = """
import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen(sys.argv[2:]).pid, 0)
open(sys.argv[1], "w").write(f"{usage.ru_maxrss} {usage.ru_utime + usage.ru_stime}")
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float  # the peak of the largest process
    stderr: str
    core_seconds: float  # of all its processes


def measure(command: Sequence[object], **variables: object) -> Run:
    """Run a command, with these further ``variables`` in its environment."""
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    with tempfile.TemporaryDirectory() as folder:
        peak = Path(folder, "peak")
        began = time.perf_counter()
        measured = [sys.executable, "-S", "-c", _MEASURE, peak, *map(str, command)]
        done = subprocess.run(measured, capture_output=True, env=environment)
        seconds = time.perf_counter() - began
        if done.returncode:
            sys.exit(os.fsdecode(done.stderr))
        memory, core_seconds = map(float, peak.read_text().split())
        return Run(
            seconds, memory * (1 if sys.platform == "darwin" else 1024) / 1e6, done.stderr.decode(), core_seconds
        )


def warm_runs(command: Sequence[object], repeats: int = 5) -> list[Run]:
    """Runs after one that warms the compiled code."""
    measure(command)
    return [measure(command) for _ in range(repeats)]


def median_of(runs: Sequence[Run]) -> Run:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def median_run(command: Sequence[object], repeats: int = 5) -> Run:
    return median_of(warm_runs(command, repeats))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def chosen(arguments: Namespace, known: Collection[str], usual: Collection[str] = ()) -> list[str]:
    """The sets, tables or experiments that ``--only`` names; without it, the ``usual`` ones or else all."""
    if unknown := set(arguments.only) - set(known):
        sys.exit(f"--only: there is no {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    return list(arguments.only or usual or known)


def read_audio(path: Path) -> tuple[np.ndarray, int]:
    """A whole file as float32 (frames, channels), and its rate."""
    stream = open_stream(path)
    return np.concatenate(list(stream.blocks), dtype=np.float32), stream.rate
