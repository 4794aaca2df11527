"""Everything that the learned method knows of a piece's beats."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msa_cli.runtime.threads import thread_map
from msa_cli.structure.candidates import Candidates
from msa_cli.structure.learned import surface
from msa_cli.structure.learned.inputs import INPUTS, BeatSpectra, chroma
from msa_cli.structure.learned.model import Features, prefixed
from msa_cli.structure.learned.novelty import novelty_features, seam_features

_FAMILY = "family."


@dataclass(frozen=True, eq=False)
class BeatFeatures:
    candidates: Candidates
    features: Features  # (beats + 1,) each: of the candidate boundaries
    similarities: dict[str, np.ndarray]  # (beats, beats) z-scores, for each family of inputs
    levels: np.ndarray  # (beats, surface.LEVELS)
    chroma: np.ndarray  # (beats, frames, 12)

    @classmethod
    def from_arrays(cls, candidates: Candidates, arrays: dict[str, np.ndarray]) -> "BeatFeatures":
        """From what ``beat_arrays`` gave."""
        features, levels, classes = (arrays[name].astype(np.float32) for name in ("features", "levels", "chroma"))
        families = {name.removeprefix(_FAMILY): arrays[name] for name in arrays if name.startswith(_FAMILY)}
        return cls(candidates, dict(zip(arrays["names"].tolist(), features, strict=True)), families, levels, classes)


def beat_arrays(candidates: Candidates, spectra: BeatSpectra, inputs: Sequence[str]) -> dict[str, np.ndarray]:
    """The ``BeatFeatures`` from these ``inputs``, in half precision, which is small enough to cache."""
    bar, levels = candidates.bar, surface.beat_levels(spectra.mel)
    features = surface.timing_features(candidates) | surface.piece_features(candidates, spectra.mel, spectra.notes)
    features |= surface.level_features(levels, bar)

    def compared(name: str) -> tuple[np.ndarray, Features]:
        similarity = _z_scores(INPUTS[name].compare(spectra))
        return similarity, prefixed(name, novelty_features(similarity, bar))

    members: dict[str, list[np.ndarray]] = {}
    for name, (similarity, found) in zip(inputs, thread_map(compared, inputs), strict=True):
        members.setdefault(INPUTS[name].family, []).append(similarity)
        features |= found
    families = {name: _z_scores(np.sum(matrices, axis=0)).astype(np.float16) for name, matrices in members.items()}
    for found in thread_map(lambda name: prefixed(name, seam_features(families[name], bar)), families):
        features |= found
    arrays = {"features": np.clip(list(features.values()), -5, 7), "levels": levels, "chroma": chroma(spectra.notes)}
    arrays |= {_FAMILY + name: matrix for name, matrix in families.items()}
    return {name: values.astype(np.float16) for name, values in arrays.items()} | {"names": np.array(list(features))}


def _z_scores(similarity: np.ndarray) -> np.ndarray:
    return ((similarity - similarity.mean()) / max(similarity.std(), 1e-6)).astype(np.float32)
