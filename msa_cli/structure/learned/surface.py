"""Features that need no self-similarity: loudness, onsets, timing, the place in the bar, and the kind of piece."""

import numpy as np

from msa_cli.features.scaling import decibels, standardised
from msa_cli.features.sliding import around, step
from msa_cli.features.spectrograms import pitch_classes
from msa_cli.structure.candidates import Candidates
from msa_cli.structure.learned.inputs import rises
from msa_cli.structure.learned.model import Features, prefixed

LEVELS = ("bass", "low", "middle", "high", "top", "all", "low-onsets", "high-onsets", "attack")
_MAJOR_SCALE = np.array([1, 0, 1, 0, 1, 1, 0, 1, 0, 1, 0, 1])
_REGISTERS = (0, 5, 18, 41, 69)  # their first mel bands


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
    """What holds for the whole piece, at every candidate."""
    log_periods, spectrum = np.log(np.diff(candidates.times)), mel.mean(axis=(0, 1), dtype=np.float64) + 1e-20
    gains = rises(mel)
    onsets = gains[..., 34:].mean(axis=(0, 2)) + 1e-6  # through the beat
    classes = np.square(pitch_classes(notes)).sum(axis=(0, 1)) + 1e-9
    facts = {
        "beat": np.median(log_periods),
        "duration": np.log(candidates.times[-1] - candidates.times[0]),
        "looseness": np.log(
            np.abs(log_periods - around(log_periods, -4 * candidates.bar, 4 * candidates.bar)[:-1]).mean() + 0.01
        ),
        "triple": candidates.bar == 3,
        "beatless": not candidates.positions.any(),
        "drums": np.log(gains[..., 57:].max(axis=1).mean() + 0.5),
        "bass": np.log(spectrum[:2].sum() / spectrum.sum() + 1e-3),
        "swing": np.log(onsets[7:10].max() / onsets[5:7].max()),
        "diatonic": max(classes @ np.roll(_MAJOR_SCALE, key) for key in range(12)) / classes.sum(),
        "treble": np.log(spectrum[63:].sum() / spectrum.sum() + 1e-6),
    }
    return prefixed("piece", {name: np.full(len(candidates.times), float(fact)) for name, fact in facts.items()})
