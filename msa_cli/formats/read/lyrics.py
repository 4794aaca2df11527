"""Timed lyrics, from an LRC, SRT or WebVTT file, or from the tags of an audio file."""

import html
import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from msa_cli.audio.tags import read_tagged_lyrics
from msa_cli.errors import InputError
from msa_cli.formats.read.rows import checked_lines, seconds
from msa_cli.results import LyricLine
from msa_cli.storage.text import one_line, read_text

_MOST_LINES = 2000
_LARGEST = 2 << 20  # bytes
_TIME = r" *((?:[0-9]{1,2}:)??[0-9]{1,3}:[0-5]?[0-9](?:[.,:][0-9]{1,3})?) *"
_LINE_STAMP = re.compile(rf"\[{_TIME}\]")
_LINE_STAMPS = re.compile(rf"(?:\[{_TIME}\]\s*)+")
_WORD_STAMP = re.compile(rf"[\[<]{_TIME}[\]>]")
_LAST_STAMP = re.compile(rf"[\[<]{_TIME}[\]>]\s*$")
_BROKEN_STAMP = re.compile(r"\[ *[-+]?\w{1,3}[:.;]\w*[0-9]|[0-9]+:[0-9.]+\]")
_TAG = re.compile(r"\[ *([a-z#]+) *:(.*)\]", re.IGNORECASE)
_CUE = re.compile(r"\s*([0-9]\S*?)\s*-->\s*(\S*)")
_STYLE = re.compile(r"</?(?:[biuc]|v|font|lang|ruby)\b[^<>]*>|<rt>[^<]*</rt>|\{\\[^{}]*\}")
# What stands among the lyrics but is not sung: a heading, a remark on the music, or the credits of Chinese files.
_NOT_SUNG = re.compile(r"\[[^\]]*\]|\(?(?:instrumental|music)\)?|(?:作[词詞曲]|[编編]曲) *[:：].*", re.IGNORECASE)


def read_lyrics(path: Path, warn: Callable[[str], None]) -> list[LyricLine]:
    """The sung lines in order. A line whose end is not given ends at infinity.

    Audio with no timed lyrics in its tags gives no lines. ``warn`` is told of that, and of whatever was left out.
    """
    tagged = None if path.suffix.lower() in (".lrc", ".srt", ".vtt", ".txt") else read_tagged_lyrics(path)
    texts = [read_text(path, limit=_LARGEST, note=warn)] if tagged is None else tagged
    for text in texts:
        rows = checked_lines(text, str(path), 10 * _MOST_LINES)
        timed = _cues(rows, path) if any(map(_CUE.match, rows)) else _lrc_lines(rows, path, warn)
        if lines := _in_order(list(timed), path):
            return lines
    if tagged is None:
        raise InputError(f"{path}: holds no timed lyrics; a line needs a time, as in [01:02.50]")
    warn("its tags hold no timed lyrics")
    return []


def _lrc_lines(rows: list[str], path: Path, warn: Callable[[str], None]) -> Iterator[LyricLine]:
    """A line that recurs may have several times. Of the times of its words, only one after the last is kept."""
    offset = _offset(rows, path)
    has_begun, untimed = False, []
    for number, row in enumerate(map(str.strip, rows), 1):
        if stamps := _LINE_STAMPS.match(row):
            has_begun = True
            starts = [_seconds(stamp) for stamp in _LINE_STAMP.findall(stamps[0])]
            last = _LAST_STAMP.search(row, stamps.end())
            length = _seconds(last[1]) - min(starts) if last else 0.0
            for start in starts:
                end = start + length if length > 0 else math.inf
                yield LyricLine(start - offset, end - offset, _words(row[stamps.end() :]))
        elif _BROKEN_STAMP.match(row) and not _TAG.fullmatch(row):
            raise InputError(f"{path}: line {number}: needs a time such as [01:02.50]")
        elif (has_begun or _LINE_STAMP.search(row)) and _words(row) and not row.startswith(("#", "//")):
            untimed.append(number)
    if untimed:
        warn(
            f"line {untimed[0]} has no time, and was left out" + f", like {len(untimed) - 1} more" * (len(untimed) > 1)
        )


def _offset(rows: list[str], path: Path) -> float:
    """The seconds by which the tag ``offset`` makes every line earlier."""
    for number, row in enumerate(rows, 1):
        if (tag := _TAG.fullmatch(row.strip())) and tag[1].lower() == "offset":
            if not re.fullmatch(r"[-+]?[0-9]{1,7}|", milliseconds := tag[2].strip()):
                raise InputError(f"{path}: line {number}: the offset must be whole milliseconds, as in [offset:-500]")
            return int(milliseconds or 0) / 1000
    return 0.0


def _seconds(stamp: str) -> float:
    """Some programs write 01:02:50 for 01:02.50."""
    *larger, last = (stamp if re.search("[.,]", stamp) else re.sub(r"(:.*):", r"\1.", stamp)).split(":")
    return float(last.replace(",", ".")) + sum(int(count) * 60**n for n, count in enumerate(reversed(larger), 1))


def _cues(rows: list[str], path: Path) -> Iterator[LyricLine]:
    """SRT and WebVTT. All the text of a cue is one line."""
    cues = [(index, cue) for index, row in enumerate(rows) if (cue := _CUE.match(row))]
    for (index, cue), following in zip(cues, [*(index for index, _ in cues[1:]), len(rows)], strict=True):
        start, end = seconds(cue[1]), seconds(cue[2])
        if start is None or end is None or end < start:
            raise InputError(f"{path}: line {index + 1}: needs two rising times, as in 00:01:02.500 --> 00:01:05.000")
        below = rows[index + 1 : following]
        if following < len(rows) and below and below[-1].strip().isdigit():  # the next cue's number
            below.pop()
        text = re.split(r"\n\s*\n", "\n".join(below).strip())[0]
        yield LyricLine(start, end if end > start else math.inf, _words(html.unescape(_STYLE.sub("", text))))


def _words(text: str) -> str:
    """What is sung, on one line; empty if nothing is."""
    words = " ".join(one_line(_WORD_STAMP.sub("", text)).split()).strip("♪♫♬ ")
    is_sung = any(map(str.isalnum, words)) and not _NOT_SUNG.fullmatch(words)
    return unicodedata.normalize("NFC", words) if is_sung else ""


def _in_order(timed: list[LyricLine], path: Path) -> list[LyricLine]:
    """A time with no words ends the line before it. A second line at the same time is a translation, and is dropped."""
    if len(timed) > _MOST_LINES:
        raise InputError(f"{path}: has more than {_MOST_LINES:,} timed lines")
    lines: list[LyricLine] = []
    for line in sorted(timed, key=lambda line: line.start):
        if lines and line.start == lines[-1].start:
            continue
        if line.text:
            lines.append(line)
        elif lines and lines[-1].end == math.inf:
            lines[-1] = replace(lines[-1], end=line.start)
    return lines
