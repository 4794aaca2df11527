"""Make the shipped model of sections, and print the cross-validated tables of docs/results.md.

docs/training.md says how to get the data. Each step keeps what it made in --work, and is skipped when that is there.
"""

import argparse
import sys
from pathlib import Path

import torch

from environment import ROOT
from models.sections import ablation, naming, scores, shipped, stability, stanzas
from msa_cli.runtime.threads import serial_blas

PARTS = {
    "model": shipped.make_model,
    "scores": scores.print_scores,
    "ablation": ablation.print_ablation,
    "stability": stability.print_stability,
    "naming": naming.print_naming,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (default: the first two)")
    parser.add_argument(
        "--data", type=Path, default=ROOT.parent / "shared/data", help="the songs, labels and MIDI files"
    )
    parser.add_argument("--work", type=Path, default=ROOT / ".training", help="for renderings and the folds' models")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    if not (arguments.data / "rwc-pop/midi").is_dir():
        sys.exit(f"{arguments.data}: holds no rwc-pop/midi; name the data with --data")

    stanzas.write_missing_labels(arguments.data / "sung")
    torch.set_num_threads(1)  # the networks are too small to gain from more
    torch.set_flush_denormal(True)
    with serial_blas():
        for name in arguments.parts or ("model", "scores"):
            PARTS[name](arguments.data.resolve(), arguments.work.resolve())


if __name__ == "__main__":
    main()
