"""The paper's first experiment: the model is the exact power of a known transform, which is to be found again."""

from argparse import Namespace
from collections.abc import Iterator
from itertools import count

import numpy as np
from scipy.optimize import brentq

from benchmarks.measuring import print_table
from benchmarks.separation.common import LEARNERS, LINES, settings, shrink, trace
from msa_cli.factorize.divergence import itakura_saito_divergence
from msa_cli.factorize.transform import jacobi, learning
from msa_cli.factorize.transform.descent import Point
from msa_cli.formats.figures.drawing import figure

_SIZES = {(16, 100): 0.5, (64, 500): 1.5}  # (M, N): the seconds for each method
_PROXIMITIES = (10, 20, 40, 60)  # decibels
_FLOOR = 1e-15  # the paper has none


def proximity(start: np.ndarray, truth: np.ndarray) -> float:
    """The paper's IPR."""
    return 10 * np.log10(len(truth) / np.sum((start - truth) ** 2))


def start_near(truth: np.ndarray, decibels: float, rng: np.random.Generator) -> np.ndarray:
    noise = rng.standard_normal(truth.shape)

    def start(log_sigma: float) -> np.ndarray:
        return learning.polar(truth + np.exp(log_sigma) * noise)

    return start(brentq(lambda log_sigma: proximity(start(log_sigma), truth) - decibels, -20, 2))


def descend(method: str, frames: np.ndarray, truth: np.ndarray, start: np.ndarray) -> Iterator[float]:
    chosen = settings(method=method, decay=[0.75, 0], sets=1, floor=_FLOOR)
    model, point = (truth @ frames) ** 2 + _FLOOR, Point(start, start @ frames)
    for iteration in count(1):
        yield itakura_saito_divergence(point.x**2 + _FLOOR, model)
        point = learning.update_transform(point, frames, model, chosen, iteration)


def run(arguments: Namespace) -> None:
    jacobi.prepare()
    rng, rows = np.random.default_rng(0), []
    with figure(path := arguments.output / "separation-synthetic.png", 3.2) as drawing:
        grid = drawing.subplots(len(_SIZES), len(_PROXIMITIES), sharex="row", sharey="row")
        for panels, (shape, seconds) in zip(grid, _SIZES.items(), strict=True):
            frames, truth = rng.standard_normal(shape), learning.random_orthogonal(shape[0], rng)
            for axes, decibels in zip(panels, _PROXIMITIES, strict=True):
                start, ends = start_near(truth, decibels, rng), []
                for method in LEARNERS:
                    curve = trace(descend(method, frames, truth, start), seconds * arguments.effort)
                    axes.loglog(*curve[1:].T, label=method, linewidth=1, **LINES[method])
                    ends.append(curve[-1, 1])
                rows.append([*shape, decibels, *(f"{cost:.2g}" for cost in (curve[0, 1], *ends))])
                axes.set_title(f"{shape[0]} × {shape[1]}, IPR {decibels} dB", fontsize=8)
            panels[0].set_ylabel("cost")
        for axis in (axis for axes in grid.flat for axis in (axes.xaxis, axes.yaxis)):
            axis.set_major_formatter(lambda value, _: f"1e{np.log10(value):.0f}")
            axis.set_minor_formatter("")
        drawing.supxlabel("CPU seconds on one thread", fontsize=8)
        drawing.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    shrink(path)
    print_table(["M", "N", "IPR (dB)", "Start", *LEARNERS], rows)
