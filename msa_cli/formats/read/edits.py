"""What a user has typed into a result, changed on the page or given as options, as the hints that say so.

A result's ``provenance.found`` holds checksums of what msa wrote. What no longer agrees with them is the user's.
"""

import json
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import msgspec

from msa_cli.errors import ConfigError
from msa_cli.formats.figures.style import family
from msa_cli.formats.read.functions import dance_word, function_named
from msa_cli.formats.read.rows import is_time, seconds
from msa_cli.harmony.spelling import Key, chord_named, is_chord, key_between, transposed
from msa_cli.hints import FIELDS, MOVED, Hints, Name, boundary_at, checked, merged, on_bar_line, place_of, tracker_hints
from msa_cli.results import AnyResult, KeySpan, Result, Section, beat_positions

NameSource = Mapping[Any, str] | None  # by a time, in seconds or as text such as "1:23.5"
BoundarySource = Iterable[float | str] | None

_NO_NAME = ("", "unlabelled")
_SPANS = {"phrases": "label", "keys": "key", "chords": "chord"}  # the field that holds the name of each
_NEAR = 0.3  # seconds
_LEEWAY = 2.0  # seconds by which the found ends of a merged or named section may move later on


class _Found(msgspec.Struct):
    sections: list[tuple[float, int, int]] = []  # the start, and checksums of the label and of the function
    phrases: list[tuple[float, int]] = []  # here and below: the start, and a checksum of the name
    keys: list[tuple[float, int]] = []
    chords: list[tuple[float, int]] = []
    bars: int | None = None
    fields: dict[str, int] = {}


def asked(names: NameSource = None, boundaries: BoundarySource = None) -> Hints:
    """The hints of ``--name`` and ``--boundary``."""
    if not isinstance(names, Mapping | None) or isinstance(boundaries, str | int | float):
        raise ConfigError('give names as {"1:23": "chorus"}, and boundaries as a list of times')
    starts = [_time(time) for time in (() if boundaries is None else boundaries)]
    named = []
    for time, text in (names or {}).items():
        if not isinstance(text, str) or not (label := text.strip()):
            raise ConfigError(f"the name at {time} must be a function or a label, such as chorus")
        # People name a section by its start, as a table or a chart has rounded it, or as they gave it.
        is_rough = (start := _time(time)) == round(start) or start in starts
        name: Name = {"time": round(start + (0.95 if is_rough else 0.01), 3), "repeats": True, "exact": not is_rough}
        if function := _function_of(label):
            name["function"] = function
        if label.lower().replace("prechorus", "pre-chorus") != function:
            name["label"] = label
        named.append(name)
    placed = [{"time": time, "on": "bar or beat" if time == round(time) else "beat"} for time in starts]
    return checked({"names": named, "boundaries": placed})


def sealed(result: AnyResult) -> AnyResult:
    """``result`` with the checksums by which later edits are told."""
    found = {
        "sections": [[one.start, _checksum(one.label), _checksum(one.function)] for one in result.sections],
        **{kind: _rows(result, kind) for kind in _SPANS},
        "bars": _bars_checksum(result),
        "fields": {name: _checksum(getattr(result, name)) for name in (*FIELDS, "beats_per_bar")},
    }
    return replace(result, provenance=result.provenance | {"found": {k: v for k, v in found.items() if v}})


def with_edits(saved: AnyResult, *, may_be_edited: bool = True) -> AnyResult:
    """``saved`` with its edits among its hints, its chords in Harte's syntax, and the functions that its labels name.

    An annotation has no checksums, nor has a result of an earlier release. All of it is then the user's, unless the
    caller knows better than that it ``may_be_edited``.
    """
    hints = checked(saved.hints or (typed if isinstance(typed := saved.extra.get("hints"), dict) else None))
    if (found := _found_in(saved)) is None:
        if not may_be_edited and not saved.provenance.get("edited"):
            return replace(saved, hints=hints or None)
        hints_explain_bars = tracker_hints(hints) and not saved.provenance.get("edited")
        found = _Found(bars=_bars_checksum(saved) if hints_explain_bars else None)
    values = {name: msgspec.to_builtins(getattr(saved, name)) for name in (*FIELDS, "beats_per_bar")}
    edits = {name: new for name, new in values.items() if new and found.fields.get(name, 0) not in (0, _checksum(new))}
    has_new_bars = found.bars != _bars_checksum(saved)
    if has_new_bars or (may_be_edited and saved.provenance.get("tracker") == "given"):
        marks = hints["downbeats"] if isinstance(hints.get("downbeats"), list) else []
        edits["beats"] = [[time, position] for time, position in beat_positions(saved) if time >= 0]
        edits["downbeats"] = [t for t in marks if is_time(t) and abs(on_bar_line(t, saved.downbeats) - t) < _NEAR]
    if has_new_bars:  # which have a tempo of their own
        edits.pop("tempo", None)
    if saved.task not in ("bars", "metre"):
        saved, hints, section_edits = _section_edits(saved, hints, found, has_new_bars)
        edits |= section_edits | {"phrases": _edited_phrases(saved, found.phrases, has_new_bars)}
    chords = saved.chords and [replace(span, chord=chord_named(span.chord) or span.chord) for span in saved.chords]
    saved = replace(saved, chords=chords)
    hints = merged(hints, checked(edits | _harmony_edits(saved, found)))
    extra = {name: value for name, value in saved.extra.items() if name != "hints" or not hints}
    return sealed(replace(saved, hints=hints or None, extra=extra))


