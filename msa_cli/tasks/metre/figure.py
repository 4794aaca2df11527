"""The figure of ``msa metre``: the segments over the metergram, its templates and their activations."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from msa_cli.formats.figures.drawing import HEAT, SHADE, drawing, plain, section_strip, time_axis
from msa_cli.formats.figures.style import colours
from msa_cli.formats.write import table
from msa_cli.results import MetreAnalysis, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RATE_TICKS = (20, 30, 45, 60, 90, 120, 180, 240, 360, 480, 640)
_CONTRAST = 0.5  # the power that brings out the weak pulses


def metre_figure(analysis: MetreAnalysis, reference: Result | None = None) -> "Figure":
    strips = {"found": [replace(s, function=table.metre_summary(s) or None) for s in analysis.sections]}
    if reference:
        strips["reference"] = reference.sections
    heights = [0.4] * len(strips) + ([] if analysis.metergram is None else [2.6, 1.0])
    with drawing(sum(heights) + 0.75) as figure:
        grid = figure.add_gridspec(len(heights), 2, height_ratios=heights, width_ratios=[6, 1])
        rows = [figure.add_subplot(grid[row, 0]) for row in range(len(heights))]
        rows[0].set_title(f"{plain(analysis.name, 60)}: {table.facts(analysis)}")
        for axes, (name, sections) in zip(rows, strips.items(), strict=False):
            fills = colours(section.label for section in sections)
            section_strip(axes, sections, analysis.duration, fills=[fills[section.label] for section in sections])
            axes.set_ylabel(name if reference else "", rotation=0, ha="right", va="center")
        if analysis.metergram is not None:
            _draw_factors(analysis, rows[-2], figure.add_subplot(grid[-2, 1]), rows[-1])
    return figure


def _draw_factors(analysis: Any, metergram: "Axes", templates: "Axes", activations: "Axes") -> None:
    (low, high), count = np.log2(analysis.rates[[0, -1]]).tolist(), len(analysis.activations)
    labels = list(dict.fromkeys(section.label for section in analysis.sections))
    factorised = analysis.provenance["config"]["metre"]["method"] not in ("hierarchy", "foote")
    names = labels if count == len(labels) and not factorised else [str(n + 1) for n in range(count)]
    style: dict[str, Any] = {"aspect": "auto", "vmin": 0}

    extent = (0.0, analysis.duration, low, high)
    metergram.imshow(analysis.metergram**_CONTRAST, HEAT, origin="lower", extent=extent, vmax=1, **style)
    metergram.set_yticks(np.log2(_RATE_TICKS), map(str, _RATE_TICKS))
    metergram.set(ylabel="metergram (BPM)")
    metergram.tick_params(labelbottom=False)

    # A template that is hardly used has any shape at all, so it is drawn as faintly as it sounds.
    use = analysis.activations.max(axis=1) / max(analysis.activations.max(), 1e-12) if factorised else 1
    shown = (analysis.templates * use) ** _CONTRAST
    extent = (-0.5, count - 0.5, low, high)
    templates.imshow(shown, HEAT, origin="lower", extent=extent, interpolation="nearest", **style)
    templates.set(yticks=[], xlabel="templates")
    templates.set_xticks(range(count), names, size=min(7, 55 / count))

    extent = (0, analysis.duration, count - 0.5, -0.5)
    activations.imshow(analysis.activations, SHADE, extent=extent, interpolation="nearest", **style)
    activations.set_yticks(range(count), names, size=min(7, 65 / count))
    activations.set(ylabel="activations")
    for axes, colour in ((metergram, "white"), (activations, "#d55e00")):
        time_axis(axes.xaxis, analysis.duration)
        for section in analysis.sections[1:]:
            axes.axvline(section.start, color=colour, linewidth=0.8, linestyle="--")
