"""A result as a notebook shows it: a timeline above its table. Styles are inline and there is no script."""

from collections.abc import Iterable
from html import escape

from msa_cli.formats.write import palette, table
from msa_cli.formats.write.exporting import section_name
from msa_cli.results import SILENCE, Result, without_slivers
from msa_cli.storage.text import clock, one_line, round_times


def timeline_html(result: Result) -> str:
    parts = [f"<b>{escape(table.summary(result))}</b>"]
    if (sections := without_slivers(result.sections)) and result.duration > 0:
        fills = palette.colours(section.label for section in sections)
        blocks = []
        for section in sections:
            fill = fills[section.label]
            style = f"background:{fill};color:{palette.ink(fill)};box-shadow:inset -1px 0 #fff;text-align:center"
            label, function = (
                escape(one_line(name)) if name and name != SILENCE else "" for name in (section.label, section.function)
            )
            title = f"{section_name(section)}, {clock(section.start)} to {clock(section.end)}"
            text = f"<b>{label}</b><br><small>{function}</small>"
            blocks.append(_block(result, section.start, section.end, style, text, title))
        parts.append(_lane(blocks, 40))
        if result.vocals:
            spans = (_block(result, *span, f"background:{palette.VOICE}", title="Voice") for span in result.vocals)
            parts.append(_lane(spans, 5))
        style = "border-left:1px solid #888;padding-left:3px;font-size:11px"
        marks = round_times(result.duration, 10)
        parts.append(_lane((_block(result, time, result.duration, style, name) for time, name in marks), 16))
        rows = escape("\n".join([*table.track_lines(result), *table.lines(sections)]))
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
