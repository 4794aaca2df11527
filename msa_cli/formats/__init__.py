"""The table of output formats. Their writers are in ``write``, and all readers in ``read``."""

import importlib
from dataclasses import dataclass, replace
from pathlib import Path

from msa_cli.errors import ConfigError
from msa_cli.formats.write.exporting import shifted
from msa_cli.results import Result


@dataclass(frozen=True)
class Format:
    module: str
    suffix: str  # of files that we name; one with a single dot also picks the format of a file that a user names
    offset: float | None = None  # seconds added to every time written, if the user gives them
    fps: float | None = None  # of a video editor's timeline, if not the usual one


FORMATS = {
    "table": Format("table", ".txt"),
    "json": Format("json_result", ".json"),
    "jsonl": Format("jsonl", ".jsonl"),
    "lab": Format("lab", ".lab"),
    "csv": Format("csv_table", ".csv"),
    "jams": Format("jams", ".jams"),
    "audacity": Format("audacity", ".audacity.txt"),
    "sonic-visualiser": Format("sonic_visualiser", ".sv.csv"),
    "reaper": Format("reaper", ".reaper.csv"),
    "midi": Format("midi", ".mid"),
    "cue": Format("cue", ".cue"),
    "rekordbox": Format("rekordbox", ".xml"),
    "traktor": Format("traktor", ".nml"),
    "edl": Format("edl", ".edl"),
    "premiere": Format("premiere", ".premiere.xml"),
    "ffmetadata": Format("ffmetadata", ".ffmetadata"),
    "vtt": Format("vtt", ".vtt"),
}
SERATO = "serato"  # no file of its own, but tags in a copy of the audio
LINKING = ("cue", "rekordbox", "traktor", "premiere", "edl")  # the modules that read the audio or point to it
_FOR_DJS = ("rekordbox", "traktor")
_FOR_VIDEO = ("edl", "premiere")
_SPELLINGS = {".txt": "table", ".midi": "midi", ".ffmeta": "ffmetadata"}
_SPELLINGS |= dict.fromkeys((".chordpro", ".chopro", ".crd", ".pro"), "chordpro")
BAR_FORMATS = {"table": Format("beat_files", ".beats"), "json": FORMATS["json"], "jsonl": FORMATS["jsonl"]}
CHART_FORMATS = {
    "table": Format("chart.text", ".txt"),
    "pdf": Format("chart.pdf", ".pdf"),
    "chordpro": Format("chart.chordpro", ".cho"),
    "lab": Format("chart.lab", ".lab"),
    **{name: FORMATS[name] for name in ("jams", "json", "jsonl")},
}


def format_of(path: Path, formats: dict[str, Format]) -> str:
    """The format that a file's name asks for. The longest suffix that fits wins."""
    fitting = [name for name, known in formats.items() if path.name.lower().endswith(known.suffix)]
    if not fitting and _SPELLINGS.get(path.suffix.lower()) in formats:
        return _SPELLINGS[path.suffix.lower()]
    if not fitting:
        suffixes = ", ".join(known.suffix for known in formats.values() if known.suffix.count(".") == 1)
        raise ConfigError(f"{path}: end the name in one of {suffixes}, or in / for a folder, or give --format")
    return max(fitting, key=lambda name: len(formats[name].suffix))


def with_offset(formats: list[Format], offset: float | None) -> list[Format]:
    """``formats``, made to shift their times. Our own results never do: theirs count from the decoded audio."""
    own = FORMATS["json"], FORMATS["jsonl"]
    if offset and all(chosen in own for chosen in formats):
        raise ConfigError("--offset is for exports: json and jsonl always count from the start of the audio")
    return [chosen if chosen in own else replace(chosen, offset=offset) for chosen in formats]


def recorded_offset(formats: list[Format]) -> float | str:
    """What a batch records of the shift of its files, to tell whether they are up to date."""
    if any(chosen.offset is None and chosen.module in _FOR_DJS for chosen in formats):
        return "by the MP3 header"
    return max((chosen.offset or 0.0 for chosen in formats), key=abs)


def with_times_for(result: Result, chosen: Format) -> Result:
    """``result`` shifted by the user's offset, or else by what a DJ program plays of an MP3 before our time 0."""
    if chosen.offset is None and chosen.module in _FOR_DJS and result.audio.path:
        from msa_cli.formats.write.mp3_delay import mp3_delay

        return shifted(result, mp3_delay(Path(result.audio.path), chosen.module))
    return shifted(result, chosen.offset or 0.0)


def with_fps(formats: list[Format], fps: float | None) -> list[Format]:
    """``formats``, with this frame rate for those of video editors."""
    if fps is not None and not any(chosen.module in _FOR_VIDEO for chosen in formats):
        raise ConfigError("--fps is for video editors: give -f edl or -f premiere")
    return [replace(chosen, fps=fps) if chosen.module in _FOR_VIDEO else chosen for chosen in formats]


def render(result: Result, chosen: Format, target: Path | None = None) -> bytes:
    """The content of the file ``target``, or of stdout."""
    writer = importlib.import_module(f"{__name__}.write.{chosen.module}").render
    result = with_times_for(result, chosen)
    if chosen.module in _FOR_VIDEO:
        content = writer(result, chosen.fps)
    else:
        content = writer(result, target.parent) if target and chosen.module == "cue" else writer(result)
    return content.encode(errors="backslashreplace") if isinstance(content, str) else content
