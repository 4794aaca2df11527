"""The sections and beats of a JAMS file."""

from dataclasses import dataclass
from typing import Any

from msa_cli.errors import InputError
from msa_cli.formats.read.marks import Mark
from msa_cli.formats.read.rows import MOST_ROWS, is_time
from msa_cli.results import Section

_FUNCTIONS, _PHRASES, _LEVELS = "segment_salami_function", "segment_salami_lower", "multi_segment"
_SECTIONS = ("segment_salami_upper", "segment_open", "segment_tut", _LEVELS, _FUNCTIONS, _PHRASES)  # by preference


@dataclass(frozen=True)
class Levels:
    """One annotator's segmentations; a level that is missing is empty."""

    sections: list[Mark]
    phrases: list[Mark]
    functions: list[Mark]


def is_jams(document: Any) -> bool:
    return isinstance(document, dict) and "schema" not in document and isinstance(document.get("annotations"), list)


def segmentations(document: dict[str, Any]) -> list[dict[str, Any]]:
    """The annotations that hold sections, phrases or functions."""
    return _in_namespaces(document, _SECTIONS)


def annotators(document: dict[str, Any], source: str) -> list[Levels]:
    """The levels of each annotator, in the order of the file."""
    by_annotator: dict[str, list[dict[str, Any]]] = {}
    for annotation in segmentations(document):
        about = annotation.get("annotation_metadata")
        who = about.get("annotator") if isinstance(about, dict) else None
        by_annotator.setdefault(repr(who.get("name", who) if isinstance(who, dict) else who), []).append(annotation)
    if not by_annotator:
        raise InputError(f"{source}: holds no sections: no annotation has a `segment_` namespace and data")
    return [_levels(annotations, source) for annotations in by_annotator.values()]


def beats(document: dict[str, Any], source: str, notes: list[str]) -> list[tuple[str, float, Any]]:
    """The place in the file, the time and the position in the bar of each beat of the first such annotation."""
    for annotation in _in_namespaces(document, ("beat", "beat_position")):
        return [
            (where, time, value.get("position") if isinstance(value, dict) else value)
            for where, time, _, value, _ in _observations(annotation, source, notes)
        ]
    return []


def duration(document: dict[str, Any]) -> float | None:
    """The audio's length in seconds, if the file states it."""
    about = document.get("file_metadata")
    value = about.get("duration") if isinstance(about, dict) else None
    return float(value) if is_time(value) else None  # type: ignore[arg-type]


def _in_namespaces(document: dict[str, Any], names: tuple[str, ...]) -> list[dict[str, Any]]:
    return [a for a in document["annotations"] if isinstance(a, dict) and a.get("namespace") in names and a.get("data")]


def _levels(annotations: list[dict[str, Any]], source: str) -> Levels:
    found: dict[str, list[list[Mark]]] = {}
    for annotation in annotations:
        # Our own files keep their levels in the open namespace, and tell them apart in the sandbox.
        level = sandbox.get("level") if isinstance(sandbox := annotation.get("sandbox"), dict) else None
        kind = {"functions": _FUNCTIONS, "phrases": _PHRASES}.get(str(level), annotation["namespace"])
        if kind not in found:
            found[kind] = _marks(annotation, source)
    chosen = next(name for name in _SECTIONS if name in found)
    finer = found.get(_PHRASES, []) if chosen != _PHRASES else []
    finer = finer or found.get(_LEVELS, [])[1:]
    return Levels(found[chosen][0], finer[0] if finer else [], found.get(_FUNCTIONS, [[]])[0])


def _marks(annotation: dict[str, Any], source: str) -> list[list[Mark]]:
    """A list for each level, the coarsest first."""
    levels: dict[int, list[Mark]] = {}
    for where, time, length, value, confidence in _observations(annotation, source):
        level = 0
        if isinstance(value, dict):
            level, value = value.get("level", 0), value.get("label")
        if not isinstance(level, int) or isinstance(value, list | dict):
            raise InputError(f"{source}: {where}: the value is not a label")
        sure = float(confidence) if is_time(confidence) and confidence <= 1 else None
        section = Section(time, round(time + length, 9), label="" if value is None else str(value), confidence=sure)
        levels.setdefault(level, []).append(Mark(where, section))
    return [levels[level] for level in sorted(levels)]


def _observations(
    annotation: dict[str, Any], source: str, notes: list[str] | None = None
) -> list[tuple[str, float, float, Any, Any]]:
    """The place, time, duration, value and confidence of each. With ``notes``, one with no time is left out."""
    name, data = annotation["namespace"], annotation["data"]
    if isinstance(data, dict) and all(isinstance(column, list) for column in data.values()):  # the dense form
        if len({len(column) for column in data.values()}) > 1:
            raise InputError(f"{source}: {name}: its columns differ in length")
        data = [dict(zip(data, row, strict=True)) for row in zip(*data.values(), strict=True)]
    if not isinstance(data, list) or not 0 < len(data) <= MOST_ROWS:
        raise InputError(f"{source}: {name}: its data must be a list of 1 to {MOST_ROWS:,} observations")
    found = []
    for number, row in enumerate(data, 1):
        where = f"{name} row {number}"
        if notes is not None and isinstance(row, dict) and row.get("time") is None:
            notes.append(f"{where}: has no time; it is left out")
            continue
        if not isinstance(row, dict) or not is_time(row.get("time")) or not is_time(row.get("duration") or 0):
            raise InputError(f"{source}: {where}: needs a `time` and a `duration` in seconds, neither negative")
        found.append(
            (where, float(row["time"]), float(row.get("duration") or 0), row.get("value"), row.get("confidence"))
        )
    return found
