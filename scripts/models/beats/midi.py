"""MIDI files and composed notes as audio, through FluidSynth's library, with the drums apart."""

import ctypes
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np
from scipy import signal

from models.beats.pieces import RATE
from msa_cli.bars.beats import Beats

DRUM_CHANNEL = 9
_PARTS = 64
_KITS = (0, 0, 8, 16, 24, 25, 32, 40)

Event = tuple[float, int, str, tuple[int, ...]]  # seconds, the part, a function of FluidSynth and its arguments


@dataclass(frozen=True, eq=False)
class Score:
    """A part is numbered so that its remainder by 16 is its MIDI channel."""

    events: list[Event]
    beats: Beats


def read_score(path: Path) -> Score:
    """The events of a MIDI file, and the beats that its tempi and time signatures give."""
    song = mido.MidiFile(path, clip=True)
    messages, programs = [], {}
    for track in song.tracks:
        # Tracks that want different programs on one channel are meant for different ports.
        channel, program = next(((m.channel, m.program) for m in track if m.type == "program_change"), (None, 0))
        known = programs.setdefault(channel, [])
        known += [program] * (program not in known)
        port = min(known.index(program), _PARTS // 16 - 1)
        ticks = np.cumsum([message.time for message in track]).tolist()
        messages += [(tick, port, message) for tick, message in zip(ticks, track, strict=True)]
    messages.sort(key=lambda entry: entry[0])
    tempi = {0: 500_000} | {tick: m.tempo for tick, _, m in messages if m.type == "set_tempo"}
    changes = np.array([*tempi, messages[-1][0] + 1])
    seconds = np.r_[0, np.cumsum(np.diff(changes) * list(tempi.values()))] / song.ticks_per_beat / 1e6
    times = np.interp([tick for tick, _, _ in messages], changes, seconds).tolist()
    events = [
        (time, 16 * port + message.channel, *call)
        for time, (_, port, message) in zip(times, messages, strict=True)
        if (call := _call(message))
    ]
    signatures = {0: (4, 4)} | {t: (m.numerator, m.denominator) for t, _, m in messages if m.type == "time_signature"}
    ticks, positions = [], []
    for (start, (count, unit)), stop in zip(signatures.items(), [*list(signatures)[1:], changes[-1]], strict=True):
        group = 3 if unit == 8 and count in (6, 9, 12) else 1
        own = np.arange(start, stop, group * 4 * song.ticks_per_beat / unit)
        ticks += own.tolist()
        positions += (np.arange(len(own)) % (count // group) + 1).tolist()
    return Score(events, Beats(np.interp(ticks, changes, seconds), np.array(positions)))


def _call(message: mido.Message) -> tuple[str, tuple[int, ...]] | None:
    match message.type:
        case "note_on" | "note_off":
            return "noteon", (message.note, message.velocity * (message.type == "note_on"))
        case "program_change":
            return "program_change", (message.program,)
        case "pitchwheel":
            return "pitch_bend", (message.pitch + 8192,)
        case "control_change" if message.control in (1, 6, 7, 11, 64, 100, 101):
            return "cc", (message.control, message.value)
    return None


class Synthesiser:
    """Plays each part from one of several sound fonts, chosen at random."""

    def __init__(self, fonts: Sequence[Path]) -> None:
        self._library = library = ctypes.CDLL("libfluidsynth.so.3")
        library.new_fluid_settings.restype = library.new_fluid_synth.restype = ctypes.c_void_p
        for level in range(5):
            library.fluid_set_log_function(level, None, None)
        settings = ctypes.c_void_p(library.new_fluid_settings())
        library.fluid_settings_setnum(settings, b"synth.sample-rate", ctypes.c_double(RATE))
        choices = {"midi-channels": _PARTS, "polyphony": 48, "reverb.active": 0, "chorus.active": 0, "lock-memory": 0}
        for name, value in choices.items():
            library.fluid_settings_setint(settings, f"synth.{name}".encode(), value)
        self._synth = ctypes.c_void_p(library.new_fluid_synth(settings))
        self._fonts = [self._call("sfload", bytes(font), 0) for font in fonts]

    def stems(self, score: Score, start: float, stop: float, rng: np.random.Generator) -> list[np.ndarray]:
        """The pitched parts and the drums between two times. Some pieces are played through an overdriven amplifier."""
        pitched, drums = (
            self._play([e for e in score.events if (e[1] % 16 == DRUM_CHANNEL) == is_drum], start, stop, rng)
            for is_drum in (False, True)
        )
        if rng.random() < 0.2 and pitched.any():
            driven = np.tanh(pitched / pitched.std() * rng.uniform(1, 8))
            cabinet = signal.butter(2, rng.uniform(2500, 6000), fs=RATE)
            pitched = signal.lfilter(*cabinet, driven) + rng.uniform(0, 0.5) * pitched / pitched.std()
        return [pitched, drums]

    def _call(self, name: str, *arguments: object) -> int:
        return getattr(self._library, f"fluid_synth_{name}")(self._synth, *arguments)

    def _play(self, events: list[Event], start: float, stop: float, rng: np.random.Generator) -> np.ndarray:
        self._call("system_reset")
        self._call("set_interp_method", -1, 1)
        for part in sorted({event[1] for event in events}):
            self._choose_sound(part, 0, rng)
        samples = np.zeros((2, round((stop - start) * RATE)), np.float32)
        left, right = (ctypes.c_void_p(row.ctypes.data) for row in samples)
        done = 0
        for time, part, name, arguments in [*(event for event in events if event[0] < stop), (stop, 0, "cc", (1, 0))]:
            if (until := round((time - start) * RATE)) >= done + 64:
                self._call("write_float", until - done, left, done, 1, right, done, 1)
                done = until
            if name == "program_change":
                self._choose_sound(part, arguments[0], rng)
            elif name != "noteon" or time >= start:
                self._call(name, part, *arguments)
        mixed = samples.mean(axis=0)
        return mixed * (np.abs(mixed).max() > 1e-4)

    def _choose_sound(self, part: int, program: int, rng: np.random.Generator) -> None:
        font = int(rng.choice(self._fonts))
        if part % 16 == DRUM_CHANNEL:
            self._call("program_select", part, font, 128, int(rng.choice(_KITS)))
        else:
            sibling = program // 8 * 8 + int(rng.integers(8))
            self._call("program_select", part, font, 0, sibling if program < 96 and rng.random() < 0.3 else program)
