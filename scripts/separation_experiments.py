#!/usr/bin/env python3
"""Rerun the experiments of docs/results.md#separation: print their tables and draw their figures.

synthetic: find a known transform from starts of several accuracies. race: the piano's cost against time for
the four methods. notes: how well the piano's notes are separated. Times are CPU seconds on one thread.
"""

import argparse
import importlib
from pathlib import Path

from environment import ROOT, enter

EXPERIMENTS = ("synthetic", "race", "notes")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("experiments", nargs="*", metavar="EXPERIMENT", help=f"of {', '.join(EXPERIMENTS)} (default: all)")
parser.add_argument("-o", "--output", type=Path, default=ROOT / "docs/images", help="the folder for the figures")
parser.add_argument("--effort", type=float, default=1, help="multiplies the time that each method gets")
parser.add_argument("--seeds", type=int, default=3, help="notes: how many random starts")
parser.add_argument("--soundfont", type=Path, help="let FluidSynth play this piano, in place of the additive one")
arguments = parser.parse_args()
if unknown := set(arguments.experiments) - set(EXPERIMENTS):
    parser.error(f"no such experiment: {', '.join(unknown)}")
enter()

threads = importlib.import_module("msa_cli.runtime.threads")
threads.limit_threads(1)
with threads.serial_blas():
    for name in arguments.experiments or EXPERIMENTS:
        importlib.import_module(f"separation.{name}").run(arguments)
