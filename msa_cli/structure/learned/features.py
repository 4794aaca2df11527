"""The features of each candidate boundary, and the similarities of the beats between them.

Those here need no self-similarity: loudness, onsets, timing, the place in the bar, and the kind of piece. ``novelty``
adds those of each input's self-similarity matrix.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msa_cli.features.scaling import decibels, standardised
from msa_cli.features.sliding import around, step
from msa_cli.features.spectrograms import pitch_classes
from msa_cli.runtime.threads import thread_map
from msa_cli.structure.candidates import Candidates
from msa_cli.structure.learned.inputs import INPUTS, BeatSpectra, chroma, rises
from msa_cli.structure.learned.model import Features, prefixed
from msa_cli.structure.learned.novelty import novelty_features, seam_features

_FAMILY = "family."
LEVELS = ("bass", "low", "middle", "high", "top", "all", "low-onsets", "high-onsets", "attack")
_MAJOR_SCALE = np.array([1, 0, 1, 0, 1, 1, 0, 1, 0, 1, 0, 1])
_REGISTERS = (0, 5, 18, 41, 69)  # their first mel bands


@dataclass(frozen=True, eq=False)
class BeatFeatures:
    candidates: Candidates
    features: Features  # (beats + 1,) each: of the candidate boundaries
    similarities: dict[str, np.ndarray]  # (beats, beats) z-scores, for each family of inputs
    levels: np.ndarray  # (beats, LEVELS)
    chroma: np.ndarray  # (beats, frames, 12)

    @classmethod
    def from_arrays(cls, candidates: Candidates, arrays: dict[str, np.ndarray]) -> "BeatFeatures":
        """From what ``beat_arrays`` gave."""
        features, levels, classes = (arrays[name].astype(np.float32) for name in ("features", "levels", "chroma"))
        families = {name.removeprefix(_FAMILY): arrays[name] for name in arrays if name.startswith(_FAMILY)}
        return cls(candidates, dict(zip(arrays["names"].tolist(), features, strict=True)), families, levels, classes)

    def mean_levels(self, edges: np.ndarray) -> np.ndarray:
        """(sections, LEVELS), for the sections between these candidates."""
        return np.add.reduceat(self.levels, edges[:-1]) / np.diff(edges)[:, None]


def beat_arrays(candidates: Candidates, spectra: BeatSpectra, inputs: Sequence[str]) -> dict[str, np.ndarray]:
    """The ``BeatFeatures`` from these ``inputs``, in half precision, which is small enough to cache."""
    bar, levels = candidates.bar, beat_levels(spectra.mel)
    features = timing_features(candidates) | piece_features(candidates, spectra.mel, spectra.notes)
    features |= level_features(levels, bar)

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


def beat_levels(mel: np.ndarray) -> np.ndarray:
    """(beats, 9): the ``LEVELS`` of each beat, on scales that suit the piece's own dynamics."""
    power = np.add.reduceat(mel.mean(axis=1), _REGISTERS, axis=1)
    power = np.column_stack([power, power.sum(axis=1)])
    loudness = decibels(power, noise_floor=1e-3 * power.mean(axis=0) + 1e-7 * power.mean() + 1e-20)
    loudness = (loudness - np.median(loudness, axis=0)) / np.sqrt(5 * loudness.std(axis=0) + 1)
    gains = rises(mel)
    attack = np.maximum(gains[:, 0], np.roll(gains[:, -1], 1, axis=0)).mean(axis=1)
    onsets = [gains[:, 1:-1, :34].mean(axis=(1, 2)), gains[:, 1:-1, 34:].mean(axis=(1, 2)), attack]
    return np.column_stack([loudness, standardised(np.column_stack(onsets))])


def level_features(levels: np.ndarray, bar: int) -> Features:
    """Steps in the ``beat_levels`` at each candidate, and beats beside it that stand out, as fills do."""
    beats = np.arange(len(levels))
    nearby = [levels[np.clip(beats + bars * bar, 0, len(levels) - 1)] for bars in (-2, -1, 1, 2)]
    unusual = levels - np.mean(nearby, axis=0)
    tables = {
        "first-beat": around(unusual, 0, 1),
        "last-beat": around(unusual, -1, 0),
        "lead-in": around(unusual, -3, -1),
        "dip": around(levels, -2, 0) - around(levels, -2 * bar, 2 * bar),
        "step1": step(levels, bar),
        "step4": step(levels, 4 * bar),
    }
    features = {f"{kind}-{name}": table[:, n] for kind, table in tables.items() for n, name in enumerate(LEVELS)}
    features |= {f"{kind}-size": np.abs(tables[kind]).mean(axis=1) for kind in ("step1", "step4")}
    return prefixed("level", features | {"after": around(levels[:, LEVELS.index("all")], 0, 2 * bar)})


def timing_features(candidates: Candidates) -> Features:
    """Each candidate's place in the bar and in the piece, and how the tempo changes around it."""
    bar, positions, log_periods = candidates.bar, candidates.positions, np.log(np.diff(candidates.times))
    usual = around(log_periods, -4 * bar, 4 * bar)
    features = {
        "downbeat": positions == 1,
        "second-beat": positions == 2,
        "half-bar": 2 * (positions - 1) == candidates.metre,
        "slow-before": np.tanh(10 * (around(log_periods, -bar, 0) - usual)),
        "slow-after": np.tanh(10 * (around(log_periods, 0, bar) - usual)),
        "new-tempo": np.tanh(10 * np.abs(step(log_periods, 4 * bar))),
    }
    for seconds in (3, 10, 30):
        features[f"opening{seconds}"] = np.exp((candidates.times[0] - candidates.times) / seconds)
        features[f"closing{seconds}"] = np.exp((candidates.times - candidates.times[-1]) / seconds)
    return prefixed("time", features)


def piece_features(candidates: Candidates, mel: np.ndarray, notes: np.ndarray) -> Features:
    """Features of the whole piece, such as its tempo and its swing, repeated at every candidate."""
    log_periods, spectrum = np.log(np.diff(candidates.times)), mel.mean(axis=(0, 1), dtype=np.float64) + 1e-20
    usual_periods = around(log_periods, -4 * candidates.bar, 4 * candidates.bar)[:-1]
    gains = rises(mel)
    onsets = gains[..., 34:].mean(axis=(0, 2)) + 1e-6  # through the beat
    classes = np.square(pitch_classes(notes)).sum(axis=(0, 1)) + 1e-9
    facts = {
        "beat": np.median(log_periods),
        "duration": np.log(candidates.times[-1] - candidates.times[0]),
        "looseness": np.log(np.abs(log_periods - usual_periods).mean() + 0.01),
        "triple": candidates.bar == 3,
        "beatless": not candidates.positions.any(),
        "drums": np.log(gains[..., 57:].max(axis=1).mean() + 0.5),
        "bass": np.log(spectrum[:2].sum() / spectrum.sum() + 1e-3),
        "swing": np.log(onsets[7:10].max() / onsets[5:7].max()),
        "diatonic": max(classes @ np.roll(_MAJOR_SCALE, key) for key in range(12)) / classes.sum(),
        "treble": np.log(spectrum[63:].sum() / spectrum.sum() + 1e-6),
    }
    return prefixed("piece", {name: np.full(len(candidates.times), float(fact)) for name, fact in facts.items()})


def _z_scores(similarity: np.ndarray) -> np.ndarray:
    return ((similarity - similarity.mean()) / max(similarity.std(), 1e-6)).astype(np.float32)
