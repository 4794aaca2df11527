"""Cues that need no autosimilarity: loudness, onsets, timing, the place in the bar, and the kind of piece."""

import numpy as np

from msa_cli.bars.candidates import Candidates
from msa_cli.structure.learned.similarities import rises
from msa_cli.structure.series import Cues, around, prefixed, standardised, step

LEVELS = ("bass", "low", "middle", "high", "top", "all", "low-onsets", "high-onsets", "attack")
_REGISTERS = (0, 5, 18, 41, 69)  # their first mel bands


def beat_levels(mel: np.ndarray) -> np.ndarray:
    """(beats, 9): the ``LEVELS`` of each beat, on scales that suit the piece's own dynamics."""
    power = np.add.reduceat(mel.mean(axis=1), _REGISTERS, axis=1)
    power = np.column_stack([power, power.sum(axis=1)])
    loudness = 10 * np.log10(power + 1e-3 * power.mean(axis=0) + 1e-7 * power.mean() + 1e-20)
    loudness = (loudness - np.median(loudness, axis=0)) / np.sqrt(5 * loudness.std(axis=0) + 1)
    gains = rises(mel)
    attack = np.maximum(gains[:, 0], np.roll(gains[:, -1], 1, axis=0)).mean(axis=1)
    onsets = [gains[:, 1:-1, :34].mean(axis=(1, 2)), gains[:, 1:-1, 34:].mean(axis=(1, 2)), attack]
    return np.column_stack([loudness, standardised(np.column_stack(onsets))])


def level_cues(levels: np.ndarray, bar: int) -> Cues:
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
    cues = {f"{kind}-{name}": table[:, n] for kind, table in tables.items() for n, name in enumerate(LEVELS)}
    cues |= {f"{kind}-size": np.abs(tables[kind]).mean(axis=1) for kind in ("step1", "step4")}
    return prefixed("level", cues | {"after": around(levels[:, LEVELS.index("all")], 0, 2 * bar)})


def timing_cues(lines: Candidates) -> Cues:
    bar, positions, paces = lines.bar, lines.positions, np.log(np.diff(lines.times))
    usual = around(paces, -4 * bar, 4 * bar)
    cues = {
        "downbeat": positions == 1,
        "second-beat": positions == 2,
        "half-bar": 2 * (positions - 1) == lines.metre,
        "slow-before": np.tanh(10 * (around(paces, -bar, 0) - usual)),
        "slow-after": np.tanh(10 * (around(paces, 0, bar) - usual)),
        "new-tempo": np.tanh(10 * np.abs(step(paces, 4 * bar))),
    }
    for seconds in (3, 10, 30):
        cues[f"opening{seconds}"] = np.exp((lines.times[0] - lines.times) / seconds)
        cues[f"closing{seconds}"] = np.exp((lines.times - lines.times[-1]) / seconds)
    return prefixed("time", cues)


def piece_cues(lines: Candidates, mel: np.ndarray) -> Cues:
    """What holds for the whole piece, at every line."""
    paces, spectrum = np.log(np.diff(lines.times)), mel.mean(axis=(0, 1), dtype=np.float64) + 1e-20
    facts = {
        "beat": np.median(paces),
        "duration": np.log(lines.times[-1] - lines.times[0]),
        "looseness": np.log(np.abs(paces - around(paces, -4 * lines.bar, 4 * lines.bar)[:-1]).mean() + 0.01),
        "triple": lines.bar == 3,
        "beatless": not lines.positions.any(),
        "drums": np.log(rises(mel)[..., 57:].max(axis=1).mean() + 0.5),
        "bass": np.log(spectrum[:2].sum() / spectrum.sum() + 1e-3),
        "treble": np.log(spectrum[63:].sum() / spectrum.sum() + 1e-6),
    }
    return prefixed("piece", {name: np.full(len(lines.times), float(fact)) for name, fact in facts.items()})
