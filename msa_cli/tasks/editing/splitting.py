"""Sections as audio files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from msa_cli.audio.encode import nearest_subtype, unclipped, write_blocks
from msa_cli.audio.native import Cutter, open_stream
from msa_cli.audio.tags import read_metadata
from msa_cli.config import Config
from msa_cli.errors import InputError
from msa_cli.formats.exporting import section_name
from msa_cli.formats.read.edits import BoundarySource, NameSource
from msa_cli.results import Result, Section, without_slivers
from msa_cli.runtime.threads import serial_blas
from msa_cli.storage.text import clock, file_name
from msa_cli.tasks.editing.song import sections_called
from msa_cli.tasks.inputs import Corrections, HintSource, analyze_recording, open_recording

_SLIVER = 1.0  # seconds; less than this before the first section or after the last belongs to it


@dataclass(frozen=True)
class SectionPart:
    stem: str  # the order and the name
    section: Section
    start: int  # frames
    stop: int


@dataclass(frozen=True)
class SplitPlan:
    parts: list[SectionPart]  # one for each section
    wanted: list[SectionPart]
    form: Result


def plan_split(
    audio: Path,
    config: Config,
    *,
    only: Sequence[str] = (),
    result: Path | None = None,
    bars: Path | None = None,
    cache: bool = True,
    names: NameSource = None,
    boundaries: BoundarySource = None,
    hints: HintSource = None,
) -> SplitPlan:
    """Where to cut a file: at the sections of a saved ``result``, or else at those that are found.

    ``only`` holds the labels or functions of the parts that are wanted; with none, all are.
    """
    corrections = Corrections.of(hints, result, bars, names, boundaries)
    with serial_blas():
        form = analyze_recording(open_recording(audio, None, config, cache), config, corrections, enough="sections")
    stream = open_stream(audio)
    frames = sum(map(len, stream.blocks))  # no header is trusted for the length
    parts = section_parts(form.sections, stream.rate, frames)
    try:
        if not parts:
            raise InputError(f"no section lies within the audio's {clock(form.duration)}")
        named = [one for name in only for one in sections_called([part.section for part in parts], name)]
    except InputError as error:
        raise InputError(f"{result or audio}: {error}") from None
    wanted = [part for part in parts if not only or part.section in named]
    return SplitPlan(parts, wanted, form)


def section_parts(sections: Sequence[Section], rate: int, frames: int) -> list[SectionPart]:
    """The sections that lie within ``frames`` of audio. Each boundary falls on the nearest frame."""
    duration = frames / rate
    kept = without_slivers([section for section in sections if section.start < duration])
    spans, reached = [], 0
    for n, section in enumerate(kept):
        start = 0 if n == 0 and section.start < _SLIVER else max(reached, round(section.start * rate))
        last = n == len(kept) - 1 and section.end > duration - _SLIVER
        stop = frames if last else round(min(section.end, duration) * rate)
        if stop > start:
            spans.append((section, start, stop))
            reached = stop
    digits = max(2, len(str(len(spans))))
    return [SectionPart(f"{n:0{digits}d}-{file_name(section_name(span[0]))}", *span) for n, span in enumerate(spans, 1)]


def write_parts(audio: Path, targets: dict[Path, SectionPart]) -> None:
    """Write parts of a file, given in order and of one format, with its tags, and as deep as it is or can be.

    If the source would clip anywhere, all parts are lowered alike, so they still join.
    """
    if not targets:
        return
    first = next(iter(targets))
    stream = unclipped(lambda: open_stream(audio), first, shown=str(first.parent))
    subtype = nearest_subtype(first, stream.subtype)
    metadata = read_metadata(audio)
    cutter = Cutter(stream.blocks)
    for path, part in targets.items():
        blocks = cutter.take(part.start, part.stop)
        write_blocks(path, blocks, stream.rate, stream.channels, subtype=subtype, metadata=metadata)
