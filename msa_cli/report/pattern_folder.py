"""The folder that ``msa patterns`` fills."""

from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path

import numpy as np

from msa_cli.audio.encode import write_audio
from msa_cli.formats.write.pattern_files import save_factors, save_index
from msa_cli.report.pattern_figures import save_overview_figure, save_pattern_figure
from msa_cli.results import Result
from msa_cli.storage.spool import Signal
from msa_cli.structure.patterns.sound import Patterns

Writer = Callable[[Path], None]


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
