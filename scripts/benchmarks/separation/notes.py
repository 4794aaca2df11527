"""How well the piano's known notes come apart, with the learned transform and with the DCT."""

from argparse import Namespace

import numpy as np

import msa_cli
from benchmarks.measuring import print_table
from benchmarks.separation import piano
from benchmarks.separation.common import overrides, shrink
from msa_cli.tasks.separation.figure import draw_separation


def note_ratios(separation: msa_cli.Separation, notes: np.ndarray) -> np.ndarray:
    """The SDR of each note in decibels: its energy over that of the error, with no filter or gain allowed.

    A note's estimate is the sum of the components that correlate with it more than with any other.
    """
    components = np.array([separation.component(index) for index in range(len(separation))])
    owners = (components @ notes.T).argmax(axis=1)
    errors = notes - np.array([components[owners == note].sum(axis=0) for note in range(len(notes))])
    return 10 * np.log10(np.sum(notes**2, axis=1) / np.sum(errors**2, axis=1))


def run(arguments: Namespace) -> None:
    recording, notes = piano.play(arguments.soundfont)
    rows = []
    for components in (8, 5):
        for method in ("quasi-newton", "dct"):
            ratios = []
            for seed in range(arguments.seeds):
                changes = overrides(components=components, method=method, seed=seed)
                separation = msa_cli.separate(recording, sample_rate=piano.RATE, overrides=changes)
                ratios.append(note_ratios(separation, notes))
                if not rows and not seed:
                    draw_separation(separation, path := arguments.output / "separation-piano.png", "The piano")
                    shrink(path)
            strongest = np.sort(separation.atom_frequencies[np.argsort(-separation.atom_shares)[:8]])
            means = np.mean(ratios, axis=1)
            summary = f"{means.mean():.1f} ({means.min():.1f} to {means.max():.1f})"
            rows.append(
                [
                    components,
                    method,
                    *(f"{ratio:.1f}" for ratio in np.mean(ratios, axis=0)),
                    summary,
                    " ".join(f"{hertz:.0f}" for hertz in strongest),
                ]
            )
    print_table(["Components", "Method", *piano.NOTES, "Mean (range over seeds)", "Strongest atoms (Hz)"], rows)
