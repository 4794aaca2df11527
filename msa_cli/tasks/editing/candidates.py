"""The jumps that a fit may use, and the best routes through them. Times are seconds on the layout's line."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from msa_cli.tasks.editing.joining import Joiner
from msa_cli.tasks.editing.layout import Layout
from msa_cli.tasks.editing.plan import Splice
from msa_cli.tasks.editing.searching import Jumps, Route, RouteRules, find_routes
from msa_cli.tasks.editing.song import merged

_MOST_JUMPS, _MOST_OF_A_KIND = 2000, 80
_PASSAGE_MARGIN = 0.3  # between a jump and the join that leads to another passage
_ALIGNED_ROUTES = 12
_DETOUR_COST = 0.05  # a second, for jumping back in a piece to be shortened, or ahead in one to be lengthened


class Candidates:
    """Each has a pair of beats, a passage's offset, a quality and a cost. Without a ``joiner`` there are none."""

    def __init__(self, layout: Layout, joiner: Joiner | None) -> None:
        self._layout = layout
        self._joiner = joiner
        self._qualities = np.empty(0)
        self._jumps = Jumps(*np.empty((3, 0)))
        self._aligned: dict[int, Splice] = {}
        if not joiner:
            return
        found = [self._best_pairs(joiner, number) for number in range(len(layout.passages))]
        self._pairs = np.concatenate(found, axis=1)
        self._offsets = np.repeat(layout.offsets, [pairs.shape[1] for pairs in found])
        self._slides = self._allowed_slides(joiner, self._pairs)
        self._qualities = joiner.qualities(self._pairs[0], self._pairs[1], self._slides)
        leaves, enters = layout.song.beats.times[self._pairs] + self._slides + self._offsets
        lacking = layout.length - (layout.end - layout.start) + sum(stop - start for start, stop in layout.dropped)
        detours = np.maximum(0, leaves - enters if lacking < 0 else (enters - leaves) * (not layout.dropped))
        costs = 1 + joiner.costs(self._pairs[0], self._pairs[1], self._slides) + _DETOUR_COST * detours
        self._jumps = Jumps(leaves, enters, costs)

    def routes(self, rules: RouteRules, least_quality: float, count: int) -> list[Route]:
        """Search, align the joins of the best routes, and search again if that changed much. The best comes first."""
        usable = np.flatnonzero(self._qualities >= least_quality)
        rated: dict[tuple[float, tuple[int, ...]], Route] = {}
        for _ in range(4):
            routes = find_routes(Jumps(*(values[usable] for values in vars(self._jumps).values())), rules)
            routes = [replace(route, jumps=tuple(usable[list(route.jumps)].tolist())) for route in routes]
            before = Jumps(*(values.copy() for values in vars(self._jumps).values()))
            for n, route in enumerate(routes[: _ALIGNED_ROUTES * count]):
                best = min((known.cost for known in rated.values()), default=np.inf)
                if count > 1 or n == 0 or route.cost < best:
                    origin = route.stop if rules.backward else route.start
                    rated.setdefault((origin, route.jumps), self._realigned(route, before, rules))
            if not routes or min(route.cost for route in rated.values()) < routes[0].cost + 0.6:
                break
        return sorted((route for route in rated.values() if np.isfinite(route.cost)), key=lambda route: route.cost)

    def splices(self, route: Route) -> Iterator[Splice]:
        """Those of the route's jumps, and between them those that lead from passage to passage."""
        layout = self._layout
        waiting = [(p.start + offset, p.splice) for p, offset in zip(layout.passages, layout.offsets, strict=True)]
        for n in route.jumps:
            while waiting and waiting[0][0] < self._jumps.leaves[n]:
                yield from filter(None, [waiting.pop(0)[1]])
            yield self._aligned[n]
        yield from (splice for _, splice in waiting if splice)

    def _best_pairs(self, joiner: Joiner, number: int) -> np.ndarray:
        """(2, n): the best pairs of beats within a passage, and the best of each kind that may be needed."""
        layout = self._layout
        times = layout.song.beats.times
        passage = layout.passages[number]
        first = layout.start + layout.shortest if number == 0 else passage.start + _PASSAGE_MARGIN
        last = layout.ends.stop - layout.shortest if passage is layout.passages[-1] else passage.stop - _PASSAGE_MARGIN
        usable = (times >= max(passage.start, layout.start if number == 0 else 0)) & (times <= passage.stop)
        for start, stop in layout.dropped:
            usable &= (times < start) | (times > stop)
        may_leave = usable & (times >= first)
        may_enter = usable & (times <= last)
        if len(layout.passages) > 1:
            may_leave = may_enter = may_leave & may_enter
        pairs = np.array(np.nonzero(joiner.matches.same_place & may_leave[:, None] & may_enter))
        pairs = pairs[:, np.argsort(joiner.matches.distances[*pairs], kind="stable")[:200_000]]
        costs = joiner.costs(pairs[0], pairs[1], self._allowed_slides(joiner, pairs))
        pairs = pairs[:, np.argsort(costs, kind="stable")]
        share = len(layout.passages)
        chosen = [
            self._spread(pairs, np.flatnonzero(kind), max(10, _MOST_OF_A_KIND // share))
            for kind in self._kinds(*times[pairs])
        ]
        chosen.append(self._spread(pairs, np.arange(pairs.shape[1]), max(10, _MOST_JUMPS // share)))
        return pairs[:, np.unique(np.concatenate(chosen))]

    def _kinds(self, leaves: np.ndarray, enters: np.ndarray) -> Iterator[np.ndarray]:
        """Masks of the jumps that serve one purpose. The best jumps of all may serve none of them."""
        layout = self._layout
        length = layout.length
        skipped = enters - leaves
        early = leaves < layout.start + length
        late = enters > layout.ends.stop - length
        yield early & (skipped > 0)
        yield late & (skipped > 0)
        yield np.abs(layout.ends.stop - layout.start - skipped - length) < 3  # one of these is enough
        yield skipped < -4 * layout.shortest
        for start, stop in layout.dropped[:20]:
            yield (leaves < start) & (enters > stop)
        for start, stop in merged([span for spans in layout.kept for span in spans])[:10]:
            yield early & (enters <= start) & (enters > start - length / 3)
            yield late & (leaves >= stop) & (leaves < stop + length / 3)
        for start, stop in merged(layout.choruses)[:10] if layout.is_short else ():
            yield early & (enters < stop) & (enters > start - length / 3)
            yield late & (leaves > start) & (leaves < stop + length / 3)
        before_cue = length - layout.after_cue
        for anchor in (anchor.start - anchor.offset for anchor in layout.anchors):
            leads_in = (enters < anchor) & (enters > anchor - before_cue)
            leads_out = (leaves > anchor) & (leaves < anchor + layout.after_cue)
            yield leads_in & (leaves < layout.opening.end + before_cue)
            yield leads_out & (enters > layout.ends.stop - layout.after_cue)
            yield leads_out & (np.abs(layout.ends.stop - anchor - skipped - layout.after_cue) < 3)

    def _allowed_slides(self, joiner: Joiner, pairs: np.ndarray) -> np.ndarray:
        """How far each jump moves to a rest of the voice: never over the edge of a passage or of a named span."""
        layout = self._layout
        spans = [*layout.dropped, *(span for spans in layout.kept for span in spans)]
        spans += [(passage.start + _PASSAGE_MARGIN, passage.stop - _PASSAGE_MARGIN) for passage in layout.passages]
        edges = np.sort(np.ravel(spans))
        times = layout.song.beats.times[pairs]
        slides = joiner.slides(*pairs)
        return slides * (np.searchsorted(edges, times) == np.searchsorted(edges, times + slides)).all(axis=0)

    def _spread(self, pairs: np.ndarray, ranked: np.ndarray, count: int) -> np.ndarray:
        """The first ``count`` of ``ranked``, with only the best of those that make the same jump within two bars."""
        beats = self._layout.song.beats
        ranked = ranked[: 20 * count]
        leaves, enters = pairs[:, ranked]
        alike = (leaves - enters) * len(beats) + (beats.bars[leaves] + 1) // 2
        return ranked[np.sort(np.unique(alike, return_index=True)[1])[:count]]

    def _realigned(self, route: Route, before: Jumps, rules: RouteRules) -> Route:
        """The route, found on the jumps as they were ``before``, once its joins are aligned on the waveform."""
        jumps = self._jumps
        used = list(route.jumps)
        for n in used:
            if self._joiner and n not in self._aligned:
                alignment = self._joiner.align(int(self._pairs[0, n]), int(self._pairs[1, n]), float(self._slides[n]))
                self._aligned[n] = splice = alignment.splice
                jumps.leaves[n] = splice.leaves / self._layout.song.rate + self._offsets[n]
                jumps.enters[n] = splice.enters / self._layout.song.rate + self._offsets[n]
                jumps.costs[n] += alignment.cost
        span = rules.length + float((jumps.enters - jumps.leaves)[used].sum())
        if rules.backward:
            moved = replace(route, start=route.stop - span)
            old, new = rules.ending_cost(np.array([route.start, moved.start]))
        else:
            moved = replace(route, stop=route.start + span)
            old, new = rules.ending_cost(np.array([route.stop, moved.stop]))
        return replace(moved, cost=route.cost + float((jumps.costs - before.costs)[used].sum()) + new - old)
