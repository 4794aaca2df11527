"""JAMS, with every level of a result. Slivers stay, since they count in scores."""

import json
from collections.abc import Iterable
from typing import Any

from msa_cli._version import __version__
from msa_cli.results import KeySpan, Result, beat_positions, without_folders

_JAMS_VERSION = "0.3.4"
_UNNAMED = "no_function"  # as in SALAMI

_Observation = tuple[float, float, Any, float | None]  # start, end, value, confidence


def render(result: Result) -> str:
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
