"""Sections as audio files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from msa_cli.audio.cutting import Cutter
from msa_cli.audio.encode import write_blocks
from msa_cli.audio.native import Stream
from msa_cli.formats.write.exporting import section_name
from msa_cli.formats.write.palette import family
from msa_cli.results import Section, without_slivers
from msa_cli.storage.text import file_name

_SLIVER = 1.0  # seconds; less than this before the first section or after the last belongs to it


@dataclass(frozen=True)
class Piece:
    stem: str  # the order and the name
    section: Section
    start: int  # frames
    stop: int

    def is_called(self, name: str) -> bool:
        """Whether ``name`` is its label, its function, or a word of the label, in either case."""
        label = self.section.label.casefold()
        words = re.split(r"[\s,()_]+", label)
        plain = [family(word).rstrip("0123456789") for word in words]  # of B' and of chorus2
        known = [label, (self.section.function or "").casefold(), *words, *plain]
        return name.casefold() in filter(None, known)


def pieces(sections: Sequence[Section], rate: int, frames: int) -> list[Piece]:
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
    return [Piece(f"{n:0{digits}d}-{file_name(section_name(span[0]))}", *span) for n, span in enumerate(spans, 1)]


def write_pieces(stream: Stream, targets: dict[Path, Piece]) -> None:
    """Write pieces, given in order, as deep as the source is or the format allows."""
    cutter = Cutter(stream.blocks)
    for path, piece in targets.items():
        subtype = stream.subtype if path.suffix == ".wav" or stream.subtype == "PCM_16" else "PCM_24"
        write_blocks(path, cutter.take(piece.start, piece.stop), stream.rate, stream.channels, subtype=subtype)
