"""The lyrics of a chart: the bar that each line belongs to, and its place under a row of bars."""

import unicodedata
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence

from msa_cli.results import LyricLine
from msa_cli.storage.text import one_line

WordRow = list[tuple[float, str]]  # lines of the lyrics side by side, each after its distance from the left
Measure = Callable[[str], float]  # the width of a text

_PICKUP = 0.55  # bars by which a line may come before the bar that it leads into


def words_by_span(lyrics: Iterable[LyricLine], starts: Sequence[float], bar: float) -> list[list[str]]:
    """The lines that begin between each of the ``starts`` and the next. A pickup counts with the span that follows.

    ``bar`` is the usual length of a bar in seconds.
    """
    words: list[list[str]] = [[] for _ in starts]
    for line in sorted(lyrics, key=lambda line: line.start) if starts else ():
        time = line.start + min(_PICKUP * bar, max(0.0, line.end - line.start) / 2)
        if text := " ".join(one_line(line.text).split()):
            words[max(0, bisect_right(starts, time) - 1)].append(text)
    return words


def word_rows(lines: Iterable[tuple[float, str]], room: float, slack: float, width: Measure) -> list[WordRow]:
    """Set each line at its distance, in rows that are ``room`` wide and that are read in order.

    A line may move right by ``slack`` to follow the one before. Otherwise it starts a row, as far left as it must.
    """
    rows: list[WordRow] = []
    free = float("inf")  # where the last row has room again
    for wanted, text in lines:
        for piece in _wrapped(text, room, width):
            left = max(free, min(wanted, room - width(piece)))
            if left > wanted + slack or left + width(piece) > room + 1e-6 or _runs_leftwards(piece):
                rows.append([])
                left = max(0.0, min(wanted, room - width(piece))) if piece == text else 0.0
            rows[-1].append((left, piece))
            free = float("inf") if _runs_leftwards(piece) else left + width(piece) + width("nn")
    return rows


def _wrapped(text: str, room: float, width: Measure) -> Iterator[str]:
    """Pieces that fit, cut at spaces, or between letters in a script that has none."""
    while len(text) > 1 and width(text) > room:
        fitting = max(1, bisect_right(range(1, len(text)), room, key=lambda count: width(text[:count])))
        cut = text.rfind(" ", 1, fitting + 1) if " " in text[1 : fitting + 1] else fitting
        while cut > 1 and unicodedata.category(text[cut]).startswith("M"):  # a mark stays with its letter
            cut -= 1
        yield text[:cut]
        text = text[cut:].lstrip()
    yield text


def _runs_leftwards(text: str) -> bool:
    """Such a line gets a row of its own, since two in one row would be read in the wrong order."""
    return any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in text)
