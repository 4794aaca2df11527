"""Sections as markers for audio editors, and as chapters for players."""

import html
import os
import re
from dataclasses import replace
from pathlib import Path

from msa_cli.errors import InputError
from msa_cli.formats.exporting import Region, beat_grid, linked_audio, on_grid, regions, warn_about
from msa_cli.formats.write.table import as_csv, as_text
from msa_cli.results import Result, Section
from msa_cli.storage.text import one_line

# Sonic Visualiser knows no doubled quote, takes a backslash as an escape, and prefers | to the comma as a separator.
_SAFE = str.maketrans({'"': "”", "\\": "\\\\", "|": "¦"})
# Version 4.5 drops a region that starts on the first sample. This is a later one at any rate from 5 kHz.
_EARLIEST = 100  # microseconds

_FRAMES = 75  # a second, in a CUE sheet
_MOST_TRACKS = 99
_LONGEST_TITLE = 80
_FILE_TYPES = {".mp3": "MP3", ".aif": "AIFF", ".aiff": "AIFF"}  # players take WAVE for every other kind


def audacity_labels(result: Result) -> str:
    """Audacity's label track: start, end and name, separated by tabs."""
    return "".join(f"{r.start / 1e6:.6f}\t{r.end / 1e6:.6f}\t{r.name}\n" for r in regions(result, 10**6))


def sonic_visualiser_layer(result: Result) -> str:
    """A region layer. Sonic Visualiser takes two rising columns for start and end."""
    return "".join(
        f'{max(r.start, _EARLIEST) / 1e6:.6f},{r.end / 1e6:.6f},"{as_text(r.name.translate(_SAFE))}"\n'
        for r in regions(result, 10**6)
        if r.end > _EARLIEST
    )


def reaper_regions(result: Result) -> str:
    """The CSV of REAPER's Region/Marker Manager."""
    # A time with colons cannot be mistaken for bars and beats, as 12.5 can.
    rows = (
        (f"R{number}", region.name, *map(_reaper_time, (region.start, region.end, region.end - region.start)))
        for number, region in enumerate(regions(on_grid(result, beat_grid(result)), 1000), 1)
    )
    return as_csv([("#", "Name", "Start", "End", "Length"), *rows])


def _reaper_time(milliseconds: int) -> str:
    """``m:ss.mmm`` as REAPER writes it, with hours in front when there are any."""
    return _timestamp(milliseconds).removeprefix("00:").removeprefix("0")


def webvtt(result: Result) -> str:
    return "WEBVTT\n" + "".join(
        f"\n{number}\n{_timestamp(cue.start)} --> {_timestamp(cue.end)}\n{html.escape(cue.name, quote=False)}\n"
        for number, cue in enumerate(_chapters(result, 1000), 1)
    )


def ffmetadata(result: Result) -> str:
    return ";FFMETADATA1\n" + "".join(
        f"\n[CHAPTER]\nTIMEBASE=1/1000\nSTART={region.start}\nEND={region.end}\ntitle={_ffmpeg_escaped(region.name)}\n"
        for region in _chapters(result, 1000)
    )


def _ffmpeg_escaped(text: str) -> str:
    # FFmpeg joins the next line to one that ends in a backslash, even an escaped one.
    return re.sub(r"[=;#\\]", r"\\\g<0>", text) + (" " if text.endswith("\\") else "")


def cue_sheet(result: Result, folder: Path | None = None) -> str:
    """A track for each chapter. Players look for the audio from ``folder``, where the sheet will be."""
    tracks = _within_cue_limit(result, _chapters(result, _FRAMES))
    audio, tags = linked_audio(result)
    location = _relative(audio, folder or Path())
    if _cue_quoted(location) != f'"{location}"':
        warn_about(result, "a CUE sheet cannot spell this file's name; rename the audio for players to find it")
    lines = ['REM COMMENT "msa"']
    lines += [f"PERFORMER {_cue_quoted(tags.artist[:_LONGEST_TITLE])}"] if tags.artist else []
    lines += [f"TITLE {_cue_quoted(tags.title[:_LONGEST_TITLE])}"]
    lines += [f"FILE {_cue_quoted(location)} {_FILE_TYPES.get(audio.suffix.lower(), 'WAVE')}"]
    for number, track in enumerate(tracks, 1):
        lines += [f"  TRACK {number:02d} AUDIO", f"    TITLE {_cue_quoted(track.name[:_LONGEST_TITLE])}"]
        if number == 1 and track.start:  # a file's first index must be at 0
            lines.append("    INDEX 00 00:00:00")
        seconds, frames = divmod(track.start, _FRAMES)
        lines.append(f"    INDEX 01 {seconds // 60:02d}:{seconds % 60:02d}:{frames:02d}")
    sheet = "".join(f"{line}\r\n" for line in lines)
    return sheet if sheet.isascii() else f"\ufeff{sheet}"  # the format names no encoding, so the mark must


def _cue_quoted(text: str) -> str:
    """A CUE sheet has no escapes, though some readers take a backslash before the closing quote for one."""
    return '"' + one_line(text).replace('"', "”") + (' "' if text.endswith("\\") else '"')


def _relative(audio: Path, folder: Path) -> str:
    try:
        return os.path.relpath(Path(os.path.realpath(audio.parent), audio.name), os.path.realpath(folder))
    except ValueError:  # on another drive
        return str(audio)


def _within_cue_limit(result: Result, tracks: list[Region]) -> list[Region]:
    if not tracks:
        raise InputError(f"{result.name}: has no section to make a track of")
    if len(tracks) <= _MOST_TRACKS:
        return tracks
    warn_about(
        result, f"a CUE sheet holds {_MOST_TRACKS} tracks, not {len(tracks)}: the shortest joined those before them"
    )
    longest = sorted(tracks[1:], key=lambda track: track.start - track.end)[: _MOST_TRACKS - 1]
    return [tracks[0], *sorted(longest, key=lambda track: track.start)]


def _chapters(result: Result, per_second: int) -> list[Region]:
    """The tracks of a mix, each lasting until the next starts, as on a CD. One song has its sections as chapters."""
    if not result.tracks or len(result.tracks) < 2:
        return regions(result, per_second)
    tracks, listed = sorted(result.tracks, key=lambda track: track.start), []
    starts = [tracks[0].start if tracks[0].start >= 1 else 0.0, *(track.start for track in tracks[1:])]
    for number, (track, start, end) in enumerate(zip(tracks, starts, [*starts[1:], result.duration], strict=True), 1):
        name = f"Track {number} ({track.tempo:.0f} BPM)" if track.tempo else f"Track {number}"
        listed.append(Section(start, min(end, result.duration), label=name))
    return regions(replace(result, sections=listed), per_second)


def _timestamp(milliseconds: int) -> str:
    """``hh:mm:ss.mmm``."""
    minutes, rest = divmod(milliseconds, 60_000)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{rest / 1000:06.3f}"
