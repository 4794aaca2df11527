"""Where each row of a chart stands on paper, in the largest type that needs no further page.

Lengths are points, counted from the top left corner. Import this within ``own_style``.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from msa_cli.formats.figures.fonts import text_width
from msa_cli.formats.figures.style import PAPERS
from msa_cli.harmony.spelling import BARS_A_LINE
from msa_cli.tasks.chart.sheet import ChartLine, ChartPart, Sheet
from msa_cli.tasks.chart.words import word_rows

MARGIN = 36.0
TOP = 100.0
GUTTER = 18.0
# In sizes of the chords' type:
INDENT = 1.7  # on each side of the bars, for their number and for the count of a repeat
WORDS = 0.8  # the type of the lyrics
_BARS_ROW = 1.75
_TEXT_ROW = 1.45
_WORDS_ROW = 1.05
_SPACE = 0.55  # between two sections
_ONE_LINE_HEADING = 30  # the width of a column in which a remark fits beside the heading

_LARGEST = {1: 24.0, 2: 14.0}  # type, by the number of columns
_WORTH = {1: 1.0, 2: 0.8}  # of its size, since narrow bars shrink their longer chords
_SMALLEST = 9.0
_SMALLEST_WITH_WORDS = {1: 11.0}  # lines of lyrics are too long for two columns
_STEP = 0.25
_LOOSEST = 1.5  # how far rows may be spread, where the type can grow no more


@dataclass(frozen=True)
class SectionHeading:
    part: ChartPart
    remark: str | None


@dataclass(frozen=True)
class Remark:
    text: str
    is_key: bool = False


@dataclass(frozen=True)
class SungRow:
    lines: list[tuple[float, str]]


RowContent = SectionHeading | Remark | ChartLine | SungRow | list[str]  # the last is chords with no bars


@dataclass(frozen=True)
class PrintedRow:
    content: RowContent
    column: int  # counted through all pages
    middle: float


@dataclass(frozen=True)
class PageLayout:
    paper: tuple[float, float]
    columns: int
    size: float  # of the chords' type
    spread: float = 1.0

    @property
    def column_width(self) -> float:
        return (self.paper[0] - 2 * MARGIN - (self.columns - 1) * GUTTER) / self.columns

    @property
    def bar_width(self) -> float:
        return (self.column_width - 2 * INDENT * self.size) / BARS_A_LINE

    def page_count(self, sheet: Sheet) -> int:
        return max((row.column for row in self.placed(sheet)), default=0) // self.columns + 1

    def placed(self, sheet: Sheet) -> list[PrintedRow]:
        """A section moves to the next column whole, unless it is longer than one. Words stay with their bars."""
        rows = []
        column = 0
        top = TOP
        bottom = self.paper[1] - MARGIN
        for part in sheet.parts:
            groups = list(self._groups(part))
            whole = sum(self._height(content) for group in groups for content in group)
            for number, group in enumerate(groups):
                moves_whole = number == 0 and whole <= bottom - TOP
                needed = whole if moves_whole else sum(map(self._height, group if number else [*group, *groups[1]]))
                for content in group:
                    if top + max(needed, self._height(content)) > bottom and top > TOP:
                        column += 1
                        top = TOP
                    needed = 0
                    rows.append(PrintedRow(content, column, top + self._height(content) / 2))
                    top += self._height(content)
            top += _SPACE * self.size * self.spread
        return rows

    def _groups(self, part: ChartPart) -> Iterator[Sequence[RowContent]]:
        """The rows of a section, in groups that are not to be parted."""
        beside = self.column_width >= _ONE_LINE_HEADING * self.size
        heading: list[RowContent] = [SectionHeading(part, part.remark if beside else None)]
        heading += [Remark(f"Key: {part.new_key}", is_key=True)] if part.new_key else []
        heading += [Remark(part.remark)] if part.remark and not beside else []
        yield heading
        for line in part.lines:
            yield [line, *self._sung([(n * self.bar_width, w) for n, bar in enumerate(line.bars) for w in bar.words])]
        yield from ([list(chords)] for chords in part.free_chords)
        yield from ([row] for text in part.free_words for row in self._sung([(0.0, text)]))

    def _sung(self, lines: list[tuple[float, str]]) -> list[SungRow]:
        room = self.column_width - INDENT * self.size
        rows = word_rows(lines, room, self.bar_width / 2, lambda text: WORDS * self.size * _width_in_sizes(text))
        return [SungRow(row) for row in rows]

    def _height(self, content: RowContent) -> float:
        if isinstance(content, SungRow):
            return _WORDS_ROW * self.size
        return (_TEXT_ROW if isinstance(content, SectionHeading | Remark) else _BARS_ROW) * self.size * self.spread


def best_layout(sheet: Sheet, paper: str) -> PageLayout:
    """The fewest pages that legible type allows; then the largest type; then rows spread over what is left."""
    smallest = _SMALLEST_WITH_WORDS if sheet.has_words else dict.fromkeys(_LARGEST, _SMALLEST)
    pages = min(PageLayout(PAPERS[paper], columns, size).page_count(sheet) for columns, size in smallest.items())
    layouts = [
        PageLayout(PAPERS[paper], columns, size + step * _STEP)
        for columns, size in smallest.items()
        for step in range(round((_LARGEST[columns] - size) / _STEP) + 1)
    ]
    layouts.sort(key=lambda layout: -layout.size * _WORTH[layout.columns])
    best = next(layout for layout in layouts if layout.page_count(sheet) <= pages)
    spread = (PageLayout(best.paper, best.columns, best.size, _LOOSEST - step / 50) for step in range(25))
    return next((layout for layout in spread if layout.page_count(sheet) <= pages), best)


@lru_cache(maxsize=4096)
def _width_in_sizes(text: str) -> float:
    return text_width(text, size=100) / 100
