"""The pieces with known bars on which the tracker is fitted and scored. All of their audio is synthetic."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.metre_scores.compose import compose, compose_steady
from benchmarks.metre_scores.generated import render
from benchmarks.metre_scores.real import rendered
from models.bars import cases, edits
from msa_cli.audio import mono
from msa_cli.bars.beats import Beats
from msa_cli.formats.read.beat_files import read_beats

Labelled = tuple[np.ndarray, Beats]  # mono samples at 44.1 kHz, and their beats

SETS = ("rwc-pop", *edits.KINDS, "rwc-metre", "rwc-salami", "composed", "steady", "cases")

_EDITED_SECONDS, _SALAMI_SECONDS = 130, 200
_VARIATIONS = ((0, 1.0), (4, 0.85), (-3, 1.15))  # semitones and speed


@dataclass(frozen=True)
class LabelledPiece:
    set_name: str
    name: str
    half: int | None  # 0 or 1, the same for a song and its edits; None if it is never fitted to
    load: Callable[[], Labelled]


def pieces(set_name: str, data: Path, work: Path) -> Iterator[LabelledPiece]:
    """Those of one of ``SETS``. The RWC pieces are rendered into ``work`` unless they are there."""
    piece = partial(LabelledPiece, set_name)
    if set_name == "cases":
        for name in cases.CASES:
            for steps, speed in _VARIATIONS:
                yield piece(f"{name}{steps:+}", None, partial(cases.case, name, transpose=steps, speed=speed))
    elif set_name == "composed":
        yield from (piece(str(seed), seed % 2, partial(_played, compose, seed)) for seed in range(100, 154))
    elif set_name == "steady":
        yield from (piece(str(seed), seed // 4 % 2, partial(_played, compose_steady, seed)) for seed in range(40))
    else:
        source = "rwc-pop" if set_name in edits.KINDS else set_name
        for number, path in enumerate(rendered(data, source, work / source)):
            if source == "rwc-salami" and (path.stem.startswith("RWC_P") or path.stem == "RWC_C017"):
                continue  # they stand in the other sets
            load = partial(_rwc, set_name, number, path, data / source / "beats" / f"{path.stem}.csv")
            yield piece(path.stem, int(path.stem[-3:]) // 2 % 2, load)


def _rwc(set_name: str, number: int, audio: Path, labels: Path) -> Labelled:
    samples, beats = mono.from_file(audio).samples, read_beats(labels)
    if set_name in edits.KINDS:
        seed = 3 * number + edits.KINDS.index(set_name)
        return edits.edited(samples, mono.RATE, beats.between(0, _EDITED_SECONDS), set_name, seed)
    if set_name == "rwc-salami":
        return samples[: _SALAMI_SECONDS * mono.RATE], beats.between(0, _SALAMI_SECONDS)
    return samples, beats


def _played(composer: Callable, seed: int) -> Labelled:
    piece = composer(seed)
    times, positions = np.transpose(piece.beats)
    with TemporaryDirectory() as folder:
        render(piece, Path(folder, "piece.wav"))
        return mono.from_file(Path(folder, "piece.wav")).samples, Beats(times, positions.astype(int))
