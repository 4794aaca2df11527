"""What the writers for other programs share: named regions, the beat grid, the link to the audio, XML and offsets."""

import os
import re
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, TypeVar
from xml.etree import ElementTree as xml

from msa_cli.errors import InputError, warn
from msa_cli.formats.write import table
from msa_cli.results import ChordSpan, KeySpan, LyricLine, MixTrack, Result, Section, without_slivers
from msa_cli.storage.text import one_line

if TYPE_CHECKING:
    from msa_cli.audio.tags import Tags
    from msa_cli.bars.grid import Grid

_Span = TypeVar("_Span", Section, KeySpan, ChordSpan, LyricLine, MixTrack)

_LONGEST = 100 * 3600  # seconds


@dataclass(frozen=True)
class Region:
    """A named span, in the whole units of another program, such as frames or milliseconds."""

    start: int
    end: int
    name: str


def section_name(section: Section) -> str:
    """The label and the function or the metre, such as ``B chorus``, on one line."""
    kind = section.function or table.metre_summary(section)
    label, function = (one_line(text or "").strip() for text in (section.label, kind))
    said = f" {function.casefold()} " in f" {label.casefold()} "
    return (label if said else f"{label} {function}".strip()) or "section"


def regions(result: Result, per_second: int | Fraction) -> list[Region]:
    """The sections, in units of 1/``per_second`` s. Slivers at the ends and sections under one unit are left out."""
    _check_length(result)
    rounded = (
        Region(max(0, round(section.start * per_second)), round(section.end * per_second), section_name(section))
        for section in without_slivers(result.sections)
    )
    return [region for region in rounded if region.end > region.start]


def beat_grid(result: Result) -> "Grid | None":
    from msa_cli.bars.grid import fit_grid

    _check_length(result)
    beats, downbeats = ([t for t in times if 0 <= t <= result.duration] for times in (result.beats, result.downbeats))
    return fit_grid(beats, downbeats, result.beats_per_bar or 4)


def on_grid(result: Result, grid: "Grid | None") -> Result:
    """``result`` with the boundaries of its sections moved from the tracked beats onto the grid.

    Two that would meet keep their own times, as do the ends of the recording.
    """
    if grid is None:
        return result
    times = sorted({time for section in result.sections for time in (section.start, section.end)})
    moved = {time: min(grid.snapped(time), result.duration) if 0 < time < result.duration else time for time in times}
    for before, after in pairwise(times):
        if moved[before] >= moved[after]:
            moved[before], moved[after] = before, after
    return replace(result, sections=[replace(s, start=moved[s.start], end=moved[s.end]) for s in result.sections])


def linked_audio(result: Result) -> tuple[Path, "Tags"]:
    """The absolute path and the tags of the audio, for a format that points to it. The name stands in for a title."""
    from msa_cli.audio.tags import read_tags

    path = Path(os.path.abspath(result.audio.path or "audio.wav"))  # noqa: PTH100  (links stay as the user knows them)
    try:
        os.fsencode(path)
    except UnicodeEncodeError:
        raise InputError(f"{result.name}: no file can have this name") from None
    if not os.path.isfile(path):  # noqa: PTH113  (never raises)
        warn_about(
            result, f"the audio is not at {path}, where the export points; `msa convert --audio` says where it is"
        )
    tags = read_tags(path)
    return path, replace(tags, title=tags.title or one_line(path.stem))


def file_url(path: PurePath) -> str:
    """The address of an absolute path as rekordbox and Premiere spell it: always on localhost, even a network path."""
    rest = path.as_uri().removeprefix("file://")
    return f"file://localhost{rest if rest.startswith('/') else '//' + rest}"


def add_element(parent: xml.Element, tag: str, **attributes: object) -> xml.Element:
    return xml.SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})


def xml_text(root: xml.Element, doctype: str = "") -> str:
    """A whole document, indented."""
    xml.indent(root)
    text = re.sub("[\ufffe\uffff]", "\ufffd", xml.tostring(root, "unicode"))  # XML cannot hold these two
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + doctype + text.replace("'", "&apos;") + "\n"


def shifted(result: Result, offset: float) -> Result:
    """``result`` with ``offset`` seconds added to every time. What would fall before 0 is cut off."""

    def moved(time: float) -> float:
        return max(0.0, round(time + offset, 6))

    def spans(sections: list[_Span]) -> list[_Span]:
        return [replace(s, start=moved(s.start), end=moved(s.end)) for s in sections if moved(s.end) > 0]

    if not offset:
        return result
    if not moved(result.duration):
        raise InputError(f"{result.name}: an offset of {offset:g} s leaves nothing of it")
    return replace(
        result,
        audio=replace(result.audio, duration=moved(result.duration)),
        beats=[moved(time) for time in result.beats if time + offset >= 0],
        downbeats=[moved(time) for time in result.downbeats if time + offset >= 0],
        sections=spans(result.sections),
        phrases=spans(result.phrases),
        vocals=result.vocals and [(moved(start), moved(end)) for start, end in result.vocals if moved(end) > 0],
        lyrics=result.lyrics and spans(result.lyrics),
        keys=result.keys and spans(result.keys),
        tracks=result.tracks and spans(result.tracks),
        chords=result.chords and spans(result.chords),
    )


def warn_about(result: Result, message: str) -> None:
    warn(f"{result.name}: {message}")


def _check_length(result: Result) -> None:
    if max([result.duration, *(section.end for section in result.sections)]) > _LONGEST:
        raise InputError(f"{result.name}: lasts over {_LONGEST // 3600} hours; are its times in seconds?")
