"""Charts to print: one song, or a book of songs after a list of them. Use this within ``own_style``.

Lengths are points, counted from the top left corner.
"""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, chain
from typing import Any

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D

from msa_cli.formats.figures.fonts import lettering, text_width, warn_of_letters
from msa_cli.formats.figures.style import PAPERS
from msa_cli.tasks.chart.bars import HELD, ChordBar
from msa_cli.tasks.chart.pages import (
    GUTTER,
    INDENT,
    MARGIN,
    TOP,
    WORDS,
    PageLayout,
    Remark,
    RowContent,
    SectionHeading,
    SungRow,
    best_layout,
)
from msa_cli.tasks.chart.sheet import USUAL_PAPER, ChartLine, Sheet

_GREY = "#666666"
_LISTED_A_PAGE = 36  # songs
_TALLEST_LISTED = 50.0
_MOST_MISSING = 12  # letters that a warning names


def chart_pdf(sheet: Sheet) -> bytes:
    return _document(sheet.title, _song_pages(sheet, best_layout(sheet, sheet.paper or USUAL_PAPER)))


def book_pdf(sheets: Sequence[Sheet]) -> bytes:
    """Each song starts a page. The paper is that of the first song that names one."""
    paper = next((sheet.paper for sheet in sheets if sheet.paper), USUAL_PAPER)
    layouts = [best_layout(sheet, paper) for sheet in sheets]
    counts = [layout.page_count(sheet) for sheet, layout in zip(sheets, layouts, strict=True)]
    firsts = list(accumulate(counts[:-1], initial=1 + -(-len(sheets) // _LISTED_A_PAGE)))
    songs = chain.from_iterable(map(_song_pages, sheets, layouts, firsts))
    return _document("Set list", chain(_list_pages(sheets, firsts, PAPERS[paper]), songs))


def _document(title: str, pages: Iterable["_Paper"]) -> bytes:
    content = io.BytesIO()
    missing = ""
    with PdfPages(content, metadata={"Title": title, "CreationDate": None}) as document:
        for page in pages:
            document.savefig(page.figure)
            missing += page.missing
    letters = "".join(dict.fromkeys(missing))
    warn_of_letters(letters[:_MOST_MISSING] + "…" * (len(letters) > _MOST_MISSING))
    return content.getvalue()


def _list_pages(sheets: Sequence[Sheet], firsts: Sequence[int], paper: tuple[float, float]) -> Iterator["_Paper"]:
    """The title, artist, key, tempo and first page of each song."""
    right = paper[0] - MARGIN
    key_left = right - 215
    height = min(_TALLEST_LISTED, (paper[1] - MARGIN - TOP) / min(len(sheets), _LISTED_A_PAGE))
    size = min(17.0, 0.6 * height)
    has_two_lines = height >= 2 * size
    title_left = MARGIN + 2.2 * size
    title_room = key_left - title_left - 12
    for start in range(0, len(sheets), _LISTED_A_PAGE):
        page = _Paper(paper)
        page.heading("Set list", f"{len(sheets)} song{'s' * (len(sheets) > 1)}")
        for x, name, side in ((key_left, "Key", "left"), (right - 50, "BPM", "right"), (right, "Page", "right")):
            page.write(x, 72, name, 11, color=_GREY, ha=side)
        for row, sheet in enumerate(sheets[start : start + _LISTED_A_PAGE]):
            y = TOP - 14 + (row + 0.5) * height
            page.write(title_left - 0.7 * size, y, str(start + row + 1), size, color=_GREY, ha="right")
            capo = f"capo {sheet.capo}" if sheet.capo else ""
            entries = (
                (title_left, title_room, sheet.title, sheet.artist, "bold"),
                (key_left, 115, _with_signs(sheet.key or "–"), capo, "normal"),
            )
            for x, room, text, detail, weight in entries:
                if detail and has_two_lines:
                    page.write(x, y - 0.35 * size, text, size, room=room, weight=weight)
                    page.write(x, y + 0.6 * size, detail, 0.6 * size, room=room, color=_GREY)
                    continue
                used = page.write(x, y, text, size, room=room, weight=weight) + 0.5 * size
                if detail and room - used > 2 * size:
                    page.write(x + used, y, detail, 0.75 * size, room=room - used, color=_GREY)
            page.write(right - 50, y, f"{sheet.tempo:.0f}" if sheet.tempo else "–", size, ha="right")
            page.write(right, y, str(firsts[start + row]), size, color=_GREY, ha="right")
            page.rule([MARGIN, right], [y + height / 2] * 2, color="#CCCCCC", linewidth=0.5)
        yield page


def _song_pages(sheet: Sheet, layout: PageLayout, first_number: int | None = None) -> Iterator["_Paper"]:
    """In a book, the pages are numbered from ``first_number``."""
    rows = layout.placed(sheet)
    count = layout.page_count(sheet)
    for number in range(count):
        page = _Paper(layout.paper)
        facts = [sheet.artist, *map(_with_signs, sheet.facts), f"{number + 1} of {count}" if count > 1 else ""]
        page.heading(sheet.title, "  ·  ".join(filter(None, facts)), first_number and first_number + number)
        for row in rows:
            if row.column // layout.columns == number:
                left = MARGIN + row.column % layout.columns * (layout.column_width + GUTTER)
                _draw(page, row.content, left, row.middle, layout)
        yield page


def _draw(page: "_Paper", content: RowContent, left: float, y: float, layout: PageLayout) -> None:
    size = layout.size
    x = left + INDENT * size
    right = left + layout.column_width
    match content:
        case SectionHeading():
            _draw_heading(page, content, left, right, y, size)
        case Remark(text=text, is_key=True):
            page.write(x, y, _with_signs(text), 0.85 * size, room=right - x, weight="bold")
        case Remark(text=text):
            page.write(x, y, text.replace("-", "–"), 0.85 * size, room=right - x, style="italic")
        case ChartLine(bars=bars):
            page.write(x - 0.45 * size, y, str(bars[0].number), 0.6 * size, color=_GREY, ha="right")
            _draw_line(page, content, x, y, layout.bar_width, size)
        case SungRow(lines=lines):
            for distance, text in lines:
                page.write(x + distance, y - 0.8 * (layout.spread - 0.9) * size, text, WORDS * size)
        case _:
            page.write(x, y, "    ".join(map(_with_signs, content)), size, room=right - x)


def _draw_heading(page: "_Paper", heading: SectionHeading, left: float, right: float, y: float, size: float) -> None:
    part = heading.part
    room = 0.3 * (right - left)
    x = left + 0.25 * size
    if part.label:
        box = {"boxstyle": "square,pad=0.22", "facecolor": "white", "linewidth": 0.8}
        x += page.write(x, y, part.label, 0.85 * size, room=room, weight="bold", bbox=box) + 0.7 * size
    x += page.write(x, y, part.name, 0.9 * size, room=room, weight="bold") + 0.6 * size
    if heading.remark:
        remark = heading.remark.replace("-", "–")
        x += page.write(x, y, remark, 0.85 * size, room=0.65 * (right - x), style="italic") + 0.8 * size
    page.write(x, y, part.place.replace("-", "–"), 0.7 * size, room=right - x, color=_GREY)


def _draw_line(page: "_Paper", line: ChartLine, left: float, y: float, bar_width: float, size: float) -> None:
    right, ends = left + len(line.bars) * bar_width, [y - 0.68 * size, y + 0.68 * size]
    for n in range(len(line.bars) + 1):
        page.rule([left + n * bar_width] * 2, ends)
    for n, bar in enumerate(line.bars):
        _draw_bar(page, bar, left + n * bar_width + 0.65 * size, y, bar_width - 1.1 * size, size)
    for x, side, is_repeat in ((left, 1, line.opens_repeat), (right, -1, line.times > 1)):
        if is_repeat:
            page.rule([x, x], ends, linewidth=2.4)
            dots = {"linewidth": 0, "marker": "o", "markersize": 0.19 * size, "markeredgewidth": 0}
            page.rule([x + side * 0.3 * size] * 2, [y - 0.22 * size, y + 0.22 * size], **dots)
    if line.times > 1:
        page.write(right + 0.3 * size, y, f"×{line.times}", 0.8 * size, weight="bold")


def _draw_bar(page: "_Paper", bar: ChordBar, left: float, y: float, room: float, size: float) -> None:
    """Each cell stands at its share of the bar as far as there is room. A crowded bar is written smaller."""
    if bar.signature:
        for figure, offset in zip(bar.signature.split("/"), (-0.3, 0.3), strict=False):
            page.write(left + 0.15 * size, y + offset * size, figure, 0.65 * size, weight="bold", ha="center")
        left, room = left + 0.7 * size, room - 0.7 * size
    cells = [_with_signs(cell) for cell in bar.cells]
    widths = [text_width(cell, size=size) + 0.3 * size for cell in cells]
    scale = min(1.0, room / (sum(widths) - 0.3 * size))
    x = 0.0
    for n, cell in enumerate(cells):
        x = max(x, min(n * room / len(cells), room - scale * (sum(widths[n:]) - 0.3 * size)))
        page.write(left + x, y, cell, scale * size, color=_GREY if cell == HELD else "black")
        x += scale * widths[n]


def _with_signs(text: str) -> str:
    """The sharps and flats of notes and of degrees, as signs."""
    return re.sub(r"(?<=\b[A-G])b|b(?=\d)", "♭", text).replace("#", "♯")


class _Paper:
    """A page. ``missing`` collects the letters that no font has."""

    def __init__(self, paper: tuple[float, float]) -> None:
        self._width, height = paper
        self.figure = Figure((self._width / 72, height / 72))
        self.missing = ""
        self._points = Affine2D().scale(1 / self._width, -1 / height).translate(0, 1) + self.figure.transFigure

    def heading(self, title: str, facts: str, number: int | None = None) -> None:
        room = self._width - 2 * MARGIN
        self.write(MARGIN, 46, title, 24, room=room - 40, weight="bold")
        self.write(MARGIN, 72, facts, 13, room=room)
        if number:
            self.write(self._width - MARGIN, 46, str(number), 14, color=_GREY, ha="right")
        self.rule([MARGIN, self._width - MARGIN], [86, 86])

    def write(self, x: float, y: float, text: str, size: float, room: float | None = None, **look: Any) -> float:
        """Write a line that is centred on ``y``, and shrunk and then cut to fit in ``room``. Gives its width."""
        face = {"size": size, "weight": look.pop("weight", "normal"), "style": look.pop("style", "normal")}
        line = lettering(text, FontProperties(**face))
        self.missing += line.missing
        width = text_width(text, **face) if room and line.text else 0.0
        text = line.text
        if room and width > room:
            scale = max(0.6, room / width)
            if scale * width > room + 0.01:
                text = text[: max(1, int(len(text) * room / (scale * width)) - 2)] + "…"
            size, width = scale * size, room
        self.figure.text(x, y + 0.36 * size, text, fontproperties=line.font, size=size, transform=self._points, **look)
        return width

    def rule(self, xs: list[float], ys: list[float], **look: Any) -> None:
        usual: dict[str, Any] = {"color": "black", "linewidth": 0.7, "solid_capstyle": "butt"}
        self.figure.add_artist(Line2D(xs, ys, transform=self._points, **(usual | look)))
