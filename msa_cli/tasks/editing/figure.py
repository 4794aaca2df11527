"""The figure of an edit: the source above, the edit below, and a ribbon for each piece between them."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from msa_cli.formats.figures.drawing import drawing, plain, section_strip, time_axis
from msa_cli.formats.figures.style import colours
from msa_cli.tasks.editing.plan import quality_word
from msa_cli.tasks.editing.plan_file import headline
from msa_cli.tasks.editing.song import LEVEL_RATE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from msa_cli.tasks.editing.result import Edit

_INKS = {"good": "#007a59", "fair": "#9a6a00", "poor": "#c23b00"}
_COLUMNS = 1200
_MOST_NAMED_JOINS = 12
_LABEL_WIDTH = 0.042  # of the time axis
_MOST_DRAWN_PIECES = 300


def edit_figure(edit: "Edit") -> "Figure":
    """Both have one scale of time, so a piece is as wide below as above."""
    song, span = edit.song, max(edit.song.duration, edit.duration)
    pieces = edit.pieces[:_MOST_DRAWN_PIECES]
    places = [0.0, *(join.time for join in edit.joins)]
    fills = colours(section.label for section in edit.result.sections)
    played = [
        replace(section, start=place + (first - start) / edit.speed, end=place + (last - start) / edit.speed)
        for place, (start, end) in zip(places, pieces, strict=False)
        for section in edit.result.sections
        if (first := max(start, section.start)) < (last := min(end, section.end))
    ]
    with drawing(3.3) as figure:
        figure.get_layout_engine().set(hspace=0, h_pad=0.01)  # type: ignore[call-arg, union-attr]
        source, sections, ribbons, new_sections, result = figure.subplots(5, height_ratios=[0.6, 0.4, 1, 0.4, 0.6])
        source.set_title(f"{plain(edit.result.name, 50)}: {headline(edit)}")
        times = np.linspace(0, span, _COLUMNS)
        heard = np.any([(times >= start) & (times <= end) for start, end in set(edit.pieces)], axis=0)
        _level(source, "source", times, _amplitude(edit, times) * (times <= song.duration), heard)
        section_strip(sections, edit.result.sections, span)
        section_strip(new_sections, played, span, fills=[fills[section.label] for section in played])
        _level(result, "edit", times, _edited_amplitude(edit, times, places), times <= edit.duration)
        source.tick_params(bottom=False, labelbottom=False)
        _ribbons(ribbons, edit, pieces, places, span)
        _joins(result, edit, span)
    return figure


def _joins(axes: "Axes", edit: "Edit", span: float) -> None:
    """A line for each join, bent towards its quality where that has made way for its neighbours'."""
    joins = edit.joins[:_MOST_DRAWN_PIECES]
    is_named = len(joins) <= _MOST_NAMED_JOINS
    times = np.array([join.time for join in joins])
    places = _spread(times, _LABEL_WIDTH * span, span) if is_named and joins else times
    for join, place in zip(joins, places, strict=True):
        ink = _INKS[quality_word(join.quality)]
        axes.plot([join.time, join.time, place, join.time, join.time], [1.05, 0.7, 0, -0.7, -1.05], color=ink, lw=1)
        if is_named:
            box = {"facecolor": "white", "edgecolor": ink, "linewidth": 0.6, "pad": 1.2}
            axes.text(place, 0, f"{join.quality:.2f}", color=ink, size=6, ha="center", va="center", bbox=box)
    if edit.at:
        axes.plot(edit.at.time, -1.05, marker="^", markersize=6, color="black", clip_on=False)


def _spread(times: np.ndarray, width: float, span: float) -> np.ndarray:
    """Places near the rising ``times`` for labels of this ``width``, side by side between 0 and ``span``."""
    taken = width * np.arange(len(times))
    free = times - taken
    rising = (np.maximum.accumulate(free) + np.minimum.accumulate(free[::-1])[::-1]) / 2
    return taken + np.clip(rising, width / 2, span - width / 2 - taken[-1])


def _amplitude(edit: "Edit", times: np.ndarray) -> np.ndarray:
    """The source's level around these times, from 0 to 1."""
    width = max(1, round(max(edit.song.duration, edit.duration) / _COLUMNS * LEVEL_RATE))
    amplitude = np.convolve(10 ** (edit.song.levels / 20), np.ones(width))[width // 2 :]
    return np.interp(times, np.arange(len(amplitude)) / LEVEL_RATE, amplitude / amplitude.max())


def _edited_amplitude(edit: "Edit", times: np.ndarray, places: list[float]) -> np.ndarray:
    starts = np.array([start for start, _ in edit.pieces])
    piece = np.searchsorted(places[: len(starts)], times, "right") - 1
    left = (edit.duration - edit.padding - times) * edit.rate
    progress = np.minimum(times * edit.rate / max(edit.plan.fade_in, 1), left / max(edit.plan.fade_out, 1))
    fade = np.sin(np.pi / 2 * np.clip(progress, 0, 1)) ** 2
    return fade * _amplitude(edit, starts[piece] + (times - np.array(places)[piece]) * edit.speed)


def _level(axes: "Axes", name: str, times: np.ndarray, amplitude: np.ndarray, heard: np.ndarray) -> None:
    for colour, where in (("#C9CDD3", amplitude > 0), ("#4A5260", heard)):
        axes.fill_between(times, -amplitude, amplitude, where=where.tolist(), color=colour, linewidth=0)
    time_axis(axes.xaxis, times[-1])
    axes.set(xlim=(0, times[-1]), ylim=(-1.05, 1.05), yticks=[])
    axes.set_ylabel(name, rotation=0, ha="right", va="center")
    axes.spines[:].set_visible(False)


def _ribbons(axes: "Axes", edit: "Edit", pieces: list[tuple[float, float]], places: list[float], span: float) -> None:
    heights = np.linspace(0, 1, 40)
    upper = np.sin(np.pi / 2 * heights) ** 2
    for place, (start, end) in zip(places, pieces, strict=False):
        left = place + (start - place) * upper
        right = (place + (end - start) / edit.speed) * (1 - upper) + end * upper
        axes.fill_betweenx(heights, left, right, facecolor="#4A526030", edgecolor="#4A5260", linewidth=0.4)
    axes.set(xlim=(0, span), ylim=(0, 1))
    axes.set_axis_off()
