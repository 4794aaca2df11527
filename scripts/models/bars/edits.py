"""Songs in 4/4 with beats cut out or repeated, so that their metre changes and the right bars are still known."""

from itertools import pairwise

import numpy as np

from msa_cli.bars.beats import Beats

KINDS = ("two-four", "five-four", "four-three", "four-three-by-bar")

_EARLY = 0.012  # seconds before a beat at which the audio is cut, which spares its attack
_FADE = 0.004


def _plans(kind: str, bars: int, rng: np.random.Generator) -> list[list[int]]:
    """For each bar, which of its four beats are played."""
    plans = [[0, 1, 2, 3]] * bars
    if kind == "five-four":
        return [sorted([0, 1, 2, 3, rng.choice([1, 2, 3, 3, 3])])] * bars
    if kind == "two-four":
        for bar in np.cumsum(rng.integers(7, 20, bars)):
            if bar < bars:
                plans[bar] = [0, 1]
        return plans
    run = 1 if kind == "four-three-by-bar" else rng.choice([4, 8, 8, 12, 16, 16])
    return [[0, 1, 2] if bar // run % 2 else plan for bar, plan in enumerate(plans)]


def edited(samples: np.ndarray, rate: int, beats: Beats, kind: str, seed: int) -> tuple[np.ndarray, Beats]:
    """The audio and the beats of one of ``KINDS``. Bars that do not have four beats stay as they are."""
    cuts = np.round((beats.times - _EARLY) * rate).astype(int).clip(0, len(samples))
    bars = list(pairwise(np.flatnonzero(beats.positions == 1)))
    played, positions = [], []
    for (first, last), plan in zip(bars, _plans(kind, len(bars), np.random.default_rng(seed)), strict=True):
        own = first + np.array(plan) if last - first == 4 else np.arange(first, last)
        played += own.tolist()
        positions += range(1, len(own) + 1)
    pieces = [samples[cuts[beat] : cuts[beat + 1]].copy() for beat in played]
    ramp = np.linspace(0, 1, round(_FADE * rate), dtype=np.float32)
    for n in np.flatnonzero(np.diff(played) != 1):
        pieces[n][-len(ramp) :] *= ramp[::-1]
        pieces[n + 1][: len(ramp)] *= ramp
    starts = np.cumsum([0, *map(len, pieces[:-1])]) / rate + beats.times[played] - cuts[played] / rate
    return np.concatenate(pieces), Beats(starts, np.array(positions))
