"""Serato's hot cues and beat grid, which Mixxx reads too. They live in an audio file's tags, so they go into a copy.

Serato publishes no description of its tags. The layout here is the one that Mixxx and serato-tools read.
"""

import base64
import io
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from msa_cli.errors import ConfigError, InputError, reason
from msa_cli.formats.dj.cues import SHADES, DjCue, choose_cues
from msa_cli.formats.dj.timing import GridMarker, grid_markers, mp3_delay
from msa_cli.formats.exporting import beat_grid, shifted, warn_about
from msa_cli.harmony.spelling import Key
from msa_cli.results import Result
from msa_cli.storage.atomic import write_atomically
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.record import Origin
from msa_cli.storage.stamps import stamp_of

_MARKERS_VERSION, _GRID_VERSION = b"\1\1", b"\1\0"
_SMALLEST_MARKERS = 470  # bytes
_LONGEST_NAME = 50  # characters
_MP4_VERSION = b"\2\5"
_MP4_SLOT = struct.Struct(">II6s3sBx")  # start and end in milliseconds, constant bytes, colour, kind
_MP4_CONSTANT = b"\0\xff\xff\xff\xff\0"
_NO_TIME = 0xFFFFFFFF
_EMPTY, _CUE, _LOOP = 0, 1, 3  # kinds of slot
_NO_TRACK_COLOUR = b"\0\xff\xff\xff"
_MEDIA_TYPE = "application/octet-stream"
_MARKERS, _GRID = "Serato Markers2", "Serato BeatGrid"
_ITUNES = "----:com.apple.iTunes:"
_LINE = 72  # characters of base 64


@dataclass(frozen=True)
class _SeratoTags:
    """``markers`` and ``grid`` are as ID3 holds them. ``bpm`` and ``key`` go only into a file that has none."""

    markers: bytes
    mp4_markers: bytes  # the first five cues again, without which Serato does not read them from an M4A file
    grid: bytes | None
    bpm: float | None
    key: str | None


def save_copy(result: Result, target: Path, outputs: Outputs, origin: Origin | None = None) -> None:
    """Copy the result's audio to ``target``, with its hot cues, grid, tempo and key. The sound is not encoded again."""
    audio = Path(result.audio.path or "")
    if not result.audio.path or not stamp_of(audio):
        raise InputError(f"{result.name}: the audio is not at {audio}; `msa convert --audio` says where it is")
    if target.suffix.lower() != audio.suffix.lower():
        raise ConfigError(f"{target}: the name of a copy of {audio.name} must end in {audio.suffix}")
    outputs.reads(audio)
    result = shifted(result, mp3_delay(audio, "serato"))
    grid, key = beat_grid(result), Key.named(result.key)
    markers = grid_markers(grid, closed=True)  # Mixxx 2.3 draws no beats after the last marker
    cues = choose_cues(result, grid)
    tags = _SeratoTags(
        markers=_cue_tag(cues, lock_grid=bool(markers)),
        mp4_markers=_mp4_cue_tag(cues),
        grid=_grid_tag(markers) if markers else None,
        bpm=max(markers, key=lambda marker: marker.beats).bpm if markers else None,
        key=key.symbol if key else None,
    )
    content = _tagged_copy(audio, tags, lambda message: warn_about(result, message))
    with outputs.writing([target], audio=True, origin=origin):
        write_atomically(target, content)


def _cue_tag(cues: Sequence[DjCue], *, lock_grid: bool) -> bytes:
    """``Serato Markers2``: named entries, in base 64. The lock keeps Serato's own analysis from replacing the grid."""
    entries = [(b"COLOR", _NO_TRACK_COLOUR)]
    for cue in sorted((cue for cue in cues if cue.pad is not None), key=lambda cue: cue.time):
        head = struct.pack(">xBIx3s2x", cue.pad, round(1000 * cue.time), bytes.fromhex(SHADES[cue.colour][1:]))
        entries.append((b"CUE", head + cue.name[:_LONGEST_NAME].encode(errors="replace") + b"\0"))
    entries.append((b"BPMLOCK", bytes([lock_grid])))
    packed = b"".join(name + struct.pack(">xI", len(content)) + content for name, content in entries)
    return (_MARKERS_VERSION + _base64_lines(_MARKERS_VERSION + packed + b"\0") + b"\0").ljust(_SMALLEST_MARKERS, b"\0")


def _mp4_cue_tag(cues: Sequence[DjCue]) -> bytes:
    """``Serato Markers_`` as MP4 holds it: five slots for cues and nine for loops, whether they are used or not."""
    slots = [_MP4_SLOT.pack(_NO_TIME, _NO_TIME, _MP4_CONSTANT, bytes(3), kind) for kind in [_EMPTY] * 5 + [_LOOP] * 9]
    for cue in cues:
        if cue.pad is not None and cue.pad < 5:
            colour = bytes.fromhex(SHADES[cue.colour][1:])
            slots[cue.pad] = _MP4_SLOT.pack(round(1000 * cue.time), _NO_TIME, _MP4_CONSTANT, colour, _CUE)
    return _MP4_VERSION + struct.pack(">I", len(slots)) + b"".join(slots) + _NO_TRACK_COLOUR


