"""Sections as audio files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from msa_cli.audio.encode import nearest_subtype, unclipped, write_blocks
from msa_cli.audio.native import Cutter, open_stream
from msa_cli.audio.tags import read_metadata
from msa_cli.formats.exporting import section_name
from msa_cli.results import Section, without_slivers
from msa_cli.storage.text import file_name

_SLIVER = 1.0  # seconds; less than this before the first section or after the last belongs to it


@dataclass(frozen=True)
class SectionPart:
    stem: str  # the order and the name
    section: Section
    start: int  # frames
    stop: int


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
