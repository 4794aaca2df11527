"""Random arrangements of Billboard's chord progressions, with what the renderings lack: a voice, distortion, a room."""

from collections.abc import Iterator, Sequence

import mir_eval
import numpy as np
from scipy import signal

from models.beats.midi import DRUM_CHANNEL, Event, Score, Synthesiser
from models.beats.pieces import RATE
from msa_cli.bars.beats import Beats

SECONDS = 16

# For each kind of part: the chance that a piece has it, its General MIDI programs, and the range of its lowest note
_PARTS = {
    "bass": (0.85, range(32, 40), (26, 36)),
    "chords": (0.6, (0, 1, 4, 5, 7, 16, 18, 21, 24, 25, 25, 26, 27, 27, 61, 62, 81), (40, 60)),
    "pad": (0.35, (16, 19, 48, 49, 50, 52, 53, 88, 89, 90), (48, 68)),
    "arpeggio": (0.35, (0, 4, 11, 24, 25, 27, 46, 80, 81, 105), (45, 68)),
    "fifths": (0.3, (28, 29, 30, 30, 30, 80), (38, 46)),
    "roots": (0.15, (25, 27, 28, 28, 29, 30, 45, 80), (38, 52)),
    "tune": (0.4, (0, 22, 26, 29, 30, 40, 56, 65, 73, 80), (55, 70)),
}
_SPARSE_SHARE = 0.12  # of the pieces: they have one part beside the voice and the drums
_KIT = {36: "90208020", 38: "00900091", 42: "88888888", 49: "20000000", 45: "00000111"}  # chances in ninths


class Progression:
    """Timed chords, on an uneven grid of quavers: each chord lasts a whole number of them."""

    def __init__(self, intervals: np.ndarray, labels: Sequence[str], quaver: float) -> None:
        counts = np.maximum(1, np.round(np.diff(intervals).ravel() / quaver)).astype(int)
        firsts = np.r_[0, np.cumsum(counts)]
        self.times = np.interp(np.arange(firsts[-1] + 1), firsts, [*intervals[:, 0], intervals[-1, 1]])
        self.places = np.concatenate([np.arange(count) for count in counts])  # of each quaver within its chord
        roots, degrees, basses = (np.repeat(part, counts, axis=0) for part in mir_eval.chord.encode_many(labels))
        self.roots, self.basses = roots, (roots + basses) % 12
        self.tones = mir_eval.chord.rotate_bitmaps_to_roots(degrees, roots) > 0  # (quavers, 12)
        self.scale = np.isin(np.arange(12), np.argsort(-self.tones.sum(axis=0), kind="stable")[:7])

    def pitches(self, step: int, lowest: int, *, passing: bool = False) -> np.ndarray:
        """Two octaves of the chord's notes at a quaver, and with ``passing`` also those of the scale."""
        pitches = lowest + np.arange(24)
        return pitches[(self.tones[step] | passing & self.scale)[pitches % 12]]

    def strokes(self, density: float, rng: np.random.Generator) -> Iterator[tuple[int, float, float]]:
        """The quaver, start and end of each note of a random rhythm, which strikes every new chord."""
        rhythm = np.r_[True, rng.random(7) < density]
        steps = np.flatnonzero(rhythm[self.places % 8])
        for step, stop in zip(steps, [*steps[1:], len(self.places)], strict=True):
            if self.roots[step] >= 0:
                yield step, self.times[step], self.times[stop]


def arranged(
    intervals: np.ndarray, labels: Sequence[str], synthesiser: Synthesiser, rng: np.random.Generator
) -> np.ndarray:
    """The samples, at ``RATE``, of a band that plays these chords for ``SECONDS``."""
    progression = Progression(intervals, labels, rng.uniform(0.15, 0.4))
    kinds = [kind for kind, (chance, _, _) in _PARTS.items() if rng.random() < chance]
    if rng.random() < _SPARSE_SHARE or not set(kinds) - {"tune"}:
        kinds = [str(rng.choice(["roots", "roots", "bass", "fifths", "chords", "arpeggio"]))]
    events = [event for channel, kind in enumerate(kinds) for event in _part(kind, channel, progression, rng)]
    for drum, chances in _KIT.items():
        struck = rng.random(len(progression.places)) < np.array([*map(int, chances)])[progression.places % 8] / 9
        events += [(time, DRUM_CHANNEL, "noteon", (drum, 100)) for time in progression.times[:-1][struck]]
    score = Score(sorted(events, key=lambda event: event[0]), Beats.none())
    stems = [*synthesiser.stems(score, 0, SECONDS, rng), _voice(progression, rng)]
    levels = [1, rng.uniform(0.2, 1.3) * (rng.random() < 0.8), rng.uniform(0.4, 1.5) * (rng.random() < 0.8)]
    mix = sum(level * stem / (stem.std() + 1e-9) for level, stem in zip(levels, stems, strict=True))
    room = rng.normal(size=RATE) * np.exp(-np.arange(RATE) / RATE / rng.uniform(0.05, 0.3))
    mix += rng.uniform(0, 0.7) * signal.oaconvolve(mix, room / np.linalg.norm(room))[: len(mix)]
    return np.tanh(mix / (mix.std() + 1e-9) * rng.uniform(0.1, 0.7)).astype(np.float32)