def with_one_key(saved: Result) -> Result:
    """``saved``, whose ``key`` is the longest of its ``keys`` again, whichever of the two a user has edited."""
    if not saved.key or not saved.keys or saved.key == (longest := key_between(saved, 0, saved.duration)):
        return saved
    if (found := _found_in(saved)) and _checksum(found.keys) != _checksum(_rows(saved, "keys")):
        return replace(saved, key=longest)
    if not found and any(span.key == saved.key for span in saved.keys):
        return saved
    return replace(saved, keys=[replace(span, key=saved.key) if span.key == longest else span for span in saved.keys])


def transposition(result: Result) -> int:
    """The semitones by which a chart lies above its recording."""
    chart = result.provenance.get("chart")
    return chart["transpose"] if isinstance(chart, dict) and isinstance(chart.get("transpose"), int) else 0


def _found_in(saved: Result) -> _Found | None:
    try:
        return msgspec.convert(saved.provenance.get("found"), _Found, strict=False)  # 2.0 may stand for 2
    except msgspec.ValidationError:
        return None


def _section_edits(saved: AnyResult, hints: Hints, found: _Found, has_new_bars: bool) -> tuple[AnyResult, Hints, Hints]:
    """``saved`` with the functions of its new labels, the ``hints`` that no edit has outdated, and the edits."""
    sections = [section for section in saved.sections if section.end > section.start >= 0]
    if found.sections:
        pinned, removed = _moved_starts(sections, saved.downbeats, found, has_new_bars)
        around = ((time, section) for time in removed for section in sections if section.start < time < section.end)
        unbroken = [[min(one.start + _LEEWAY, time - 0.2), max(one.end - _LEEWAY, time + 0.2)] for time, one in around]
    else:
        pinned, removed = sorted({time for one in sections for time in (one.start, one.end)}), []
        unbroken = [[section.start, section.end] for section in sections]
    typed = [(section, _typed_name(section, found)) for section in saved.sections]
    names = [name for one, name in typed if name.keys() & {"label", "function"} and one.end > one.start >= 0]
    if found.sections:  # a later analysis must not cut off part of a named section, and give that another name
        named = (name["within"] for name in names)
        unbroken += [[start + _LEEWAY, end - _LEEWAY] for start, end in named if end - start > 2 * _LEEWAY]
        shared = {family(name["label"]) for name in names if "label" in name}  # a letter says what repeats what
        alike = ((one, name) for one, name in typed if family(one.label) in shared and "label" not in name)
        names += [name | {"label": one.label} for one, name in alike if one.end > one.start >= 0]
    if saved.provenance:  # an annotation's sections stay as they are written
        saved = replace(saved, sections=[replace(s, function=name.get("function", s.function)) for s, name in typed])
    places = [(hint, place_of(hint, saved.beats, saved.downbeats)) for hint in hints.get("boundaries", ())]
    standing = [hint for hint, place in places if all(abs(place - time) > 0.01 for time in removed)]
    boundaries = [boundary_at(time, saved.downbeats) for time in pinned if time > 0]
    return saved, hints | {"boundaries": standing}, {"boundaries": boundaries, "unbroken": unbroken, "names": names}


def _moved_starts(
    sections: Sequence[Section], downbeats: Sequence[float], found: _Found, has_new_bars: bool
) -> tuple[list[float], list[float]]:
    """The starts that the user has added, and those that were removed. One that went with its bar line is neither.

    A start that was left beside an added one counts as added too, or it would give way.
    """
    starts = {round(section.start, 3): section for section in sections}
    removed = []
    for time, *_ in found.sections:
        line = round(on_bar_line(time, downbeats), 3) if has_new_bars else None
        if round(time, 3) not in starts and line in starts and starts[line].confidence is not None:
            del starts[line]
        elif starts.pop(round(time, 3), None) is None:
            removed.append(time)
    return [one.start for one in sections if any(abs(one.start - added) <= MOVED for added in starts)], removed


