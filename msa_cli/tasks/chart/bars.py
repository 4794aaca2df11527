"""A result's chords, bar by bar."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from statistics import median

from msa_cli.harmony.spelling import NO_CHORD, chord_symbol
from msa_cli.results import LONGEST_BEAT, Result

HELD = "/"  # a beat on which the chord stays


@dataclass(frozen=True)
class ChordBar:
    """Two bars are equal if they are played and sung alike."""

    chords: tuple[str, ...]  # a symbol for each beat
    signature: str | None  # if it is not the usual one
    number: int = field(compare=False)  # as in `downbeats`, from 1; a pickup is 0
    start: float = field(compare=False)
    end: float = field(compare=False)
    words: tuple[str, ...] = ()  # the lines of the lyrics that start in it

    @property
    def is_tacet(self) -> bool:
        return set(self.chords) == {chord_symbol(NO_CHORD)}

    @property
    def cells(self) -> list[str]:
        """What is written in the bar, in equal shares of it: one chord, two halves, or else every beat."""
        held = [(chord, len(list(beats))) for chord, beats in groupby(self.chords)]
        if len({count for _, count in held}) == 1:
            return [chord for chord, _ in held]
        return [cell for chord, count in held for cell in (chord, *[HELD] * (count - 1))]


def usual_signature(result: Result) -> str | None:
    return result.signature or (f"{result.beats_per_bar}/4" if result.beats_per_bar else None)


def chord_bars(result: Result) -> list[ChordBar]:
    """A bar for each downbeat, after a pickup of several beats with a chord. Each beat has the chord of its middle."""
    downbeats = sorted({time for time in result.downbeats if 0 <= time < result.duration})
    beats = sorted({*downbeats, *(time for time in result.beats if 0 <= time < result.duration)})
    if len(downbeats) < 2 or not result.chords:
        return []
    lengths = [later - earlier for earlier, later in zip(beats, [*beats[1:], float("inf")], strict=True)]
    usual_length = median(lengths[:-1])
    if usual_length > LONGEST_BEAT / 2 and len(beats) == len(downbeats):
        return _of_downbeats_alone(result, downbeats, usual_length)
    firsts = [0, *(bisect_left(beats, time) for time in downbeats), len(beats)]
    bars = []
    for number, (first, stop) in enumerate(pairwise(firsts)):
        pauses = [n for n in range(first, stop) if lengths[n] > max(LONGEST_BEAT, 2 * usual_length)]
        stop = pauses[0] + 1 if pauses else stop
        if first == stop:
            continue
        edges = [*beats[first:stop], min(beats[stop - 1] + usual_length, result.duration) if pauses else beats[stop]]
        chords = tuple(_symbol_at(result, (edges[n] + edges[n + 1]) / 2) for n in range(stop - first))
        signature = None if pauses else _odd_signature(result, len(chords))  # a bar that breaks off is not odd
        bars.append(ChordBar(chords, signature, number, edges[0], edges[-1]))
    return [bar for bar in bars if bar.number or (len(bar.chords) > 1 and not bar.is_tacet)]


def _of_downbeats_alone(result: Result, downbeats: list[float], usual_length: float) -> list[ChordBar]:
    """Bars whose beats are not known, in halves."""
    ends = [*downbeats[1:], min(downbeats[-1] + usual_length, result.duration)]
    return [
        ChordBar(
            tuple(_symbol_at(result, start + share * (end - start)) for share in (0.25, 0.75)), None, n, start, end
        )
        for n, (start, end) in enumerate(zip(downbeats, ends, strict=True), 1)
    ]


def _symbol_at(result: Result, time: float) -> str:
    spans = result.chords or []
    span = spans[max(0, bisect_right(spans, time, key=lambda span: span.start) - 1)]
    return chord_symbol(span.chord if span.start <= time <= span.end else NO_CHORD)


def _odd_signature(result: Result, beats: int) -> str | None:
    """The time signature of a bar with an unusual number of beats: in 6/8, a bar of three beats is 9/8."""
    if not result.beats_per_bar or beats == result.beats_per_bar:
        return None
    count, _, unit = (usual_signature(result) or "").partition("/")
    if not count.isdecimal() or int(count) % result.beats_per_bar:
        return f"{beats}/4"
    return f"{beats * int(count) // result.beats_per_bar}/{unit}"
