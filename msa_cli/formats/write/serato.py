"""Serato's hot cues and beat grid, which Mixxx reads too. They live in an audio file's tags, so they go into a copy.

Serato publishes no description of its tags. The layout here is the one that Mixxx and serato-tools read.
"""

import struct
from collections.abc import Sequence
from pathlib import Path

from msa_cli.audio.serato_tags import SeratoTags, serato_base64, serato_delay, tagged_copy
from msa_cli.errors import ConfigError, InputError
from msa_cli.formats.write.dj_cues import SHADES, DjCue, choose_cues
from msa_cli.formats.write.dj_grid import GridMarker, grid_markers
from msa_cli.formats.write.exporting import beat_grid, shifted, warn
from msa_cli.harmony.spelling import Key
from msa_cli.results import Result
from msa_cli.storage.atomic import write_atomically
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.stamps import stamp_of

_MARKERS_VERSION, _GRID_VERSION = b"\1\1", b"\1\0"
_SMALLEST_MARKERS = 470  # bytes
_LONGEST_NAME = 50  # characters
_NO_TRACK_COLOUR = b"\0\xff\xff\xff"


def save_copy(result: Result, target: Path, outputs: Outputs) -> None:
    """Copy the result's audio to ``target``, with its hot cues, grid, tempo and key. The sound is not encoded again."""
    audio = Path(result.audio.path or "")
    if not result.audio.path or not stamp_of(audio):
        raise InputError(f"{result.name}: the audio is not at {audio}; `msa convert --audio` says where it is")
    if target.suffix.lower() != audio.suffix.lower():
        raise ConfigError(f"{target}: the name of a copy of {audio.name} must end in {audio.suffix}")
    outputs.reads(audio)
    result = shifted(result, serato_delay(audio))
    grid, key = beat_grid(result), Key.named(result.key)
    markers = grid_markers(grid, closed=True)  # Mixxx 2.3 draws no beats after the last marker
    tags = SeratoTags(
        markers=_cue_tag(choose_cues(result, grid), lock_grid=bool(markers)),
        grid=_grid_tag(markers) if markers else None,
        bpm=max(markers, key=lambda marker: marker.beats).bpm if markers else None,
        key=key.symbol if key else None,
    )
    content = tagged_copy(audio, tags, lambda message: warn(result, message))
    with outputs.writing([target], audio=True):
        write_atomically(target, content)


def _cue_tag(cues: Sequence[DjCue], *, lock_grid: bool) -> bytes:
    """``Serato Markers2``: named entries, in base 64. The lock keeps Serato's own analysis from replacing the grid."""
    entries = [(b"COLOR", _NO_TRACK_COLOUR)]
    for cue in sorted((cue for cue in cues if cue.pad is not None), key=lambda cue: cue.time):
        head = struct.pack(">xBIx3s2x", cue.pad, round(1000 * cue.time), bytes.fromhex(SHADES[cue.colour][1:]))
        entries.append((b"CUE", head + cue.name[:_LONGEST_NAME].encode(errors="replace") + b"\0"))
    entries.append((b"BPMLOCK", bytes([lock_grid])))
    packed = b"".join(name + struct.pack(">xI", len(content)) + content for name, content in entries)
    return (_MARKERS_VERSION + serato_base64(_MARKERS_VERSION + packed + b"\0") + b"\0").ljust(_SMALLEST_MARKERS, b"\0")


def _grid_tag(markers: Sequence[GridMarker]) -> bytes:
    """``Serato BeatGrid``: each marker has the beats until the next, and the last has its tempo."""
    *earlier, last = markers
    packed = b"".join(struct.pack(">fI", marker.time, marker.beats) for marker in earlier)
    return _GRID_VERSION + struct.pack(">I", len(markers)) + packed + struct.pack(">ffx", last.time, last.bpm)
