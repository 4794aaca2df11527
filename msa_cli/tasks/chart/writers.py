"""The formats of a chart: plain or coloured text, ChordPro, chords as ``.lab``, and a PDF."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate

import click

from msa_cli.formats import FORMATS, Collection, Format, by_name
from msa_cli.formats.figures.style import colours, ink, own_style
from msa_cli.formats.write.table import cell_width
from msa_cli.harmony.spelling import Key
from msa_cli.results import Result
from msa_cli.storage.text import one_line
from msa_cli.tasks.chart.bars import HELD, ChordBar, usual_signature
from msa_cli.tasks.chart.sheet import ChartLine, Sheet, lay_out
from msa_cli.tasks.chart.words import word_rows

_NARROWEST_BAR = 11  # characters
_NARROWEST_SUNG_BAR = 14
_INDENT = 8  # characters before the first chord of a line

Style = Callable[..., str]

# In a user's text, these would end a directive, start a chord or a substitution, or be markup.
_INERT = str.maketrans("{}[]<>\\", "()()‹›/")


def chart_text(result: Result, *, colour: bool = False) -> str:
    sheet = lay_out(result)
    style: Style = click.style if colour else lambda text, **_: text
    fills = colours(part.label for part in sheet.parts)
    widths = [_NARROWEST_SUNG_BAR if sheet.has_words else _NARROWEST_BAR] * 4
    for line in (line for part in sheet.parts for line in part.lines):
        for column, bar in enumerate(line.bars):
            widths[column] = max(widths[column], len(_text_bar(bar, 0)))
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
        for line in part.lines:
            rows.append(_text_row(line, widths, partial(style, dim=True)))
            rows += _text_words(line, widths)
        rows += ["     " + "  ".join(chords) for chords in part.free_chords]
        rows += ["     " + text for text in part.free_words]
    return "\n".join(rows) + "\n"


def _text_words(line: ChartLine, widths: list[int]) -> Iterator[str]:
    """Each line of the lyrics starts under the first chord of its bar, if there is room."""
    lefts = list(accumulate((width + 4 for width in widths), initial=0))
    lines = [(left, text) for left, bar in zip(lefts, line.bars, strict=False) for text in bar.words]
    for placed in word_rows(lines, lefts[-1], widths[0] / 2, cell_width):
        row = ""
        for left, text in placed:
            row += " " * (_INDENT + int(left) - cell_width(row)) + text
        yield row


def _text_row(line: ChartLine, widths: list[int], dim: Style) -> str:
    bars = "  | ".join(_text_bar(bar, width) for bar, width in zip(line.bars, widths, strict=False))
    end = f" :| x{line.times}" if line.times > 1 else "  |"
    return f"{dim(f'{line.bars[0].number:4}')} {'|:' if line.opens_repeat else '| '} {bars}{end}"


def _text_bar(bar: ChordBar, width: int) -> str:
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


def chordpro_text(result: Result) -> str:
    """Each line of bars is a line of chords in brackets, which every ChordPro program shows and can transpose.

    The lyrics follow their bars as plain lines, since the times of their single words are not known.
    """
    sheet = lay_out(result)
    key = Key.named(sheet.written_key)
    heading = {
        "title": sheet.title,
        "artist": sheet.artist,
        "key": key and key.tonic_name + "m" * key.minor,  # as written, whatever the capo
        "capo": sheet.capo,
        "tempo": round(result.tempo or 0),
        "time": usual_signature(result),
    }
    rows = [_directive(name, str(value)) for name, value in heading.items() if value]
    for part in sheet.parts:
        rows += ["", _directive("comment", f"{part.title} ({part.place})".strip())]
        rows += [_directive("comment", f"Key: {part.new_key}")] if part.new_key else []
        rows += [_directive("comment", part.remark)] if part.remark else []
        for line in part.lines:
            rows.append(_chordpro_row(line))
            rows += [_chordpro_words(text) for bar in line.bars for text in bar.words]
        rows += [" ".join(map(_chord, chords)) for chords in part.free_chords]
        rows += map(_chordpro_words, part.free_words)
    return "\n".join(rows) + "\n"


def _directive(name: str, value: str) -> str:
    return f"{{{name}: {one_line(value).translate(_INERT)}}}"


def _chordpro_row(line: ChartLine) -> str:
    end = f":| x{line.times}" if line.times > 1 else "|"
    return f"{'|:' if line.opens_repeat else '|'} {' | '.join(map(_chordpro_bar, line.bars))} {end}"


def _chordpro_words(text: str) -> str:
    """A line that starts with # would be a comment."""
    return ("♯" + text[1:] if text.startswith("#") else text).translate(_INERT)


def _chordpro_bar(bar: ChordBar) -> str:
    cells = [cell if cell == HELD else _chord(cell) for cell in bar.cells]
    return " ".join([f"({bar.signature.translate(_INERT)})", *cells] if bar.signature else cells)


def _chord(symbol: str) -> str:
    return f"[{symbol.translate(_INERT)}]"


def chords_lab(result: Result) -> str:
    """MIREX's ``.lab``: start, end and a chord in Harte's syntax, separated by tabs."""
    return "".join(f"{span.start:.6f}\t{span.end:.6f}\t{span.chord}\n" for span in result.chords or [])


def _pdf(result: Result) -> bytes:
    with own_style():
        from msa_cli.tasks.chart.pdf import chart_pdf

        return chart_pdf(lay_out(result))


def _book(sheets: list[Sheet]) -> bytes:
    with own_style():
        from msa_cli.tasks.chart.pdf import book_pdf

        return book_pdf(sheets)


def _coloured_text(result: Result) -> str:
    return chart_text(result, colour=True)


CHART_FORMATS = by_name(
    Format("table", ".txt", chart_text, in_colour=_coloured_text, separator=b"\n", needs="chords"),
    Format("pdf", ".pdf", _pdf, collection=Collection(lay_out, _book, in_batches=True), needs="chords"),
    Format("chordpro", ".cho", chordpro_text, (".chordpro", ".chopro", ".crd", ".pro"), needs="chords"),
    Format("lab", ".lab", chords_lab, needs="chords"),
    *(FORMATS[name] for name in ("jams", "json", "jsonl")),
)
# For `msa convert`, where `table` and `lab` hold the sections of any result.
SAVED_CHART_FORMATS = by_name(
    replace(CHART_FORMATS["table"], name="chart", suffix=".chart.txt"),
    replace(CHART_FORMATS["lab"], name="chords", suffix=".chords.lab"),
    CHART_FORMATS["pdf"],
    CHART_FORMATS["chordpro"],
)
