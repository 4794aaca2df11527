"""What a user has typed into a result, changed on the page or given as options, as the hints that say so.

A result's ``provenance.found`` holds checksums of its sections, bars and chords as msa wrote them. What no longer
agrees with them is the user's.
"""

import json
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import msgspec

from msa_cli.errors import ConfigError
from msa_cli.formats.read.functions import dance_word, function_named
from msa_cli.formats.read.rows import is_time, seconds
from msa_cli.harmony.spelling import chord_named, is_chord, transposed
from msa_cli.hints import Hints, Name, boundary_at, checked, merged, on_bar_line, place_of, tracker_hints
from msa_cli.results import ChordSpan, Result, Section, beat_positions

AnyResult = TypeVar("AnyResult", bound=Result)
NameSource = Mapping[Any, str] | None  # by a time, in seconds or as text such as "1:23.5"
BoundarySource = Iterable[float | str] | None

_NO_NAME = ("", "unlabelled")
_ON_BEAT = 0.3  # seconds
_LEEWAY = 2.0  # seconds by which the found ends of a merged or named section may move later on


class _Found(msgspec.Struct):
    sections: list[tuple[float, int, int]] = []  # the start, and checksums of the label and of the function
    bars: int | None = None
    chords: set[int] = set()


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
    return checked({"names": named, "boundaries": [{"time": time, "on": "beat"} for time in starts]})


def sealed(result: AnyResult) -> AnyResult:
    """``result`` with the checksums by which later edits are told."""
    found = {
        "sections": [[one.start, _checksum(one.label), _checksum(one.function)] for one in result.sections],
        "bars": _bars_checksum(result),
        "chords": [_chord_checksum(span) for span in result.chords or []],
    }
    return replace(result, provenance=result.provenance | {"found": {k: v for k, v in found.items() if v}})


def with_edits(saved: AnyResult, *, may_be_edited: bool = True) -> AnyResult:
    """``saved`` with its edits among its hints, its chords in Harte's syntax, and the functions that its labels name.

    An annotation has no checksums, nor has a result of an earlier release. All of it is then the user's, unless the
    caller knows better than that it ``may_be_edited``.
    """
    hints = checked(saved.hints or (typed if isinstance(typed := saved.extra.get("hints"), dict) else None))
    try:
        found = msgspec.convert(saved.provenance["found"], _Found)
    except (KeyError, msgspec.ValidationError):
        if not may_be_edited and not saved.provenance.get("edited"):
            return replace(saved, hints=hints or None)
        hints_explain_bars = tracker_hints(hints) and not saved.provenance.get("edited")
        found = _Found(bars=_bars_checksum(saved) if hints_explain_bars else None)
    edits: Hints = {}
    if found.bars != _bars_checksum(saved) or (may_be_edited and saved.provenance.get("tracker") == "given"):
        edits["beats"] = [[time, position] for time, position in beat_positions(saved) if time >= 0]
        if isinstance(marks := hints.get("downbeats"), list):  # those that these bars no longer have are void
            hints["downbeats"] = [
                t for t in marks if is_time(t) and abs(on_bar_line(t, saved.downbeats) - t) < _ON_BEAT
            ]
    if saved.task == "structure":
        saved, hints, section_edits = _section_edits(saved, hints, found)
        edits |= section_edits
    if typed_chords := saved.chords:
        saved = replace(saved, chords=[replace(s, chord=chord_named(s.chord) or s.chord) for s in typed_chords])
        pairs = zip(typed_chords, transposed(saved, -transposition(saved)).chords or [], strict=True)
        changed = (own for span, own in pairs if _chord_checksum(span) not in found.chords)
        edits["chords"] = [vars(span) for span in changed if is_chord(span.chord) and 0 <= span.start < span.end]
    hints = merged(hints, checked(edits))
    extra = {name: value for name, value in saved.extra.items() if name != "hints" or not hints}
    return sealed(replace(saved, hints=hints or None, extra=extra))


def transposition(result: Result) -> int:
    """The semitones by which a chart lies above its recording."""
    chart = result.provenance.get("chart")
    return chart["transpose"] if isinstance(chart, dict) and isinstance(chart.get("transpose"), int) else 0


def _section_edits(saved: AnyResult, hints: Hints, found: _Found) -> tuple[AnyResult, Hints, Hints]:
    """``saved`` with the functions of its new labels, the ``hints`` that no edit has outdated, and the edits."""
    sections = [section for section in saved.sections if section.end > section.start >= 0]
    if found.sections:
        pinned, removed = _moved_starts(sections, saved.downbeats, found, _bars_checksum(saved) != found.bars)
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
    if saved.provenance:  # an annotation's sections stay as they are written
        saved = replace(saved, sections=[replace(s, function=name.get("function", s.function)) for s, name in typed])
    places = [(hint, place_of(hint, saved.beats, saved.downbeats)) for hint in hints.get("boundaries", ())]
    standing = [hint for hint, place in places if all(abs(place - time) > 0.01 for time in removed)]
    boundaries = [boundary_at(time, saved.downbeats) for time in pinned if time > 0]
    return saved, hints | {"boundaries": standing}, {"boundaries": boundaries, "unbroken": unbroken, "names": names}


def _moved_starts(
    sections: Sequence[Section], downbeats: Sequence[float], found: _Found, has_new_bars: bool
) -> tuple[list[float], list[float]]:
    """The starts that the user has added, and those that were removed. One that went with its bar line is neither."""
    starts = {round(section.start, 3): section for section in sections}
    removed = []
    for time, *_ in found.sections:
        line = round(on_bar_line(time, downbeats), 3) if has_new_bars else None
        if round(time, 3) not in starts and line in starts and starts[line].confidence is not None:
            del starts[line]
        elif starts.pop(round(time, 3), None) is None:
            removed.append(time)
    return [section.start for section in starts.values()], removed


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


def _function_of(label: str) -> str | None:
    return dance_word(label) or function_named(label)


def _time(given: Any) -> float:
    if (time := seconds(str(given).strip().removesuffix("s"))) is None or not 0 <= time <= 1e6:
        raise ConfigError(f"{given!r} is not a time such as 83.5 or 1:23.5")
    return time


def _checksum(value: object) -> int:
    return zlib.crc32(json.dumps(value).encode())


def _bars_checksum(result: Result) -> int:
    return _checksum([[f"{time:.3f}" for time in times] for times in (result.beats, result.downbeats)])


def _chord_checksum(span: ChordSpan) -> int:
    return _checksum(f"{span.start:.3f} {span.end:.3f} {span.chord}")
