"""Tracking the bars of each metrical segment apart, with its metre as the hint."""

from collections.abc import Callable, Sequence

import numpy as np

from msa_cli.bars.activations import Activations
from msa_cli.bars.beats import Beats
from msa_cli.bars.metre.changes import Span
from msa_cli.bars.metre.reading import Reading
from msa_cli.bars.tracking import Hints, TrackedBars
from msa_cli.storage.spool import Signal

Part = tuple[Span, Reading | None]

_LEAD_IN = 0.5  # seconds that the tracker gets beyond a segment
_EARLY = 0.1  # seconds: a beat this little before a boundary is the first of the new metre


def needs_guiding(parts: Sequence[Part]) -> bool:
    """Whether there is more to the piece than one metre of a kind that the tracker knows."""
    return len(parts) > 1 or any(reading and reading.beats_per_bar in (5, 7) for _, reading in parts)


def _hints(reading: Reading | None) -> Hints:
    if reading is None:
        return Hints()
    if reading.signature == "4/4":  # the tracker is the better judge of half or double time
        return Hints(beats_per_bar=4)
    return Hints(60 / reading.beat, reading.beats_per_bar)


def track_apart(
    track: Callable[..., TrackedBars], samples: Signal, activations: Activations, rate: int, parts: Sequence[Part]
) -> Beats:
    """The beats of all parts in the time of the whole; ``track(samples, activations, hints=)`` tracks each part."""
    times, positions = [], []
    for span, reading in parts:
        first = max(0, round((span.start - _LEAD_IN) * rate))
        stop = span.end + _LEAD_IN
        excerpt = samples[first : round(stop * rate)]
        beats = track(excerpt, activations.between(first / rate, stop), hints=_hints(reading)).beats
        own = beats.times + first / rate
        kept = (own >= span.start - _EARLY) & (own < span.end - (0 if span is parts[-1][0] else 2 * _EARLY))
        times.append(own[kept])
        positions.append(beats.positions[kept])
    return Beats(np.concatenate(times), np.concatenate(positions))
