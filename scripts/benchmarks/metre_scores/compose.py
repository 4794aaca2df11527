"""Seeded band pieces with known changes of metre, as MIDI.

A piece is a row of spans. Each span has a metre, a groove (who plays when in the bar) and a band (on what). Only a
new metre is a boundary: the band, and often the groove, also change inside a metre, and a metre may return with
others. Players are early or late, drop notes and play fills, and the tempo wanders.
"""

from dataclasses import dataclass, replace

import mido
import numpy as np

KINDS = ("tempo", "3/4", "6/8", "5/4", "7/8", "triplets", "mixed", "steady", "decoy")

_FORMS = ("AB", "ABA", "ABAB", "ABABA")
_MIXED_FORMS = ("ABC", "ABCA", "ABACA", "ABCB")
_JUMPS = (0.67, 0.75, 0.8, 0.87, 1.12, 1.2, 1.33, 1.5)
_SCALE = (0, 2, 4, 5, 7, 9, 11)
_TICKS = 1000  # a second
# General MIDI: low, backbeat and time-keeping drums, then programs.
_KITS = ((36, 38, 42), (35, 40, 51), (36, 37, 70), (64, 62, 69), (41, 39, 54))
_BASSES = (32, 33, 34, 35, 38, 43)
_CHORDS = (0, 4, 16, 24, 25, 27, 29, 45, 48, 61)
_LEADS = (11, 26, 40, 56, 65, 71, 73, 80)


@dataclass(frozen=True)
class Metre:
    groups: tuple[int, ...]  # pulses in each beat of the bar
    pulse: float  # seconds

    @property
    def bar(self) -> float:
        return sum(self.groups) * self.pulse


@dataclass(frozen=True)
class Span:
    start: float
    end: float
    label: str
    metre: Metre


@dataclass(frozen=True)
class Piece:
    kind: str
    spans: list[Span]  # neighbours differ in metre
    beats: list[tuple[float, int]]  # time, and position in the bar
    midi: mido.MidiFile


def _changed(home: Metre, kind: str, rng: np.random.Generator) -> Metre:
    """The metre that ``kind`` leads to from 4/4. The quaver keeps its length, unless the change is to that."""
    if kind == "tempo":
        jumps = [jump for jump in _JUMPS if 65 <= 30 / home.pulse * jump <= 190]
        return replace(home, pulse=home.pulse / rng.choice(jumps))
    if kind == "triplets":
        return Metre((3, 3, 3, 3), home.pulse * 2 / 3)
    return replace(home, groups={"3/4": (2, 2, 2), "6/8": (3, 3), "5/4": (2,) * 5, "7/8": (2, 2, 3)}[kind])


def _plan(kind: str, rng: np.random.Generator) -> list[Metre]:
    home = Metre((2, 2, 2, 2), 30 / rng.uniform(84, 150))
    if kind in ("steady", "decoy"):
        return [home if rng.random() < 0.5 else _changed(home, rng.choice(KINDS[1:6]), rng)]
    others = rng.choice(KINDS[:6], 2, replace=False) if kind == "mixed" else [kind]
    metres = [home, *(_changed(home, other, rng) for other in others)]
    if rng.random() < 0.3:
        metres.reverse()
    return [metres["ABC".index(name)] for name in rng.choice(_MIXED_FORMS if kind == "mixed" else _FORMS)]


def _groove(metre: Metre, rng: np.random.Generator) -> dict[str, list[float]]:
    """Where each part plays in the bar, in pulses."""
    beats = np.cumsum((0, *metre.groups[:-1])).tolist()
    pulses = list(range(sum(metre.groups)))
    offbeats = [pulse for pulse in pulses if pulse not in beats]
    backbeats = {2: [1], 3: [[1, 2], [2], [1]][rng.integers(3)], 4: [1, 3], 5: [[1, 3], [2, 4]][rng.integers(2)]}
    snare = [beats[n] for n in backbeats[len(beats)]]

    def some(places: list[int], share: float) -> list[float]:
        return [place for place in places if rng.random() < share]

    halves = [n / 2 for n in range(2 * len(pulses))] if metre.pulse > 0.24 else pulses
    shuffle = sorted({*beats, *(beat + size - 1 for beat, size in zip(beats, metre.groups, strict=True))})
    return {
        "kick": sorted({0, *some([b for b in beats if b not in snare], 0.7), *some(offbeats, 0.2)}),
        "snare": snare,
        "hat": [pulses, pulses, halves, shuffle][rng.integers(4)],
        "bass": sorted({0, *some(beats, 0.6), *some(offbeats, 0.3)}),
        "chords": [[0], beats, offbeats, sorted({0, *some(pulses, 0.4)})][rng.integers(4)],
    }


def _band(rng: np.random.Generator) -> dict[str, int]:
    """A program for each channel, and the drums; a fifth of the bands have none."""
    drums = dict(zip(("kick", "snare", "hat"), _KITS[rng.integers(len(_KITS))], strict=True))
    players = {"bass": rng.choice(_BASSES), "chords": rng.choice(_CHORDS), "lead": rng.choice(_LEADS)}
    return {name: int(sound) for name, sound in (players | (drums if rng.random() < 0.8 else {})).items()}


