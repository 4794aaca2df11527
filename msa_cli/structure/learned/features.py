"""Everything that the learned stages know of a piece."""

from dataclasses import dataclass

import numpy as np

from msa_cli.bars.candidates import Candidates
from msa_cli.runtime.threads import thread_map
from msa_cli.structure.learned import similarities as views
from msa_cli.structure.learned import surface
from msa_cli.structure.learned.novelty import novelty_cues, seam_cues
from msa_cli.structure.series import Cues, prefixed


@dataclass(frozen=True, eq=False)
class Evidence:
    lines: Candidates
    cues: Cues  # for each line
    similarities: views.Views  # one for each family
    levels: np.ndarray  # (beats, surface.LEVELS)
    chroma: np.ndarray  # (beats, frames, 12)

    @classmethod
    def from_arrays(cls, lines: Candidates, arrays: dict[str, np.ndarray]) -> "Evidence":
        cues, levels, chroma, *pooled = (
            arrays[name].astype(np.float32) for name in ("cues", "levels", "chroma", *views.FAMILIES)
        )
        named = dict(zip(arrays["names"].tolist(), cues, strict=True))
        return cls(lines, named, dict(zip(views.FAMILIES, pooled, strict=True)), levels, chroma)


def gather(lines: Candidates, mel: np.ndarray, notes: np.ndarray, seen: views.Views) -> dict[str, np.ndarray]:
    """The arrays of an ``Evidence``, small enough to keep, from ``views.beat_views`` and its spectra."""
    levels = surface.beat_levels(mel)
    cues = surface.timing_cues(lines) | surface.piece_cues(lines, mel) | surface.level_cues(levels, lines.bar)
    for found in thread_map(lambda name: prefixed(name, novelty_cues(seen[name], lines.bar)), seen):
        cues |= found
    families = {name: values.astype(np.float16) for name, values in views.pooled(seen).items()}
    for found in thread_map(lambda name: prefixed(name, seam_cues(families[name], lines.bar)), families):
        cues |= found
    arrays = {"cues": np.clip(list(cues.values()), -5, 7), "levels": levels, "chroma": views.chroma(notes)}
    return (
        {name: values.astype(np.float16) for name, values in arrays.items()}
        | families
        | {"names": np.array(list(cues))}
    )
