"""Where each kind of audio file keeps Serato's tags."""

import base64
import io
import struct
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from msa_cli.audio.decode import open_container, open_media
from msa_cli.errors import InputError, OutputError, reason

_MEDIA_TYPE = "application/octet-stream"
_MARKERS, _GRID = "Serato Markers2", "Serato BeatGrid"
_LINE = 72  # characters of base 64


@dataclass(frozen=True)
class SeratoTags:
    """``markers`` and ``grid`` are as ID3 holds them. What is None stays as it is in the file."""

    markers: bytes
    grid: bytes | None
    bpm: float | None
    key: str | None


def serato_delay(path: Path) -> float:
    """The seconds by which Serato's times exceed ours: in an MP3, the encoder's delay and one frame.

    This is as Mixxx 2.3 reads Serato's times.
    """
    import av

    with (
        suppress(av.FFmpegError, OSError, ValueError, IndexError),
        open_media(path) as file,
        open_container(file) as container,
    ):
        if container.format.name == "mp3" and (stream := container.streams.audio[0]).rate:
            frame = 1152 if stream.rate >= 32_000 else 576  # samples, in MPEG-1 and MPEG-2
            return float((stream.start_time or 0) * (stream.time_base or 0)) + frame / stream.rate
    return 0.0


def serato_base64(content: bytes) -> bytes:
    """In lines, and with no padding."""
    text = base64.b64encode(content).rstrip(b"=")
    return b"\n".join(text[n : n + _LINE] for n in range(0, len(text), _LINE))


def tagged_copy(path: Path, tags: SeratoTags, warn: Callable[[str], None]) -> bytes:
    """The content of an MP3, AIFF, WAV, FLAC or M4A file with these tags besides its own."""
    if not find_spec("mutagen"):
        raise OutputError('Serato\'s tags need mutagen: in the clone of msa, run pip install ".[serato]"')
    from mutagen import File, MutagenError, aiff, flac, mp3, mp4, wave

    writers: dict[Any, Callable[[Any, SeratoTags], bool]] = {flac.FLAC: _flac, mp4.MP4: _mp4}
    writers |= dict.fromkeys((mp3.MP3, aiff.AIFF, wave.WAVE), _id3)
    try:
        copy = io.BytesIO(path.read_bytes())
        copy.name = path.name
        if (file := File(copy, options=list(writers))) is None:
            raise InputError(f"{path}: only MP3, AIFF, WAV, FLAC and M4A get Serato's tags")
        if file.tags is None:
            file.add_tags()
        had_cues = writers[type(file)](file.tags, tags)
        copy.seek(0)
        file.save(copy)
    except OSError as error:
        raise InputError(f"{path}: {reason(error)}") from None
    except (MutagenError, ValueError, IndexError, struct.error) as error:
        raise InputError(f"{path}: cannot be tagged: {error}") from None
    if had_cues:
        warn("it has Serato's markers already; in the copy, these cues replace its cues and loops")
    return copy.getvalue()


# Each of these says whether there were markers before. Their older form, which Serato would prefer, is removed.


def _id3(frames: Any, tags: SeratoTags) -> bool:
    from mutagen.id3 import GEOB, TBPM, TKEY

    had_cues = f"GEOB:{_MARKERS}" in frames
    frames.delall("GEOB:Serato Markers_")
    for name, content in ((_MARKERS, tags.markers), (_GRID, tags.grid)):
        if content:
            frames.add(GEOB(encoding=0, mime=_MEDIA_TYPE, desc=name, data=content))
    if tags.bpm:
        frames.add(TBPM(encoding=0, text=f"{tags.bpm:.0f}"))
    if tags.key:
        frames.add(TKEY(encoding=0, text=tags.key))
    return had_cues


def _flac(comments: Any, tags: SeratoTags) -> bool:
    had_cues = "SERATO_MARKERS_V2" in comments
    comments["SERATO_MARKERS_V2"] = _wrapped(_MARKERS, tags.markers).decode()
    if tags.grid:
        comments["SERATO_BEATGRID"] = _wrapped(_GRID, tags.grid).decode()
    if tags.bpm:
        comments["BPM"] = f"{tags.bpm:.2f}"
    if tags.key:
        comments["INITIALKEY"] = tags.key
    return had_cues


def _mp4(atoms: Any, tags: SeratoTags) -> bool:
    prefix = "----:com.serato.dj:"
    had_cues = f"{prefix}markersv2" in atoms
    atoms.pop(f"{prefix}markers", None)
    atoms[f"{prefix}markersv2"] = [_wrapped(_MARKERS, tags.markers)]
    if tags.grid:
        atoms[f"{prefix}beatgrid"] = [_wrapped(_GRID, tags.grid)]
    if tags.bpm:
        atoms["tmpo"] = [round(tags.bpm)]
    if tags.key:
        atoms["----:com.apple.iTunes:initialkey"] = [tags.key.encode()]
    return had_cues


def _wrapped(name: str, content: bytes) -> bytes:
    """An ID3 object as text. Readers expect one more character than its base 64 has."""
    return serato_base64(f"{_MEDIA_TYPE}\0\0{name}\0".encode() + content) + b"A"
