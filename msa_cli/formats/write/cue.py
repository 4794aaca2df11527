"""A CUE sheet: a track for each section, or for each track of a mix, in frames of 1/75 s."""

import os
from pathlib import Path

from msa_cli.errors import InputError
from msa_cli.formats.write.exporting import Region, chapters, linked_audio, warn
from msa_cli.results import Result
from msa_cli.storage.text import one_line

_FRAMES = 75
_MOST_TRACKS = 99
_LONGEST_TITLE = 80
_FILE_TYPES = {".mp3": "MP3", ".aif": "AIFF", ".aiff": "AIFF"}  # players take WAVE for every other kind


def render(result: Result, folder: Path | None = None) -> str:
    """``folder`` is where the sheet will be: players look for the audio from there."""
    tracks = _within_limit(result, chapters(result, _FRAMES))
    audio, tags = linked_audio(result)
    location = _relative(audio, folder or Path())
    if _quoted(location) != f'"{location}"':
        warn(result, "a CUE sheet cannot spell this file's name; rename the audio for players to find it")
    lines = ['REM COMMENT "msa"']
    lines += [f"PERFORMER {_quoted(tags.artist[:_LONGEST_TITLE])}"] if tags.artist else []
    lines += [f"TITLE {_quoted(tags.title[:_LONGEST_TITLE])}"]
    lines += [f"FILE {_quoted(location)} {_FILE_TYPES.get(audio.suffix.lower(), 'WAVE')}"]
    for number, track in enumerate(tracks, 1):
        lines += [f"  TRACK {number:02d} AUDIO", f"    TITLE {_quoted(track.name[:_LONGEST_TITLE])}"]
        if number == 1 and track.start:  # a file's first index must be at 0
            lines.append("    INDEX 00 00:00:00")
        seconds, frames = divmod(track.start, _FRAMES)
        lines.append(f"    INDEX 01 {seconds // 60:02d}:{seconds % 60:02d}:{frames:02d}")
    sheet = "".join(f"{line}\r\n" for line in lines)
    return sheet if sheet.isascii() else f"\ufeff{sheet}"  # the format names no encoding, so the mark must


def _quoted(text: str) -> str:
    """The format has no escapes, though some readers take a backslash before the closing quote for one."""
    return '"' + one_line(text).replace('"', "”") + (' "' if text.endswith("\\") else '"')


def _relative(audio: Path, folder: Path) -> str:
    try:
        return os.path.relpath(Path(os.path.realpath(audio.parent), audio.name), os.path.realpath(folder))
    except ValueError:  # on another drive
        return str(audio)


def _within_limit(result: Result, tracks: list[Region]) -> list[Region]:
    if not tracks:
        raise InputError(f"{result.name}: has no section to make a track of")
    if len(tracks) <= _MOST_TRACKS:
        return tracks
    warn(result, f"a CUE sheet holds {_MOST_TRACKS} tracks, not {len(tracks)}: the shortest joined those before them")
    longest = sorted(tracks[1:], key=lambda track: track.start - track.end)[: _MOST_TRACKS - 1]
    return [tracks[0], *sorted(longest, key=lambda track: track.start)]
