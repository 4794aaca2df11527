"""Train the beat network, fit the decoder of bars to it, and write msa_cli/bars/weights.npz.

It needs Debian's apt-get, ffmpeg, unzip and libfluidsynth3, and downloads 4 GB of packages without installing them.
It takes about two hours of one core. Each step keeps what it made in --work, and is skipped when that is there.
`scripts/benchmark beats` scores the result.
"""

import argparse
from pathlib import Path

import numpy as np
import torch

from environment import ROOT
from models.beats.decoder import draw_examples, fit_decoder
from models.beats.excerpts import Excerpts
from models.beats.labelling import label_recorded
from models.beats.network import Network, train
from models.beats.pieces import load_pieces
from models.beats.recorded import collect_music, collect_speech
from models.beats.rendered import render_all
from msa_cli.runtime.threads import serial_blas

# The share of the excerpts from each folder of pieces: in each stage, and for the decoder.
_SHARES = {
    "recorded": (0, 36, 48, 38, 30),
    "rwc-pop": (24, 14, 11, 16, 20),
    "rwc-other": (5, 3, 3, 3, 7),
    "midi": (18, 9, 7, 6, 9),
    "styles": (20, 10, 8, 8, 8),
    "band": (18, 8, 7, 6, 9),
    "ballad": (0, 5, 3, 7, 5),
    "blues": (0, 0, 0, 5, 3),
    "chamber": (0, 6, 5, 5, 8),
    "electronic": (10, 5, 4, 3, 3),
    "metronome": (1.5, 2, 1.5, 1.5, 3),
    "noise": (1.2, 1, 1, 1, 0),
    "speech": (1.5, 1.5, 1.5, 1.5, 0),
}
_STAGES = ((3000, 0.012), (15000, 0.008), (20000, 0.007), (5000, 0.0025))  # steps, and the learning rate
_DECODER_EXAMPLES = 500  # from each stage's network
_REPORT_STEPS = 500


def _excerpts(work: Path, column: int, *, spare: bool = False) -> Excerpts:
    shares = {source: row[column] for source, row in _SHARES.items() if row[column]}
    return Excerpts(load_pieces(work, spare=spare), shares, seed=2 * column + spare)


def _trained_stages(work: Path) -> list[dict[str, np.ndarray]]:
    """The weights after each stage. The first learns from rendered pieces, and each labels the recordings anew."""
    torch.manual_seed(0)
    network, stages = Network(), []
    for number, (steps, rate) in enumerate(_STAGES):
        if not (checkpoint := work / f"stage-{number + 1}.pt").exists():
            if stages:
                label_recorded(work, stages[-1])
            losses = []
            for loss in train(network, _excerpts(work, number), steps, rate):
                losses.append(loss)
                if len(losses) % _REPORT_STEPS == 0:
                    print(
                        f"stage {number + 1}, step {len(losses)}:",
                        np.mean(losses[-_REPORT_STEPS:], 0).round(3),
                        flush=True,
                    )
            torch.save(network.state_dict(), checkpoint)
        network.load_state_dict(torch.load(checkpoint))
        stages.append({name: tensor.numpy().copy() for name, tensor in network.state_dict().items()})
    return stages


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, default=ROOT / ".training/beats", help="for the data, about 9 GB")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data", help="the MIDI files and labels")
    arguments = parser.parse_args()
    data, work = arguments.data.resolve(), arguments.work.resolve()
    if not (data / "rwc-pop/midi").is_dir():
        parser.error(f"{data}: holds no rwc-pop/midi; name the data with --data")

    torch.set_num_threads(1)  # the network is too small to gain from more
    torch.set_flush_denormal(True)
    with serial_blas():
        render_all(data, work)
        collect_speech(work)
        collect_music(work)
        first, *_, last = _trained_stages(work)
        # The first network is unsure, as the last will be of new music, so the decoder learns to use other evidence.
        examples = draw_examples(_excerpts(work, len(_STAGES), spare=True), last, _DECODER_EXAMPLES)
        examples += draw_examples(_excerpts(work, len(_STAGES)), first, _DECODER_EXAMPLES)
        weights = last | fit_decoder(examples, data)
    halved = {name: array.astype(np.float16) for name, array in weights.items()}
    np.savez(ROOT / "msa_cli/bars/weights.npz", **halved)


if __name__ == "__main__":
    main()
