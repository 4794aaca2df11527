"""A chart as text, plain or in the colours of a terminal."""

from collections.abc import Callable
from functools import partial

import click

from msa_cli.formats.write.chart.bars import ChordBar
from msa_cli.formats.write.chart.sheet import ChartLine, lay_out
from msa_cli.formats.write.palette import colours, ink
from msa_cli.results import Result

_NARROWEST_BAR = 11  # characters

Style = Callable[..., str]


def render(result: Result, *, colour: bool = False) -> str:
    sheet = lay_out(result)
    style: Style = click.style if colour else lambda text, **_: text
    fills = colours(part.label for part in sheet.parts)
    widths = [_NARROWEST_BAR] * 4
    for line in (line for part in sheet.parts for line in part.lines):
        for column, bar in enumerate(line.bars):
            widths[column] = max(widths[column], len(_written(bar, 0)))
    rows = [style(sheet.title, bold=True) + (f" - {sheet.artist}" if sheet.artist else ""), ", ".join(sheet.facts)]
    for part in sheet.parts:
        fill = fills[part.label]
        mark = style(f"[{part.label}]", bold=True, fg=_nearest_of_256(ink(fill)), bg=_nearest_of_256(fill))
        heading = [
            mark if part.label else "",
            part.name and style(part.name, bold=True),
            style(f"({part.place})", dim=True),
        ]
        rows += ["", " ".join(filter(None, heading))]
        rows += [f"     {style(f'Key: {part.new_key}', bold=True)}"] if part.new_key else []
        rows += [f"     {part.remark}"] if part.remark else []
        rows += [_row(line, widths, partial(style, dim=True)) for line in part.lines]
        rows += ["     " + "  ".join(chords) for chords in part.free_chords]
    return "\n".join(rows) + "\n"


def _row(line: ChartLine, widths: list[int], dim: Style) -> str:
    bars = "  | ".join(_written(bar, width) for bar, width in zip(line.bars, widths, strict=False))
    end = f" :| x{line.times}" if line.times > 1 else "  |"
    return f"{dim(f'{line.bars[0].number:4}')} {'|:' if line.opens_repeat else '| '} {bars}{end}"


def _written(bar: ChordBar, width: int) -> str:
    """The bar's cells, spread over ``width`` characters as far as they allow."""
    text = f"({bar.signature})" if bar.signature else ""
    for n, cell in enumerate(bar.cells):
        column = min(n * (width + 1) // len(bar.cells), width - len(" ".join(bar.cells[n:])))
        text = f"{text} ".ljust(column) + cell if text else cell
    return text.ljust(width)


def _nearest_of_256(colour: str) -> int:
    """The number of a ``#rrggbb`` colour in the cube that nearly every terminal has."""
    red, green, blue = (max(0, round((value - 55) / 40)) for value in bytes.fromhex(colour[1:]))
    return 16 + 36 * red + 6 * green + blue
