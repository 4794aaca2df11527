"""Sections from text that is no plain table: subtitles, lyrics, chapters, chord charts, CUE sheets and our table."""

import html
import re
from pathlib import Path

from msa_cli.errors import InputError
from msa_cli.formats.read.marks import Mark
from msa_cli.formats.read.rows import LATEST_TIME, seconds
from msa_cli.results import Section

_TRACK_LIST = r" *start +end +track .*\n(?:.+\n)+\n"  # of a mix, above its sections
_TABLE_HEADING = re.compile(
    rf"(?m)^Form: .*\n\n(?:{_TRACK_LIST})? *start +end +bars +label( +function)?( +voice)?( +energy)?( +key)?\n"
)
_VOICE_CELL = re.compile(r"  (?:([0-9]{1,2}|100)%|-) *$")
_ENERGY_CELL = re.compile(r"  (?:(0\.[0-9]{2}|1\.00)|-) *$")
_KEY_CELL = re.compile(r"  [A-G][#b]? m(?:aj|in)or \([0-9]{1,2}[AB]\) *$")
_SRT = re.compile(r"\s*[0-9]+[ \t]*\n[0-9:.,]+ *--> *[0-9]")
_LRC_STAMP = r"\[([0-9]{1,3}:[0-5][0-9](?:[.:][0-9]{1,3})?)\]"
_LRC = re.compile(rf"(?im)^(?:\[(?:ar|ti|al|by|offset|length):.*\]$|{_LRC_STAMP}{_LRC_STAMP})")
_BILLBOARD = re.compile(r"(?m)^# (?:metre|tonic): .*\n\s*[0-9]")
_TABLE_ROW = re.compile(r" *([\d:.]+) +([\d:.]+)")

_CUE_FRAMES = 75  # a second
_CUE_TRACK = re.compile(r"(?im)^[ \t]*TRACK[ \t]+\d+[ \t]+AUDIO[ \t]*$")
_CUE_FILE = re.compile(r'(?im)^[ \t]*FILE[ \t]+(?:"(.*)"|(\S+))')
_CUE_TITLE = re.compile(r'(?im)^[ \t]*TITLE[ \t]+(?:"(.*)"|(.*))')
_CUE_START = re.compile(r"(?im)^[ \t]*INDEX[ \t]+0?1[ \t]+([0-9]{1,4}):([0-5]?[0-9]):([0-6]?[0-9]|7[0-4])[ \t]*$")


def read_marks(text: str, source: str) -> list[Mark] | None:
    """None if ``text`` is of none of these kinds."""
    if text.startswith("WEBVTT") or _SRT.match(text):
        return _subtitles(text, source)
    if _LRC.search(text, 0, 100_000):
        return _lrc(text, source)
    if _BILLBOARD.search(text, 0, 1000):
        return _billboard(text, source)
    if text.startswith(";FFMETADATA"):
        return _ffmetadata(text, source)
    if heading := _TABLE_HEADING.search(text, 0, 100_000):
        return _table(text.split("\n"), text.count("\n", 0, heading.end()), source)
    return None


def _table(lines: list[str], first: int, source: str) -> list[Mark]:
    """Our printed table. Columns are found by position, since the cell of bars may be blank."""
    label_at = lines[first - 1].index("label")
    marks = []
    for number, line in enumerate(lines[first:], first + 1):
        if not line.strip():
            continue
        times = _TABLE_ROW.match(line)
        if not times:
            raise InputError(f"{source}: line {number}: is not a row of the table")
        bars = line[times.end() : label_at].strip()
        label, function, vocal, energy = line[label_at:], "", None, None
        if "key" in lines[first - 1]:
            label = _KEY_CELL.sub("", label).rstrip()
        if "energy" in lines[first - 1] and (cell := _ENERGY_CELL.search(label)):
            label, energy = label[: cell.start()].rstrip(), float(cell[1]) if cell[1] else None
        if "voice" in lines[first - 1] and (voice := _VOICE_CELL.search(label)):
            label, vocal = label[: voice.start()].rstrip(), int(voice[1]) / 100 if voice[1] else None
        if "function" in lines[first - 1] and "  " in label:
            label, _, function = label.rpartition("  ")
        start, end = _span(seconds(times[1]), seconds(times[2]), f"{source}: line {number}")
        count = int(bars) if re.fullmatch("[0-9]{1,6}", bars) else None
        section = Section(start, end, count, label.strip(), function or None, vocal=vocal, energy=energy)
        marks.append(Mark(f"line {number}", section))
    return marks


