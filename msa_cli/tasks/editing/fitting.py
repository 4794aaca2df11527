"""A piece made shorter or longer, to an exact length. Times are seconds.

The search first asks for the real opening, the real ending and good joins, and gives these up one by one only if
nothing is found. A short fit, and one with a cue, weighs the opening against the joins from the start.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from msa_cli.errors import InputError
from msa_cli.storage.text import clock
from msa_cli.tasks.editing.candidates import Candidates
from msa_cli.tasks.editing.ends import fade_in_seconds, fade_out_seconds
from msa_cli.tasks.editing.joining import Joiner
from msa_cli.tasks.editing.layout import SLACK, Anchor, Cue, FitConstraints, Kept, Layout
from msa_cli.tasks.editing.ordering import Passage, arrange
from msa_cli.tasks.editing.placing import nearest_times, placed_routes
from msa_cli.tasks.editing.plan import EditPlan, Placement, Splice, distinct
from msa_cli.tasks.editing.searching import MOST_KEPT_SPANS, Route
from msa_cli.tasks.editing.song import SourceSong, merged

_LEAST_QUALITY = 0.8  # of a join that is better than a fade
_FINE_QUALITY = 0.94  # is asked for first with a cue, which leaves the start free
_UNNOTICED_SILENCE = 1.0  # a piece that lacks no more than this needs no join
_MOST_OTHER_TIMES = 8  # that are tried for a cue whose own cannot be met


def plan_fits(song: SourceSong, constraints: FitConstraints, count: int = 1) -> list[EditPlan]:
    """At least one plan and at most ``count``, the best first."""
    lacking = (constraints.frames or 0) - len(song.samples)
    is_plain = not (constraints.dropped or constraints.form or constraints.cue)
    if 0 <= lacking <= song.frame(_UNNOTICED_SILENCE) and is_plain:
        fade_out = fade_out_seconds(song, song.duration + lacking / song.rate, song.duration)
        return [EditPlan(0, len(song.samples) + lacking, fade_out=song.frame(fade_out))]
    joiner = Joiner(song) if len(song.beats) else None
    if not constraints.form:
        passages = [Passage(0.0, song.duration)]
    elif joiner:
        passages = arrange(song, joiner, constraints.form)
    else:
        raise InputError("has no bars, so its sections cannot be put in another order")
    if constraints.frames is None:
        return [_as_arranged(song, passages)]
    fitter = _Fitter(Layout(song, passages, constraints, constraints.frames), joiner)
    plans = fitter.plans(count)
    if not plans and constraints.cue:
        plans = fitter.plans_near(constraints.cue, count)
    if not plans:
        raise InputError(f"cannot be made to last {clock(fitter.layout.length)}: {fitter.obstacle()}")
    return plans


def _as_arranged(song: SourceSong, passages: list[Passage]) -> EditPlan:
    start = passages[0].start
    stop = min(passages[-1].stop, song.duration)
    splices = tuple(passage.splice for passage in passages if passage.splice)
    frames = song.frame(stop) - song.frame(start) + sum(splice.leaves - splice.enters for splice in splices)
    fade_out = fade_out_seconds(song, stop, frames / song.rate)
    return EditPlan(song.frame(start), frames, splices, song.frame(fade_in_seconds(song, start)), song.frame(fade_out))


def _entering_by(song: SourceSong, splice: Splice, time: float) -> Splice:
    """The same jump a little earlier, if it would land just after ``time``."""
    late = splice.enters - int(time * song.rate)
    if not 0 < late <= song.frame(SLACK):
        return splice
    return replace(splice, leaves=splice.leaves - late, enters=splice.enters - late)


class _Fitter:
    def __init__(self, layout: Layout, joiner: Joiner | None) -> None:
        self.layout = layout
        self.joiner = joiner
        self.candidates = Candidates(layout, joiner)

    def plans(self, count: int) -> list[EditPlan]:
        """The first that are found under ever weaker demands. There may be none."""
        song = self.layout.song
        choices = list(self._choices_to_keep())
        for least_quality, fading in self._steps():
            for kept, warnings in choices:
                if found := sorted(self._routes(kept, least_quality, fading, count), key=lambda one: one[0].cost):
                    plans = (self._plan(route, anchor, warnings) for route, anchor in found)
                    return distinct(plans, count, song.frame(4 * song.bar_seconds))
        return []

    def plans_near(self, cue: Cue, count: int) -> list[EditPlan]:
        """Those that miss the cue's time by as little as they can, and say so."""
        layout = self.layout
        for time in nearest_times(layout, self.candidates, _LEAST_QUALITY)[:_MOST_OTHER_TIMES]:
            constraints = replace(layout.constraints, cue=replace(cue, time=time))
            moved = Layout(layout.song, layout.passages, constraints, layout.frames)
            if plans := _Fitter(moved, self.joiner).plans(count):
                miss = f"{cue.name} cannot start at {clock(cue.time)}; the nearest that it can come is {clock(time)}"
                return [replace(plan, warnings=(miss, *plan.warnings)) for plan in plans]
        return []

    def obstacle(self) -> str:
        layout = self.layout
        least = merged([min(spans, key=lambda span: span[1] - span[0]) for spans in layout.kept])
        if (kept := sum(stop - start for start, stop in least)) > layout.length:
            return f"what is to be kept lasts {clock(kept + 2 * SLACK * len(least))}"
        if layout.constraints.form:
            return f"that form lasts {clock(layout.end - layout.start)}, and no jumps within its sections get there"
        if not self.joiner:
            return "it has no bars to repeat or to skip"
        if layout.kept or layout.dropped:
            return "no jumps suit what is to be kept and dropped"
        return f"no jumps lead through {cue.name}" if (cue := layout.constraints.cue) else "it has too few bars"

    def _choices_to_keep(self) -> Iterator[tuple[Kept, tuple[str, ...]]]:
        """Every section of the names to keep, and then one of each name, with a warning."""
        kept = self.layout.kept
        every = merged([span for spans in kept for span in spans])
        if sum(stop - start for start, stop in every) <= self.layout.length and len(every) <= MOST_KEPT_SPANS:
            yield [[span] for span in every], ()
        if any(len(spans) > 1 for spans in kept):
            fewer = "not every section of a name to keep fits, so one of each is kept"
            yield [spans[: MOST_KEPT_SPANS // len(kept)] for spans in kept], (fewer,)

    def _steps(self) -> Iterator[tuple[float, bool]]:
        """The least quality of a join, and whether the edit may fade out.

        A fade can neither lengthen music nor leave out its middle, so there a poor join is the lesser evil.
        """
        layout = self.layout
        form = layout.constraints.form
        if layout.anchors:
            yield _FINE_QUALITY, False
        yield _LEAST_QUALITY, False
        if layout.dropped or form:
            yield 0.0, False
        if not form:
            yield _LEAST_QUALITY, True
            if layout.length > layout.end - layout.start or layout.dropped or layout.kept:
                yield 0.0, True

    def _routes(self, kept: Kept, least_quality: float, fading: bool, count: int) -> list[tuple[Route, Anchor | None]]:
        layout = self.layout
        if layout.anchors:
            return list(placed_routes(layout, self.candidates, kept, least_quality, fading=fading, count=count))
        routes = self.candidates.routes(layout.from_the_opening(kept, fading=fading), least_quality, count)
        if self.joiner and not fading and (layout.is_short or not routes):
            routes += self.candidates.routes(layout.to_the_ending(kept), least_quality, count)
        return [(route, None) for route in routes]

    def _plan(self, route: Route, anchor: Anchor | None, warnings: tuple[str, ...]) -> EditPlan:
        layout = self.layout
        song = layout.song
        stop = route.stop - layout.offsets[-1]
        remainder = layout.ends.remainder(stop)
        lead = remainder.lead if route.start == layout.start else 0.0
        start = max(0.0, route.start - lead)
        if start > layout.opening.end:
            warnings += (f"there is no room for the opening, so it starts at {clock(start)}",)
        if not np.isfinite(layout.ends.cost(np.array([stop]))[0]):
            warnings += (f"no good edit of {clock(layout.length)} reaches the ending, so it fades out",)
        frames = layout.frames + song.frame(remainder.stretch * layout.length / layout.after_cue)
        splices = tuple(self.candidates.splices(route))
        placed = None
        if anchor:
            lost = start - route.start  # part of a video frame that would lie before the file's start
            placed = Placement(
                max(0.0, float(layout.length - layout.after_cue - lost)), float(anchor.start - anchor.offset)
            )
            splices = tuple(_entering_by(song, splice, placed.source) for splice in splices)
        return EditPlan(
            start=song.frame(start),
            frames=frames,
            splices=splices,
            fade_in=min(song.frame(layout.opening.fade_seconds(start)), frames // 4),
            fade_out=song.frame(fade_out_seconds(song, stop - lead + remainder.stretch, layout.length)),
            stretched_frames=layout.frames if frames != layout.frames else None,
            placed=placed,
            warnings=warnings,
        )
