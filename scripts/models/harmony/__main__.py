"""Train the model of chords and keys, and print its cross-validated tables of docs/results.md.

It needs PyTorch, fluidsynth with the FluidR3 sound font, and apt-get, which downloads more fonts. `weights` writes the
model that msa ships. `billboard`, `renderings` and `unpitched` score a model for each fold, and keep those in --work.
`madmom` runs the baseline on the renderings too. `sung` compares the shipped model with madmom's on real songs.
"""

import argparse
import sys
from pathlib import Path

from environment import ROOT
from models.harmony import parts
from msa_cli.runtime.threads import serial_blas

PARTS = ("weights", "billboard", "unpitched", "madmom", "renderings", "sung")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data", help="holds billboard/ and the rest")
    parser.add_argument("--renderings", type=Path, required=True, help="rwc-pop/midi as WAV files of the same names")
    parser.add_argument("--speech", type=Path, help="the folder of Debian's asterisk-core-sounds-{en,fr,it,ru}-g722")
    parser.add_argument("--work", type=Path, default=ROOT / ".training/harmony", help="where notes and folds are kept")
    parser.add_argument("--fold", type=int, choices=range(3), action="append", help="score only this fold; repeatable")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    if not (arguments.data / "billboard").is_dir():
        sys.exit(f"{arguments.data}: holds no billboard; name the data with --data")

    with serial_blas():
        parts.run(arguments.parts or PARTS, arguments)


if __name__ == "__main__":
    main()
