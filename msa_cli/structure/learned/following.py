"""A user's boundaries and names as constraints on the learned method, and the places at which the repeats follow."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from msa_cli.hints import MOVED, Hints, gives_way, place_of, usual_bar
from msa_cli.structure.learned import labels
from msa_cli.structure.learned.features import BeatFeatures
from msa_cli.structure.learned.model import Model
from msa_cli.structure.learned.song_network import FUNCTIONS
from msa_cli.structure.learned.spans import diagonal_sums
from msa_cli.structure.timeline import CLEARANCE


def set_functions(times: np.ndarray, edges: Sequence[int], hints: Hints) -> dict[int, str]:
    """The functions that the user has set, by the number of the section between ``edges``."""
    starts = times[list(edges[1:-1])]
    names = (name for name in hints.get("names", ()) if name.get("function") in FUNCTIONS)
    return {int(np.searchsorted(starts, name["time"], "right")): name["function"] for name in names}


def with_set_boundaries(
    piece: BeatFeatures, edges: list[int], posteriors: np.ndarray, hints: Hints, model: Model
) -> list[int]:
    """``edges``, with the user's boundaries and their repeats, and one between any two names that differ."""
    times = piece.candidates.times
    downbeats = times[piece.candidates.positions == 1].tolist()
    bar = usual_bar(downbeats)
    places = [place_of(hint, times.tolist(), downbeats) for hint in hints.get("boundaries", ())]
    pinned = {int(np.abs(times - place).argmin()) for place in places if _is_inner(times, place)}
    if pinned:
        kinds = [
            kind
            for kind, _ in labels.kinds_and_variants(labels.affinities(piece, edges, model["pairs"]), model.thresholds)
        ]
        sums = diagonal_sums(np.mean(list(piece.similarities.values()), axis=0))
        for repeat in [n for pin in sorted(pinned) for n in _repeats(pin, times, edges, kinds, sums)]:
            if _is_inner(times, times[repeat]) and not gives_way(
                times[repeat], times[sorted(pinned)].tolist(), hints, bar
            ):
                pinned.add(repeat)
    taken = times[sorted(pinned)].tolist()
    kept = pinned | {edges[0], edges[-1]} | {edge for edge in edges if not gives_way(times[edge], taken, hints, bar)}
    functions = sorted(
        {name["time"]: name["function"] for name in hints.get("names", ()) if name.get("function")}.items()
    )
    for (first, one), (last, other) in pairwise(functions):
        between = np.flatnonzero((times > first) & (times <= last))
        if one != other and len(between) and kept.isdisjoint(between.tolist()):
            kept.add(int(between[(posteriors + 1e-6 * (piece.candidates.positions == 1))[between].argmax()]))
    return sorted(kept)


def _is_inner(times: np.ndarray, time: float) -> bool:
    return bool(times[0] + CLEARANCE < time < times[-1] - CLEARANCE)


def _repeats(beat: int, times: np.ndarray, edges: list[int], kinds: list[int], sums: np.ndarray) -> list[int]:
    """The same place as ``beat`` in each other section of its kind, where the two sections line up best.

    A beat just before a section is that section's new start. ``sums`` are the ``diagonal_sums`` of a similarity.
    """
    own = int(np.searchsorted(times[edges[1:-1]], times[beat] + MOVED, "right"))
    start, end = edges[own : own + 2]
    found = []
    for other, (first, last) in enumerate(pairwise(edges)):
        if other != own and kinds[other] == kinds[own]:
            lags = np.arange(first - end + 1, last - start)
            opens, closes = np.maximum(start, first - lags), np.minimum(end, last - lags)
            repeat = beat + int(lags[(sums[closes, closes + lags] - sums[opens, opens + lags]).argmax()])
            if 0 < repeat < last and times[repeat] >= times[first] - MOVED:
                found.append(repeat)
    return found
