"""The pictures of ``msa patterns``."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from msa_cli.formats.figures import drawing
from msa_cli.formats.figures.images import DECIBELS, HIGHEST, LOWEST, decibel_image, on_time
from msa_cli.formats.write.table import runs
from msa_cli.results import Result
from msa_cli.structure.patterns.sound import Patterns

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage

_MARKS = {100: "100", 300: "300", 1000: "1k", 3000: "3k", 10000: "10k"}
_COLUMNS = 5


def save_pattern_figure(path: Path, patterns: Patterns, pattern: int, bars: Result) -> None:
    """One pattern's spectrogram, over its share of each bar."""
    with drawing.figure(path, 4.2, 5.2, layout=None) as figure:
        above, below = figure.add_axes((0.12, 0.41, 0.75, 0.51)), figure.add_axes((0.12, 0.1, 0.75, 0.14))
        shown = _spectrogram(above, patterns, pattern, bars.beats_per_bar)
        above.set(xlabel="Beat" if bars.beats_per_bar else "Fraction of the bar", ylabel="Frequency (Hz)")
        above.set_title(f"Pattern {pattern + 1} of {drawing.plain(bars.name, 34)}, β = {patterns.beta:g}")
        figure.colorbar(shown, figure.add_axes((0.885, 0.41, 0.018, 0.51))).ax.set_title("dB", size=7)

        shares, plays = 100 * patterns.shares[:, pattern], patterns.bars_of(pattern)
        lines = np.arange(len(shares) + 1) + 0.5
        below.stairs(shares, lines, fill=True, color="#C3C8D0")
        below.stairs(np.where(np.isin(np.arange(len(shares)), plays), shares, 0), lines, fill=True, color="#0072B2")
        below.set(xlim=lines[[0, -1]], ylim=(0, 100), xlabel="Bar", ylabel="Share (%)")
        below.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        below.spines[["top", "right"]].set_visible(False)
        below.set_title(drawing.plain(f"Plays in bars {runs(plays + 1)}", 76), size=7.5)


def save_overview_figure(path: Path, patterns: Patterns, bars: Result) -> None:
    """All the patterns, over their shares through the song."""
    count, columns = len(patterns), min(len(patterns), _COLUMNS)
    rows, lower = -(-count // columns), 0.75 + 0.12 * count
    with drawing.figure(path, 0.3 + 1.35 * rows + lower) as figure:
        figure.suptitle(f"{drawing.plain(bars.name, 60)}: {count} patterns, β = {patterns.beta:g}", weight="bold")
        grid = figure.add_gridspec(2, height_ratios=(1.35 * rows, lower))
        top, bottom = (figure.add_subfigure(grid[n]) for n in range(2))
        for pattern in range(count):
            axes = top.add_subplot(rows, columns, pattern + 1)
            _spectrogram(axes, patterns, pattern, bars.beats_per_bar)
            axes.set_title(f"Pattern {pattern + 1}", size=8, pad=3)
            axes.tick_params(labelleft=pattern % columns == 0, labelbottom=pattern + columns >= count)
            axes.set_ylabel("" if pattern % columns else "Hz")
        axes = bottom.subplots()
        image = on_time(100 * patterns.shares.T, patterns.edges, bars.duration, 2000)
        extent = (0, bars.duration, count + 0.5, 0.5)
        shown = axes.imshow(
            image, drawing.SHADE, vmin=0, vmax=100, extent=extent, aspect="auto", interpolation="nearest"
        )
        axes.set(xlabel="Time (min:s)", ylabel="Pattern", yticks=range(1, count + 1))
        drawing.time_axis(axes.xaxis, bars.duration)
        bottom.colorbar(shown, label="Share of the bar (%)", pad=0.01)


def _spectrogram(axes: "Axes", patterns: Patterns, pattern: int, beats: int | None) -> "AxesImage":
    extent = (*((1, beats + 1) if beats else (0, 1)), np.log(LOWEST), np.log(HIGHEST))
    image = decibel_image(patterns, pattern, 300)
    axes.set_yticks(np.log(list(_MARKS)), _MARKS.values())
    axes.set_xticks(range(1, beats + 1) if beats else (0, 0.5, 1))
    return axes.imshow(image, drawing.HEAT, vmin=-DECIBELS, vmax=0, extent=extent, aspect="auto")
