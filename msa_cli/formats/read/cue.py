"""The tracks of a CUE sheet, as sections."""

import re
from pathlib import Path

from msa_cli.errors import InputError
from msa_cli.formats.read.marks import Mark
from msa_cli.results import Section

_FRAMES = 75  # a second
_TRACK = re.compile(r"(?im)^[ \t]*TRACK[ \t]+\d+[ \t]+AUDIO[ \t]*$")
_FILE = re.compile(r'(?im)^[ \t]*FILE[ \t]+(?:"(.*)"|(\S+))')
_TITLE = re.compile(r'(?im)^[ \t]*TITLE[ \t]+(?:"(.*)"|(.*))')
_START = re.compile(r"(?im)^[ \t]*INDEX[ \t]+0?1[ \t]+([0-9]{1,4}):([0-5]?[0-9]):([0-6]?[0-9]|7[0-4])[ \t]*$")


def is_cue(text: str) -> bool:
    return bool(_TRACK.search(text, 0, 100_000))


def read_marks(text: str, source: str) -> list[Mark]:
    """The start of each track, labelled with its title. The sheet does not say where the last one ends."""
    if len(_FILE.findall(text)) > 1:
        raise InputError(f"{source}: names several audio files, so its times are not those of one piece")
    marks = []
    for number, track in enumerate(_TRACK.split(text)[1:], 1):
        if not (index := _START.search(track)):
            raise InputError(f"{source}: track {number}: needs a line `INDEX 01 mm:ss:ff`")
        start = round(60 * int(index[1]) + int(index[2]) + int(index[3]) / _FRAMES, 6)
        title = _TITLE.search(track)
        label = (title[1] or title[2] or "").strip() if title else ""
        marks.append(Mark(f"track {number}", Section(start, start, label=label or f"track {number}")))
    return marks


def audio_duration(text: str, path: Path) -> float | None:
    """The length of the audio that the sheet at ``path`` names, or None if that cannot be read."""
    from msa_cli.audio import decode

    if not (named := _FILE.search(text)):
        return None
    audio = path.parent / (named[1] or named[2] or "").replace("\\", "/")
    try:
        return round(sum(len(samples) / rate for samples, rate in decode.blocks(audio, [])), 6)
    except InputError:
        return None
