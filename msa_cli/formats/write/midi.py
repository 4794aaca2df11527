"""A standard MIDI file with one track: the tempo map, the metres, and a marker for each section.

Its time 0 is that of the audio, so whatever precedes the first downbeat is a short bar of its own.
"""

import io
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

from msa_cli.formats.exporting import beat_grid, on_grid, regions
from msa_cli.results import Result
from msa_cli.storage.text import one_line

if TYPE_CHECKING:
    from msa_cli.bars.grid import Grid

_TICKS = 960  # a crotchet
_QUICKEST_BEAT = 0.2  # seconds: 300 BPM, for the lead-in
_NOTES = (4, 8, 16, 32)
_SHORTEST_LEAD = _QUICKEST_BEAT * 4 / _NOTES[-1]
_LONGEST_TEXT = 1000  # characters


@dataclass(frozen=True)
class _Map:
    points: list[tuple[int, float]]  # ticks and seconds; the tempo is constant between two
    bars: list[tuple[int, int, int]]  # tick, numerator, denominator


def midi_bytes(result: Result) -> bytes:
    import mido
    import numpy as np

    grid = beat_grid(result)
    marks = regions(on_grid(result, grid), 10**6)
    plan = _follow(grid, *_beat_value(result)) if grid else _Map([(0, 0.0), (_TICKS, 0.5)], [(0, 4, 4)])
    events = [(0, mido.MetaMessage("track_name", name=one_line(result.name)[:_LONGEST_TEXT]))]
    for (tick, count, note), before in zip(plan.bars, [(0, 0, 0), *plan.bars], strict=False):
        if (count, note) != before[1:]:
            events.append((tick, mido.MetaMessage("time_signature", numerator=count, denominator=note)))

    # A tempo is a whole number of microseconds. Each makes up for the rounding of those before it.
    ticks, times, tempo = [0], [0.0], 0
    for (tick, _), (next_tick, next_time) in pairwise(plan.points):
        tempo = round((next_time - times[-1]) * 1e6 * _TICKS / (next_tick - tick))
        events.append((tick, mido.MetaMessage("set_tempo", tempo=tempo)))
        ticks.append(next_tick)
        times.append(times[-1] + (next_tick - tick) * tempo / _TICKS / 1e6)

    def tick_at(time: float) -> int:
        return round(float(np.interp(time, times, ticks)) + max(0.0, time - times[-1]) * 1e6 / tempo * _TICKS)

    events += [
        (tick_at(mark.start / 1e6), mido.MetaMessage("marker", text=mark.name[:_LONGEST_TEXT])) for mark in marks
    ]
    events.sort(key=lambda event: event[0])
    events.append((max(events[-1][0], tick_at(result.duration)), mido.MetaMessage("end_of_track")))
    deltas = np.diff([tick for tick, _ in events], prepend=0).tolist()
    track = mido.MidiTrack(message.copy(time=delta) for (_, message), delta in zip(events, deltas, strict=True))
    content = io.BytesIO()
    mido.MidiFile(type=1, ticks_per_beat=_TICKS, charset="utf-8", tracks=[track]).save(file=content)
    return content.getvalue()


def _beat_value(result: Result) -> tuple[int, int]:
    """A beat as a fraction of a semibreve: (1, 4) is a crotchet, and (3, 8) the dotted one of 6/8."""
    count = result.beats_per_bar or 0
    return {f"{3 * count}/8": (3, 8), f"{count}/8": (1, 8)}.get(result.signature or "", (1, 4))


def _follow(grid: "Grid", parts: int, unit: int) -> _Map:
    """The grid, led in from time 0. A beat is ``parts`` notes of the value ``unit``."""
    ticks = _TICKS * 4 * parts // unit
    lead, period = float(grid.times[0]), float(grid.periods[0])
    beats, first_bar = max(0, round(lead / period)), []
    in_step = abs(lead - beats * period) < _SHORTEST_LEAD
    if in_step or lead < _SHORTEST_LEAD:  # the first tempo reaches back to 0
        origin, kept = beats * ticks, slice(1, None)
    elif lead >= _QUICKEST_BEAT * max(1, ticks / _TICKS):
        beats = max(1, beats)
        origin, kept = beats * ticks, slice(None)
    else:
        note = next(note for note in _NOTES if lead * note / 4 >= _QUICKEST_BEAT)
        beats, first_bar = 0, [(0, 1, note)]
        origin, kept = _TICKS * 4 // note, slice(None)
    points = [(origin + int(knot) * ticks, float(time)) for knot, time in zip(grid.knots, grid.times, strict=True)]

    # Count bars back through the lead-in, and cut the earliest to what is left.
    first, length = grid.bars[0]
    earlier = [(start, length) for start in range(first - length, -beats - length, -length)][::-1]
    bars = [(max(start, -beats), min(count, start + count + beats)) for start, count in earlier + grid.bars]
    written = [(origin + start * ticks, count * parts, unit) for start, count in bars]
    return _Map([(0, 0.0), *points[kept]], first_bar + written)
