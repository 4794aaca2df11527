"""Test sets made of other people's music: references read off beats, steady songs, and splices of them."""

import subprocess
import sys
from itertools import groupby
from pathlib import Path

import numpy as np
import soundfile

import msa_cli
from msa_cli.audio import mono
from msa_cli.formats.read.beat_files import read_beats

Segments = list[tuple[float, float, str]]

_FEWEST_BARS = 4  # a shorter run of other bars is a hiccup, not a metre
_SAME_TEMPO = 0.15  # of two runs in one piece
_STEADY = 0.08  # the furthest that the tempo of a steady song strays
_FORMS = ("AB", "ABA", "ABC", "ABAB", "ABCA", "ABACA")
SPLICES = 24


def write_lab(path: Path, segments: Segments) -> None:
    path.write_text("".join(f"{start:.3f}\t{end:.3f}\t{label}\n" for start, end, label in segments))


def from_beats(path: Path, duration: float) -> Segments:
    """A segment for each run of bars with one number of beats. Runs that also agree in tempo share a label."""
    beats = read_beats(path)
    lines = np.flatnonzero(beats.positions == 1)
    bars = zip(np.diff(lines), beats.times[lines], np.diff(beats.times[lines]), strict=False)
    kinds: list[tuple[int, float]] = []
    starts: list[tuple[float, str]] = []
    for count, group in groupby(bars, key=lambda bar: bar[0]):
        if len(run := list(group)) < _FEWEST_BARS:
            continue
        length = float(np.median([bar[2] for bar in run]))
        alike = [n for n, kind in enumerate(kinds) if kind[0] == count and abs(kind[1] / length - 1) < _SAME_TEMPO]
        if not alike:
            kinds.append((count, length))
        label = chr(ord("A") + (alike[0] if alike else len(kinds) - 1))
        if not starts or starts[-1][1] != label:
            starts.append((float(run[0][1]) if starts else 0.0, label))
    ends = [start for start, _ in starts[1:]] + [duration]
    return [(start, end, label) for (start, label), end in zip(starts, ends, strict=True)]


def is_steady(downbeats: np.ndarray) -> bool:
    """Whether the median bar of every eight is as long as that of the song."""
    bars = np.diff(downbeats)
    local = np.median(np.lib.stride_tricks.sliding_window_view(bars, 8), axis=1)
    return bool(np.abs(local / np.median(bars) - 1).max() < _STEADY)


def rendered(data: Path, name: str, folder: Path) -> list[Path]:
    """The MIDI files of ``data/name`` as audio in ``folder``."""
    midi = data / name / "midi"
    paths = [folder / f"{path.stem}.wav" for path in sorted(midi.glob("*.mid"))]
    if not all(path.exists() for path in paths):
        subprocess.run([sys.executable, data.parent / "tools/render-midi", midi, folder], check=True)
    return paths


def steady_songs(data: Path) -> dict[Path, msa_cli.Result]:
    """The real songs whose tracked bars show no change."""
    paths = [path for path in sorted((data / "songs").iterdir()) if path.suffix != ".tsv"]
    songs = {path: msa_cli.track_bars(path, overrides={"metre.guide_bars": False}) for path in paths}
    return {path: bars for path, bars in songs.items() if is_steady(np.array(bars.downbeats))}


def build_splices(songs: dict[Path, msa_cli.Result], folder: Path, first_seed: int) -> None:
    """Join excerpts of songs in different tempi at their bar lines. A song that returns does so with another one."""
    folder.mkdir(parents=True, exist_ok=True)
    audio = {path: mono.from_file(path).samples for path in songs}
    for seed in range(first_seed, first_seed + SPLICES):
        rng, form = np.random.default_rng([1984, seed]), _FORMS[seed % len(_FORMS)]
        while True:
            chosen = [list(songs)[n] for n in rng.choice(len(songs), len(set(form)), replace=False)]
            if np.diff(np.log(sorted(songs[path].tempo for path in chosen))).min() > _STEADY:
                break
        excerpts = []
        for label in form:
            path, seconds = chosen["ABC".index(label)], rng.uniform(18, 35)
            lines = np.array(songs[path].downbeats)
            start = rng.choice(lines[lines < lines[-1] - seconds - 5])
            stop = lines[np.searchsorted(lines, start + seconds)]
            excerpt = audio[path][round(start * mono.RATE) : round(stop * mono.RATE)]
            excerpts.append(0.08 * excerpt / excerpt.std())
        edges = np.cumsum([0, *map(len, excerpts)]) / mono.RATE
        soundfile.write(folder / f"splice-{seed:02d}.wav", np.concatenate(excerpts).clip(-1, 1), mono.RATE)
        write_lab(folder / f"splice-{seed:02d}.lab", list(zip(edges, edges[1:], form, strict=False)))
