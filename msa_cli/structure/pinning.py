"""A user's boundaries among those that a method has found, and the same places in the repeats."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from msa_cli.hints import MOVED, Hints, gives_way, place_of, usual_bar
from msa_cli.structure.timeline import CLEARANCE


def with_pinned(
    edges: list[int],
    kinds: Sequence[int],
    similarity: np.ndarray,
    times: np.ndarray,
    downbeats: list[float],
    hints: Hints,
) -> list[int]:
    """``edges`` with the user's boundaries and their repeats, and without those that give way to them.

    Edges index ``times``, those of the beats or bars, and ``similarity`` compares the steps between the times.
    Sections of one of the ``kinds`` repeat each other.
    """

    def is_inner(time: float) -> bool:
        return bool(times[0] + CLEARANCE < time < times[-1] - CLEARANCE)

    def is_free(edge: int, others: Iterable[int]) -> bool:
        return not gives_way(times[edge], times[list(others)].tolist(), hints, bar)

    bar = usual_bar(downbeats)
    places = [place_of(hint, times.tolist(), downbeats) for hint in hints.get("boundaries", ())]
    pinned = {int(np.abs(times - place).argmin()) for place in places if is_inner(place)}
    origins: dict[int, int] = {}  # the pin that each further boundary repeats
    for pin in sorted(pinned):
        for repeat in _repeats(pin, times, edges, kinds, similarity):
            # The repeats of a short section's two ends do not displace each other.
            rivals = [other for other, origin in origins.items() if origin == pin or times[pin] - times[origin] > MOVED]
            if is_inner(times[repeat]) and is_free(repeat, [*pinned, *rivals]):
                origins[repeat] = pin
    pinned |= origins.keys()
    return sorted({*pinned, edges[0], edges[-1], *(edge for edge in edges if is_free(edge, pinned))})


def _repeats(pin: int, times: np.ndarray, edges: list[int], kinds: Sequence[int], similarity: np.ndarray) -> list[int]:
    """The same place as ``pin`` in each other section of its kind, where the two sections line up best.

    A pin just before a section is that section's new start.
    """
    own = int(np.searchsorted(times[edges[1:-1]], times[pin] + MOVED, "right"))
    start, end = edges[own : own + 2]
    found = []
    for other, (first, last) in enumerate(pairwise(edges)):
        if other != own and kinds[other] == kinds[own]:
            shift = max(range(start - end + 1, last - first), key=similarity[start:end, first:last].trace)
            repeat = pin - start + first + shift
            if 0 < repeat < last and times[repeat] >= times[first] - MOVED:
                found.append(repeat)
    return found
