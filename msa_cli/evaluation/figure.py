"""The figure of ``msa evaluate --plot``: each track's scores under each config, above their means."""

from itertools import cycle
from statistics import fmean
from typing import TYPE_CHECKING, Any

from msa_cli.evaluation import tables
from msa_cli.evaluation.tables import Document
from msa_cli.formats.figures import drawing
from msa_cli.formats.figures.style import PALETTE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 4
_MOST_NAMED = 100  # tracks
_ROW = 0.15  # inches
_MARKERS = "osD^vP<X>*h"  # one more than the colours, so that no pair of the two returns soon


def scores_figure(document: Document) -> "Figure":
    """A panel for each main score, and in it a row for each track. The first config's best tracks are on top."""
    runs = tables.runs_of(document)
    names = tables.main_scores(runs)[:_MOST_PANELS] or ["F-measure@0.5"]
    scores = [{track["id"]: track["scores"] for track in run["tracks"]} for run in runs]
    tracks = sorted(
        dict.fromkeys(track for own in scores for track in own),
        key=lambda track: -fmean(scores[0].get(track, {}).get(name) or 0 for name in names[:2]),
    )
    heights = (_ROW * min(max(len(tracks), 3), _MOST_NAMED), _ROW * (len(runs) + 1))
    looks = [{"color": c, "marker": m} for _, c, m in zip(runs, cycle(PALETTE), cycle(_MARKERS), strict=False)]
    with drawing.drawing(sum(heights) + 1.2) as figure:
        figure.suptitle("\n".join(drawing.plain(line, 110) for line in tables.title(runs)), size=9)
        above, below = figure.subplots(2, len(names), sharex=True, sharey="row", squeeze=False, height_ratios=heights)
        for name, heading, of_tracks, of_means in zip(names, tables.headings(names), above, below, strict=True):
            _tracks(of_tracks, [[own.get(track, {}).get(name) for track in tracks] for own in scores], looks)
            _means(of_means, [(run["mean"].get(name), run["interval"].get(name)) for run in runs], looks)
            of_tracks.set_title(heading, loc="center")
            of_means.set(xlim=(-4, 104), xticks=range(0, 101, 25))
        named = tracks if len(tracks) <= _MOST_NAMED else []
        above[0].set_yticks(range(len(named)), [drawing.plain(track, 30) for track in named])
        above[0].set(ylim=(max(len(tracks), 1) - 0.4, -0.6), ylabel="" if named else f"{len(tracks)} tracks")
        below[0].set_yticks(range(len(runs)), [drawing.plain(run["name"], 48) for run in runs], weight="bold")
        below[0].set_ylim(len(runs) - 0.3, -0.7)
        figure.supxlabel("Score (%). Below: each config's mean, with its 95 % interval", size=8)
    return figure


def _tracks(axes: "Axes", by_config: list[list[float | None]], looks: list[dict[str, Any]]) -> None:
    """A grey line joins a track's scores. The configs are set a little apart, so that equal scores all show."""
    size = 3.6 if len(by_config[0]) <= _MOST_NAMED else 1.5
    for row, values in enumerate(zip(*by_config, strict=True)):
        if known := [100 * value for value in values if value is not None]:
            axes.hlines(row, min(known), max(known), color="#C3C8D0", linewidth=0.8, zorder=1)
    for number, (own, look) in enumerate(zip(by_config, looks, strict=True)):
        shift = 0.5 * ((number + 0.5) / len(looks) - 0.5)
        points = {row + shift: 100 * value for row, value in enumerate(own) if value is not None}
        axes.plot(list(points.values()), list(points), linewidth=0, markersize=size, markeredgewidth=0, **look)
    axes.grid(color="#EEEEEE", linewidth=0.5)
    axes.set_axisbelow(True)


def _means(axes: "Axes", means: list[tuple[float | None, list[float] | None]], looks: list[dict[str, Any]]) -> None:
    for row, ((mean, interval), look) in enumerate(zip(means, looks, strict=True)):
        if interval:
            axes.hlines(row, 100 * interval[0], 100 * interval[1], color=look["color"], linewidth=1.2)
        if mean is not None:
            axes.plot(100 * mean, row, markersize=5, markeredgewidth=0, **look)
    axes.grid(axis="x", color="#EEEEEE", linewidth=0.5)
    axes.set_axisbelow(True)
