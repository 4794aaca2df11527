"""A beat grid as Traktor and Serato hold it: markers on downbeats, each with a tempo until the next."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from msa_cli.bars.grid import Grid


@dataclass(frozen=True)
class GridMarker:
    time: float  # seconds
    bpm: float
    beats: int  # until the next marker, or the last beat


def grid_markers(grid: "Grid | None", *, closed: bool = False) -> list[GridMarker]:
    """One on the first downbeat, and more around each change of tempo and where the length of a bar changes.

    A ``closed`` grid has one on the last downbeat too.
    """
    if grid is None:
        return []
    last = int(grid.knots[-1])
    bars = [(first, length) for first, length in grid.bars if 0 <= first < last] or [(0, last)]
    lines = [first for first, _ in bars]
    marked = {lines[0], *(first for (_, before), (first, length) in pairwise(bars[:-1]) if length != before)}
    marked.update(lines[-1:] if closed else [])
    for knot in grid.knots[1:-1].tolist():
        marked.update(lines[max(0, bisect_right(lines, knot) - 1) : bisect_left(lines, knot) + 1])
    return [
        GridMarker(max(0.0, grid.time(start)), 60 * (stop - start) / (grid.time(stop) - grid.time(start)), stop - start)
        for start, stop in pairwise([*sorted(marked), last])
    ]
