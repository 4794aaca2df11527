"""The cheapest ways through a piece of music that last a given time: a beam search over jumps. Times are seconds.

Each round adds one jump to the most promising routes so far, and notes how well each new route would end if it simply
played on. Routes of one and two jumps are thus all tried.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from msa_cli.tasks.editing.song import TimeSpan, merged, seconds_within

MOST_KEPT_SPANS = 61  # a bit for each, and one for the section at a cue
_BEAM, _NARROW_BEAM = 500, 12  # routes; the narrow beam serves while the end is many jumps away
_SPARE_ROUNDS = 2  # after the first in which a route has ended
_MOST_ROUNDS = 20_000
_FINISHERS = 60
_CHORUS_COST = 2.5
_ENOUGH_CHORUS = 0.8  # of the seconds that are wanted
_SHORT_PIECE_COST = 0.8


@dataclass(frozen=True, eq=False)
class Jumps:
    """Each array is (n_jumps,)."""

    leaves: np.ndarray
    enters: np.ndarray
    costs: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class RouteRules:
    length: float
    starts: dict[float, float]  # where a route may begin, and at what cost
    end: float  # where it should stop
    ending_cost: Callable[[np.ndarray], np.ndarray]  # of stopping at these times; infinite where it may not
    shortest_piece: float
    easy_piece: float  # a piece between two jumps that is shorter than this costs something
    kept: list[list[TimeSpan]] = field(default_factory=list)  # of each list, one span must be played unbroken
    dropped: list[TimeSpan] = field(default_factory=list)
    choruses: list[TimeSpan] = field(default_factory=list)
    chorus_seconds: float = 0.0  # how much of them a route should play
    no_chorus_cost: float = 0.0  # a further penalty, which falls to 0 at a good part of ``chorus_seconds``
    head_start: float = 0.0  # the first piece counts as this much longer
    backward: bool = False

    def turned(
        self, stops: dict[float, float], start: float, opening_cost: Callable[[np.ndarray], np.ndarray]
    ) -> "RouteRules":
        """These rules for a search that runs back in time, from one of ``stops`` towards ``start``."""
        return replace(self, starts=stops, end=start, ending_cost=opening_cost, backward=True)


@dataclass(frozen=True)
class Route:
    start: float
    jumps: tuple[int, ...]  # indices into ``Jumps``
    stop: float
    cost: float


@dataclass(frozen=True, eq=False)
class _Beam:
    """Routes that have just made the same number of jumps. Each array is (n_routes,)."""

    entry: np.ndarray  # where the piece now playing began
    elapsed: np.ndarray  # before that
    cost: np.ndarray
    chorus: np.ndarray  # seconds played
    covered: np.ndarray  # a bit for each kept span that was played
    parent: np.ndarray  # in the beam before
    jump: np.ndarray  # the last one, or -1

    def __getitem__(self, chosen: np.ndarray) -> "_Beam":
        return _Beam(*(values[chosen] for values in vars(self).values()))


def find_routes(jumps: Jumps, rules: RouteRules) -> list[Route]:
    """The best routes that were found, cheapest first. There may be none."""
    if rules.backward:
        routes = find_routes(Jumps(-jumps.enters, -jumps.leaves, jumps.costs), _mirrored(rules))
        return [Route(-route.stop, route.jumps[::-1], -route.start, route.cost) for route in routes]
    search = _Search(jumps, rules)
    count = len(rules.starts)
    starts, costs = np.array(list(rules.starts.items())).T
    none = np.full(count, -1)
    beam = _Beam(starts, np.zeros(count), costs, np.zeros(count), np.zeros(count, np.int64), none, none)
    history: list[_Beam] = []
    routes = []
    spare = _SPARE_ROUNDS + len(rules.kept) + len(rules.dropped)
    while len(beam.entry) and spare >= 0 and len(history) < _MOST_ROUNDS:
        stops, totals = search.finished(beam)
        for n in _smallest(totals, _FINISHERS):
            routes.append(Route(*_traced(history, beam[n]), float(stops[n]), float(totals[n])))
        bound = min((route.cost for route in routes), default=np.inf) + 1.5  # near misses serve as alternatives
        spare -= bool(routes)
        history.append(search.pruned(beam, bound))
        beam = search.extended(history[-1], bound)
    return sorted(routes, key=lambda route: route.cost)[:_FINISHERS]


def _mirrored(rules: RouteRules) -> RouteRules:
    """Backward rules as forward ones, with every time negated."""

    def negated(spans: list[TimeSpan]) -> list[TimeSpan]:
        return [(-stop, -start) for start, stop in spans]

    return replace(
        rules,
        starts={-time: cost for time, cost in rules.starts.items()},
        end=-rules.end,
        ending_cost=lambda times: rules.ending_cost(-times),
        kept=[negated(spans) for spans in rules.kept],
        dropped=negated(rules.dropped),
        choruses=negated(rules.choruses),
        backward=False,
    )


class _Search:
    def __init__(self, jumps: Jumps, rules: RouteRules) -> None:
        self.jumps, self.rules = jumps, rules
        self.spans = sorted({span for group in rules.kept for span in group})
        self.groups = [sum(1 << self.spans.index(span) for span in set(group)) for group in rules.kept]
        self.dropped = np.array([*merged(rules.dropped), (np.inf, np.inf)])
        self.choruses = merged(rules.choruses)
        gains = jumps.leaves - jumps.enters
        # The lowest cost of a second added, and of a second removed
        self.rates = [np.min(jumps.costs / np.maximum(sign * gains, 1e-6), initial=1e6) for sign in (1, -1)]
        self.longest_gain = float(np.max(gains, initial=0))

    def finished(self, beam: _Beam) -> tuple[np.ndarray, np.ndarray]:
        """Where each route would stop with no further jump, and its whole cost then."""
        rules = self.rules
        stops = beam.entry + rules.length - beam.elapsed
        totals = beam.cost + rules.ending_cost(stops)
        possible = np.flatnonzero(np.isfinite(totals))
        beam, stop = beam[possible], stops[possible]
        covered = beam.covered | (self._starting_after(beam.entry) & self._ending_before(stop))
        allowed = (stop <= self._limit(beam.entry)) & (self._missing(covered) == 0)
        chorus = beam.chorus + seconds_within(self.choruses, stop) - seconds_within(self.choruses, beam.entry)
        totals[possible] += np.where(allowed, self._chorus_cost(chorus), np.inf)
        return stops, totals

    def pruned(self, beam: _Beam, bound: float) -> _Beam:
        """The routes most worth another jump. Of those that are at one place at one time, only the best is kept."""
        rules = self.rules
        lacking = rules.length - beam.elapsed - (rules.end - beam.entry)
        to_come = np.maximum(1, np.maximum(lacking * self.rates[0], -lacking * self.rates[1]))
        # What lies ahead may still be played; what lies behind would take one more jump.
        behind = self._missing(beam.covered | self._starting_after(beam.entry))
        guess = 2 * behind + 0.5 * self._missing(beam.covered) + 0.5 * self._chorus_cost(beam.chorus)
        outlook = np.where(beam.cost + 1 < bound, beam.cost + to_come + guess, np.inf)
        width = _NARROW_BEAM if lacking.min() > 3 * self.longest_gain else _BEAM
        best = _smallest(outlook, 8 * width)
        states = np.stack([beam.entry[best] // 0.05, beam.elapsed[best] // 0.15, beam.covered[best]], axis=1)
        return beam[best[np.sort(np.unique(states, axis=0, return_index=True)[1])[:width]]]

    def extended(self, beam: _Beam, bound: float) -> _Beam:
        """Every route that one more jump can make of these."""
        jumps, rules = self.jumps, self.rules
        latest = np.minimum(self._limit(beam.entry), beam.entry + rules.length - beam.elapsed - rules.shortest_piece)
        earliest = beam.entry + rules.shortest_piece - rules.head_start * (beam.jump < 0)
        reached = (jumps.leaves >= earliest[:, None]) & (jumps.leaves <= latest[:, None])
        parent, jump = np.nonzero(reached & (jumps.costs < bound - beam.cost[:, None]))
        played = jumps.leaves[jump] - beam.entry[parent]
        hurried = _SHORT_PIECE_COST * np.maximum(0, 1 - played / rules.easy_piece)
        chorus = (beam.chorus - seconds_within(self.choruses, beam.entry))[parent]
        covered = self._starting_after(beam.entry)[parent] & self._ending_before(jumps.leaves)[jump]
        return _Beam(
            entry=jumps.enters[jump],
            elapsed=beam.elapsed[parent] + played,
            cost=beam.cost[parent] + jumps.costs[jump] + hurried,
            chorus=chorus + seconds_within(self.choruses, jumps.leaves)[jump],
            covered=beam.covered[parent] | covered,
            parent=parent,
            jump=jump,
        )

    def _limit(self, entries: np.ndarray) -> np.ndarray:
        """How far a piece may play before it runs into something dropped."""
        return self.dropped[np.searchsorted(self.dropped[:, 1], entries, "right"), 0]

    def _starting_after(self, times: np.ndarray) -> np.ndarray:
        return sum(((times <= start) << n for n, (start, _) in enumerate(self.spans)), np.zeros(len(times), np.int64))

    def _ending_before(self, times: np.ndarray) -> np.ndarray:
        return sum(((times >= end) << n for n, (_, end) in enumerate(self.spans)), np.zeros(len(times), np.int64))

    def _missing(self, covered: np.ndarray) -> np.ndarray:
        return sum((covered & group == 0 for group in self.groups), np.zeros(len(covered)))

    def _chorus_cost(self, seconds: np.ndarray) -> np.ndarray:
        if not self.rules.chorus_seconds:
            return np.zeros(len(seconds))
        share = seconds / self.rules.chorus_seconds
        hardly_any = np.maximum(0, 1 - share / _ENOUGH_CHORUS)
        return _CHORUS_COST * np.maximum(0, 1 - share) + self.rules.no_chorus_cost * hardly_any


def _smallest(values: np.ndarray, count: int) -> np.ndarray:
    """The indices of at most ``count`` finite values, the smallest first."""
    chosen = np.flatnonzero(np.isfinite(values))
    if len(chosen) > count:
        chosen = np.sort(chosen[np.argpartition(values[chosen], count)[:count]])
    return chosen[np.argsort(values[chosen], kind="stable")]


def _traced(history: list[_Beam], route: _Beam) -> tuple[float, tuple[int, ...]]:
    """The start and the jumps of a single route, which extends one in the last beam of ``history``."""
    jumps = []
    for beam in reversed(history):
        jumps.append(int(route.jump))
        route = beam[route.parent]
    return float(route.entry), tuple(reversed(jumps))
