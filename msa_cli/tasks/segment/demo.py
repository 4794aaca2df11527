"""A synthetic pop song of known form, for the demo and the tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

RATE = 44100
BPM = 120.0
FORM = ("intro", "verse", "chorus", "verse", "chorus", "bridge", "chorus", "outro")

_CHORDS = {"C": (48, 52, 55), "Dm": (50, 53, 57), "Em": (52, 55, 59), "F": (53, 57, 60), "G": (55, 59, 62)}
_CHORDS |= {"Am": (45, 48, 52), "Bb": (46, 50, 53), "Eb": (51, 55, 58), "Ab": (44, 48, 51)}


@dataclass(frozen=True)
class _Arrangement:
    chords: str  # one a bar
    drums: str  # a bar of quavers, where x strikes, for each of kick, snare and hi-hat
    notes: str  # the same for bass, keys and tune
    pedal: int  # a note held through every bar
    level: float


_SECTIONS = {
    "intro": _Arrangement("C F C G", "x...x... ........ x.x.x.x.", "x....... x.x.x.x. ........", 91, 0.6),
    "verse": _Arrangement("Am F Dm Em Am F Dm G", "x...x... ..x...x. x.x.x.x.", "x..xx... x.....x. x.xx.x..", 57, 1.0),
    "chorus": _Arrangement("C G Am F C G F C", "x..xx... ..x...x. xxxxxxxx", "xxxxxxxx x.x.x.x. x.x.xxx.", 79, 1.3),
    "bridge": _Arrangement(
        "Ab Eb Bb Eb Ab Eb Bb G", "x....... ....x... ..x...x.", "x.....x. x..x..x. x...x...", 70, 0.8
    ),
    "outro": _Arrangement("F G F C", "x....... ........ x...x...", "x....... x....... ........", 84, 0.6),
}


@cache
def _note(pitch: int, seconds: float, brightness: float, decay: float) -> np.ndarray:
    time = np.arange(round(seconds * RATE)) / RATE
    phase = 2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * time
    wave = sum(brightness**n * np.sin((n + 1) * phase) for n in range(8))
    return wave * np.exp(-decay * time) * np.minimum(1, np.minimum(time, seconds - time) / 0.006)


def _drums() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    time = np.arange(RATE // 4) / RATE
    noise = np.random.default_rng(0).standard_normal(len(time) + 1)
    kick = np.sin(2 * np.pi * (50 * time + 3 * (1 - np.exp(-35 * time)))) * np.exp(-18 * time)
    snare = (0.25 * noise[1:] + 0.4 * np.sin(2 * np.pi * 190 * time)) * np.exp(-24 * time)
    return kick, snare, 0.06 * np.diff(noise) * np.exp(-70 * time)


def form(sections: Sequence[str] = FORM, bpm: float = BPM) -> list[tuple[float, str]]:
    """The start in seconds and the name of each section."""
    bars = np.cumsum([0, *(len(_SECTIONS[name].chords.split()) for name in sections)])
    return [(float(bar * 240 / bpm), name) for bar, name in zip(bars, sections, strict=False)]


def song(sections: Sequence[str] = FORM, bpm: float = BPM) -> np.ndarray:
    """Mono float32 samples at ``RATE``."""
    quaver, (kick, snare, hat) = 30 / bpm, _drums()
    bars = [(_SECTIONS[name], _CHORDS[chord]) for name in sections for chord in _SECTIONS[name].chords.split()]
    mix = np.zeros(round((len(bars) * 8 + 4) * quaver * RATE))
    for bar, (section, chord) in enumerate(bars):
        patterns = [*section.drums.split(), *section.notes.split(), "x......."]
        bass = 0.35 * _note(chord[0] - 12, 1.8 * quaver, 0.5, 4)
        keys = 0.1 * np.sum([_note(pitch + 12, 4 * quaver, 0.45, 3) for pitch in chord], axis=0)
        pedal = 0.12 * _note(section.pedal, 8 * quaver, 0.75, 0.2)
        for step in range(8):
            tune = 0.12 * _note(chord[(step * 2 + chord[0]) % 3] + 12, 1.6 * quaver, 0.6, 1.5)
            for pattern, sound in zip(patterns, (kick, snare, hat, bass, keys, tune, pedal), strict=True):
                if pattern[step] == "x":
                    first = round((bar * 8 + step) * quaver * RATE)
                    mix[first : first + len(sound)] += section.level * sound[: len(mix) - first]
    return (0.9 * mix / np.abs(mix).max()).astype(np.float32)
