"""A chart to print: one A4 page, in two columns if one is too short. Only a very long piece takes more pages.

Lengths are points, counted from the top left corner.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D

from msa_cli.formats.figures.fonts import lettering, text_width, warn_of_letters
from msa_cli.harmony.spelling import BARS_A_LINE
from msa_cli.results import Result
from msa_cli.tasks.chart.bars import HELD, ChordBar
from msa_cli.tasks.chart.sheet import ChartLine, ChartPart, Sheet, lay_out

_WIDTH, _HEIGHT = 595.0, 842.0
_MARGIN, _TOP, _BOTTOM, _GUTTER = 36.0, 100.0, 790.0, 18.0  # it also fits on US Letter
_LAYOUTS = ((1, 15.0), (1, 13.5), (1, 12.0), (2, 12.0), (2, 11.0), (2, 10.0), (2, 9.0))  # columns, and the chords' size
_ROW = 1.75  # the height of a row, in chord sizes
_SPACE = 0.35  # rows between two sections
_GREY = "#666666"


@dataclass(frozen=True)
class _PrintedRow:
    """A row of a section: its heading if ``content`` is None, a remark, a line of bars, or chords with no bars."""

    part: ChartPart
    content: Any
    column: int  # counted through all pages
    top: float


def pdf_bytes(result: Result) -> bytes:
    """Call it within ``own_style``."""
    sheet = lay_out(result)
    content = io.BytesIO()
    with PdfPages(content, metadata={"Title": sheet.title, "CreationDate": None}) as document:
        for page in _pages(sheet):
            document.savefig(page)
    return content.getvalue()


def _pages(sheet: Sheet) -> Iterator[Figure]:
    for columns, size in _LAYOUTS:
        rows = _placed(sheet, size)
        if not rows or rows[-1].column < columns:
            break
    width = (_WIDTH - 2 * _MARGIN - (columns - 1) * _GUTTER) / columns
    count = rows[-1].column // columns + 1 if rows else 1
    for number in range(count):
        page = _Paper()
        page.write(_MARGIN, 46, sheet.title, 20, room=_WIDTH - 2 * _MARGIN, weight="bold")
        facts = [sheet.artist, *map(_with_signs, sheet.facts), f"page {number + 1} of {count}" if count > 1 else ""]
        page.write(_MARGIN, 72, "  ·  ".join(filter(None, facts)), 11, room=_WIDTH - 2 * _MARGIN)
        page.rule([_MARGIN, _WIDTH - _MARGIN], [86, 86])
        for row in rows:
            if row.column // columns == number:
                _draw(page, row, _MARGIN + row.column % columns * (width + _GUTTER), width, size)
        yield page.figure


def _placed(sheet: Sheet, size: float) -> list[_PrintedRow]:
    """A section moves to the next column whole, unless it is longer than one."""
    rows, column, top, height = [], 0, _TOP, _ROW * size
    for part in sheet.parts:
        remarks = [f"Key: {_with_signs(part.new_key)}"] if part.new_key else []
        contents = [None, *remarks, *([part.remark] if part.remark else []), *part.lines, *part.free_chords]
        for n, content in enumerate(contents):
            needed = len(contents) * height if n == 0 else height
            if top + needed > _BOTTOM and top > _TOP:
                column, top = column + 1, _TOP
            rows.append(_PrintedRow(part, content, column, top))
            top += height
        top += _SPACE * height
    return rows


def _draw(page: "_Paper", row: _PrintedRow, left: float, width: float, size: float) -> None:
    y, indent, part = row.top + _ROW * size / 2, 1.7 * size, row.part
    if row.content is None:
        x = left + 0.25 * size
        if part.label:
            box = {"boxstyle": "square,pad=0.22", "facecolor": "white", "linewidth": 0.8}
            x += page.write(x, y, part.label, 0.85 * size, room=0.3 * width, weight="bold", bbox=box) + 0.7 * size
        x += page.write(x, y, part.name, 0.9 * size, room=0.3 * width, weight="bold") + 0.6 * size
        page.write(x, y, part.place.replace("-", "–"), 0.7 * size, room=left + width - x, color=_GREY)
    elif isinstance(row.content, ChartLine):
        page.write(left + indent - 0.45 * size, y, str(row.content.bars[0].number), 0.6 * size, color=_GREY, ha="right")
        _draw_line(page, row.content, left + indent, y, (width - 2 * indent) / BARS_A_LINE, size)
    elif isinstance(row.content, str):
        look: dict[str, Any] = {"weight": "bold"} if row.content != part.remark else {"style": "italic"}
        page.write(left + indent, y, row.content.replace("-", "–"), 0.85 * size, room=width - indent, **look)
    else:
        page.write(left + indent, y, "    ".join(map(_with_signs, row.content)), size, room=width - indent)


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
    def __init__(self) -> None:
        self.figure = Figure((_WIDTH / 72, _HEIGHT / 72))
        self._points = Affine2D().scale(1 / _WIDTH, -1 / _HEIGHT).translate(0, 1) + self.figure.transFigure

    def write(self, x: float, y: float, text: str, size: float, room: float | None = None, **look: Any) -> float:
        """Write a line that is centred on ``y``, and shrunk and then cut to fit in ``room``. Gives its width."""
        face = {"size": size, "weight": look.pop("weight", "normal"), "style": look.pop("style", "normal")}
        line = lettering(text, FontProperties(**face))
        warn_of_letters(line.missing)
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