def _part(kind: str, channel: int, progression: Progression, rng: np.random.Generator) -> Iterator[Event]:
    _, programs, register = _PARTS[kind]
    lowest = int(rng.integers(*register))
    loudness = rng.integers(55, 105)
    size = rng.integers(3, 7)  # notes in a chord
    legato = 1 if kind == "pad" else rng.choice([0.5, 0.9, 1, 1])
    wandering = rng.choice([0, 0.2, 0.6])  # the chance that the bass leaves its note
    yield 0, channel, "program_change", (int(rng.choice(programs)),)
    yield 0, channel, "pitch_bend", (round(8192 + rng.normal(0, 250)),)  # 6 cents

    def voicing(step: int) -> Sequence[int]:
        root, bass = (lowest + (notes[step] - lowest) % 12 for notes in (progression.roots, progression.basses))
        tones = progression.pitches(step, lowest)[:size].tolist()
        match kind:
            case "bass" if progression.places[step] and rng.random() < wandering:
                return [rng.choice(progression.pitches(step, lowest, passing=rng.random() < 0.4)[:7])]
            case "bass":
                return [bass]
            case "roots":
                return [root]
            case "fifths":
                return [root, root + 7, root + 12]
            case "arpeggio":
                return [rng.choice(tones)]
        return tones

    if kind == "tune":
        notes = list(_melody(progression, lowest, rng))
    else:
        strokes = progression.strokes({"pad": 0, "arpeggio": 0.9}.get(kind, rng.random()), rng)
        notes = [(start, end, pitch) for step, start, end in strokes for pitch in voicing(step)]
    for start, end, pitch in notes:
        yield start, channel, "noteon", (int(pitch), int(loudness + rng.integers(20)))
        yield max(start, start + legato * (end - start) - 0.01), channel, "noteon", (int(pitch), 0)


def _melody(progression: Progression, lowest: int, rng: np.random.Generator) -> Iterator[tuple[float, float, int]]:
    """The start, end and pitch of each note: small steps, with rests. Long notes belong to the chord more often."""
    pitch = lowest + 7
    for step, start, end in progression.strokes(rng.uniform(0.3, 0.9), rng):
        pitches = progression.pitches(step, lowest, passing=rng.random() < (0.8 if end - start < 0.5 else 0.4))
        pitch = pitches[np.abs(pitches - min(pitch, lowest + 14) - rng.normal(0, 2.5)).argmin()]
        if rng.random() < 0.8:
            yield start, end, pitch


def _voice(progression: Progression, rng: np.random.Generator) -> np.ndarray:
    """A sawtooth that slides between the notes of a melody, with vibrato, through two formants for each note."""
    time = np.arange(SECONDS * RATE) / RATE
    samples = np.zeros(len(time))
    vibrato = rng.uniform(0.05, 0.6) * np.sin(2 * np.pi * rng.uniform(4.5, 6.5) * time)  # semitones
    for start, end, pitch in _melody(progression, int(rng.integers(45, 63)), rng):
        note = samples[round(start * RATE) : round(end * RATE)]
        if len(own := time[: len(note)]):
            slide = rng.normal(-0.5, 1.2) * np.exp(-own / rng.uniform(0.03, 0.12))
            bent = pitch + rng.normal(0, 0.15) + slide + vibrato[: len(own)]
            source = np.cumsum(440 * 2 ** ((bent - 69) / 12) / RATE) % 1 - 0.5
            formants = (signal.iirpeak(rng.uniform(*hertz), 4, RATE) for hertz in ((300, 850), (900, 2400)))
            note += sum(signal.lfilter(*formant, source) for formant in formants) * signal.windows.tukey(len(own), 0.2)
    return samples
