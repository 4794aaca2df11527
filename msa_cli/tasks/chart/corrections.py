"""A user's chords: from the bars and the spelling of a chart to hints."""

import re
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any

from msa_cli.errors import ConfigError
from msa_cli.harmony.spelling import BARS_A_LINE, Key, chord_named, key_at, transposed_chord
from msa_cli.hints import Hints, merged
from msa_cli.results import Result
from msa_cli.tasks.chart.bars import ChordBar, chord_bars

ChordSource = Mapping[Any, str] | None  # by a bar such as 17, or a bar and a beat such as "17.3"
TypedChord = tuple[int, int | None, str, bool]  # the bar, the beat, the chord, and whether its repeats follow


def typed_chords(chords: ChordSource) -> list[TypedChord]:
    """The values of ``--chord``, in the order of their places."""
    if not isinstance(chords, Mapping | None):
        raise ConfigError('give chords as {17: "C#m7", "17.3": "G/B"}')
    typed = []
    for place, text in (chords or {}).items():
        symbol = re.sub(r"[,\s]+once$", "", str(text).strip())
        if not (numbers := re.fullmatch(r"(\d{1,6})(?:\.(\d{1,3}))?", str(place).strip())):
            raise ConfigError(f"{place!r} is not a bar such as 17, or a bar and a beat such as 17.3")
        if not (chord := chord_named(symbol)):
            raise ConfigError(f"{symbol!r} is not a chord such as C#m7, G/B or N.C.")
        typed.append((int(numbers[1]), int(numbers[2]) if numbers[2] else None, chord, symbol == str(text).strip()))
    return sorted(typed, key=lambda one: (one[0], one[1] or 0))


def hints_with_chords(result: Result, typed: Sequence[TypedChord], semitones: int) -> Hints:
    """The hints of ``result``, at the recording's pitch, with chords that were typed so many ``semitones`` higher."""
    bars = chord_bars(result)
    numbered = {bar.number: bar for bar in bars}
    hints = result.hints or {}
    for number, beat, chord, with_repeats in typed:
        if (bar := numbered.get(number)) is None:
            known = f"its bars are {bars[0].number} to {bars[-1].number}" if bars else "it has none"
            raise ConfigError(f"the chart has no bar {number}: {known}")
        if beat is not None and not 1 <= beat <= len(bar.chords):
            raise ConfigError(f"bar {number} has no beat {beat}: it has {len(bar.chords)}")
        first = (beat or 1) - 1
        count = len(list(takewhile(bar.chords[first].__eq__, bar.chords[first:]))) if beat else len(bar.chords)
        if semitones % 12:
            chord = transposed_chord(chord, -semitones, Key.named(key_at(result, bar.start)))
        places = _with_repeats(bar, bars, result) if with_repeats else [bar]
        spans = [
            {"start": _beat_time(one, first, result), "end": _beat_time(one, first + count, result), "chord": chord}
            for one in places
        ]
        hints = merged(hints, {"chords": spans})
    return hints


def _with_repeats(bar: ChordBar, bars: Sequence[ChordBar], result: Result) -> list[ChordBar]:
    """The bars with its chords that have its place in a section of its letter, or in a line that equals its own."""
    sections = [
        (section.label.rstrip("'"), [one for one in bars if section.start <= (one.start + one.end) / 2 < section.end])
        for section in result.sections
    ]
    for label, own in sections:
        if (place := next((n for n, one in enumerate(own) if one is bar), None)) is not None:
            return [
                one
                for other_label, others in sections
                for n, one in enumerate(others)
                if other_label == label and one == bar and (n == place or _line(others, n) == _line(own, place))
            ]
    return [bar]


def _line(bars: Sequence[ChordBar], place: int) -> tuple[Sequence[ChordBar], int]:
    """The line of a section's chart that holds a bar, and the bar's place in it."""
    column = (place - (bars[0].number == 0)) % BARS_A_LINE
    return bars[max(0, place - column) : place - column + BARS_A_LINE], column


def _beat_time(bar: ChordBar, beat: int, result: Result) -> float:
    """When a beat of the bar starts, counting from 0."""
    times = [*(time for time in result.beats if bar.start <= time < bar.end), bar.end]
    if len(times) == len(bar.chords) + 1:
        return round(times[beat], 6)
    return round(bar.start + (bar.end - bar.start) * beat / len(bar.chords), 6)
