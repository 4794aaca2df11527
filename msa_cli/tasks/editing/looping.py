"""A loop: a whole number of bars whose end leads into their start. Times are seconds."""

from dataclasses import replace

import numpy as np

from msa_cli.errors import InputError
from msa_cli.storage.spool import zero_padded
from msa_cli.storage.text import clock
from msa_cli.tasks.editing.joining import Joiner
from msa_cli.tasks.editing.ordering import boundary_joins
from msa_cli.tasks.editing.plan import FAIR_QUALITY, EditPlan, Splice, distinct
from msa_cli.tasks.editing.song import SourceSong, TimeSpan

_FEWEST_BARS, _SHORTEST = 4, 8.0  # of a loop of no given length, if the piece is long enough
_LENGTH_TOLERANCE = 0.2  # of a given length
_SHORT_COST = 0.12  # for each halving of a loop's length: a short one tires sooner
_ALIGNED = 12
_SEAM_REACH = 0.004  # how far both points may move together to where the waveforms meet


def plan_loops(
    song: SourceSong, *, spans: list[TimeSpan] | None = None, length: float | None = None, count: int = 1
) -> list[EditPlan]:
    """At least one loop and at most ``count``, the best first: of one of ``spans``, or near ``length``, or both."""
    if not len(song.beats):
        raise InputError("has no bars to make a loop of")
    joiner = Joiner(song, looping=True)
    if spans and length is None:
        ends, starts, costs = _around_spans(song, spans)
    else:
        ends, starts, costs = _anywhere(song, spans or [(0.0, song.duration)], length)
    if not len(costs):
        raise InputError(f"has no whole bars to loop{' there' if spans else ''}")
    costs = costs + joiner.costs(ends, starts, imposed=bool(spans) or length is not None)
    best = np.argsort(costs, kind="stable")
    # Align the best few, and for the alternatives the best of each other stretch of four bars.
    places = song.beats.bars[np.stack([starts[best], ends[best]], axis=1)[:5000]] // 4
    tried = np.union1d(best[:_ALIGNED], best[np.sort(np.unique(places, axis=0, return_index=True)[1])[: 3 * count - 2]])
    totals: dict[Splice, float] = {}
    for k in tried[np.argsort(costs[tried], kind="stable")]:
        if count == 1 and totals and costs[k] >= min(totals.values()):
            break  # aligning only adds to a cost
        one = joiner.align(int(ends[k]), int(starts[k]))
        totals[one.splice] = costs[k] + (one.cost if one.splice.quality >= FAIR_QUALITY else 1.0)  # the poor are alike
    loops = (_looped(song, splice) for splice in sorted(totals, key=totals.__getitem__))
    return distinct(loops, count, song.frame(2 * song.bar_seconds))


def repeated(plan: EditPlan, times: int) -> EditPlan:
    """A loop played this many times. It still leads into its own start."""
    assert plan.wrap is not None
    return replace(plan, frames=times * plan.frames, splices=(plan.wrap,) * (times - 1))


def _anywhere(
    song: SourceSong, spans: list[TimeSpan], length: float | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The last and first beats of every loop of whole bars within ``spans``, and a penalty for its length."""
    beats, half = song.beats, song.bar_seconds / 2
    downbeats = np.flatnonzero(beats.positions == 0)
    starts, ends = downbeats[np.array(np.triu_indices(len(downbeats), 1))]
    inside = np.any([(beats.times[starts] > a - half) & (beats.times[ends] < b + half) for a, b in spans], axis=0)
    starts, ends = starts[inside], ends[inside]
    seconds, bars = beats.times[ends] - beats.times[starts], beats.bars[ends] - beats.bars[starts]
    if not len(seconds):
        return ends, starts, seconds
    if length is None:
        allowed = (bars >= min(_FEWEST_BARS, bars.max() // 2)) & (seconds >= min(_SHORTEST, seconds.max() / 3))
        costs = _SHORT_COST * np.log2(max(60.0, seconds.min()) / np.minimum(seconds, 60))
    else:
        error = np.abs(seconds - length)
        allowed = error <= max(_LENGTH_TOLERANCE * length, 1.05 * half)
        if not allowed.any():
            bounds = f"{clock(seconds.min())} to {clock(seconds.max())}"
            raise InputError(f"has no loop near {clock(length)}; its loops last from {bounds}")
        costs = 5 * error / length
    return ends[allowed], starts[allowed], costs[allowed]


def _around_spans(song: SourceSong, spans: list[TimeSpan]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same for loops of one whole span. A loop may slide by a bar, and be a bar longer or shorter."""
    beats, found = song.beats, []
    for start, stop in spans:
        reach = min(1.05 * song.bar_seconds, (stop - start) / 4)
        for bars in (0, -1, 1) if stop - start > 3.5 * song.bar_seconds else (0,):
            ends, starts, slides = boundary_joins(song, stop + bars * song.bar_seconds, start, reach)
            costs = 2 * slides + 3 * abs(bars) + 0.3 * (beats.positions[starts] > 0)
            found.append((ends[ends > starts], starts[ends > starts], costs[ends > starts]))
    ends, starts, costs = map(np.concatenate, zip(*found, strict=True))
    return ends, starts, costs


def _looped(song: SourceSong, splice: Splice) -> EditPlan:
    """The loop that a jump back closes.

    A player of loop points jumps with no crossfade, so both points move to where the waveforms differ least. The
    crossfade of a loop that is cut out lies before its end, and leaves its first attack alone.
    """
    reach = song.frame(_SEAM_REACH)
    first, last = max(-reach, -splice.enters), min(reach, len(song.samples) - splice.leaves)
    leaving, entering = (zero_padded(song.samples, n + first - 2, n + last + 2) for n in (splice.leaves, splice.enters))
    steps = np.convolve(np.square(leaving - entering).sum(axis=1), [1, 3, 3, 1], "valid")
    slide = first + int(np.argmin(steps + 1e-12 * np.abs(np.arange(first, last + 1))))
    start, end = splice.enters + slide, splice.leaves + slide
    whole = min(2 * splice.after, (end - start) // 2)
    before = min(whole, start)
    after = min(whole - before, len(song.samples) - end)
    return EditPlan(start, end - start, wrap=Splice(end, start, splice.quality, before, after))
