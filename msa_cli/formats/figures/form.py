"""The figure of ``--plot``: sections, voice, waveform, autosimilarity and Q, on one time axis."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from msa_cli.features.scaling import unit_rows
from msa_cli.formats.figures import drawing
from msa_cli.formats.figures.images import envelope, on_time, shaded_similarity
from msa_cli.formats.figures.style import VOICE, colours
from msa_cli.formats.write.table import facts
from msa_cli.results import Analysis, Result, Section, as_analysis, without_slivers
from msa_cli.storage.spool import Signal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Inches. The plots are as wide as the autosimilarity is tall.
_LEFT, _SIDE, _RIGHT, _TOP, _BOTTOM, _GAP = 0.8, 5.1, 0.6, 0.5, 0.45, 0.05
_HEIGHTS = {
    "tracks": 0.18,
    "reference": 0.3,
    "sections": 0.32,
    "phrases": 0.16,
    "voice": 0.12,
    "waveform": 0.7,
    "similarity": _SIDE,
    "Q": 1.1,
}
_FOUND, _GIVEN = "#D55E00", "#0072B2"
_PIXELS = 2040


def form_figure(result: Result, samples: Signal | None, reference: Result | None = None) -> "Figure":
    """Draw those panels that there is data for. ``samples`` are the mono audio, (frames,), at any rate."""
    analysis = as_analysis(result)
    lacking = {
        "tracks": not analysis.tracks,
        "reference": reference is None,
        "phrases": not analysis.phrases,
        "voice": analysis.vocals is None,
        "waveform": samples is None,
        "similarity": analysis.similarity is None,
        "Q": not analysis.fits,
    }
    heights = {name: height for name, height in _HEIGHTS.items() if not lacking.get(name)}
    width, height = _LEFT + _SIDE + _RIGHT, _TOP + sum(heights.values()) + _GAP * (len(heights) - 1) + _BOTTOM
    duration, sections = analysis.duration, without_slivers(analysis.sections)
    given = without_slivers(_until(reference.sections, duration)) if reference else []

    with drawing.drawing(height, width, layout=None) as figure:
        figure.text(_LEFT / width, 1 - 0.22 / height, drawing.plain(analysis.name, 60), size=10, weight="bold")
        figure.text(_LEFT / width, 1 - 0.39 / height, facts(analysis), color="#555555")
        panels, top = {}, height - _TOP
        for name, tall in heights.items():
            panels[name] = figure.add_axes((_LEFT / width, (top - tall) / height, _SIDE / width, tall / height))
            panels[name].set_xlim(0, duration)
            drawing.time_axis(panels[name].xaxis, duration)
            panels[name].tick_params(bottom=False, labelbottom=False)
            top -= tall + _GAP
        last = panels[list(panels)[-1]]
        last.set_xlabel("Time (min:s)")

        levels = {"tracks": _tracks(analysis), "reference": given, "sections": sections, "phrases": analysis.phrases}
        for name, level in levels.items():
            if name in panels:
                fills = ["#E9EBEF"] * len(level) if name in ("tracks", "phrases") else None
                drawing.section_strip(panels[name], level, duration, fills=fills, size=6.5 if fills else 7.5)
                panels[name].set_ylabel(name.capitalize(), rotation=0, ha="right", va="center")
        if analysis.vocals is not None:
            _voice(panels["voice"], analysis.vocals)
        if samples is not None:
            _waveform(panels["waveform"], samples, sections, given, duration)
        if "similarity" in panels:
            _similarity(panels["similarity"], analysis, sections, given)
        if "Q" in panels:
            _activations(panels["Q"], analysis, sections)
        last.tick_params(bottom=True, labelbottom=True)
    return figure


def _tracks(result: Result) -> list[Section]:
    """The tracks of a mix, named by their number and tempo."""
    return [
        Section(track.start, track.end, label=f"{number}: {track.tempo:.0f} BPM" if track.tempo else str(number))
        for number, track in enumerate(result.tracks or (), 1)
    ]


def _voice(axes: "Axes", vocals: Sequence[tuple[float, float]]) -> None:
    axes.axhline(0.5, color="#CCCCCC", linewidth=0.5, zorder=0)
    axes.broken_barh([(start, end - start) for start, end in vocals], (0.15, 0.7), color=VOICE, linewidth=0)
    axes.set(ylim=(0, 1), yticks=[])
    axes.spines[:].set_visible(False)
    axes.set_ylabel("Voice", rotation=0, ha="right", va="center")


def _until(sections: Sequence[Section], duration: float) -> list[Section]:
    return [replace(section, end=min(section.end, duration)) for section in sections if section.start < duration]


def _waveform(
    axes: "Axes", samples: Signal, sections: Sequence[Section], given: Sequence[Section], duration: float
) -> None:
    peak, rms = envelope(samples, 900)
    times = np.linspace(0, duration, len(peak) + 1)
    fills = colours(section.label for section in sections)
    for section in sections:
        first, last = np.searchsorted(times[:-1], (section.start, section.end))
        for values, alpha in ((peak, 0.45), (rms, 1)):
            if last > first:
                outline = np.append(values[first:last], values[last - 1])
                span, fill = times[first : last + 1], fills[section.label]
                axes.fill_between(span, -outline, outline, color=fill, alpha=alpha, linewidth=0)
    boundaries = {
        round(time, 1) for section in given for time in (section.start, section.end) if 0.5 < time < duration - 0.5
    }
    axes.vlines(sorted(boundaries), -1, 1, colors="black", linewidth=0.6, linestyles=(0, (3, 2)))
    axes.set(ylim=(-1.02, 1.02), yticks=[])
    axes.spines[:].set_visible(False)
    axes.set_ylabel("Waveform", rotation=0, ha="right", va="center")


def _similarity(axes: "Axes", analysis: Analysis, sections: Sequence[Section], given: Sequence[Section]) -> None:
    from matplotlib.patches import Rectangle

    assert analysis.similarity is not None and analysis.bar_edges is not None
    duration = analysis.duration
    image, low = shaded_similarity(analysis.similarity, analysis.bar_edges, duration, _PIXELS // 2)
    _show(axes, image, (0, duration, duration, 0), low, "Similarity")
    drawing.time_axis(axes.yaxis, duration)
    axes.set_ylabel("Autosimilarity: time (min:s)")
    keys = {}
    for name, level, colour, dashes in (("Sections", sections, _FOUND, "-"), ("Reference", given, _GIVEN, (0, (3, 2)))):
        for section in level:
            side = section.end - section.start
            block = Rectangle((section.start, section.start), side, side, fill=False, ec=colour, lw=1.2, ls=dashes)
            keys[name] = axes.add_patch(block)
    if given:
        axes.legend(keys.values(), keys, loc="upper right", frameon=True, framealpha=0.92, edgecolor="none")


def _activations(axes: "Axes", analysis: Analysis, sections: Sequence[Section]) -> None:
    assert analysis.bar_edges is not None
    q = unit_rows(analysis.fits[0].factors[-1])
    enters = np.argmax(q >= 0.7 * q.max(axis=0), axis=0)
    image = on_time(q[:, np.argsort(enters, kind="stable")].T, analysis.bar_edges, analysis.duration, _PIXELS)
    _show(axes, image, (0, analysis.duration, len(image) + 0.5, 0.5), 0, "Weight")
    axes.vlines([section.start for section in sections[1:]], 0.5, len(image) + 0.5, colors=_FOUND, linewidth=0.7)
    axes.set(ylabel="Q: pattern", yticks=sorted({1, (len(image) + 1) // 2, len(image)}))


def _show(axes: "Axes", image: np.ndarray, extent: tuple[float, float, float, float], low: float, name: str) -> None:
    shown = axes.imshow(image, drawing.SHADE, vmin=low, vmax=1, extent=extent, aspect="auto", interpolation="nearest")
    tall = min(1.0, 1.6 * axes.figure.dpi / axes.bbox.height) - 0.08
    key = axes.figure.colorbar(shown, cax=axes.inset_axes((1.015, (1 - tall) / 2, 0.018, tall)), ticks=[low, 1])
    key.set_label(name, labelpad=-6)
