"""What a user has set, apart from what was found: the ``hints`` of a result, which ``result.schema.json`` describes.

Options, the page, an edited result and an annotation all come to this form. Times are seconds.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median
from typing import Annotated, Any, Literal, NotRequired, TypedDict, TypeVar

import msgspec

from msa_cli.errors import ConfigError
from msa_cli.results import ChordSpan, KeySpan, Section
from msa_cli.storage.text import one_line

Hints = dict[str, Any]
Time = Annotated[float, msgspec.Meta(ge=0, le=1e6)]
Span = TypeVar("Span", bound=Section | KeySpan | ChordSpan)

FOR_TRACKER = ("bpm", "beats_per_bar", "downbeats")  # each is also a setting of the group `bars`
FOR_SECTIONS = ("boundaries", "unbroken", "names", "phrases")
FIELDS = ("tempo", "signature", "vocals", "tracks")  # each replaces the field of a result, and shapes nothing else
_SPANS = ("phrases", "keys", "chords")
MOVED = 4.5  # seconds: a found boundary this near to a user's, and within two bars, is the same one
_OUTDATES = {"bpm": ("beats", "tempo"), "beats_per_bar": ("beats", "signature"), "beats": ("downbeats", "tempo")}
_SAME_BOUNDARY = 0.09  # seconds; the page makes no shorter section
_ROUGH = 0.5  # seconds by which a typed time may miss its beat


class Boundary(TypedDict):
    time: Time
    on: NotRequired[Literal["bar", "bar or beat", "beat"]]  # what it keeps to; without this, the exact time


class Name(TypedDict):
    time: Time
    label: NotRequired[str]
    function: NotRequired[str | None]
    repeats: NotRequired[bool]  # whether the sections of its letter take the name too
    exact: NotRequired[bool]  # whether the time was typed to a fraction of a second, and so may correct a boundary
    within: NotRequired[tuple[Time, Time]]  # the section that it was given to


class _Span(TypedDict):
    start: Time
    end: Time


class _Phrase(_Span):
    label: str


class _Key(_Span):
    key: str  # this and a chord are at the pitch of the recording


class _Chord(_Span):
    chord: str  # in Harte's syntax


class _Track(_Span):
    tempo: float | None


class _Corrections(TypedDict, total=False):
    beats: list[tuple[Time, Annotated[int, msgspec.Meta(ge=1, le=1000)]]]  # each with its position in the bar
    boundaries: list[Boundary]
    unbroken: list[tuple[Time, Time]]  # spans in which no section is found to start
    names: list[Name]
    phrases: list[_Phrase]
    keys: list[_Key]
    chords: list[_Chord]
    tempo: Annotated[float, msgspec.Meta(gt=0)]
    signature: str
    vocals: list[tuple[Time, Time]]
    tracks: list[_Track]


KINDS = (*FOR_TRACKER, *_Corrections.__annotations__)


def tracker_hints(values: Mapping[str, Any]) -> Hints:
    """The hints for the tracker that are set among these hints, or among the settings of the group ``bars``."""
    return {kind: values[kind] for kind in FOR_TRACKER if values.get(kind)}


def checked(hints: Mapping[str, Any] | None) -> Hints:
    """``hints`` without the empty ones. Those for the tracker are checked when they become settings."""
    try:
        known = msgspec.convert(dict(hints or {}), _Corrections, strict=False)  # 2.0 may stand for 2
    except (msgspec.ValidationError, TypeError, ValueError) as error:
        raise ConfigError(f"hints: {error}") from None
    corrections = msgspec.json.decode(msgspec.json.encode(known))
    return tracker_hints(hints or {}) | {kind: value for kind, value in corrections.items() if value}


def merged(older: Hints, newer: Hints) -> Hints:
    """Both, less the ``older`` hints that the ``newer`` ones repeat or contradict."""

    def stands(kind: str, hint: Any) -> bool:
        others = newer.get(kind, ())
        if kind == "boundaries":
            removed = any(start < hint["time"] < end for start, end in newer.get("unbroken", ()))
            return not removed and all(abs(hint["time"] - other["time"]) > _ROUGH for other in others)
        if kind in _SPANS:
            return not any(other["start"] <= hint["start"] and hint["end"] <= other["end"] for other in others)
        return hint not in others

    both = older | newer
    for kind in ("boundaries", "unbroken", *_SPANS):
        both[kind] = [hint for hint in older.get(kind, ()) if stands(kind, hint)] + newer.get(kind, [])
    cuts = [boundary["time"] for boundary in both["boundaries"]]
    names = (_not_renamed(name, newer.get("names", ()), cuts) for name in older.get("names", ()))
    both["names"] = [name for name in names if name.keys() & {"label", "function"}] + newer.get("names", [])
    for kind, outdated in _OUTDATES.items():
        if kind in newer and newer[kind] != older.get(kind):
            both |= {other: newer.get(other) for other in outdated}
    return {kind: both[kind] for kind in KINDS if both.get(kind)}


def _not_renamed(name: Hints, newer: Sequence[Hints], cuts: Sequence[float]) -> Hints:
    """``name`` without the label or the function that a ``newer`` name gives to the same section."""
    for other in newer:
        first, last = sorted((name["time"], other["time"]))
        start, end = other.get("within") or name.get("within") or (first, first + _SAME_BOUNDARY)
        if first == last or (start <= first and last < end and not any(first < cut <= last for cut in cuts)):
            name = {key: value for key, value in name.items() if key not in ("label", "function") or key not in other}
    return name


def beyond(hints: Hints, others: Hints) -> Hints:
    """Those of ``hints`` that are not among ``others``."""
    rest = {kind: value for kind, value in hints.items() if value != others.get(kind)}
    for kind in rest.keys() & {*FOR_SECTIONS, *_SPANS}:
        rest[kind] = [hint for hint in rest[kind] if hint not in others.get(kind, ())]
    return {kind: value for kind, value in rest.items() if value}


def between(hints: Hints, start: float, stop: float) -> Hints:
    """The hints for the sections of an excerpt, in its own time."""
    own: Hints = {"unbroken": [(first - start, last - start) for first, last in hints.get("unbroken", ())]}
    for kind in ("boundaries", "names"):
        inside = (hint for hint in hints.get(kind, ()) if start <= hint["time"] < stop)
        own[kind] = [hint | {"time": hint["time"] - start} for hint in inside]
    return {kind: value for kind, value in own.items() if value}


def laid_over(found: Sequence[Span], own: Iterable[Span], duration: float) -> list[Span]:
    """Spans in order, with the user's ``own`` in place of whatever they cover. A later one covers an earlier."""
    spans = list(found)
    for new in (replace(span, end=min(span.end, duration)) for span in own if span.start < min(span.end, duration)):
        first = bisect_right(spans, new.start, key=lambda span: span.end)
        stop = bisect_left(spans, new.end, key=lambda span: span.start)
        before = [replace(span, end=new.start) for span in spans[first:stop] if span.start < new.start]
        after = [replace(span, start=new.end) for span in spans[first:stop] if span.end > new.end]
        spans[first:stop] = [*before, new, *after]
    return spans


