"""Fit the decoder of bars to madmom's networks, and write its weights. It needs PyTorch, fluidsynth and FluidR3_GM."""

import argparse
import json
from pathlib import Path

import numpy as np

from environment import ROOT
from models.bars.corpus import SETS, pieces
from models.bars.fitting import example_of, fit

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--work", type=Path, required=True, help="a folder for the rendered audio, about 4 GB")
parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data", help="holds the RWC MIDI files and beats")
parser.add_argument("--held-out", action="store_true", help="write nothing: fit to each half, and score the other")
arguments = parser.parse_args()

labelled = [piece for name in SETS for piece in pieces(name, arguments.data, arguments.work) if piece.half is not None]
examples = [example for piece in labelled if (example := example_of(piece)).levels]
if arguments.held_out:
    weights = [fit([example for example in examples if example.half != half]) for half in (0, 1)]
    for set_name in dict.fromkeys(example.set_name for example in examples):
        scores = [example.downbeat_f(weights[example.half]) for example in examples if example.set_name == set_name]
        print(f"{set_name}\t{len(scores)}\t{np.mean(scores):.3f}")
else:
    stored = {name: array.astype(float).round(4).tolist() for name, array in fit(examples).items()}
    (ROOT / "msa_cli/bars/madmom/decoder.json").write_text(json.dumps(stored, separators=(",", ":")) + "\n")