class _Performance:
    def __init__(self, rng: np.random.Generator) -> None:
        self.rng, self.now, self.drift = rng, rng.uniform(0.1, 0.8), 0.0
        self.looseness, self.key = rng.uniform(0.006, 0.018), int(rng.integers(-5, 6))
        self.events: list[tuple[float, mido.Message]] = []
        self.beats: list[tuple[float, int]] = []

    def note(self, channel: int, pitch: int, start: float, length: float, loudness: float) -> None:
        start = max(0.0, start + self.rng.normal(0, self.looseness))
        velocity = int(np.clip(self.rng.normal(loudness, 8), 20, 127))
        self.events.append((start, mido.Message("note_on", channel=channel, note=pitch, velocity=velocity)))
        self.events.append((start + length, mido.Message("note_off", channel=channel, note=pitch)))

    def pitch(self, degree: int, octave: int) -> int:
        return int(12 * (octave + degree // 7) + _SCALE[degree % 7] + self.key)

    def play(self, metre: Metre, groove: dict[str, list[float]], band: dict[str, int], bars: int) -> None:
        rng, size = self.rng, sum(metre.groups)
        for channel, part in enumerate(("bass", "chords", "lead")):
            self.events.append((self.now - 0.06, mido.Message("program_change", channel=channel, program=band[part])))
        roots = np.repeat([0, *rng.integers(1, 6, 3)], rng.choice([1, 1, 2]))
        beats = np.cumsum((0, *metre.groups[:-1])).tolist()
        for bar in range(bars):
            self.drift = 0.85 * self.drift + rng.normal(0, 0.004)
            pulse, root = metre.pulse * np.exp(self.drift), roots[bar % len(roots)]
            self.beats += [(self.now + beat * pulse, n + 1) for n, beat in enumerate(beats)]
            tune = [place for place in range(size) if rng.random() < (0.6 if place in beats else 0.35)]
            for part, places in (groove | {"lead": tune}).items():
                for place, following in zip(places, [*places[1:], size], strict=False):
                    if part in band and rng.random() > 0.06:
                        loudness = 96 if place == 0 else 86 if place in beats else 72
                        timing = self.now + place * pulse, 0.85 * (following - place) * pulse
                        self.strike(part, band[part], root, *timing, loudness)
            if "kick" in band and bar % 4 == 3 and rng.random() < 0.5:
                for place in np.arange(beats[-1], size, 0.5 if pulse > 0.2 else 1):
                    self.note(9, int(rng.choice([38, 45, 47, 50])), self.now + place * pulse, 0.08, 88)
            self.now += size * pulse

    def strike(self, part: str, sound: int, root: int, start: float, length: float, loudness: float) -> None:
        if part == "bass":
            self.note(0, self.pitch(root + self.rng.choice([0, 0, 0, 4]), 3), start, length, loudness)
        elif part == "chords":
            for step in (0, 2, 4):
                self.note(1, self.pitch((root + step) % 7, 5), start, length, loudness - 16)
        elif part == "lead":
            self.note(2, self.pitch(root + self.rng.integers(6), 5) + 12 * (root < 2), start, length, loudness)
        else:
            self.note(9, sound, start, 0.08, loudness - (10 if part == "hat" else -8))

    def midi(self) -> mido.MidiFile:
        track, reached = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=1_000_000)]), 0
        for time, message in sorted(self.events, key=lambda event: event[0]):
            track.append(message.copy(time=round(time * _TICKS) - reached, skip_checks=True))
            reached = round(time * _TICKS)
        return mido.MidiFile(ticks_per_beat=_TICKS, tracks=[track])


def compose(seed: int) -> Piece:
    """Piece number ``seed``. The kinds come in turn."""
    rng, kind = np.random.default_rng([2017, seed]), KINDS[seed % len(KINDS)]
    plan, performance = _plan(kind, rng), _Performance(rng)
    labels = {metre: "ABC"[n] for n, metre in enumerate(dict.fromkeys(plan))}
    grooves = {metre: _groove(metre, rng) for metre in labels}
    band, spans = _band(rng), []
    for metre in plan:
        start = performance.now if spans else 0.0
        parts = 4 if len(plan) == 1 else int(rng.choice([1, 1, 2]))
        for _ in range(parts):
            if kind == "decoy" or (kind != "steady" and rng.random() < 0.4):
                band = _band(rng)
            if kind != "decoy" and rng.random() < 0.3:
                grooves[metre] = _groove(metre, rng)
            seconds = rng.uniform(14, 34) if parts == 1 else rng.uniform(14, 26)
            performance.play(metre, grooves[metre], band, 2 * round(seconds / metre.bar / 2))
        spans.append(Span(start, performance.now, labels[metre], metre))
    return Piece(kind, spans, performance.beats, performance.midi())


def compose_steady(seed: int) -> Piece:
    """A piece in one metre whose beat is easily mistaken: 6/8, a waltz, or 4/4 whose drums go into double time."""
    rng, kind = np.random.default_rng([68, seed]), ("6/8", "waltz", "6/8", "double-time")[seed % 4]
    groups, tempi = {"6/8": ((3, 3), (42, 90)), "waltz": ((2, 2, 2), (100, 200)), "double-time": ((2,) * 4, (62, 105))}[
        kind
    ]
    metre, performance = Metre(groups, 60 / rng.uniform(*tempi) / groups[0]), _Performance(rng)
    groove, band = _groove(metre, rng), _band(rng)
    for part in range(2):
        if part and kind == "double-time":
            groove |= {"kick": [0, 2, 4, 6], "snare": [1, 3, 5, 7], "hat": [n / 2 for n in range(16)]}
        performance.play(metre, groove, band, 2 * round(12 / metre.bar))
    return Piece(kind, [Span(0.0, performance.now, "A", metre)], performance.beats, performance.midi())
