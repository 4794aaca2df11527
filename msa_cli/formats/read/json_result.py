"""Our own result file, described by ``result.schema.json``."""

import json
import math
import os
import re
from dataclasses import fields
from pathlib import Path
from typing import Any

import msgspec

from msa_cli.errors import InputError
from msa_cli.formats.figures.style import PAPERS
from msa_cli.formats.read.edits import with_one_key
from msa_cli.formats.read.rows import LATEST_TIME
from msa_cli.harmony.spelling import Key, is_chord
from msa_cli.hints import KINDS
from msa_cli.results import SCHEMA, AudioInfo, Result, Section
from msa_cli.storage.text import read_text

# The fields that schema 1 began with. A later one may have the name of a field that a user had added to a result.
_FIRST_FIELDS = {
    Result: {
        "task",
        "audio",
        "tempo",
        "beats_per_bar",
        "beats",
        "downbeats",
        "sections",
        "phrases",
        "warnings",
        "provenance",
    },
    Section: {"start", "end", "bars", "label", "function", "confidence"},
    AudioInfo: {"path", "duration", "sha256"},
}
_REQUIRED: dict[type, dict[str, Any]] = {
    Result: {"audio": {"path": None, "duration": 0}},
    Section: {"start": 0, "end": 0},
    AudioInfo: {"path": None, "duration": 0},
}
_LEADING_COMMENTS = re.compile(r"(?:\s*+(?:(?:#|//)[^\n]*+|/\*.*?\*/))*+", re.DOTALL)


def load(path: str | os.PathLike[str]) -> Result:
    """Read a result that ``msa`` wrote as JSON. Fields that it does not know are kept in ``extra``."""
    return from_document(parse_json(read_text(Path(path)), str(path)), str(path))


def without_leading_comments(text: str) -> str:
    """``text`` with empty lines in place of the ``#``, ``//`` or ``/* */`` comments that it starts with."""
    return _LEADING_COMMENTS.sub(lambda comments: "\n" * comments[0].count("\n"), text, count=1)


def parse_annotation(text: str, source: str) -> Any:
    """The JSON in ``text``, or None if it starts as no JSON does. Other programs write NaN, which is read as null."""
    if not re.match(r"\s*(\{|\[\s*[{\]])", without_leading_comments(text)):
        return None
    document = parse_json(text, source, nan_as_null=True)
    return parse_json(text, source) if isinstance(document, dict) and "schema" in document else document


def parse_json(text: str, source: str, first_line: int = 1, *, nan_as_null: bool = False) -> Any:
    """``json.loads`` with finite numbers only, and errors that name ``source`` and the line."""

    def finite(number: str) -> float:
        if not math.isfinite(value := float(number)):
            raise ValueError(f"{number} is not a finite number")
        return value

    text = without_leading_comments(text)
    try:
        return json.loads(text, parse_float=finite, parse_constant=(lambda _: None) if nan_as_null else finite)
    except json.JSONDecodeError as error:
        is_comment = text.startswith(("#", "//", "/*"), error.pos)
        cause = "a comment may only stand before the first brace" if is_comment else error.msg
        raise InputError(f"{source}: line {first_line + error.lineno - 1}: is not JSON: {cause}") from None
    except RecursionError:
        raise InputError(f"{source}: is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None


def from_document(document: Any, source: str) -> Result:
    """The result in a parsed JSON file, checked for types and for the order of its sections."""
    schema = document.get("schema") if isinstance(document, dict) else None
    if not isinstance(schema, int | float) or schema % 1:
        raise InputError(f"{source}: is not a result of msa: it has no `schema` number")
    if schema > SCHEMA:
        raise InputError(f"{source}: has schema {int(schema)}, from a later msa; upgrade to read it")
    known = _with_extra({name: value for name, value in document.items() if name != "schema"}, Result)
    _count_as_integer(known, "beats_per_bar")
    known["audio"] = _with_extra(known.get("audio"), AudioInfo)
    if isinstance(known.get("provenance"), dict):
        for name in ("transpose", "capo"):
            _count_as_integer(known["provenance"].get("chart"), name)
    for level in ("sections", "phrases"):
        if isinstance(known.get(level), list):
            known[level] = [_with_extra(section, Section) for section in known[level]]
            for section in known[level]:
                _count_as_integer(section, "bars")
    try:
        result = msgspec.convert(known, Result)
    except (msgspec.ValidationError, UnicodeError, OverflowError) as error:
        raise InputError(f"{source}: {error}") from None
    for sections in (result.sections, result.phrases):
        reached = 0.0
        for section in sections:
            if not reached - 0.01 <= section.start <= section.end:
                raise InputError(f"{source}: the section from {section.start:g} to {section.end:g} s is out of order")
            reached = section.end
        if max(reached, result.duration) > LATEST_TIME:
            raise InputError(f"{source}: has times beyond {LATEST_TIME:,.0f} s; they must be seconds")
    return with_one_key(result)


def check_chart(saved: Result, source: str) -> None:
    """Refuse a saved chart whose keys, chords or options were broken in editing it."""
    for name in filter(None, [saved.key, *(span.key for span in saved.keys or [])]):
        if not Key.named(name):
            raise InputError(f"{source}: {name!r} is not a key such as 'F# minor'")
    for spans in (saved.chords or [], saved.keys or []):
        reached = 0.0
        for span in spans:
            if not reached - 0.01 <= span.start <= span.end:
                raise InputError(f"{source}: the chord or key from {span.start:g} to {span.end:g} s is out of order")
            reached = span.end
    for span in saved.chords or []:
        if not is_chord(span.chord):
            raise InputError(f"{source}: {span.chord!r} at {span.start:g} s is not a chord such as 'A:min7' or 'C/3'")
    options = saved.provenance.get("chart", {})
    for name in ("transpose", "capo"):
        if not isinstance(options, dict) or not isinstance(options.get(name, 0), int):
            raise InputError(f"{source}: provenance.chart.{name} must be a whole number")
    if options.get("paper") not in (None, *PAPERS):
        raise InputError(f"{source}: provenance.chart.paper must be {' or '.join(PAPERS)}")


def _count_as_integer(values: Any, name: str) -> None:
    """JSON makes no difference between 4 and 4.0, and tools that keep numbers as floats write the latter."""
    if isinstance(values, dict) and isinstance(values.get(name), float) and values[name].is_integer():
        values[name] = int(values[name])


def _with_extra(values: Any, kind: type) -> Any:
    if not isinstance(values, dict):
        return values
    names = {field.name for field in fields(kind)} - {"extra"}
    ours = {name for name in values.keys() & names if name in _FIRST_FIELDS[kind] or _fits(kind, name, values[name])}
    extra = {name: value for name, value in values.items() if name not in ours}
    return {name: values[name] for name in ours} | {"extra": extra}


def _fits(kind: type, name: str, value: Any) -> bool:
    """Whether a stored value is one that the field ``name`` holds, and gives back unchanged when it is saved."""
    try:
        holder: Any = msgspec.convert(_REQUIRED[kind] | {name: value}, kind)
    except (msgspec.ValidationError, UnicodeError, OverflowError):
        return False
    if value is None or json.loads(json.dumps(holder.to_dict().get(name))) != value:
        return False
    if name == "hints":
        return value.keys() <= set(KINDS)
    return kind is not Section or not isinstance(value, int | float) or 0 <= value <= 1  # a section's are shares
