"""The downbeat F-measure (70 ms) of `msa bars` on each set of labelled audio. It needs fluidsynth and FluidR3_GM."""

from argparse import Namespace

import numpy as np
from mir_eval.beat import f_measure

import msa_cli
from benchmarks.measuring import chosen
from models.bars.corpus import SETS, pieces
from msa_cli.audio.mono import RATE


def run(arguments: Namespace) -> bool:
    presets = arguments.config or ["default"]
    print("set", "pieces", *(f"{preset} (mean, lowest)" for preset in presets), sep="\t")
    for name in chosen(arguments, SETS):
        scores = []
        for piece in list(pieces(name, arguments.data, arguments.work))[:: arguments.every]:
            samples, reference = piece.load()
            results = (msa_cli.track_bars(samples, preset, sample_rate=RATE) for preset in presets)
            scores.append([f_measure(reference.downbeats, np.array(result.downbeats)) for result in results])
        columns = (f"{column.mean():.3f}, {column.min():.2f}" for column in np.transpose(scores))
        print(name, len(scores), *columns, sep="\t", flush=True)
    return True
