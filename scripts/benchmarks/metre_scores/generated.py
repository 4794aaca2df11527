"""The composed pieces as audio, each with its segments (``.lab``) and beats (``.beats``)."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.metre_scores.compose import Piece, compose

HALVES = {"tuning": range(36), "test": range(36, 72)}
SOUNDFONT = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")
RATE = 22050


def name_of(seed: int, piece: Piece) -> str:
    return f"{seed:02d}-{piece.kind.replace('/', '-')}"


def render(piece: Piece, path: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        midi, wav = Path(scratch, "piece.mid"), Path(scratch, "piece.wav")
        piece.midi.save(midi)
        options = ["-niq", "-C0", "-g", "0.3", "-r", str(RATE), "-o", "synth.dynamic-sample-loading=1"]
        subprocess.run(["fluidsynth", *options, "-F", wav, SOUNDFONT, midi], check=True, capture_output=True)
        mono = soundfile.read(wav, frames=round(piece.spans[-1].end * RATE), dtype="float32")[0].mean(axis=1)
    soundfile.write(path, 0.9 * mono / np.abs(mono).max(), RATE)


def build(folder: Path, seeds: range) -> None:
    """Write the pieces that ``folder`` lacks."""
    folder.mkdir(parents=True, exist_ok=True)
    for seed in seeds:
        piece = compose(seed)
        stem = folder / name_of(seed, piece)
        if not stem.with_suffix(".lab").exists():
            render(piece, stem.with_suffix(".wav"))
            stem.with_suffix(".beats").write_text("".join(f"{time:.3f}\t{place}\n" for time, place in piece.beats))
            stem.with_suffix(".lab").write_text(
                "".join(f"{s.start:.3f}\t{s.end:.3f}\t{s.label}\n" for s in piece.spans)
            )
