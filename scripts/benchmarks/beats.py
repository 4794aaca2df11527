"""Beats and bars of music that our network and its decoder were not fitted to, for each preset given with -c.

It needs ffmpeg, and what ../shared/tools/make-produced and render-midi need.
"""

import subprocess
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from mir_eval.beat import f_measure

import msa_cli
from benchmarks.measuring import chosen, print_table
from models.bars import edits
from models.bars.corpus import Labelled, pieces
from models.beats.pieces import is_held_out
from msa_cli.audio import mono
from msa_cli.bars.beats import Beats

_SETS = ("produced", "rwc-pop", *edits.KINDS, "faster")
_SPEED = 1.06
_RIGHT = 0.8  # the least F-measure of beats and of downbeats, at the labelled tempo, of a right answer


def run(arguments: Namespace) -> bool:
    rows = []
    for name in chosen(arguments, _SETS):
        for preset in arguments.config or ["default"]:
            scores = np.array([_scores(result, beats) for result, beats in _results(name, preset, arguments)])
            is_wrong, is_doubted, is_two_four = scores[:, 4:].T.astype(bool)
            counts = map(np.count_nonzero, (is_wrong, is_doubted, is_wrong & is_doubted, is_two_four))
            rows.append([name, preset, len(scores), *(f"{mean:.3f}" for mean in scores[:, :4].mean(axis=0)), *counts])
    measures = ("Beats", "Downbeats", "Beats, any octave", "Downbeats, any octave", "Wrong", "Doubted", "Both", "2/4")
    print_table(("Set", "Preset", "Pieces", *measures), rows)
    return True


def _results(name: str, preset: str, arguments: Namespace) -> Iterator[tuple[msa_cli.Result, Beats]]:
    if name == "faster":
        labelled = _faster(arguments.data, arguments.work / name, preset)
    elif name == "produced":
        labelled = _produced(arguments.data, arguments.work / name)
    else:
        labelled = (piece.load() for piece in pieces(name, arguments.data, arguments.work) if is_held_out(piece.name))
    return ((msa_cli.track_bars(samples, preset, sample_rate=mono.RATE), beats) for samples, beats in labelled)


def _produced(data: Path, folder: Path) -> Iterator[Labelled]:
    """Pieces that people made to a click, with the grids of their own projects."""
    if not folder.exists():
        subprocess.run([sys.executable, data.parent / "tools/make-produced", folder], check=True)
    for path in sorted(folder.glob("*.flac")):
        times, positions = np.loadtxt(path.with_suffix(".beats")).T
        yield mono.from_file(path).samples, Beats(times, positions.astype(int))


def _faster(data: Path, folder: Path, preset: str) -> Iterator[Labelled]:
    """Each real song played faster, as a small MP3, with the beats that the preset finds in the original."""
    paths = [*(data / "songs").iterdir(), *(data / "sung").iterdir()]
    songs = {path.stem: path for path in paths if path.suffix not in ("", ".tsv", ".lab")}
    folder.mkdir(parents=True, exist_ok=True)
    for name, path in sorted(songs.items()):
        if not (copy := folder / f"{name}.mp3").exists():
            faster = f"aresample={mono.RATE},asetrate={_SPEED * mono.RATE:.0f},aresample={mono.RATE}"
            subprocess.run(["ffmpeg", "-v", "error", "-i", path, "-vn", "-af", faster, "-b:a", "64k", copy], check=True)
        original = msa_cli.track_bars(path, preset)
        positions = np.where(np.isin(original.beats, original.downbeats), 1, 2)
        yield mono.from_file(copy).samples, Beats(np.array(original.beats) / _SPEED, positions)


def _scores(result: msa_cli.Result, reference: Beats) -> list[float]:
    """The columns of the table for one piece. The octave that suits the beats best also counts for the downbeats."""

    def doubled(times: np.ndarray) -> np.ndarray:
        return np.sort(np.r_[times, (times[1:] + times[:-1]) / 2])

    times, downbeats = reference.times, reference.downbeats
    halved = times[np.searchsorted(times, downbeats[0]) % 2 :: 2], downbeats[::2]
    octaves = [
        (f_measure(beats, np.array(result.beats)), f_measure(lines, np.array(result.downbeats)))
        for beats, lines in ((times, downbeats), (doubled(times), doubled(downbeats)), halved)
    ]
    is_doubted = any("in doubt" in warning for warning in result.warnings)
    return [*octaves[0], *max(octaves), min(octaves[0]) < _RIGHT, is_doubted, result.signature == "2/4"]
