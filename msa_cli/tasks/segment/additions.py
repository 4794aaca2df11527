"""What ``msa segment`` finds only when it is asked: the key, and the energy of each section."""

from dataclasses import dataclass, replace

import numpy as np

from msa_cli.features.energy import band_powers, energies
from msa_cli.recording import Recording
from msa_cli.results import SILENCE, Analysis, Section
from msa_cli.runtime import timed


@dataclass(frozen=True, eq=False)
class Additions:
    wants_key: bool
    key: str | None
    powers: np.ndarray | None

    @classmethod
    def hear(cls, recording: Recording, *, key: bool, energy: bool) -> "Additions":
        """Call it before the analysis, which may let go of the samples."""
        found = None
        if key:
            from msa_cli.harmony.stage import find_key

            found = find_key(recording)
        return cls(key, found, hear_powers(recording) if energy else None)

    def added_to(self, analysis: Analysis) -> Analysis:
        if self.wants_key:
            warnings = [] if self.key else ["no harmony was heard, so there is no key"]
            analysis = replace(analysis, key=self.key, warnings=[*analysis.warnings, *warnings])
        if self.powers is not None:
            analysis = replace(analysis, sections=with_energy(analysis.sections, self.powers))
        return analysis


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
