"""``msa patterns``: the one-bar patterns of a file, and the pictures, sounds and arrays that fill its folder."""

import json
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from msa_cli.audio.encode import write_audio
from msa_cli.bars.beats import bar_edges
from msa_cli.config import Config, unused
from msa_cli.errors import InputError
from msa_cli.formats.write.table import columns, runs
from msa_cli.pipeline import find_bars
from msa_cli.results import Result
from msa_cli.runtime.threads import serial_blas
from msa_cli.storage.atomic import atomic_file, write_atomically
from msa_cli.storage.spool import Signal
from msa_cli.storage.text import clock
from msa_cli.structure.patterns import stft
from msa_cli.structure.patterns.sound import Patterns
from msa_cli.structure.patterns.stage import decompose_spectra
from msa_cli.tasks.inputs import BarSource, given_beats, noting_unused, open_recording
from msa_cli.tasks.patterns.figures import save_overview_figure, save_pattern_figure

Writer = Callable[[Path], None]

SCHEMA = 1


@dataclass(frozen=True, eq=False)
class SongPatterns:
    patterns: Patterns
    bars: Result  # the beats, with the provenance of the patterns
    samples: Signal  # mono, at the level of the file


def find_patterns(audio: Path, config: Config, *, bars: BarSource = None, cache: bool = True) -> SongPatterns:
    """The one-bar patterns of a file. ``bars`` is as for ``analyze``."""
    given = given_beats(bars)
    with serial_blas():
        recording = open_recording(audio, None, config, cache)
        tracked = find_bars(recording, config, given)
        edges = bar_edges(np.array(tracked.downbeats), recording.level.start, recording.level.stop)
        if recording.level.silent or len(edges) < 2:
            cause = "; ".join(tracked.warnings) or "too little sound"
            raise InputError(f"{recording.name}: has no bars to find patterns in: {cause}")
        recording = recording.at_own_level()  # the patterns are to be heard beside the song
        patterns = decompose_spectra(recording, edges, config)
    used = {"features": {"frames_per_bar": config.features.frames_per_bar}, "ntd": config.ntd.as_dict()}
    tracked = replace(tracked, provenance=tracked.provenance | {"config": tracked.provenance["config"] | used})
    return SongPatterns(patterns, noting_unused(tracked, config, unused.unread_by_patterns, given), recording.samples)


def pattern_files(
    patterns: Patterns, samples: Signal, bars: Result, methods: Collection[str], split_bars: Collection[int]
) -> dict[str, Writer]:
    """The name of each file, and a function that computes it and writes it to a path. ``split_bars`` count from 1."""

    def sound(compute: Callable[..., np.ndarray], *arguments: object) -> Writer:
        def write(path: Path) -> None:
            signal = compute(*arguments)
            write_audio(path, signal / max(1.0, float(np.abs(signal).max())), patterns.rate)

        return write

    def exact(compute: Callable[..., np.ndarray], *arguments: object) -> Writer:
        return lambda path: write_audio(path, compute(*arguments), patterns.rate, subtype="FLOAT")

    files: dict[str, Writer] = {
        "factors.npz": partial(save_factors, patterns=patterns),
        "patterns.json": partial(save_index, patterns=patterns, bars=bars),
        "patterns.png": partial(save_overview_figure, patterns=patterns, bars=bars),
    }
    names = [f"pattern-{n + 1:02d}" for n in range(len(patterns))]
    for n, name in enumerate(names):
        files[f"{name}.png"] = partial(save_pattern_figure, patterns=patterns, pattern=n, bars=bars)
        if "griffin-lim" in methods:
            files[f"{name}-griffin-lim.wav"] = sound(patterns.griffin_lim_loop, n)
        if "soft-mask" in methods:
            files[f"{name}-soft-mask.wav"] = sound(patterns.masked_loop, samples, n)
    for bar in split_bars:
        files[f"bar-{bar:03d}.wav"] = exact(patterns.original_bar, samples, bar - 1)
        for n, name in enumerate(names):
            files[f"bar-{bar:03d}-{name}.wav"] = exact(patterns.masked_bar, samples, bar - 1, n)
    if "soft-mask" in methods:
        files["song-original-phase.wav"] = sound(patterns.song_on_original_phase, samples)
    if "griffin-lim" in methods:
        files["song-griffin-lim.wav"] = sound(patterns.griffin_lim_song, len(samples))
    return files


def save_factors(path: Path, patterns: Patterns) -> None:
    arrays = {name: getattr(patterns, name) for name in ("core", "W", "H", "Q", "losses", "beta")}
    frequencies = np.fft.rfftfreq(stft.WINDOW, 1 / patterns.rate)
    with atomic_file(path) as stream:
        np.savez(stream, schema=SCHEMA, bar_edges=patterns.edges, frequencies=frequencies, **arrays)


def save_index(path: Path, patterns: Patterns, bars: Result) -> None:
    document = {
        "schema": SCHEMA,
        "task": "patterns",
        "audio": bars.audio.to_dict(),
        "bar_edges": patterns.edges.round(6).tolist(),
        "patterns": described(patterns),
        "warnings": bars.warnings,
        "provenance": bars.provenance,
    }
    write_atomically(path, (json.dumps(document, indent=1) + "\n").encode())


def described(patterns: Patterns) -> list[dict[str, Any]]:
    """Each pattern's number, its share of the whole, the bar of its loop and the bars where it plays, from 1."""
    shares = patterns.amounts.sum(axis=0) / patterns.amounts.sum()
    return [
        {
            "pattern": n + 1,
            "share": round(float(shares[n]), 4),
            "loop_bar": patterns.clearest_bar(n) + 1,
            "bars": (patterns.bars_of(n) + 1).tolist(),
        }
        for n in range(len(patterns))
    ]


def table(patterns: Patterns) -> str:
    rows = [["pattern", "share", "loop bar", "at", "plays in bars"]]
    for entry in described(patterns):
        bar = entry["loop_bar"]
        cells = entry["pattern"], f"{entry['share']:.0%}", bar, clock(patterns.edges[bar - 1]), runs(entry["bars"])
        rows.append([str(cell) for cell in cells])
    return "\n".join(columns(rows, ">>>><")) + "\n"