def _subtitles(text: str, source: str) -> list[Mark]:
    """WebVTT and SubRip. The first line of a cue is its label, less any tags of style."""
    lines = text.split("\n")
    marks = []
    for number, (line, label) in enumerate(zip(lines, [*lines[1:], ""], strict=True), 1):
        before, arrow, after = line.partition("-->")
        if arrow:
            times = seconds(before.strip()), seconds(after.strip().partition(" ")[0])
            span = _span(*times, f"{source}: line {number}")
            label = re.sub(r"</?(?:[biu]|font\b[^>]*)>|\{\\an\d\}", "", label[:1000])
            marks.append(Mark(f"line {number}", Section(*span, label=html.unescape(label.strip()))))
    return marks


def _lrc(text: str, source: str) -> list[Mark]:
    """Timed lyrics. A line that recurs has several times, and the tag `offset` makes all earlier, in milliseconds."""
    offset = re.search(r"(?im)^\[offset: *([-+]?[0-9]{1,7})\]", text)
    marks = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if stamps := re.match(rf"(?:{_LRC_STAMP} ?)+", line):
            for stamp in re.findall(_LRC_STAMP, stamps[0]):
                time = (seconds(re.sub(r"(:.*):", r"\1.", stamp)) or 0) - (int(offset[1]) / 1000 if offset else 0)
                time = max(0.0, round(time, 6))
                marks.append(Mark(f"line {number}", Section(time, time, label=line[stamps.end() :])))
        elif line and not re.fullmatch(r"\[[a-zA-Z#]{2,}:.*\]", line):
            raise InputError(f"{source}: line {number}: needs a time such as [01:02.50]")
    return sorted(marks, key=lambda mark: mark.section.start)


def _billboard(text: str, source: str) -> list[Mark]:
    """A McGill Billboard chart has a phrase a line; a section starts where a letter stands before the chords."""
    marks = []
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not line.startswith("#"):
            time, _, rest = line.partition("\t")
            start, _ = _span(seconds(time), 0, f"{source}: line {number}")
            words = [word.strip() for word in rest.partition("|")[0].split(",")]
            for word, following in zip(words, [*words[1:], ""], strict=True):
                if re.fullmatch(r"[A-Z]'*|silence|end", word):
                    marks.append(Mark(f"line {number}", Section(start, start, label=word, function=following or None)))
                    break
    return marks


def _ffmetadata(text: str, source: str) -> list[Mark]:
    marks = []
    for number, block in enumerate(text.split("\n[CHAPTER]")[1:], 1):
        own = {key.lower(): value for key, value in re.findall(r"(?m)^(\w+)=(.*)", block.partition("\n[")[0])}
        base = re.fullmatch(r"([0-9]{1,12})/([1-9][0-9]{0,12})", own.get("timebase", "1/1000000000").strip())
        ticks = [own.get(key, "").strip() for key in ("start", "end")]
        times = [
            int(t) * int(base[1]) / int(base[2]) if base and re.fullmatch("[0-9]{1,20}", t) else None for t in ticks
        ]
        span = _span(times[0], times[1], f"{source}: chapter {number}")
        marks.append(
            Mark(f"chapter {number}", Section(*span, label=re.sub(r"\\(.)", r"\1", own.get("title", "")).strip()))
        )
    return marks


def _span(start: float | None, end: float | None, where: str) -> tuple[float, float]:
    if start is None or end is None or not (0 <= start <= LATEST_TIME and 0 <= end <= LATEST_TIME):
        raise InputError(f"{where}: needs a start and an end time")
    return start, end


def is_cue(text: str) -> bool:
    return bool(_CUE_TRACK.search(text, 0, 100_000))


def cue_marks(text: str, source: str) -> list[Mark]:
    """The start of each track, labelled with its title. The sheet does not say where the last one ends."""
    if len(_CUE_FILE.findall(text)) > 1:
        raise InputError(f"{source}: names several audio files, so its times are not those of one piece")
    marks = []
    for number, track in enumerate(_CUE_TRACK.split(text)[1:], 1):
        if not (index := _CUE_START.search(track)):
            raise InputError(f"{source}: track {number}: needs a line `INDEX 01 mm:ss:ff`")
        start = round(60 * int(index[1]) + int(index[2]) + int(index[3]) / _CUE_FRAMES, 6)
        title = _CUE_TITLE.search(track)
        label = (title[1] or title[2] or "").strip() if title else ""
        marks.append(Mark(f"track {number}", Section(start, start, label=label or f"track {number}")))
    return marks


def cue_duration(text: str, path: Path) -> float | None:
    """The length of the audio that the sheet at ``path`` names, or None if that cannot be read."""
    from msa_cli.audio import decode

    if not (named := _CUE_FILE.search(text)):
        return None
    audio = path.parent / (named[1] or named[2] or "").replace("\\", "/")
    try:
        return round(sum(len(samples) / rate for samples, rate in decode.blocks(audio, [])), 6)
    except InputError:
        return None
