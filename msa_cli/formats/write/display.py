"""The table under a coloured timeline of the form, as a terminal and a notebook show it."""

import os
import sys
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

from msa_cli.formats.exporting import section_name
from msa_cli.formats.figures.style import SILENT, VOICE, colours, ink
from msa_cli.formats.write import table
from msa_cli.results import SILENCE, Result, Section, without_slivers
from msa_cli.storage.text import clock, one_line, round_times

if TYPE_CHECKING:
    from rich.text import Text

_WIDEST = 120


def has_colour() -> bool:
    """Whether stdout is a terminal whose user wants colour."""
    if os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb" or not sys.stdout.isatty():
        return False
    if os.name == "nt":
        from rich.console import detect_legacy_windows

        return not detect_legacy_windows()
    return True


def terminal_text(result: Result) -> str:
    from rich.console import Console
    from rich.text import Text

    # Many terminals do not tell of their 256 colours, and in the basic 16 several of ours would be the same.
    exact = os.environ.get("COLORTERM") in ("truecolor", "24bit")
    console = Console(force_terminal=True, color_system="truecolor" if exact else "256", soft_wrap=True)
    sections = without_slivers(result.sections)
    fills = colours(section.label for section in sections)
    head, *rows = table.lines(result)
    lines = [Text(table.summary(result), "bold"), Text(table.form(sections)), Text()]
    if drawn := timeline(result, min(console.width, _WIDEST)):
        lines += [*drawn, Text()]
    lines += [Text(f"  {line}") for line in table.track_lines(result)]
    lines.append(Text(f"  {head}", "dim"))
    lines += [Text.assemble(("▌ ", fills[section.label]), row) for section, row in zip(sections, rows, strict=True)]
    with console.capture() as captured:
        for line in lines:
            console.print(line)
    return captured.get()


def timeline(result: Result, width: int) -> list["Text"]:
    """Lines ``width`` cells wide: the sections, their functions, phrases and voice if there are any, and a ruler."""
    from rich.text import Text

    sections = without_slivers(result.sections)
    if not sections or result.duration <= 0 or width < 10:
        return []
    fills = colours(section.label for section in sections)
    scale = width / result.duration
    labels, functions, phrases = Text(), Text(), Text()
    for section, cells in _cells(sections, scale, width):
        fill = fills.get(section.label, SILENT)
        function = section.function if cells > 3 else None  # two letters of it would say nothing
        for line, name, weight in ((labels, section.label, "bold"), (functions, function, "")):
            shown = name if name and section.label != SILENCE else ""
            line.append(_fitted(shown, max(1, cells - 1)), f"{weight} {ink(fill)} on {fill}")
            if cells > 1:
                line.append("▕", f"#000000 on {fill}")  # parts neighbours of one colour
    for phrase, cells in _cells(without_slivers(result.phrases), scale, width, borrow=False):
        name = "" if phrase.label == SILENCE else phrase.label
        phrases.append(_fitted(f"▏{name}" if name and cells >= 3 else name, cells, centred=False), "dim")
    ruler = ""
    for time, name in round_times(result.duration, width // 10):
        if (column := round(time * scale)) + len(name) < width:
            ruler = f"{ruler:{column}}╵{name}"
    voice = [Text(_voice_line(result.vocals, scale, width), VOICE)] if result.vocals else []
    return [labels, functions, *([phrases] if result.phrases else []), *voice, Text(ruler, "dim")]


def _voice_line(vocals: Sequence[tuple[float, float]], scale: float, width: int) -> str:
    """A note in each cell that is mostly sung. ``scale`` is cells a second."""
    shares = (
        sum(max(0, min(end * scale, n + 1) - max(start * scale, n)) for start, end in vocals) for n in range(width)
    )
    return "".join("♪" if share >= 0.5 else " " for share in shares)


def _cells(sections: Sequence[Section], scale: float, width: int, *, borrow: bool = True) -> list[tuple[Section, int]]:
    """Each section's number of cells. One too short for a cell may ``borrow`` it from the next; a gap is blank."""
    ends = [0.0, *(section.end for section in sections)]
    gaps = [Section(end, section.start) for end, section in zip(ends, sections, strict=False)]
    sections = sorted([*sections, *(gap for gap in gaps if (gap.end - gap.start) * scale > 0.5)], key=lambda s: s.start)
    shares, reached = [], 0
    for n, section in enumerate(sections):
        end = round(section.end * scale)
        if borrow and len(sections) <= width:
            end = min(max(end, reached + 1), width - (len(sections) - 1 - n))
        if (end := min(end, width)) > reached:
            shares.append((section, end - reached))
            reached = end
    return shares


def _fitted(text: str, cells: int, *, centred: bool = True) -> str:
    from rich.cells import cell_len, set_cell_size

    line = one_line(text)
    return set_cell_size(" " * ((cells - cell_len(line) + 1) // 2 if centred else 0) + line, cells)


def timeline_html(result: Result) -> str:
    """For a notebook, so styles are inline and there is no script."""
    parts = [f"<b>{escape(table.summary(result))}</b>"]
    if (sections := without_slivers(result.sections)) and result.duration > 0:
        fills = colours(section.label for section in sections)
        blocks = []
        for section in sections:
            fill = fills[section.label]
            style = f"background:{fill};color:{ink(fill)};box-shadow:inset -1px 0 #fff;text-align:center"
            label, function = (
                escape(one_line(name)) if name and name != SILENCE else "" for name in (section.label, section.function)
            )
            title = f"{section_name(section)}, {clock(section.start)} to {clock(section.end)}"
            text = f"<b>{label}</b><br><small>{function}</small>"
            blocks.append(_block(result, section.start, section.end, style, text, title))
        parts.append(_lane(blocks, 40))
        if result.vocals:
            spans = (_block(result, *span, f"background:{VOICE}", title="Voice") for span in result.vocals)
            parts.append(_lane(spans, 5))
        style = "border-left:1px solid #888;padding-left:3px;font-size:11px"
        marks = round_times(result.duration, 10)
        parts.append(_lane((_block(result, time, result.duration, style, name) for time, name in marks), 16))
        rows = escape("\n".join([*table.track_lines(result), *table.lines(result)]))
        parts.append(f'<pre style="margin:8px 0 0">{rows}</pre>')
    parts += [f"<div>Warning: {escape(one_line(warning))}</div>" for warning in result.warnings]
    # The classes keep MathJax from reading a label with dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore" style="max-width:960px">{"".join(parts)}</div>'


def _lane(blocks: Iterable[str], pixels: int) -> str:
    return f'<div style="position:relative;height:{pixels}px;margin-top:3px;line-height:19px">{"".join(blocks)}</div>'


def _block(result: Result, start: float, end: float, style: str, html: str = "", title: str = "") -> str:
    place = f"left:{start / result.duration:.3%};width:{(end - start) / result.duration:.3%}"
    box = "position:absolute;height:100%;box-sizing:border-box;overflow:hidden;white-space:nowrap"
    return f'<div title="{escape(title)}" style="{box};{place};{style}">{html}</div>'
