"""The table of output formats. Importing it loads no numeric library, since ``msa --help`` lists them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from msa_cli.errors import ConfigError
from msa_cli.formats.dj import rekordbox, track_list, traktor
from msa_cli.formats.dj.timing import mp3_delay
from msa_cli.formats.exporting import shifted
from msa_cli.formats.video import timelines
from msa_cli.formats.write import data, display, markers, midi, table
from msa_cli.results import Result


@dataclass(frozen=True)
class Collection:
    """How a format puts many songs in one file: ``track`` makes each song's entry, and ``write`` the file."""

    track: Callable[[Result], Any]
    write: Callable[[list[Any]], str | bytes]
    file_name: str | None = None  # in a folder of outputs; without one, each song there gets its own file
    in_batches: bool = False  # whether a command that analyses many files writes it too, and not only `msa convert`

    def content(self, tracks: list[Any]) -> bytes:
        return _encoded(self.write(tracks))

    def of_one(self, result: Result) -> bytes:
        return self.content([self.track(result)])


@dataclass(frozen=True)
class Format:
    name: str
    suffix: str  # of files that we name; one with a single dot also picks the format of a file that a user names
    write: Callable[..., str | bytes] | None = None  # takes a result; None for what a task writes itself, such as audio
    other_suffixes: tuple[str, ...] = ()  # that users' files may have
    in_colour: Callable[[Result], str] | None = None  # the writer for a terminal
    separator: bytes | None = None  # between several results in one stream; None if it holds only one
    collection: Collection | None = None
    needs: str | None = "sections"  # the field of a result without which there is nothing to write
    links_audio: bool = False  # the writer reads the audio, or points to it
    takes_folder: bool = False  # the writer takes the file's folder, to point to the audio from there
    for_video: bool = False  # the writer takes ``fps``
    for_djs: bool = False  # the program counts the times in an MP3 from another start than we do
    takes_offset: bool = True
    offset: float | None = None  # seconds added to every time written, if the user gives them
    fps: float | None = None  # of a video editor's timeline, if not the usual one


def by_name(*formats: Format) -> dict[str, Format]:
    return {one.name: one for one in formats}


def _dj_library(name: str, suffix: str, track: Callable[[Result], Any], write: Callable[[list[Any]], str]) -> Format:
    library = Collection(track, write, name + suffix)
    return Format(name, suffix, library.of_one, collection=library, needs=None, links_audio=True, for_djs=True)


_CATALOGUE = Collection(table.catalogue_rows, table.catalogue_text)
_TRACK_LIST = Collection(track_list.rows, track_list.table, "all.tracks.csv", in_batches=True)
FORMATS = by_name(
    Format("table", ".txt", table.table_text, in_colour=display.terminal_text, separator=b"\n"),
    Format("json", ".json", data.json_text, needs=None, takes_offset=False),
    Format("jsonl", ".jsonl", data.json_line, needs=None, takes_offset=False, separator=b""),
    Format("lab", ".lab", data.lab_text),
    Format("csv", ".csv", table.csv_text, collection=_CATALOGUE),
    Format("jams", ".jams", data.jams_text, needs=None),
    Format("audacity", ".audacity.txt", markers.audacity_labels),
    Format("sonic-visualiser", ".sv.csv", markers.sonic_visualiser_layer),
    Format("reaper", ".reaper.csv", markers.reaper_regions),
    Format("midi", ".mid", midi.midi_bytes, (".midi",), needs=None),
    Format("cue", ".cue", markers.cue_sheet, links_audio=True, takes_folder=True),
    _dj_library("rekordbox", ".xml", rekordbox.track, rekordbox.collection),
    _dj_library("traktor", ".nml", traktor.track, traktor.collection),
    Format("tracks", ".tracks.csv", _TRACK_LIST.of_one, collection=_TRACK_LIST, needs=None, takes_offset=False),
    Format("edl", ".edl", timelines.edl_markers, links_audio=True, for_video=True),
    Format("premiere", ".premiere.xml", timelines.premiere_markers, links_audio=True, for_video=True),
    Format("ffmetadata", ".ffmetadata", markers.ffmetadata, (".ffmeta",)),
    Format("vtt", ".vtt", markers.webvtt),
)
BAR_FORMATS = by_name(Format("table", ".beats", data.beats_text, (".txt",)), FORMATS["json"], FORMATS["jsonl"])
SERATO = "serato"  # no file of its own, but tags in a copy of the audio


def format_by_suffix(path: Path, formats: dict[str, Format]) -> str | None:
    """The format that a file's name asks for, if any. The longest suffix that fits wins."""
    names = {suffix: name for name, known in formats.items() for suffix in (known.suffix, *known.other_suffixes)}
    return names.get(max(filter(path.name.lower().endswith, names), key=len, default=""))


def format_of(path: Path, formats: dict[str, Format]) -> str:
    if name := format_by_suffix(path, formats):
        return name
    suffixes = ", ".join(known.suffix for known in formats.values() if known.suffix.count(".") == 1)
    raise ConfigError(f"{path}: end the name in one of {suffixes}, or in / for a folder, or give --format")


def recorded_offset(formats: Sequence[Format]) -> float | str:
    """What a batch records of the shift of its files, to tell whether they are up to date."""
    if any(chosen.offset is None and chosen.for_djs for chosen in formats):
        return "by the MP3 header"
    return max((chosen.offset or 0.0 for chosen in formats), key=abs)


def with_times_for(result: Result, chosen: Format) -> Result:
    """``result`` shifted by the user's offset, or else by what a DJ program plays of an MP3 before our time 0."""
    if chosen.offset is None and chosen.for_djs and result.audio.path:
        return shifted(result, mp3_delay(Path(result.audio.path), chosen.name))
    return shifted(result, chosen.offset or 0.0)


def render(result: Result, chosen: Format, target: Path | None = None) -> bytes:
    """The content of the file ``target``, or of stdout."""
    assert chosen.write
    options: dict[str, Any] = {"fps": chosen.fps} if chosen.for_video else {}
    if chosen.takes_folder and target:
        options["folder"] = target.parent
    return _encoded(chosen.write(with_times_for(result, chosen), **options))


def _encoded(content: str | bytes) -> bytes:
    return content.encode(errors="backslashreplace") if isinstance(content, str) else content
