"""A first evaluation against a second that changes only the segmentation, and so finds every stage in the cache."""

import os
import shutil
import tempfile
from argparse import Namespace
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.measuring import MSA, measure, print_table
from msa_cli.audio.encode import write_audio
from msa_cli.bars.madmom.loading import kept_path, load_weights
from msa_cli.bars.madmom.pickles import DOWNBEATS
from msa_cli.tasks.segment import demo

SONGS = 50
_TARGET = 10  # on the synthetic set; the few recordings show what start-up costs


def _synthetic(folder: Path) -> None:
    """Songs of four minutes, as in RWC-Pop, each with its own order of sections."""
    rng, bar = np.random.default_rng(0), 240 / demo.BPM
    parts = {name: demo.song([name]) for name in dict.fromkeys(demo.FORM)}
    parts = {name: part[: int(len(part) / demo.RATE / bar) * round(bar * demo.RATE)] for name, part in parts.items()}
    for number in range(SONGS):
        form = ["intro", *rng.choice(["verse", "chorus", "bridge"], 14), "outro"]
        ends = np.cumsum([len(parts[name]) / demo.RATE for name in form])
        write_audio(folder / f"{number}.wav", np.concatenate([parts[name] for name in form]), demo.RATE)
        rows = zip([0, *ends], ends, form, strict=False)
        (folder / f"{number}.lab").write_text("".join(f"{start}\t{end}\t{name}\n" for start, end, name in rows))


def _command(folder: Path) -> list[object]:
    return [*MSA, "evaluate", "--dataset", "folder", "--data-dir", folder, "-c", "paper", "-q"]


def _first_and_second(folder: Path) -> tuple[float, float]:
    command = _command(folder)
    first = measure(command).seconds
    later = [measure([*command, "--set", f"segmentation.weight={weight}"]).seconds for weight in (0.3, 0.5, 0.7)]
    return first, sorted(later)[1]


def run(arguments: Namespace) -> bool:
    load_weights(DOWNBEATS)
    networks = kept_path(DOWNBEATS)
    with tempfile.TemporaryDirectory() as scratch, mock.patch.dict(os.environ, MSA_CACHE_DIR=f"{scratch}/cache"):
        # pip leaves bytecode behind. Without it, each start would compile SciPy again.
        os.environ.update(PYTHONDONTWRITEBYTECODE="", PYTHONPYCACHEPREFIX=f"{scratch}/bytecode")
        kept_path(DOWNBEATS).parent.mkdir(parents=True)
        shutil.copy(networks, kept_path(DOWNBEATS))
        write_audio(Path(scratch, "short.wav"), demo.song(demo.FORM[:3]), demo.RATE)
        Path(scratch, "short.lab").write_text("0\t8\tintro\n8\t40\tsong\n")
        measure(_command(Path(scratch)))  # so that the first run compiles nothing
        (songs := Path(scratch, "songs")).mkdir()
        _synthetic(songs)
        sets = {f"{SONGS} synthetic songs of 4 minutes": songs, "11 real recordings": arguments.data / "recordings"}
        times = {name: _first_and_second(folder) for name, folder in sets.items() if folder.is_dir()}
    rows = [
        [name, f"{first:.1f} s", f"{second:.1f} s", f"{first / second:.1f}"] for name, (first, second) in times.items()
    ]
    print_table(["`paper` on", "First run", "With another `segmentation.weight`", "Times faster"], rows)
    first, second = next(iter(times.values()))
    return first / second >= _TARGET
