"""What ``msa segment`` finds only when it is asked: the key, and the energy of each section."""

from dataclasses import dataclass, replace

import numpy as np

from msa_cli.results import Analysis
from msa_cli.stages.energy import hear_powers, with_energy
from msa_cli.stages.recording import Recording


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
            from msa_cli.stages.harmony import find_key

            found = find_key(recording)
        return cls(key, found, hear_powers(recording) if energy else None)

    def added_to(self, analysis: Analysis) -> Analysis:
        if self.wants_key:
            warnings = [] if self.key else ["no harmony was heard, so there is no key"]
            analysis = replace(analysis, key=self.key, warnings=[*analysis.warnings, *warnings])
        if self.powers is not None:
            analysis = replace(analysis, sections=with_energy(analysis.sections, self.powers))
        return analysis
