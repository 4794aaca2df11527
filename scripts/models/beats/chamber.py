"""Random pieces with no drums and a free tempo, in the manner of minuets, marches, rags and hymns."""

import numpy as np

from models.beats.composing import BASS, CHORDS, MELODY, SECONDS, Composition, Note
from msa_cli.bars.beats import Beats

_ENSEMBLES = ((0, 0, 0), (0, 0, 0), (6, 6, 6), (42, 41, 40), (48, 48, 48), (45, 48, 73), (58, 105, 56), (24, 24, 24))
_SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 11))
_NEXT_ROOTS = {0: (0, 3, 4, 4, 5, 1), 1: (4, 4, 0), 3: (0, 4, 1), 4: (0, 0, 0, 4, 5), 5: (1, 3, 4)}
# The ways to fill one beat of the melody, in simple and in compound time. An empty beat holds the note before it.
_FIGURES = {
    2: ((), (0,), (0,), (0,), (0, 0.5), (0, 0.5), (0, 0.75), (0.5,), (0, 0.25, 0.5, 0.75), (0, 0.5, 0.75)),
    3: ((), (0,), (0, 2 / 3), (0, 2 / 3), (0, 1 / 3, 2 / 3), (0, 1 / 3, 2 / 3), (0, 0.5, 2 / 3)),
}


def compose_chamber(rng: np.random.Generator) -> Composition:
    """Phrases of four bars, which slow down a little as they end."""
    metre = int(rng.choice([4, 3, 2], p=[0.45, 0.43, 0.12]))  # bars of two are in 6/8
    bpm = rng.uniform(50, 115) if metre == 2 else rng.uniform(65, 175)
    scale = rng.integers(38, 50) + (np.array(_SCALES[rng.integers(3)]) + 12 * np.arange(5)[:, None]).ravel()
    phrases = int(SECONDS * bpm / 60 / metre / 4) + 1
    notes: list[Note] = []
    for phrase in range(phrases):
        if phrase % 2 == 0:
            texture = rng.choice(["oom-pah", "broken", "chords", "line"])
            figures = [_figure(metre, bpm, rng) for _ in range(2 * metre)]
        roots = [0 if phrase % 2 == 0 else rng.choice(list(_NEXT_ROOTS))]
        roots.append(rng.choice(_NEXT_ROOTS[roots[0]]))
        roots += [rng.choice(_NEXT_ROOTS[roots[1]]), 0 if phrase % 2 else 4]
        own = _tune(figures, roots, metre, rng)
        for bar, root in enumerate(roots):
            own += [(bar * metre + start, *rest) for start, *rest in _accompaniment(texture, root, metre, rng)]
        loudness, legato = rng.uniform(45, 90), rng.choice([0.6, 1, 1])
        for start, length, part, degree in own:
            velocity = loudness + 12 * (part == MELODY) + 8 * (start % metre == 0) + rng.uniform(-8, 8)
            notes.append((4 * metre * phrase + start, legato * length, part, scale[degree], int(velocity)))
    numbers, freedom = np.arange(4 * metre * phrases), rng.uniform(0, 1)
    stretch = 0.2 * (numbers / (4 * metre) % 1) ** 6 + rng.normal(0, 0.025, len(numbers))
    stretch += np.cumsum(rng.normal(0, 0.01, len(numbers)))
    times = 0.3 + np.r_[0, np.cumsum(60 / bpm * np.exp(freedom * stretch))[:-1]]
    programs = dict(zip((BASS, CHORDS, MELODY), _ENSEMBLES[rng.integers(len(_ENSEMBLES))], strict=True))
    return Composition(notes, programs, Beats(times, numbers % metre + 1))


def _figure(metre: int, bpm: float, rng: np.random.Generator) -> tuple[float, ...]:
    figures = _FIGURES[3 if metre == 2 else 2]
    return figures[rng.integers(len(figures) - 2 * (bpm > 140))]


def _tune(figures: list[tuple[float, ...]], roots: list[int], metre: int, rng: np.random.Generator) -> list[tuple]:
    """Start, length, part and degree of each note. Each bar opens on a note of its chord, and the last bar holds it."""
    starts = [beat + at for beat in range(3 * metre) for at in figures[beat % len(figures)]]
    starts = np.union1d(starts, metre * np.arange(4.0))
    starts = np.append(starts, [4 * metre - 1] * (rng.random() < 0.4))
    notes, degree = [], 18
    for start, length in zip(starts, np.diff(starts, append=4 * metre), strict=True):
        degree = int(np.clip(degree + rng.choice([-2, -1, -1, 1, 1, 2]), 13, 24))
        if start % metre == 0:
            degree = roots[int(start // metre)] + rng.choice([14, 16, 18])
        notes.append((start, length, MELODY, degree))
    return notes


def _accompaniment(texture: str, root: int, metre: int, rng: np.random.Generator) -> list[tuple]:
    """Start, length, part and degree of each note of one bar."""
    chord = sorted((root + np.array([0, 2, 4])) % 7 + 7)
    if texture == "oom-pah":
        lows = [0] if metre == 3 else [0, metre / 2]
        highs = {2: [2 / 3, 5 / 3], 3: [1, 2], 4: [1, 3]}[metre]
        bass = [(start, 1, BASS, (root + 4 * n) % 7) for n, start in enumerate(lows)]
        return bass + [(start, 0.4, CHORDS, degree) for start in highs for degree in chord]
    if texture == "broken":
        step = 1 / 3 if metre == 2 else 1 / 2
        degrees = np.resize(root + np.array([0, 4, 7, 9, 7, 4] if metre < 4 else [7, 11, 9, 11]), round(metre / step))
        return [(n * step, 1.5 * step, CHORDS, degree) for n, degree in enumerate(degrees)]
    starts = np.flatnonzero(np.r_[True, rng.random(metre - 1) < 0.6])
    notes = []
    for start, length in zip(starts, np.diff(starts, append=metre), strict=True):
        notes.append((start, length, BASS, root + (rng.choice([0, 2, 4, 7, 1]) if start else 0)))
        notes += [(start, length, CHORDS, degree) for degree in chord if texture == "chords"]
    return notes
