"""A table to plan a set from, as CSV: a row for each track."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from msa_cli.errors import warn
from msa_cli.formats.write.table import as_csv
from msa_cli.harmony.spelling import camelot, key_between
from msa_cli.results import SILENCE, MixTrack, Result, Section, without_slivers
from msa_cli.storage.text import one_line

_HEADER = ("artist", "title", "tempo", "key", "camelot", "energy", "length", "form", "sections", "file")

TrackRow = dict[str, object]


def rows(result: Result) -> list[TrackRow]:
    """One row, or for a mix a row for each of its tracks. The file's name stands in for a title."""
    title = one_line(result.audio.title or Path(result.name).stem)
    if not result.tracks or len(result.tracks) < 2:
        return [_row(result, title, MixTrack(0.0, result.duration, result.tempo))]
    return [
        _row(
            replace(result, key=key_between(result, track.start, track.end) if result.keys else None),
            f"{title}, track {number} at {_time(track.start)}",
            track,
        )
        for number, track in enumerate(result.tracks, 1)
    ]


def table(files: Iterable[list[TrackRow]]) -> str:
    listed = [row for own in files for row in own]
    if len(listed) > 1 and (empty := [name for name in ("key", "energy") if all(row[name] is None for row in listed)]):
        options = " ".join(f"--{name}" for name in empty)
        warn(f"no track has a value for {' or '.join(empty)}; `msa segment {options}` finds it")
    return as_csv([_HEADER, *([row[name] for name in _HEADER] for row in listed)])


def _row(result: Result, title: str, track: MixTrack) -> TrackRow:
    sections = [
        section
        for section in without_slivers(result.sections)
        if section.label != SILENCE and track.start <= (section.start + section.end) / 2 < track.end
    ]
    named = (f"{section.function or section.label} {section.bars or ''}".strip() for section in sections)
    return {
        "artist": one_line(result.audio.artist or ""),
        "title": title,
        "tempo": track.tempo and round(track.tempo, 1),
        "key": result.key,
        "camelot": camelot(result.key),
        "energy": _mean_energy(sections),
        "length": _time(track.end - track.start),
        "form": one_line(" ".join(section.label for section in sections)),
        "sections": one_line(", ".join(named)),
        "file": result.audio.path,
    }


def _mean_energy(sections: Sequence[Section]) -> float | None:
    rated = [(section.energy, section.end - section.start) for section in sections if section.energy is not None]
    seconds = sum(length for _, length in rated)
    return round(sum(energy * length for energy, length in rated) / seconds, 2) if seconds else None


def _time(seconds: float) -> str:
    """``h:mm:ss``, since a spreadsheet reads ``3:45`` as hours and minutes."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{rest:02d}"
