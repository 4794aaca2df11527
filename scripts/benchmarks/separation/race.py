"""The paper's second experiment: the piano's cost against time, all methods from the same factors."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.measuring import print_table
from benchmarks.separation import piano
from benchmarks.separation.common import LEARNERS, LINES, settings, shrink, trace
from msa_cli.factorize.transform import jacobi, learning
from msa_cli.formats.figures.drawing import figure
from msa_cli.tasks.separation import source

_DCT_SECONDS = 8
_STARTS = {  # the seconds for each method, and its settings
    "From a random transform, as in the paper": (25, {"start": "random", "warm_up": 0}),
    "From the DCT after a warm-up, as by default": (8, {}),
}


def _costs(frames: np.ndarray, **values: Any) -> Iterator[float]:
    chosen = settings(**values)
    first = learning.first_state(frames, chosen)
    yield first.cost
    for state in learning.iterate(frames, first, chosen):
        yield state.cost


def run(arguments: Namespace) -> None:
    jacobi.prepare()
    sound = source.read(piano.play(arguments.soundfont)[0], piano.RATE, 1)
    frames = np.ascontiguousarray(source.learning_frames(sound, piano.RATE, 640))
    fixed, rows = trace(_costs(frames, method="dct"), _DCT_SECONDS * arguments.effort), []
    with figure(path := arguments.output / "separation-race.png", 2.6) as drawing:
        for axes, (title, (seconds, start)) in zip(drawing.subplots(1, 2, sharey=True), _STARTS.items(), strict=True):
            seconds *= arguments.effort
            curves = {method: trace(_costs(frames, method=method, **start), seconds) for method in LEARNERS}
            for method, curve in (
                curves | {"dct": np.vstack([fixed, (max(seconds, fixed[-1, 0]), fixed[-1, 1])])}
            ).items():
                axes.plot(curve[:, 0], curve[:, 1] / fixed[-1, 1], label=method, linewidth=1.2, **LINES[method])
            axes.set(title=title, xlim=(0, seconds), ylim=(0.5, 2.5), xlabel="CPU seconds on one thread")
            rows.append([title, f"{seconds:g}", *(f"{curve[-1, 1] / fixed[-1, 1]:.2f}" for curve in curves.values())])
        drawing.axes[0].set_ylabel("cost, against the converged DCT")
        axes.legend()
    shrink(path)
    print_table(["Cost against the DCT's", "Seconds", *LEARNERS], rows)
