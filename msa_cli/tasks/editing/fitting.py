"""A piece made shorter or longer, to an exact length. Times are seconds.

The search runs on a timeline: the piece itself, or the passages of a given form laid end to end. It first asks for the
real opening, the real ending and good joins, and gives these up one by one only if nothing is found.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from msa_cli.errors import InputError
from msa_cli.storage.text import clock
from msa_cli.tasks.editing.ends import MOST_CUT_DECAY, Ends, Remainder, fade_in_seconds, fade_out_seconds
from msa_cli.tasks.editing.joining import Joiner
from msa_cli.tasks.editing.ordering import Passage, arrange
from msa_cli.tasks.editing.plan import EditPlan, Splice, distinct
from msa_cli.tasks.editing.searching import MOST_KEPT_SPANS, Jumps, Route, RouteRules, find_routes
from msa_cli.tasks.editing.song import SourceSong, TimeSpan, merged

_LEAST_QUALITY = 0.8  # of a join that is better than a fade
_MOST_JUMPS, _MOST_OF_A_KIND = 500, 80
_SLACK = 0.06  # a join this near to a kept or dropped span's edge is on it
_PASSAGE_MARGIN = 0.3  # between a jump and the join that leads to another passage
_ALIGNED_ROUTES = 12
_UNNOTICED_SILENCE = 1.0  # a piece that lacks no more than this needs no join
_DETOUR_COST = 0.05  # a second, for jumping back in a piece to be shortened, or ahead in one to be lengthened
_FADE_COST, _LATE_START_COST = 6.0, 12.0


@dataclass(frozen=True, kw_only=True)
class FitConstraints:
    frames: int | None = None  # None for the natural length of ``form``
    kept: list[list[TimeSpan]] = field(default_factory=list)  # the spans of each name: all, or else one, are played
    dropped: list[TimeSpan] = field(default_factory=list)
    form: Sequence[str] = ()
    stretch: float = 0.0  # the share by which the tempo may change


def plan_fits(song: SourceSong, constraints: FitConstraints, count: int = 1) -> list[EditPlan]:
    """At least one plan and at most ``count``, the best first."""
    lacking = (constraints.frames or 0) - len(song.samples)
    if 0 <= lacking <= song.frame(_UNNOTICED_SILENCE) and not constraints.dropped and not constraints.form:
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
    fitter = _Fitter(song, joiner, passages, constraints, constraints.frames)
    for plans in fitter.attempts(count):
        if plans:
            return distinct(plans, count, song.frame(4 * song.bar_seconds))
    raise InputError(f"cannot be made to last {clock(fitter.length)}: {fitter.obstacle()}")


def _as_arranged(song: SourceSong, passages: list[Passage]) -> EditPlan:
    start, stop = passages[0].start, min(passages[-1].stop, song.duration)
    splices = tuple(passage.splice for passage in passages if passage.splice)
    frames = song.frame(stop) - song.frame(start) + sum(splice.leaves - splice.enters for splice in splices)
    fade_out = fade_out_seconds(song, stop, frames / song.rate)
    return EditPlan(song.frame(start), frames, splices, song.frame(fade_in_seconds(song, start)), song.frame(fade_out))


class _Fitter:
    def __init__(
        self, song: SourceSong, joiner: Joiner | None, passages: list[Passage], constraints: FitConstraints, frames: int
    ) -> None:
        self.song, self.joiner, self.passages, self.constraints = song, joiner, passages, constraints
        self.frames, self.length = frames, frames / song.rate
        # What to add to a time in each passage to get its time on the timeline
        self.offsets = np.cumsum([0.0, *(first.stop - second.start for first, second in pairwise(passages))])
        self.ends = Ends(song, *self._first_and_last(), self.length, constraints.stretch * self.length)
        self.end = self.ends.stop + self.offsets[-1]
        self.dropped = [(a + _SLACK, b - _SLACK) for a, b in merged(constraints.dropped) if b - a > 2 * _SLACK]
        self.kept = [spans for spans in map(self._playable, constraints.kept) if spans]
        self.shortest = max(0.5, min(1.9 * song.bar_seconds, self.length / 4, (self.end - self.ends.start) / 4))
        self._gather_jumps()

    def attempts(self, count: int) -> Iterator[list[EditPlan]]:
        """The plans found under ever weaker demands."""
        every = [[span] for span in merged([span for spans in self.kept for span in spans])]
        fewer = ("not every section of a name to keep fits, so one of each is kept",)
        demands: list[tuple[list[list[TimeSpan]], tuple[str, ...]]] = []
        if sum(stop - start for [(start, stop)] in every) <= self.length and len(every) <= MOST_KEPT_SPANS:
            demands.append((every, ()))
        if any(len(spans) > 1 for spans in self.kept):
            demands.append(([spans[: MOST_KEPT_SPANS // len(self.kept)] for spans in self.kept], fewer))
        # A fade can neither lengthen music nor leave out its middle, so then a poor join is the lesser evil.
        needs_joins = self.length > self.end - self.ends.start or self.dropped or self.constraints.form
        steps = [(_LEAST_QUALITY, False), *([(0.0, False)] if self.dropped or self.constraints.form else [])]
        steps += (
            [] if self.constraints.form else [(_LEAST_QUALITY, True), *([(0.0, True)] if needs_joins or every else [])]
        )
        for least_quality, fading in steps:
            for kept, warnings in demands:
                plans = self._search(kept, least_quality, fading, count)
                yield [replace(plan, warnings=(*warnings, *plan.warnings)) for plan in plans]

    def obstacle(self) -> str:
        least = merged([min(spans, key=lambda span: span[1] - span[0]) for spans in self.kept])
        if (kept := sum(stop - start for start, stop in least)) > self.length:
            return f"what is to be kept lasts {clock(kept + 2 * _SLACK * len(least))}"
        if self.constraints.form:
            return f"that form lasts {clock(self.end - self.ends.start)}, and no jumps within its sections get there"
        if not self.joiner:
            return "it has no bars to repeat or to skip"
        return "no jumps suit what is to be kept and dropped" if self.kept or self.dropped else "it has too few bars"

    def _first_and_last(self) -> TimeSpan:
        """Where the music to be used starts and stops: dropping the opening or the ending moves these."""
        start, stop = self.passages[0].start, self.passages[-1].stop
        first, last = self.song.audible
        if sections := self.song.sections:
            first, last = max(first, min(sections[0].start, first + 3)), min(last, max(sections[-1].end, last - 3))
        for begin, end in merged(self.constraints.dropped):
            start = end if begin < first + 1 < end else start
            stop = begin - 1e-3 if begin < last - 1 < end else stop
        if not self.constraints.form and stop - start < 1 and self.constraints.dropped:
            raise InputError("nothing is left of it without what is to be dropped")
        return start, stop

    def _playable(self, spans: list[TimeSpan]) -> list[TimeSpan]:
        """Spans to keep, without their silence and without those that are also dropped."""
        first, last = self.song.audible[0], self.song.audible[1] - MOST_CUT_DECAY
        inner = [(max(start, first) + _SLACK, min(stop - _SLACK, last)) for start, stop in spans]
        inner = [(start, stop) for start, stop in inner if stop > start]
        free = [(start, stop) for start, stop in inner if not any(a < stop and start < b for a, b in self.dropped)]
        if inner and not free:
            raise InputError(f"what starts at {clock(spans[0][0])} is to be both kept and dropped")
        return free

    def _gather_jumps(self) -> None:
        """The candidates: each has a pair of beats, a passage's offset, a quality and a cost."""
        self.pairs, self.shifts = np.empty((2, 0), int), np.empty(0)
        self.qualities, self.jumps = np.empty(0), Jumps(*np.empty((3, 0)))
        if not self.joiner:
            return
        found = [self._candidates(self.joiner, n) for n in range(len(self.passages))]
        self.pairs = np.concatenate(found, axis=1)
        self.shifts = np.repeat(self.offsets, [pairs.shape[1] for pairs in found])
        self.slides = self._slides(self.joiner, self.pairs)
        self.qualities = self.joiner.matches.quality(self.joiner.distances(self.pairs[0], self.pairs[1], self.slides))
        leaves, enters = self.song.beats.times[self.pairs] + self.slides + self.shifts
        lacking = self.length - (self.end - self.ends.start) + sum(stop - start for start, stop in self.dropped)
        detours = np.maximum(0, leaves - enters if lacking < 0 else (enters - leaves) * (not self.dropped))
        self.jumps = Jumps(
            leaves, enters, 1 + self.joiner.costs(self.pairs[0], self.pairs[1], self.slides) + _DETOUR_COST * detours
        )
        self.aligned: dict[int, Splice] = {}

    def _candidates(self, joiner: Joiner, number: int) -> np.ndarray:
        """(2, n): the best pairs of beats within a passage, and the best of each kind that may be needed."""
        times, passage = self.song.beats.times, self.passages[number]
        first = self.ends.start + self.shortest if number == 0 else passage.start + _PASSAGE_MARGIN
        last = self.ends.stop - self.shortest if passage is self.passages[-1] else passage.stop - _PASSAGE_MARGIN
        usable = (times >= max(passage.start, self.ends.start if number == 0 else 0)) & (times <= passage.stop)
        for start, stop in self.dropped:
            usable &= (times < start) | (times > stop)
        may_leave, may_enter = usable & (times >= first), usable & (times <= last)
        if len(self.passages) > 1:
            may_leave = may_enter = may_leave & may_enter
        pairs = np.array(np.nonzero(joiner.matches.same_place & may_leave[:, None] & may_enter))
        pairs = pairs[:, np.argsort(joiner.matches.distances[*pairs], kind="stable")[:200_000]]
        pairs = pairs[:, np.argsort(joiner.costs(pairs[0], pairs[1], self._slides(joiner, pairs)), kind="stable")]
        leaves, enters = times[pairs]
        early, late = leaves < self.ends.start + self.length, enters > self.ends.stop - self.length
        direct = np.abs(leaves - enters - (self.length - self.ends.stop + self.ends.start)) < 3
        kinds = [early & (enters > leaves), late & (enters > leaves), direct, leaves > enters + 4 * self.shortest]
        kinds += [(leaves < start) & (enters > stop) for start, stop in self.dropped[:20]]
        for start, stop in merged([span for spans in self.kept for span in spans])[:10]:
            kinds += [early & (enters <= start) & (enters > start - self.length / 3)]
            kinds += [late & (leaves >= stop) & (leaves < stop + self.length / 3)]
        share = len(self.passages)
        chosen = [self._spread(pairs, np.flatnonzero(kind), max(10, _MOST_OF_A_KIND // share)) for kind in kinds]
        chosen.append(self._spread(pairs, np.arange(len(leaves)), max(10, _MOST_JUMPS // share)))
        return pairs[:, np.unique(np.concatenate(chosen))]

    def _slides(self, joiner: Joiner, pairs: np.ndarray) -> np.ndarray:
        """How far each jump moves to a rest of the voice: never over the edge of a passage or of a named span."""
        spans = [*self.dropped, *(span for spans in self.kept for span in spans)]
        spans += [(passage.start + _PASSAGE_MARGIN, passage.stop - _PASSAGE_MARGIN) for passage in self.passages]
        edges, times, slides = np.sort(np.ravel(spans)), self.song.beats.times[pairs], joiner.slides(*pairs)
        return slides * (np.searchsorted(edges, times) == np.searchsorted(edges, times + slides)).all(axis=0)

    def _spread(self, pairs: np.ndarray, ranked: np.ndarray, count: int) -> np.ndarray:
        """The first ``count`` of ``ranked``, with only the best of those that make the same jump within two bars."""
        ranked = ranked[: 20 * count]
        leaves, enters = pairs[:, ranked]
        alike = (leaves - enters) * len(self.song.beats) + (self.song.beats.bars[leaves] + 1) // 2
        return ranked[np.sort(np.unique(alike, return_index=True)[1])[:count]]

    def _search(self, kept: list[list[TimeSpan]], least_quality: float, fading: bool, count: int) -> list[EditPlan]:
        """Search, align the joins of the best routes, and search again if that changed much."""
        rules, usable = self._rules(kept, fading), np.flatnonzero(self.qualities >= least_quality)
        rated: dict[tuple[float, tuple[int, ...]], Route] = {}
        for _ in range(4):
            routes = find_routes(Jumps(*(values[usable] for values in vars(self.jumps).values())), rules)
            routes = [replace(route, jumps=tuple(usable[list(route.jumps)].tolist())) for route in routes]
            before = Jumps(*(values.copy() for values in vars(self.jumps).values()))
            for n, route in enumerate(routes[: _ALIGNED_ROUTES * count]):
                best = min((known.cost for known in rated.values()), default=np.inf)
                if count > 1 or n == 0 or route.cost < best:
                    rated.setdefault((route.start, route.jumps), self._realigned(route, before, rules))
            if not routes or min(route.cost for route in rated.values()) < routes[0].cost + 0.6:
                break
        ranked = sorted((route for route in rated.values() if np.isfinite(route.cost)), key=lambda route: route.cost)
        return [self._plan(route) for route in ranked]

    def _rules(self, kept: list[list[TimeSpan]], fading: bool) -> RouteRules:
        song, ends = self.song, self.ends

        def ending_cost(stops: np.ndarray) -> np.ndarray:
            costs = ends.cost(stops - self.offsets[-1])
            return np.minimum(costs, np.where(stops <= ends.stop, _FADE_COST, np.inf)) if fading else costs

        late_starts = [start - _SLACK for spans in kept for start, _ in spans] + [
            stop + _SLACK for _, stop in self.dropped
        ]
        choruses = [] if self.constraints.form else song.choruses
        return RouteRules(
            length=self.length,
            starts=dict.fromkeys(late_starts if fading else [], _LATE_START_COST) | {ends.start: 0.0},
            end=self.end,
            ending_cost=ending_cost,
            shortest_piece=self.shortest,
            easy_piece=min(8 * song.bar_seconds, self.length / 4),
            kept=kept,
            dropped=[span for span in self.dropped if span[1] > ends.start],
            choruses=choruses,
            chorus_seconds=min(self.length / 3, np.median([b - a for a, b in choruses])) if choruses else 0.0,
        )

    def _realigned(self, route: Route, before: Jumps, rules: RouteRules) -> Route:
        """The route, found on the jumps as they were ``before``, once its joins are aligned on the waveform."""
        jumps, used = self.jumps, list(route.jumps)
        for n in used:
            if self.joiner and n not in self.aligned:
                alignment = self.joiner.align(int(self.pairs[0, n]), int(self.pairs[1, n]), float(self.slides[n]))
                self.aligned[n] = splice = alignment.splice
                jumps.leaves[n], jumps.enters[n] = (
                    np.array([splice.leaves, splice.enters]) / self.song.rate + self.shifts[n]
                )
                jumps.costs[n] += alignment.cost
        stop = route.start + self.length + float((jumps.enters - jumps.leaves)[used].sum())
        old, new = rules.ending_cost(np.array([route.stop, stop]))
        return replace(route, stop=stop, cost=route.cost + float((jumps.costs - before.costs)[used].sum()) + new - old)

    def _plan(self, route: Route) -> EditPlan:
        song, ends, stop = self.song, self.ends, route.stop - self.offsets[-1]
        warnings = []
        complete = np.isfinite(ends.cost(np.array([stop]))[0])
        remainder = ends.remainder(stop) if complete else Remainder()
        if route.start != ends.start:
            remainder = replace(remainder, lead=0.0)
            warnings.append("the opening does not fit beside what is to be kept or dropped, so it starts later")
        if not complete:
            warnings.append(f"no good edit of {clock(self.length)} reaches the ending, so it fades out")
        start, stop = route.start - remainder.lead, stop - remainder.lead + remainder.stretch
        frames = self.frames + song.frame(remainder.stretch)
        return EditPlan(
            start=song.frame(start),
            frames=frames,
            splices=tuple(self._splices(route)),
            fade_in=min(song.frame(fade_in_seconds(song, start)), frames // 4),
            fade_out=song.frame(fade_out_seconds(song, stop, self.length)),
            stretched_frames=self.frames if frames != self.frames else None,
            warnings=tuple(warnings),
        )

    def _splices(self, route: Route) -> Iterator[Splice]:
        """Those of the route's jumps, and between them those that lead from passage to passage."""
        waiting = [(p.start + offset, p.splice) for p, offset in zip(self.passages, self.offsets, strict=True)]
        for n in route.jumps:
            while waiting and waiting[0][0] < self.jumps.leaves[n]:
                yield from filter(None, [waiting.pop(0)[1]])
            yield self.aligned[n]
        yield from (splice for _, splice in waiting if splice)
