"""A result's key and chords, moved to another pitch."""

from bisect import bisect_right
from dataclasses import replace
from typing import TypeVar

from msa_cli.harmony.spelling import Key, transposed_chord
from msa_cli.results import KeySpan, Result

AnyResult = TypeVar("AnyResult", bound=Result)


def transposed(result: AnyResult, semitones: int) -> AnyResult:
    """``result`` so many semitones higher, with its chords spelled for the new keys."""
    if semitones % 12 == 0:
        return result

    def moved(name: str) -> str:
        return key.transposed(semitones).name if (key := Key.named(name)) else name

    higher = replace(
        result,
        key=result.key and moved(result.key),
        keys=result.keys and [replace(span, key=moved(span.key)) for span in result.keys],
    )
    chords = result.chords and [
        replace(span, chord=transposed_chord(span.chord, semitones, Key.named(key_at(higher, span.start))))
        for span in result.chords
    ]
    return replace(higher, chords=chords)


def key_at(result: Result, time: float) -> str | None:
    spans: list[KeySpan] = result.keys or []
    return spans[max(0, bisect_right(spans, time, key=lambda span: span.start) - 1)].key if spans else result.key
