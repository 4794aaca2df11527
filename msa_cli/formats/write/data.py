"""A result as data for programs: our JSON, which ``result.schema.json`` describes, lab, beat files, JAMS and arrays."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from msa_cli._version import __version__
from msa_cli.results import SCHEMA, Analysis, KeySpan, MetreAnalysis, Result, beat_positions, without_folders
from msa_cli.storage.atomic import atomic_file
from msa_cli.storage.text import one_line

_JAMS_VERSION = "0.3.4"
_UNNAMED = "no_function"  # as in SALAMI

_Observation = tuple[float, float, Any, float | None]  # start, end, value, confidence


def json_text(result: Result) -> str:
    """Our own result file, with a line for each field and each section, so that it is easy to edit and compare."""

    def compact(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def field(name: str, value: Any) -> str:
        if name in ("sections", "phrases", "keys", "chords") and value and isinstance(value, list):
            return f'  "{name}": [\n' + ",\n".join(f"    {compact(item)}" for item in value) + "\n  ]"
        return f"  {compact(name)}: {compact(value)}"

    return "{\n" + ",\n".join(field(*item) for item in result.to_dict().items()) + "\n}\n"


def json_line(result: Result) -> str:
    return json.dumps(result.to_dict(), allow_nan=False) + "\n"


def failure_line(path: str | None, task: str, cause: str) -> bytes:
    """What stands for a file that has no result."""
    return json.dumps({"schema": SCHEMA, "task": task, "audio": {"path": path}, "error": cause}).encode() + b"\n"


def lab_text(result: Result) -> str:
    """MIREX's ``.lab``: start, end and label, separated by tabs."""
    return "".join(f"{s.start:.6f}\t{s.end:.6f}\t{one_line(s.label).strip() or '-'}\n" for s in result.sections)


def beats_text(result: Result) -> str:
    """A time and a position in the bar on each line. Times are rounded to milliseconds, unless that moves a beat."""
    beats = beat_positions(result)
    digits = 3 if all(time == round(time, 3) for time, _ in beats) else 6
    return "".join(f"{time:.{digits}f}\t{position}\n" for time, position in beats)


def jams_text(result: Result) -> str:
    """JAMS, with every level of a result. Slivers of silence stay, since they count in scores."""

    def annotation(namespace: str, level: str, observations: Iterable[_Observation]) -> dict[str, Any]:
        return {
            "namespace": namespace,
            "time": 0.0,
            "duration": result.duration,
            "annotation_metadata": {"annotation_tools": f"msa {result.provenance.get('version', __version__)}"},
            "sandbox": {"level": level},
            "data": [
                {"time": max(0.0, start), "duration": round(end - start, 9), "value": value, "confidence": confidence}
                for start, end, value, confidence in observations
            ],
        }

    named = result.sections if any(s.function not in (None, s.label) for s in result.sections) else []
    beats = beat_positions(result)
    keys = result.keys or ([KeySpan(0.0, result.duration, result.key)] if result.key else [])
    energies = ((s.start, s.end, [s.energy], None) for s in result.sections if s.energy is not None)
    annotations = [
        annotation("segment_open", "sections", ((s.start, s.end, s.label, s.confidence) for s in result.sections)),
        annotation("segment_open", "functions", ((s.start, s.end, s.function or _UNNAMED, None) for s in named)),
        annotation("segment_open", "phrases", ((s.start, s.end, s.label, s.confidence) for s in result.phrases)),
        annotation("beat", "beats", ((time, time, place if result.downbeats else None, None) for time, place in beats)),
        annotation("chord", "chords", ((s.start, s.end, s.chord, None) for s in result.chords or [])),
        annotation("key_mode", "keys", ((s.start, s.end, s.key.replace(" ", ":"), None) for s in keys)),
        annotation("vector", "energy", energies),
        # Here the schema wants a number for confidence: it weighs several tempi against each other.
        annotation("tempo", "tempo", [(0.0, result.duration, result.tempo, 1.0)] if (result.tempo or 0) > 0 else []),
    ]
    document = {
        "file_metadata": {
            "title": result.name,
            "duration": result.duration,
            "identifiers": {"sha256": result.audio.sha256} if result.audio.sha256 else {},
            "jams_version": _JAMS_VERSION,
        },
        "annotations": [annotation for annotation in annotations if annotation["data"]],
        "sandbox": {"provenance": without_folders(result).provenance},
    }
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def save_arrays(analysis: Analysis | MetreAnalysis, path: Path) -> None:
    """Write ``bar_edges``, ``tensor``, ``similarity``, and for fit n ``core_n``, ``W_n``, ``H_n``, ``Q_n``.

    A ``MetreAnalysis`` has its arrays written under their own names.
    """
    import numpy as np

    own = ["bar_edges", "tensor", "similarity"]
    if isinstance(analysis, MetreAnalysis):
        own = ["times", "rates", "metergram", "templates", "activations"]
    arrays = {name: getattr(analysis, name) for name in own}
    for n, fit in enumerate(getattr(analysis, "fits", ())):
        names = (f"{name}_{n}" for name in ("core", "W", "H", "Q", "losses"))
        arrays.update(zip(names, (fit.core, *fit.factors, fit.losses), strict=True))
    with atomic_file(path) as stream:
        np.savez(stream, schema=SCHEMA, **{name: array for name, array in arrays.items() if array is not None})
