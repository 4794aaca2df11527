"""Our own result file, described by ``result.schema.json``."""

import json
import math
import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import msgspec

from msa_cli.errors import InputError
from msa_cli.formats.read.rows import LATEST_TIME
from msa_cli.results import SCHEMA, AudioInfo, Result, Section
from msa_cli.storage.text import read_text


def load(path: str | os.PathLike[str]) -> Result:
    """Read a result that ``msa`` wrote as JSON. Fields that it does not know are kept in ``extra``."""
    return from_document(parse_json(read_text(Path(path)), str(path)), str(path))


def parse_json(text: str, source: str, first_line: int = 1) -> Any:
    def finite(number: str) -> float:
        if not math.isfinite(value := float(number)):
            raise ValueError(f"{number} is not a finite number")
        return value

    try:
        return json.loads(text, parse_float=finite, parse_constant=finite)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}: line {first_line + error.lineno - 1}: is not JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{source}: is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None


def from_document(document: Any, source: str) -> Result:
    if not isinstance(document, dict) or not isinstance(document.get("schema"), int):
        raise InputError(f"{source}: is not a result of msa: it has no `schema` number")
    if document["schema"] > SCHEMA:
        raise InputError(f"{source}: has schema {document['schema']}, from a later msa; upgrade to read it")
    known = _with_extra({name: value for name, value in document.items() if name != "schema"}, Result)
    known["audio"] = _with_extra(known.get("audio"), AudioInfo)
    for level in ("sections", "phrases"):
        if isinstance(known.get(level), list):
            known[level] = [_with_extra(section, Section) for section in known[level]]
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
    return result


def _with_extra(values: Any, kind: type) -> Any:
    if not isinstance(values, dict):
        return values
    names = {field.name for field in fields(kind)} - {"extra"}
    extra = {name: value for name, value in values.items() if name not in names}
    return {name: value for name, value in values.items() if name in names} | {"extra": extra}
