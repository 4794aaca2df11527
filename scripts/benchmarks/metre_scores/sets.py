"""Each test set as audio files with their references."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.metre_scores import generated, real
from msa_cli import Result, Section
from msa_cli.formats.read.annotations import read_annotation
from msa_cli.formats.read.beat_files import read_beats
from msa_cli.results import AudioInfo


@dataclass(frozen=True)
class Item:
    audio: Path
    reference: Result
    downbeats: np.ndarray | None = None


def _labelled(folder: Path) -> list[Item]:
    items = []
    for path in sorted(folder.glob("*.lab")):
        beats = path.with_suffix(".beats")
        downbeats = read_beats(beats).downbeats if beats.exists() else None
        items.append(Item(path.with_suffix(".wav"), read_annotation(path), downbeats))
    return items


def _result(segments: real.Segments) -> Result:
    sections = [Section(start, end, label=label) for start, end, label in segments]
    return Result(audio=AudioInfo(None, sections[-1].end), sections=sections)


def composed(work: Path, half: str) -> list[Item]:
    generated.build(work / half, generated.HALVES[half])
    return _labelled(work / half)


def splices(data: Path, work: Path, half: str) -> list[Item]:
    folder = work / f"splices-{half}"
    if len(list(folder.glob("*.lab"))) < real.SPLICES:
        real.build_splices(real.steady_songs(data), folder, real.SPLICES * (half == "test"))
    return _labelled(folder)


def rwc(data: Path, work: Path, name: str) -> list[Item]:
    items = []
    for audio in real.rendered(data, name, work / name):
        beats = data / name / "beats" / f"{audio.stem}.csv"
        if beats.exists():
            segments = real.from_beats(beats, soundfile.info(audio).duration)
            items.append(Item(audio, _result(segments), read_beats(beats).downbeats))
    return items


def steady_rwc_pop(data: Path, work: Path) -> list[Item]:
    songs = rwc(data, work, "rwc-pop")
    return [song for song in songs if len(song.reference.sections) == 1 and real.is_steady(song.downbeats)]


def steady_real_songs(data: Path) -> list[Item]:
    return [Item(path, _result([(0.0, bars.duration, "A")])) for path, bars in real.steady_songs(data).items()]
