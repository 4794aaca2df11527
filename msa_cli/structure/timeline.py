"""From boundaries between bars to sections that cover the whole recording."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from string import ascii_uppercase
from typing import Any

import numpy as np

from msa_cli.results import SILENCE, Section

FEWEST_BARS = 8  # that can be divided into sections
CLEARANCE = 1.5  # seconds: a boundary this near to where the sound starts or stops is the same boundary
_LONGEST_PICKUP = 1.5  # bars; more sound than this outside the bars is a section of its own
SHORTEST_SILENCE = 0.02  # seconds


@dataclass(frozen=True)
class Part:
    """A section that has no end or letter yet. Parts of one ``kind`` repeat each other."""

    start: float
    kind: int | None = None
    variant: int = 0
    function: str | None = None
    confidence: float | None = None


class OneSection(Enum):
    """Why a piece is not divided. The value is the warning; the beat tracker gives that for ``NO_BARS``."""

    SILENT = "the audio is silent"
    NO_BARS = None
    TOO_SHORT = f"fewer than {FEWEST_BARS} bars: too short to divide into sections"
    UNCHANGING = "the music repeats without change, so it is one section"


@dataclass(frozen=True, eq=False)
class Form:
    """The sections of a piece, from the start of the first to ``stop``, before they get letters."""

    sections: list[Part]
    stop: float  # seconds
    phrases: list[Part] | None = None  # None from a method that has only one level
    one_section: OneSection | None = None
    vocals: list[tuple[float, float]] | None = None  # where somebody sings or raps; None if the method detects no voice
    has_singer: bool = False
    provenance: dict[str, Any] = field(default_factory=dict)  # what the result's provenance gains

    @classmethod
    def single(cls, start: float, stop: float, reason: OneSection) -> "Form":
        return cls([Part(start)], stop, one_section=reason)


def fit_to_sound(parts: Sequence[Part], edges: np.ndarray, start: float, stop: float) -> list[Part]:
    """Make ``parts``, which span the bar lines ``edges``, span the sound from ``start`` to ``stop``."""
    pickup = _LONGEST_PICKUP * float(np.median(np.diff(edges)))
    parts = list(parts)
    if parts[0].start - start > pickup:
        parts.insert(0, Part(start))
    if stop - edges[-1] > pickup:
        parts.append(Part(float(edges[-1])))
    while len(parts) > 1 and parts[1].start < start + CLEARANCE:
        del parts[0]
    while len(parts) > 1 and parts[-1].start > stop - CLEARANCE:
        del parts[-1]
    return [replace(parts[0], start=start, confidence=None), *parts[1:]]


def as_sections(parts: Sequence[Part], stop: float, duration: float, *edges: np.ndarray) -> list[Section]:
    """Letter ``parts``, the last of which ends at ``stop``, and pad them with silence to the whole duration.

    ``edges`` are the bar lines of each unbroken run of bars.
    """
    starts = [part.start for part in parts]
    if starts[0] < SHORTEST_SILENCE:
        starts[0] = 0.0
    ends = [*starts[1:], stop if stop <= duration - SHORTEST_SILENCE else duration]
    middles = np.concatenate([[], *((run[:-1] + run[1:]) / 2 for run in edges)])
    letters: dict[object, str] = {}
    sections = []
    for part, start, end in zip(parts, starts, ends, strict=True):
        if part.function == SILENCE:
            sections.append(silence(start, end))
            continue
        name = letters.setdefault(part if part.kind is None else part.kind, letter(len(letters)))
        bars = int(np.count_nonzero((middles >= start) & (middles < end)))
        label = name + "'" * part.variant
        sections.append(Section(round(start, 6), round(end, 6), bars, label, part.function, part.confidence))
    before = [silence(0.0, starts[0])] if starts[0] > 0 else []
    after = [silence(ends[-1], duration)] if ends[-1] < duration else []
    return [*before, *sections, *after]


def silence(start: float, end: float) -> Section:
    return Section(round(start, 6), round(end, 6), 0, SILENCE, SILENCE)


def letter(number: int) -> str:
    """A to Z, then AA, AB and so on."""
    return (letter(number // 26 - 1) if number >= 26 else "") + ascii_uppercase[number % 26]


def numbered_kinds(names: Iterable[tuple[Hashable, Hashable]]) -> list[tuple[int, int]]:
    """Number pairs of a kind and a variant in order of first appearance. Each kind counts its own variants."""
    kinds: dict[Hashable, dict[Hashable, int]] = {}
    numbers = []
    for kind, variant in names:
        variants = kinds.setdefault(kind, {})
        numbers.append((list(kinds).index(kind), variants.setdefault(variant, len(variants))))
    return numbers
