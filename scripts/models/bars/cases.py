"""Short pieces for a plain synthetic band, each with a kind of bar that a tracker of 3/4 and 4/4 gets wrong."""

from dataclasses import dataclass

import numpy as np

from msa_cli.bars.beats import Beats

RATE = 44100

_PROGRESSIONS = (((0, 4, 7), (7, 11, 14), (9, 12, 16), (5, 9, 12)), ((2, 5, 9), (4, 7, 11), (5, 9, 12), (7, 11, 14)))


@dataclass(frozen=True)
class Passage:
    bars: tuple[int, ...]  # the beats of each
    kicks: tuple[float, ...] = (0, 2)  # in beats from the downbeat
    snares: tuple[float, ...] = (1, 3)
    hats: int = 2  # a beat


_FOUR = Passage((4,) * 8)
_DOUBLE_TIME = Passage((4,) * 8, (0, 1, 2, 3), (0.5, 1.5, 2.5, 3.5), 4)
CASES = {  # the usual tempo, and the passages
    "two-four-bar": (116, [Passage((4,) * 8 + (2,)), _FOUR] * 2),
    "four-then-three": (126, [_FOUR, Passage((3,) * 8, (0,), (1, 2))] * 2),
    "five-four": (150, [Passage((5,) * 8, (0, 3), (2, 4))] * 3),
    "waltz": (140, [Passage((3,) * 8, (0,), (1, 2))] * 4),
    "six-eight": (62, [Passage((2,) * 8, (0,), (1,), 3)] * 3),
    "double-time": (82, [_FOUR, _DOUBLE_TIME]),
}


def _tone(pitch: float, seconds: float, decay: float, partials: int = 4) -> np.ndarray:
    time = np.arange(round(seconds * RATE), dtype=np.float32) / RATE
    turns = 440 * 2 ** ((pitch - 69) / 12) * time
    wave = sum(np.sin(2 * np.pi * number * turns) / number**1.3 for number in range(1, partials + 1))
    return wave * np.exp(-decay * time) * np.minimum(1, np.minimum(time, seconds - time) / 0.008)


def case(name: str, *, transpose: int = 0, speed: float = 1.0) -> tuple[np.ndarray, Beats]:
    """The samples and the beats of one of ``CASES``, so many semitones higher and so many times as fast."""
    bpm, passages = CASES[name]
    period, noise = 60 / bpm / speed, np.random.default_rng(4).normal(size=RATE // 6)
    fading = np.exp(-np.arange(len(noise)) / RATE * 28)
    kick, snare = _tone(34, 0.2, 18, 2), 0.35 * noise * fading
    kick[: len(noise)] += 0.15 * noise * fading**12
    hat = 0.06 * np.diff(noise, prepend=0) * fading**3
    positions = np.array([place + 1 for passage in passages for length in passage.bars for place in range(length)])
    samples, beat = np.zeros(round((len(positions) * period + 0.5) * RATE), np.float32), 0
    for number, passage in enumerate(passages):
        for bar, length in enumerate(passage.bars):
            chord = 55 + transpose + np.array(_PROGRESSIONS[number % 2][bar % 4])
            sounds = [(0.0, 0.3 * _tone(chord[0] - 24, length * period, 0.8))]
            sounds += [(0.0, 0.12 * _tone(pitch, length * period, 1.2)) for pitch in chord]
            sounds += [(at, kick) for at in passage.kicks] + [(at, snare) for at in passage.snares]
            sounds += [(at / passage.hats, hat) for at in range(length * passage.hats)]
            for at, sound in sounds:
                if at < length:
                    samples[round((beat + at) * period * RATE) :][: len(sound)] += 0.4 * sound
            beat += length
    return samples, Beats(period * np.arange(len(positions)), positions)