def _grid_tag(markers: Sequence[GridMarker]) -> bytes:
    """``Serato BeatGrid``: each marker has the beats until the next, and the last has its tempo."""
    *earlier, last = markers
    packed = b"".join(struct.pack(">fI", marker.time, marker.beats) for marker in earlier)
    return _GRID_VERSION + struct.pack(">I", len(markers)) + packed + struct.pack(">ffx", last.time, last.bpm)


def _base64_lines(content: bytes) -> bytes:
    """In lines, and with no padding."""
    text = base64.b64encode(content).rstrip(b"=")
    return b"\n".join(text[n : n + _LINE] for n in range(0, len(text), _LINE))


def _tagged_copy(path: Path, tags: _SeratoTags, warn: Callable[[str], None]) -> bytes:
    """The content of an MP3, AIFF, WAV, FLAC or M4A file with these tags besides its own."""
    from mutagen import File, MutagenError, aiff, flac, mp3, mp4, wave

    writers: dict[Any, Callable[[Any, _SeratoTags], bool]] = {flac.FLAC: _flac, mp4.MP4: _mp4}
    writers |= dict.fromkeys((mp3.MP3, aiff.AIFF, wave.WAVE), _id3)
    try:
        copy = io.BytesIO(path.read_bytes())
        copy.name = path.name
        if (file := File(copy, options=list(writers))) is None:
            raise InputError(f"{path}: only MP3, AIFF, WAV, FLAC and M4A get Serato's tags")
        if file.tags is None:
            file.add_tags()
        options = {}
        if getattr(file.tags, "version", None) == (2, 3, 0):  # mutagen has turned the frames into those of ID3v2.4
            copy.seek(0)
            file.load(copy, translate=False)
            options = {"v2_version": 3, "v23_sep": None}
        had_cues = writers[type(file)](file.tags, tags)
        copy.seek(0)
        file.save(copy, **options)
    except OSError as error:
        raise InputError(f"{path}: {reason(error)}") from None
    except (MutagenError, ValueError, IndexError, struct.error) as error:
        raise InputError(f"{path}: cannot be tagged: {error}") from None
    if had_cues:
        warn("it has Serato's markers already; in the copy, these cues replace its cues and loops")
    return copy.getvalue()


# Each of these returns whether the file had cues. Tags in Serato's older form are replaced, since it prefers them.


def _id3(frames: Any, tags: _SeratoTags) -> bool:
    from mutagen.id3 import GEOB, TBPM, TKEY

    had_cues = f"GEOB:{_MARKERS}" in frames
    frames.delall("GEOB:Serato Markers_")
    for name, content in ((_MARKERS, tags.markers), (_GRID, tags.grid)):
        if content:
            frames.add(GEOB(encoding=0, mime=_MEDIA_TYPE, desc=name, data=content))
    if tags.bpm and not _has(frames, "TBPM"):
        frames.add(TBPM(encoding=0, text=f"{tags.bpm:.0f}"))
    if tags.key and not _has(frames, "TKEY"):
        frames.add(TKEY(encoding=0, text=tags.key))
    return had_cues


def _flac(comments: Any, tags: _SeratoTags) -> bool:
    had_cues = "SERATO_MARKERS_V2" in comments
    comments["SERATO_MARKERS_V2"] = _wrapped(_MARKERS, tags.markers).decode()
    if tags.grid:
        comments["SERATO_BEATGRID"] = _wrapped(_GRID, tags.grid).decode()
    if tags.bpm and not _has(comments, "BPM", "TEMPO"):
        comments["BPM"] = f"{tags.bpm:.2f}"
    if tags.key and not _has(comments, "INITIALKEY", "KEY"):
        comments["INITIALKEY"] = tags.key
    return had_cues


def _mp4(atoms: Any, tags: _SeratoTags) -> bool:
    prefix = "----:com.serato.dj:"
    had_cues = f"{prefix}markersv2" in atoms
    atoms[f"{prefix}markers"] = [_wrapped("Serato Markers_", tags.mp4_markers)]
    atoms[f"{prefix}markersv2"] = [_wrapped(_MARKERS, tags.markers)]
    if tags.grid:
        atoms[f"{prefix}beatgrid"] = [_wrapped(_GRID, tags.grid)]
    if tags.bpm and not _has(atoms, "tmpo", f"{_ITUNES}BPM"):
        atoms["tmpo"] = [round(tags.bpm)]
    if tags.key and not _has(atoms, f"{_ITUNES}initialkey", f"{_ITUNES}KEY"):
        atoms[f"{_ITUNES}initialkey"] = [tags.key.encode()]
    return had_cues


def _has(tags: Any, *names: str) -> bool:
    """Whether any of these fields is filled. Programs write a tempo of 0 where they know none."""
    wanted = {name.lower() for name in names}
    values = (value for name, values in tags.items() if name.lower() in wanted for value in values)
    return any(value.strip("0. ") if isinstance(value, str) else value for value in values)


def _wrapped(name: str, content: bytes) -> bytes:
    """An ID3 object as text. Readers expect one more character than its base 64 has."""
    return _base64_lines(f"{_MEDIA_TYPE}\0\0{name}\0".encode() + content) + b"A"
