"""Random blues, boogies and swing tunes. Their bass walks, so its changes of note do not mark the bar lines."""

import numpy as np

from models.beats.composing import (
    BASS,
    CHORDS,
    DRUMS,
    HAT,
    KICK,
    MELODY,
    SECONDS,
    SNARE,
    Composition,
    Note,
    beat_times,
    melody,
)
from msa_cli.bars.beats import Beats

# The root of each bar, in semitones above the tonic.
_FORMS = (
    (0, 0, 0, 0, 5, 5, 0, 0, 7, 5, 0, 0),
    (0, 0, 0, 0, 5, 5, 0, 0, 7, 7, 0, 0),
    (0, 5, 0, 0, 5, 5, 0, 0, 7, 5, 0, 7),
    (0, 5, 0, 0, 5, 5, 0, 9, 2, 7, 0, 7),
    (0, 0, 7, 7, 7, 7, 0, 0, 0, 0, 5, 5, 0, 7, 0, 0),
    (4, 4, 9, 9, 2, 2, 7, 7),
)
# The bass over two bars of one chord, in semitones above its root.
_WALKS = (
    (0, 4, 7, 9, 10, 9, 7, 4),
    (0, 4, 7, 9, 12, 9, 7, 4),
    (0, 2, 4, 5, 7, 9, 10, 11),
    (12, 10, 9, 7, 5, 4, 2, 1),
    (0, 4, 7, 9, 0, 4, 7, 9),
    (0, 4, 7, 4, 0, 4, 7, 4),
    (0, 4, 5, 6, 7, 5, 4, 2),
    (0, 0, 7, 7, 0, 0, 7, 10),
)
# The beats of a bar on which the chord is struck.
_COMPING = ((0,), (1, 3), (0, 1.5), (0, 1, 2, 3), (0.5, 1.5, 2.5, 3.5), (0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5))
_BLUES_SCALE = (0, 3, 5, 6, 7, 10)
_RIDE = 51


def compose_blues(rng: np.random.Generator) -> Composition:
    bpm, tonic = rng.uniform(62, 185), int(rng.integers(31, 43))
    bars, form = int(SECONDS * bpm / 60 / 4) + 1, _FORMS[rng.integers(len(_FORMS))]
    roots = tonic + np.resize(np.roll(form, -4 * rng.integers(3)), bars)
    notes = _bass(roots, rng) + _chords(roots, rng) + _drums(bars, rng)
    if rng.random() < 0.75:
        scale = tonic + 12 + (np.array(_BLUES_SCALE) + 12 * np.arange(3)[:, None]).ravel()
        notes += melody([4] * bars, scale, 2, rng)
    swing = rng.choice([0, 0.1, 1 / 6, 1 / 6])
    notes = [(start + swing * (1 - abs(2 * (start % 1) - 1)), *rest) for start, *rest in notes]
    programs = {
        BASS: rng.choice([0, 32, 32, 33, 34]),
        CHORDS: rng.choice([0, 3, 4, 16, 17, 25, 26, 27, 29, 61]),
        MELODY: rng.choice([0, 22, 27, 29, 53, 56, 65, 66]),
    }
    return Composition(notes, programs, Beats(beat_times(4 * bars, bpm, rng), np.arange(4 * bars) % 4 + 1))


def _bass(roots: np.ndarray, rng: np.random.Generator) -> list[Note]:
    """One figure throughout, or one for each chord. Some players strike each note twice."""
    walk, varies, strokes = _WALKS[rng.integers(len(_WALKS))], rng.random() < 0.3, rng.choice([1, 1, 2])
    notes, half = [], 0
    for bar, root in enumerate(roots):
        half = 1 - half if bar and root == roots[bar - 1] else 0
        if varies and not half:
            walk = _WALKS[rng.integers(len(_WALKS))]
        for beat in np.arange(0, 4, 1 / strokes):
            notes.append(
                (4 * bar + beat, 0.9 / strokes, BASS, root + walk[4 * half + int(beat)], rng.integers(90, 115))
            )
    return notes


def _chords(roots: np.ndarray, rng: np.random.Generator) -> list[Note]:
    """Seventh chords, kept within one octave."""
    starts, loudness = _COMPING[rng.integers(len(_COMPING))], rng.integers(35, 85)
    lengths, lowest = np.diff(starts, append=4) * rng.choice([0.5, 1]), rng.integers(48, 62)
    return [
        (4 * bar + start, length, CHORDS, lowest + (root + interval - lowest) % 12, loudness + rng.integers(15))
        for bar, root in enumerate(roots)
        for start, length in zip(starts, lengths, strict=True)
        for interval in (0, 4, 7, 10)
    ]


def _drums(bars: int, rng: np.random.Generator) -> list[Note]:
    cymbal = [0, 1, 1.5] if rng.random() < 0.4 else [0, 0.5, 1, 1.5]
    kit = {KICK: [0, 1] if rng.random() < 0.3 else [0], SNARE: [1], rng.choice([HAT, _RIDE]): cymbal}
    return [
        (half_bar + start, 0.2, DRUMS, drum, rng.integers(70, 110))
        for drum, starts in kit.items()
        for half_bar in range(0, 4 * bars, 2)
        for start in starts
    ]
