"""A piece as a row of spans, each of one kind."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Span:
    start: float
    end: float
    kind: int  # from 0, in order of first appearance


def spans_from(starts: Iterable[tuple[float, int]], duration: float) -> list[Span]:
    """Spans from 0 to ``duration``, given rising starts and their kinds. Neighbours of one kind become one."""
    numbers: dict[int, int] = {}
    kept: list[tuple[float, int]] = []
    for start, kind in starts:
        number = numbers.setdefault(kind, len(numbers))
        if not kept or kept[-1][1] != number:
            kept.append((float(start) if kept else 0.0, number))
    kept = kept or [(0.0, 0)]
    ends = [start for start, _ in kept[1:]] + [duration]
    return [Span(start, end, kind) for (start, kind), end in zip(kept, ends, strict=True)]
