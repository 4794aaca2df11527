"""The JSON that other systems of structure analysis write: All-In-One's object, and SongFormer's list."""

from typing import Any

from msa_cli.errors import InputError
from msa_cli.formats.read.marks import Mark
from msa_cli.formats.read.rows import is_time
from msa_cli.results import SILENCE, Section

_SILENCES = ("start", "end")  # All-In-One's labels for the time before and after the music


def is_theirs(document: Any) -> bool:
    """Whether a parsed JSON file is All-In-One's or SongFormer's."""
    return isinstance(document, list) or ("schema" not in document and isinstance(document.get("segments"), list))


def read_marks(document: Any, source: str) -> list[Mark]:
    """Both give each segment as ``{"start": 0.0, "end": 13.13, "label": "intro"}``."""
    segments = document if isinstance(document, list) else document["segments"]
    marks = []
    for number, segment in enumerate(segments, 1):
        own = segment if isinstance(segment, dict) else {}
        start, end, label = _seconds(own.get("start")), _seconds(own.get("end")), own.get("label")
        if start is None or end is None or not isinstance(label, str):
            raise InputError(f"{source}: segment {number}: needs a `start` and an `end` in seconds, and a `label`")
        function = SILENCE if label in _SILENCES else None
        marks.append(Mark(f"segment {number}", Section(start, end, label=label.strip(), function=function)))
    return marks


def beats(document: Any, source: str) -> list[tuple[str, float, Any]]:
    """The place in the file, the time and the position in the bar of each of All-In-One's beats."""
    times, positions = (
        document.get(key) if isinstance(document, dict) else None for key in ("beats", "beat_positions")
    )
    if not (isinstance(times, list) and isinstance(positions, list) and len(times) == len(positions)):
        raise InputError(f"{source}: needs `beats` and as many `beat_positions`")
    if not all(map(is_time, times)):
        raise InputError(f"{source}: its beats are not times in seconds")
    return [(f"beat {n + 1}", float(times[n]), positions[n]) for n in range(len(times))]


def _seconds(value: Any) -> float | None:
    """SongFormer's web page writes its numbers as strings."""
    try:
        number = float(value) if isinstance(value, str) else value
    except ValueError:
        return None
    return float(number) if is_time(number) else None
