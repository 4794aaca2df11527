"""An analysis that shows somebody's own sections in place of those found."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from msa_cli.formats.write.palette import UNLABELLED
from msa_cli.results import Analysis, Result, Section

_SMALLEST_GAP = 0.1  # seconds


def with_sections(analysis: Analysis, given: Result) -> Analysis:
    """The sections and phrases of ``given``, made to cover the audio, on the bars of ``analysis``."""

    def counted(sections: Sequence[Section]) -> list[Section]:
        if analysis.bar_edges is None:
            return list(sections)
        middles = (analysis.bar_edges[:-1] + analysis.bar_edges[1:]) / 2
        return [replace(part, bars=int(np.sum((middles >= part.start) & (middles < part.end)))) for part in sections]

    return replace(
        analysis,
        sections=counted(_covering(given.sections, analysis.duration)),
        phrases=counted(
            [phrase for phrase in _covering(given.phrases, analysis.duration) if phrase.label != UNLABELLED]
        ),
        provenance=analysis.provenance | {"edited": True},
        extra=given.extra,
    )


def _covering(sections: Sequence[Section], duration: float) -> list[Section]:
    """From 0 to ``duration`` with no gap or overlap: a gap becomes a section, unless it is tiny."""
    starts: list[Section] = []
    reached = 0.0
    for section in sections:
        if section.end > section.start and section.start < duration:
            if section.start - reached > _SMALLEST_GAP:
                starts.append(Section(reached, section.start, label=UNLABELLED))
            starts.append(section if starts else replace(section, start=0.0))
            reached = section.end
    if not starts or duration - reached > _SMALLEST_GAP:
        starts.append(Section(reached, duration, label=UNLABELLED))
    ends = [*(section.start for section in starts[1:]), duration]
    return [replace(section, end=end) for section, end in zip(starts, ends, strict=True) if end > section.start]
