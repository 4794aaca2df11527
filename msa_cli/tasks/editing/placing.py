"""Routes on which a section starts at a given time. Times are seconds on the layout's line.

Such a route is found in two halves: forwards from the section to the ending, and backwards from it to a start.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from msa_cli.tasks.editing.candidates import Candidates
from msa_cli.tasks.editing.ends import MOST_CUT_DECAY
from msa_cli.tasks.editing.layout import SLACK, Anchor, Kept, Layout
from msa_cli.tasks.editing.searching import Route, RouteRules

_HELD_BARS = 2  # of the section are played before any jump
_MISS_COST = 10.0  # a second


def placed_routes(
    layout: Layout, candidates: Candidates, kept: Kept, least_quality: float, *, fading: bool, count: int
) -> Iterator[tuple[Route, Anchor]]:
    """The best routes through each anchor, in no order."""
    for anchor in layout.anchors:
        for before, after in _divisions(kept, anchor):
            found: dict[float, list[Route]] = {}
            for tail in candidates.routes(_tail_rules(layout, anchor, after, fading), least_quality, count)[:count]:
                # A stretch that suits the second half changes the first as much.
                speed = 1 + layout.ends.remainder(tail.stop - layout.offsets[-1]).stretch / layout.after_cue
                if speed not in found:
                    rules = _head_rules(layout, anchor, before, speed * (layout.length - layout.after_cue))
                    found[speed] = candidates.routes(rules, least_quality, count)[:count]
                for head in found[speed]:
                    yield Route(head.start, head.jumps + tail.jumps, tail.stop, head.cost + tail.cost), anchor


def nearest_times(layout: Layout, candidates: Candidates, least_quality: float) -> list[float]:
    """Other times for the cue that may be possible, the nearest first.

    They are those at which the section follows the whole opening, and those that just leave room for what is kept.
    """
    wanted = layout.length - layout.after_cue

    def miss_cost(starts: np.ndarray) -> np.ndarray:
        times = layout.length - (layout.start - starts)
        return np.where(starts < layout.start, _MISS_COST * np.abs(times - wanted), np.inf)

    times = []
    for anchor in layout.anchors:
        before, _ = next(_divisions(layout.kept, anchor))
        rules = _head_rules(layout, anchor, before, layout.length)
        rules = replace(rules, end=layout.start - layout.after_cue, ending_cost=miss_cost)
        for route in candidates.routes(rules, least_quality, 1)[:1]:
            times.append(layout.length - (layout.start - route.start))
        for start, stop in (span for spans in layout.kept for span in spans):
            times += [anchor.start - start + SLACK, layout.length - (stop - anchor.start + SLACK)]
    return sorted({float(time) for time in times if 0 <= time < layout.length}, key=lambda time: abs(time - wanted))


def _divisions(kept: Kept, anchor: Anchor) -> Iterator[tuple[Kept, Kept]]:
    """What to keep before the anchor, and what after it: in the order of the piece, and else all of it afterwards."""
    before: Kept = []
    after: Kept = []
    for spans in kept:
        if later := [span for span in spans if span[0] >= anchor.start]:
            after.append(later)
        elif around := [span for span in spans if span[1] > anchor.start]:
            before.append([(around[0][0], anchor.start)])
            after.append([(anchor.start, around[0][1])])
        else:
            before.append(spans)
    yield before, after
    if before:
        yield [], kept


def _tail_rules(layout: Layout, anchor: Anchor, kept: Kept, fading: bool) -> RouteRules:
    held = min(_HELD_BARS * layout.song.bar_seconds, layout.after_cue / 2, layout.end - MOST_CUT_DECAY - anchor.start)
    opening = (anchor.start, min(anchor.start + held, anchor.end) - SLACK)
    rules = layout.from_the_opening([*kept, [opening]], fading=fading)
    return replace(rules, length=layout.after_cue, starts={anchor.start: 0.0})


def _head_rules(layout: Layout, anchor: Anchor, kept: Kept, length: float) -> RouteRules:
    """The piece that leads into the anchor goes on after it, and so a join may lie on the anchor itself."""
    rules = layout.from_the_opening(kept, fading=False).turned({anchor.start: 0.0}, layout.start, layout.opening.cost)
    return replace(rules, length=length, chorus_seconds=0.0, head_start=layout.shortest + SLACK / 3)
