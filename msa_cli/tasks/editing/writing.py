"""The formats of an edit: audio, its plan, a timeline of cuts, or markers and chapters in its own time."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from msa_cli.errors import ConfigError, warn
from msa_cli.formats import FORMATS, Format, by_name, format_by_suffix, render
from msa_cli.formats.video.timecode import read_source
from msa_cli.storage.atomic import write_atomically
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.record import real

if TYPE_CHECKING:
    from msa_cli.audio.native import Stream
    from msa_cli.audio.tags import FileMetadata
    from msa_cli.tasks.editing.result import Edit

AUDIO_FORMATS = {name: f".{name}" for name in ("wav", "flac", "aiff", "mp3", "m4a", "ogg", "opus")}
TIMELINE_FORMATS = ("edl", "premiere")
_AS_OF_A_RESULT = ("lab", "csv", "jams", "audacity", "sonic-visualiser", "reaper", "midi", "cue", "ffmetadata", "vtt")
_POINTING_TO_AUDIO = ("cue", "premiere-markers")
MARKER_FORMATS = by_name(
    replace(FORMATS["edl"], name="edl-markers", suffix=".markers.edl"),
    replace(FORMATS["premiere"], name="premiere-markers", suffix=".markers.xml"),
    *(FORMATS[name] for name in _AS_OF_A_RESULT),
)
EDIT_FORMATS = by_name(
    *(Format(name, suffix, other_suffixes=(".aif",) * (name == "aiff")) for name, suffix in AUDIO_FORMATS.items()),
    Format("edl", ".edl", for_video=True),
    Format("premiere", ".premiere.xml", other_suffixes=(".xml",), for_video=True),
    *MARKER_FORMATS.values(),
    FORMATS["json"],
    FORMATS["table"],
)


def edit_format(path: Path, name: str | None = None) -> str:
    """The format of this ``name``, or else the one that a file's name asks for. Audio must be named as what it is."""
    implied = format_by_suffix(path, EDIT_FORMATS)
    if name is not None and name not in EDIT_FORMATS:
        raise ConfigError(f"{path}: an edit has no format {name!r}; there are {', '.join(EDIT_FORMATS)}")
    if name in AUDIO_FORMATS and name != implied:
        raise ConfigError(f"{path}: the name of {name} audio must end in {AUDIO_FORMATS[name]}")
    if (chosen := name or implied) is None:
        suffixes = ", ".join(dict.fromkeys("." + known.suffix.rpartition(".")[2] for known in EDIT_FORMATS.values()))
        raise ConfigError(f"{path}: end the name in one of {suffixes}, or in / for a folder")
    return chosen


def check_points(name: str) -> None:
    if name in MARKER_FORMATS:
        raise ConfigError("with loop points the audio is the whole piece, whose markers `msa segment` writes")
    if name == "m4a":
        raise ConfigError("M4A has no place for loop points; write WAV, AIFF, FLAC or Ogg")


def save_edit(edit: "Edit", path: Path, name: str | None, *, fps: float | None = None, points: bool = False) -> None:
    name = edit_format(path, name)
    outputs = Outputs("save")
    outputs.reads(Path(edit.result.audio.path or ""))
    with outputs.writing([path], audio=name in AUDIO_FORMATS):
        write_edit(edit, path, name, fps=fps, points=points)


def write_edit(
    edit: "Edit", path: Path, name: str, *, fps: float | None, points: bool, audio: Path | None = None
) -> None:
    """``audio`` is the edit's own, for markers that point to it."""
    from msa_cli.audio.encode import nearest_subtype, write_blocks, written_layout

    if name not in AUDIO_FORMATS:
        content = _markers(edit, name, fps, path, audio) if name in MARKER_FORMATS else rendered(edit, name, fps=fps)
        write_atomically(path, content)
        return
    stream, metadata = _audio(edit, name, points, path)
    rate, channels = written_layout(path, stream.rate, stream.channels)
    if (rate, channels) != (stream.rate, stream.channels):
        wanted = f"{stream.channels} channels at {stream.rate} Hz"
        warn(f"{path}: this format cannot hold {wanted}, so it has {channels} at {rate} Hz")
    subtype = nearest_subtype(path, stream.subtype)
    write_blocks(path, stream.blocks, stream.rate, stream.channels, subtype=subtype, metadata=metadata)


def rendered(edit: "Edit", name: str, *, fps: float | None = None, points: bool = False) -> bytes:
    """The content of a file in the format of this name."""
    from msa_cli.audio.encode import encoded_stream, nearest_subtype
    from msa_cli.tasks.editing import plan_file
    from msa_cli.tasks.editing.timeline import timeline

    if suffix := AUDIO_FORMATS.get(name):
        path = Path(f"{edit.task}{suffix}")
        stream, metadata = _audio(edit, name, points, path)
        subtype = nearest_subtype(path, stream.subtype)
        return encoded_stream(stream, suffix, subtype=subtype, metadata=metadata)
    if name in MARKER_FORMATS:
        return _markers(edit, name, fps)
    if name in TIMELINE_FORMATS:
        text = timeline(edit, name, fps)
    else:
        text = plan_file.as_json(edit) if name == "json" else plan_file.as_table(edit)
    return text.encode(errors="backslashreplace")


def _markers(edit: "Edit", name: str, fps: float | None, path: Path | None = None, audio: Path | None = None) -> bytes:
    """The edit's form, by the writer of results. The frame rate is by default the source's, as for the cuts."""
    chosen = MARKER_FORMATS[name]
    if chosen.for_video:
        chosen = replace(chosen, fps=float(read_source(edit.result.audio.path, fps).timebase.rate))
    if name in _POINTING_TO_AUDIO:
        audio = audio or _audio_beside(edit, name, path)
    form = edit.form
    named = audio or Path(f"{Path(edit.result.name).stem}.{edit.task}.wav")
    return render(replace(form, audio=replace(form.audio, path=str(named))), chosen, path)


def _audio_beside(edit: "Edit", name: str, path: Path | None) -> Path:
    """The newest audio file that is named as ``path`` is, and is not the source."""
    source = real(Path(edit.result.audio.path or ""))
    stem = str(path).removesuffix(MARKER_FORMATS[name].suffix)
    beside = [Path(stem + suffix) for suffix in AUDIO_FORMATS.values()] if path else []
    if found := [file for file in beside if file.is_file() and real(file) != source]:
        return max(found, key=lambda file: file.stat().st_mtime)
    raise ConfigError(f"{name} points to the edit's audio, so write that too: give -o DIR -f wav -f {name}")


def _audio(edit: "Edit", name: str, points: bool, path: Path) -> tuple["Stream", "FileMetadata"]:
    """The samples and the source's tags. A loop has loop points too: round itself, or within the whole source."""
    from msa_cli.audio.encode import unclipped
    from msa_cli.audio.native import Stream
    from msa_cli.storage.spool import pieces

    samples = edit.song.samples
    wrap = edit.plan.wrap
    metadata = edit.metadata.at_speed(edit.speed)
    if not points:
        metadata = replace(metadata, loop=(0, edit.frames)) if wrap else metadata
    elif wrap:
        check_points(name)
        metadata = replace(metadata, loop=(wrap.enters, wrap.leaves))
    else:
        raise ConfigError(f"only a loop has loop points, and this is {'a fit' if edit.task == 'fit' else 'an excerpt'}")

    def stream() -> Stream:
        blocks = pieces(samples) if points else edit.blocks()
        return Stream(blocks, edit.rate, samples.shape[1], edit.subtype, [])

    return unclipped(stream, path), metadata
