"""ChordPro. Each line of bars is a line of chords in brackets, which every ChordPro program shows and can transpose."""

from msa_cli.formats.write.chart.bars import HELD, ChordBar, usual_signature
from msa_cli.formats.write.chart.sheet import ChartLine, lay_out
from msa_cli.harmony.spelling import Key
from msa_cli.results import Result
from msa_cli.storage.text import one_line

# In a user's text, these would end a directive, start a chord or a substitution, or be markup.
_INERT = str.maketrans("{}[]<>\\", "()()‹›/")


def render(result: Result) -> str:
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
        rows += map(_row, part.lines)
        rows += [" ".join(map(_chord, chords)) for chords in part.free_chords]
    return "\n".join(rows) + "\n"


def _directive(name: str, value: str) -> str:
    return f"{{{name}: {one_line(value).translate(_INERT)}}}"


def _row(line: ChartLine) -> str:
    end = f":| x{line.times}" if line.times > 1 else "|"
    return f"{'|:' if line.opens_repeat else '|'} {' | '.join(map(_bar, line.bars))} {end}"


def _bar(bar: ChordBar) -> str:
    cells = [cell if cell == HELD else _chord(cell) for cell in bar.cells]
    return " ".join([f"({bar.signature.translate(_INERT)})", *cells] if bar.signature else cells)


def _chord(symbol: str) -> str:
    return f"[{symbol.translate(_INERT)}]"