def _typed_name(section: Section, found: _Found) -> Name:
    """The label and the function of a section, as far as they are not those that were found in its middle."""
    name: Name = {"time": round((section.start + section.end) / 2, 3), "within": (section.start, section.end)}
    _, label, function = next((row for row in found.sections[::-1] if row[0] <= name["time"]), (0, None, None))
    if _checksum(section.label) != label and section.label not in _NO_NAME:
        name["label"] = section.label
    if _checksum(section.function) != function and (section.function or found.sections):
        name["function"] = section.function
    if not (found.sections and "function" in name) and (named := _function_of(name.get("label", ""))):
        name["function"] = named
    return name


def _edited_phrases(saved: Result, rows: list[tuple[float, int]], has_new_bars: bool) -> list[Hints]:
    """The phrases that were not found, unless they have only moved with the bars or been cut by a boundary."""
    starts = {phrase.start for phrase in saved.phrases}
    lines = (on_bar_line(time, saved.downbeats) if has_new_bars and time not in starts else time for time, _ in rows)
    times = sorted(line if line in starts else time for line, (time, _) in zip(lines, rows, strict=True))
    known = {round(time, 3) for time in (*times, *(section.start for section in saved.sections))}

    def was_found(phrase: Section) -> bool:
        n = bisect_right(times, min(phrase.start + _NEAR, (phrase.start + phrase.end) / 2)) - 1
        is_merged = n + 1 < len(times) and times[n + 1] < phrase.end - _NEAR
        return n >= 0 and rows[n][1] == _checksum(phrase.label) and round(phrase.start, 3) in known and not is_merged

    own = (phrase for phrase in saved.phrases if phrase.end > phrase.start >= 0 and not was_found(phrase))
    return [{"start": phrase.start, "end": phrase.end, "label": phrase.label} for phrase in own]


def _harmony_edits(saved: Result, found: _Found) -> Hints:
    """The keys and the chords, at the recording's pitch, in those bars in which they are not what was found."""
    if saved.key and not saved.keys:
        saved = replace(saved, keys=[KeySpan(0.0, saved.duration, saved.key)])
    recorded = transposed(saved, -transposition(saved))
    edits: Hints = {"keys": [], "chords": []}
    for kind, is_valid in (("keys", Key.named), ("chords", is_chord)):
        rows = [(0.0, None), *getattr(found, kind), (saved.duration, None)]
        for span, (_, checksum) in zip(getattr(recorded, kind) or [], _rows(saved, kind), strict=True):
            first = bisect_right(rows, span.start + 0.002, key=lambda row: row[0]) - 1
            stop = bisect_left(rows, min(span.end, saved.duration) - 0.002, key=lambda row: row[0])
            others = [n for n in range(first, stop) if rows[n][1] != checksum]
            if others and span.start >= 0 and is_valid(getattr(span, _SPANS[kind])):
                since, until = rows[others[0]][0], rows[others[-1] + 1][0]
                before = bisect_right(saved.downbeats, since + 0.002)
                after = bisect_left(saved.downbeats, until - 0.002)
                start = max([span.start, *(min(line, since) for line in saved.downbeats[before - 1 : before])])
                end = min([span.end, *(max(line, until) for line in saved.downbeats[after : after + 1])])
                edits[kind].append(vars(span) | {"start": start, "end": end})
    return edits


def _function_of(label: str) -> str | None:
    return dance_word(label) or function_named(label)


def _time(given: Any) -> float:
    if (time := seconds(str(given).strip().removesuffix("s"))) is None or not 0 <= time <= 1e6:
        raise ConfigError(f"{given!r} is not a time such as 83.5 or 1:23.5")
    return time


def _rows(result: Result, kind: str) -> list[list[float]]:
    return [[span.start, _checksum(getattr(span, _SPANS[kind]))] for span in getattr(result, kind) or []]


def _bars_checksum(result: Result) -> int:
    return _checksum([result.beats, result.downbeats])


def _checksum(value: object) -> int:
    """Of a value with its numbers to three decimals, since other programs may save 2.0 as 2, or round."""

    def rounded(number: str) -> str:
        return f"{float(number):.3f}"

    plain = json.loads(json.dumps(value, default=vars), parse_float=rounded, parse_int=rounded)
    return zlib.crc32(json.dumps(plain).encode())
