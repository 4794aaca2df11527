"""Libraries and long files, made from the songs at hand."""

from argparse import Namespace
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path

import numpy as np

from benchmarks.measuring import MSA, measure
from msa_cli.audio import mono
from msa_cli.audio.encode import write_audio, write_blocks
from msa_cli.batch.finding import Walk
from msa_cli.tasks.segment import demo


def songs(arguments: Namespace, scratch: Path) -> list[Path]:
    """The real songs of ``--data``, or else the demo. The compiled code is warm afterwards."""
    short = scratch / "short.wav"
    write_audio(short, demo.song(demo.FORM[:4]), demo.RATE)
    measure([*MSA, "segment", short, "--no-cache"])
    if found := list(Walk().audio_in(arguments.data / "songs")):
        return [path.resolve() for path in found]
    write_audio(scratch / "demo.flac", demo.song(demo.FORM * 2), demo.RATE)
    return [scratch / "demo.flac"]


def joined(paths: list[Path], minutes: float, scratch: Path) -> Path:
    """A WAV file of the songs one after another, over and over."""

    def blocks() -> Iterator[np.ndarray]:
        left = round(minutes * 60 * mono.RATE)
        for samples in cycle(mono.from_file(path).samples for path in paths):
            yield samples[:left, None]
            if (left := left - len(samples)) <= 0:
                return

    write_blocks(path := scratch / f"{minutes:g}.wav", blocks(), mono.RATE, 1, subtype="PCM_16")
    return path
