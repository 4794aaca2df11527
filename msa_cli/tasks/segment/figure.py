"""The figure of ``--plot-factors``: W, H, Q and the core of the β-NTD."""

from typing import TYPE_CHECKING

import numpy as np

from msa_cli.errors import warn
from msa_cli.formats.figures import drawing
from msa_cli.formats.figures.images import on_time
from msa_cli.results import Analysis, without_slivers

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NO_FIT = "no decomposition to draw: that needs similarity.kind: ntd, and one stretch of music with bars"
_SLICES_A_ROW = 8
_PIXELS = 2000


def factors_figure(analysis: Analysis) -> "Figure":
    """Each factor's columns are sorted by where they peak and scaled to a peak of 1. The core is sorted with them."""
    name = drawing.plain(analysis.name, 50)
    if not analysis.fits or analysis.bar_edges is None:
        warn(f"{name}: has {_NO_FIT}")
        with drawing.drawing(1.0) as figure:
            figure.text(0.5, 0.5, f"{name}\nhas {_NO_FIT}", ha="center", va="center")
        return figure
    fit = analysis.fits[0]
    scaled = [factor / np.maximum(factor.max(axis=0), 1e-30) for factor in fit.factors]
    orders = [np.argsort(factor.argmax(axis=0), kind="stable") for factor in scaled[:2]]
    orders.append(np.argsort(np.argmax(scaled[2] >= 0.7, axis=0), kind="stable"))  # by the bar where each enters
    w, h, q = (factor[:, order] for factor, order in zip(scaled, orders, strict=True))
    core = fit.core[np.ix_(*orders)]
    rows = -(-core.shape[2] // _SLICES_A_ROW)
    settings = analysis.provenance["config"]

    with drawing.drawing(4.9 + 0.85 * rows) as figure:
        sizes = " × ".join(map(str, core.shape))
        figure.suptitle(f"{name}: β = {settings['ntd']['beta']:g}, core {sizes}", weight="bold")
        panels = figure.subplot_mosaic("WH;SS;QQ;GG", height_ratios=(1.7, 0.3, 1.3, 0.85 * rows))
        _image(panels["W"], w, (0.5, w.shape[1] + 0.5, 0.5, len(w) + 0.5))
        panels["W"].set(title="W: spectral templates", xlabel="Column of W", ylabel=_rows_of_w(settings))
        _image(panels["H"], h.T, (0, 1, 0.5, h.shape[1] + 0.5))
        panels["H"].set(title="H: rhythmic templates", xlabel="Fraction of the bar", ylabel="Column of H")
        panels["H"].set_xticks(np.linspace(0, 1, 5))
        drawing.section_strip(panels["S"], without_slivers(analysis.sections), analysis.duration, size=6.5)
        panels["S"].set_title("Q: the patterns in each bar, under the sections")
        in_time = on_time(q.T, analysis.bar_edges, analysis.duration, _PIXELS)
        _image(panels["Q"], in_time, (0, analysis.duration, 0.5, q.shape[1] + 0.5))
        panels["Q"].set(xlabel="Time (min:s)", ylabel="Pattern")
        drawing.time_axis(panels["Q"].xaxis, analysis.duration)
        _core(panels["G"], core, rows)
        figure.colorbar(panels["H"].images[0], ax=panels["H"], label="Share of the peak", ticks=[0, 1], pad=0.02)
    return figure


def _rows_of_w(settings: dict[str, dict[str, object]]) -> str:
    if settings["segmentation"]["score"] == "blocks" and settings["segmentation"].get("features"):
        return "Dimension of your frames"
    return "Pitch class, from C" if settings["features"]["kind"] == "chroma" else "Mel band"


def _image(axes: "Axes", values: np.ndarray, extent: tuple[float, float, float, float]) -> None:
    from matplotlib.ticker import MaxNLocator

    axes.imshow(values, drawing.SHADE, vmin=0, vmax=1, extent=extent, origin="lower", aspect="auto")
    axes.images[0].set_interpolation("nearest")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True))


def _core(axes: "Axes", core: np.ndarray, rows: int) -> None:
    """The slice of each pattern, scaled to its own peak."""
    axes.set_title("Core: a slice for each pattern, with the columns of W upwards and those of H across")
    axes.set_axis_off()
    for pattern in range(core.shape[2]):
        row, column = divmod(pattern, _SLICES_A_ROW)
        cell = axes.inset_axes((column / _SLICES_A_ROW, 1 - (row + 1) / rows, 0.93 / _SLICES_A_ROW, 0.8 / rows))
        _image(cell, core[..., pattern] / max(core[..., pattern].max(), 1e-30), (0, 1, 0, 1))
        cell.set(xticks=[], yticks=[])
        cell.set_title(str(pattern + 1), size=6.5, pad=1.5)
