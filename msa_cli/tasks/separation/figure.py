"""The figure of ``msa separate``: the strongest atoms, the activations and the cost."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from msa_cli.formats.figures.drawing import figure, plain, time_axis
from msa_cli.formats.figures.style import PALETTE
from msa_cli.tasks.separation.result import Separation

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

_ATOM_ROWS, _ATOM_COLUMNS = 4, 4
_MOST_POINTS = 1500  # of an activation


def draw_separation(separation: Separation, path: Path, title: str) -> None:
    heights = [2.5, 0.6 + 0.27 * len(separation), 1.7]
    with figure(path, sum(heights) + 0.3) as drawing:
        drawing.suptitle(plain(title), fontsize=10, fontweight="bold")
        grid = drawing.add_gridspec(3, height_ratios=heights)
        for row, draw in enumerate((_atoms, _activations, _cost)):
            draw(drawing.add_subfigure(grid[row]), separation)


def _atoms(panel: "SubFigure", separation: Separation) -> None:
    milliseconds = 1000 * len(separation.transform) / separation.transform_rate
    panel.suptitle(f"The strongest atoms ({milliseconds:.3g} ms), with their share of the energy", x=0.01, ha="left")
    for place, atom in enumerate(np.argsort(-separation.atom_shares)[: _ATOM_ROWS * _ATOM_COLUMNS]):
        axes = panel.add_subplot(_ATOM_ROWS, _ATOM_COLUMNS, place + 1)
        axes.plot(separation.transform[atom], linewidth=0.6, color="#333333")
        name = f"{separation.atom_frequencies[atom]:.0f} Hz, {separation.atom_shares[atom]:.1%}"
        axes.set_title(name, fontsize=7, loc="center", pad=2)
        axes.set_axis_off()


def _activations(panel: "SubFigure", separation: Separation) -> None:
    panel.suptitle("Activations, each on its own scale", x=0.01, ha="left")
    axes, times = panel.add_subplot(), separation.times
    starts = np.arange(0, len(times), -(-len(times) // _MOST_POINTS))
    for index, row in enumerate(np.maximum.reduceat(separation.H, starts, axis=1)):
        top = 0.9 * row / row.max() - index
        axes.fill_between(times[starts], -index, top, color=PALETTE[index % len(PALETTE)], linewidth=0.3)
    rows = enumerate(zip(separation.frequencies, separation.shares, strict=True), 1)
    names = [f"{number}: {frequency:.0f} Hz, {share:.1%}" for number, (frequency, share) in rows]
    axes.set_yticks(0.4 - np.arange(len(separation)), names)
    axes.tick_params(left=False)
    axes.set(xlim=(0, times[-1]), ylim=(0.9 - len(separation), 1))
    axes.spines[["left", "right", "top"]].set_visible(False)
    time_axis(axes.xaxis, times[-1])


def _cost(panel: "SubFigure", separation: Separation) -> None:
    panel.suptitle(f"Cost ({separation.settings['method']})", x=0.01, ha="left")
    axes, terms, warm_up = panel.add_subplot(), separation.cost_terms, separation.settings["warm_up"]
    total = terms.sum(axis=1)
    axes.plot(total, color="#333333", label="total")
    axes.plot(terms[:, 0], linewidth=0.8, label="divergence")
    axes.plot(terms[:, 1], linewidth=0.8, linestyle="--", label="sparsity")
    if 0 < warm_up < len(terms) - 1:
        axes.axvspan(0, warm_up, color="#e4f2ef", label="warm-up")
    top = 1.3 * total[min(len(total) // 4, 30)]  # the random start is far above the rest
    axes.set(xlim=(0, len(terms) - 1), ylim=(0, top or 1), xlabel="iteration")
    axes.spines[["right", "top"]].set_visible(False)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