def usual_bar(downbeats: Sequence[float]) -> float:
    """Its length in seconds."""
    return median(later - earlier for earlier, later in pairwise(downbeats)) if len(downbeats) > 1 else MOVED / 2


def on_bar_line(time: float, downbeats: Sequence[float]) -> float:
    """The nearest downbeat, if there is one within a bar. Halfway between two, it is always the later one."""
    bar = usual_bar(downbeats)
    nearest = min(downbeats, key=lambda line: abs(line - time - bar / 8), default=time)
    return nearest if abs(nearest - time) <= bar else time


def place_of(boundary: Boundary, beats: Sequence[float], downbeats: Sequence[float]) -> float:
    """Where a boundary falls among these bars."""
    time = boundary["time"]
    if boundary.get("on") == "bar":
        return on_bar_line(time, downbeats)
    grids = [downbeats, beats] if boundary.get("on") == "bar or beat" else [[*beats, *downbeats]]
    nearest = (min(grid, key=lambda beat: abs(beat - time), default=time) for grid in grids if len(grid))
    return next((beat for beat in nearest if abs(beat - time) <= _ROUGH), time) if "on" in boundary else time


def boundary_at(time: float, downbeats: Sequence[float]) -> Boundary:
    """A boundary that moves with the bars if it lies on a bar line."""
    return {"time": time, "on": "bar"} if any(abs(line - time) < 0.002 for line in downbeats) else {"time": time}


def gives_way(start: float, pinned: Sequence[float], hints: Hints, bar: float) -> bool:
    """Whether a found boundary goes, since a ``pinned`` one takes its place or the user has removed it."""
    removed = any(first + _SAME_BOUNDARY < start < last - _SAME_BOUNDARY for first, last in hints.get("unbroken", ()))
    return removed or any(abs(start - time) <= min(2.1 * bar, MOVED) for time in pinned)


def described(hints: Hints) -> str:
    """For a message: those for the tracker as a user would type them, and the others by their number."""
    times = hints.get("downbeats", [])
    pairs = [(kind.replace("_", "-"), value) for kind, value in tracker_hints(hints).items() if kind != "downbeats"]
    pairs += [("downbeat", time) for time in (times if isinstance(times, list) else [times])]
    options = " ".join(f"--{kind} {str(value).removesuffix('.0')}" for kind, value in pairs)
    others = (kind for kind in _Corrections.__annotations__ if kind in hints)
    counts = [kind if kind in FIELDS else f"{kind} ({len(hints[kind])})" for kind in others]
    return one_line(", ".join(filter(None, [options, *counts])))
