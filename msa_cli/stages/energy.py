"""The stage that gives each section its energy."""

from dataclasses import replace

import numpy as np

from msa_cli.features.energy import band_powers, energies
from msa_cli.results import SILENCE, Section
from msa_cli.runtime.timing import timed
from msa_cli.stages.recording import Recording


def hear_powers(recording: Recording) -> np.ndarray:
    """(frames, bands), for ``with_energy``."""
    with timed("energy"):
        kept = recording.cached("band powers", None, lambda: {"powers": band_powers(recording.samples, recording.rate)})
    return kept["powers"]


def with_energy(sections: list[Section], powers: np.ndarray) -> list[Section]:
    found = energies(powers, Recording.rate, [(section.start, section.end) for section in sections])
    return [
        replace(section, energy=0.0 if section.label == SILENCE else round(energy, 2))
        for section, energy in zip(sections, found, strict=True)
    ]
