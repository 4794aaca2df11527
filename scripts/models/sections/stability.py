"""How much of a real song keeps its function when the recording is altered and the music is not."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import signal

import msa_cli
from benchmarks.measuring import print_table
from msa_cli.audio import mono
from msa_cli.audio.mono import RATE
from msa_cli.evaluation import datasets


def print_stability(data: Path, work: Path) -> None:
    rows: dict[str, list[float]] = {}
    for track in datasets.find(datasets.DATASETS["folder"], data / "sung").tracks:
        model = {"segmentation.model": work / "held-out" / f"{track.id}.npz"}
        own = msa_cli.analyze(track.audio, overrides=model)
        for title, samples, delay in altered(track.audio):
            again = msa_cli.analyze(samples, sample_rate=RATE, overrides=model, cache=False)
            rows.setdefault(title, []).append(kept_share(own, again, delay))
    print_table(
        ["Named time that keeps its function", "Mean", "Lowest"],
        [[t, f"{np.mean(v):.3f}", f"{min(v):.3f}"] for t, v in rows.items()],
    )


def kept_share(first: msa_cli.Result, second: msa_cli.Result, delay: float) -> float:
    """The share of the named time in ``first`` that has the same function in ``second``, ``delay`` later."""
    named = [section for section in first.sections if section.function not in (None, "silence")]
    pairs = ((a, b) for a in named for b in second.sections if a.function == b.function)
    kept = sum(max(0.0, min(a.end, b.end - delay) - max(a.start, b.start - delay)) for a, b in pairs)
    return kept / sum(section.end - section.start for section in named)


def altered(path: Path) -> Iterator[tuple[str, np.ndarray, float]]:
    """Each alteration's name, its samples, and the seconds by which it delays the song."""
    samples, random = mono.from_file(path).samples, np.random.default_rng(0)
    level, times = samples.std(), np.arange(12 * RATE) / RATE
    clap = random.normal(size=600) * np.exp(-np.arange(600) / 120)
    applause = signal.oaconvolve((random.random(len(times)) < 90 / RATE) * random.random(len(times)), clap)
    applause *= 0.7 * level / applause.std()
    drone = sum(np.sin(2 * np.pi * hertz * times) / n for n, hertz in enumerate((110, 165, 220, 330), 1))
    drone *= 0.5 * level * np.minimum(times, 1)
    yield "Before 12 s of applause", np.append(samples, applause), 0.0
    yield "Behind a drone of 12 s", np.append(drone, samples), 12.0
    yield "After 0.37 s of silence", np.pad(samples, (round(0.37 * RATE), 0)), 0.37
    yield "20 dB quieter, in 16 bits", np.int16(samples.clip(-9, 9) * 3276), 0.0
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run(["ffmpeg", "-v", "error", "-i", path, "-vn", "-b:a", "128k", f"{scratch}/again.mp3"], check=True)
        yield "As a 128 kbit/s MP3", mono.from_file(Path(scratch, "again.mp3")).samples, 0.0
