"""The score of the paper's piano recording, synthesised: four notes together, then their six pairs."""

import subprocess
import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np

RATE = 16000
SECONDS = 15.7
NOTES = {"D♭4": 61, "F4": 65, "A♭4": 68, "C5": 72}
FUNDAMENTALS = 440 * 2 ** ((np.array(list(NOTES.values())) - 69) / 12)
_CHORDS = [(0, 1, 2, 3), *combinations(range(4), 2)]
_LEAD, _MEASURE, _HELD = 0.3, 2.2, 2.0  # seconds
_LENGTH = round(SECONDS * RATE)
_NOISE = 10 ** (-50 / 20)  # the room's, against the music's RMS


def _onsets(note: int) -> list[float]:
    return [_LEAD + _MEASURE * measure for measure, chord in enumerate(_CHORDS) if note in chord]


def _struck(fundamental: float, rng: np.random.Generator) -> np.ndarray:
    """One stroke: the stretched partials of two strings that beat, a hammer's thud, and the damper."""
    t = np.arange(round(_MEASURE * RATE)) / RATE
    sound = np.zeros_like(t)
    for n in range(1, int(0.42 * RATE / fundamental)):
        frequency = n * fundamental * np.sqrt(1 + 4e-4 * (n * n - 1))
        level = abs(np.sin(np.pi * n / 8.3)) / n**2.2 * rng.uniform(0.85, 1.15)
        phase = rng.uniform(0, 2 * np.pi)
        for detuning, share, decay in ((1.0, 0.7, 2.2), (1.0006, 0.3, 0.6)):
            envelope = level * share * np.exp(-decay * (1 + frequency / 2000) * t)
            sound += envelope * np.sin(2 * np.pi * frequency * detuning * t + phase)
    thud = np.convolve(rng.standard_normal(len(t)), np.exp(-np.arange(64) / 10), "same")
    sound += 0.015 * thud * np.exp(-t / 0.025)
    return rng.uniform(0.8, 1) * sound * (1 - np.exp(-t / 0.003)) * np.exp(-np.maximum(t - _HELD, 0) / 0.03)


def _additive(note: int) -> np.ndarray:
    rng, track = np.random.default_rng(note), np.zeros(_LENGTH)
    for onset in _onsets(note):
        stroke = _struck(FUNDAMENTALS[note], rng)
        track[round(onset * RATE) :][: len(stroke)] += stroke
    return track


def _sampled(note: int, soundfont: Path) -> np.ndarray:
    import mido
    import soundfile
    import soxr

    song, key, now = mido.MidiFile(ticks_per_beat=500), list(NOTES.values())[note], 0.0  # a tick is a millisecond
    track = song.add_track()
    for onset in _onsets(note):
        track.append(mido.Message("note_on", note=key, velocity=80, time=round(1000 * (onset - now))))
        track.append(mido.Message("note_off", note=key, time=round(1000 * _HELD)))
        now = onset + _HELD
    with tempfile.TemporaryDirectory() as folder:
        midi, wav = Path(folder, "note.mid"), Path(folder, "note.wav")
        song.save(midi)
        command = ["fluidsynth", "-niq", "-C0", "-O", "float", "-r", "44100", "-F", wav, soundfont, midi]
        subprocess.run(command, check=True, capture_output=True)
        samples, rate = soundfile.read(wav)
    mono = soxr.resample(samples.mean(axis=1), rate, RATE)[:_LENGTH]
    return np.pad(mono, (0, _LENGTH - len(mono)))


def play(soundfont: Path | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The recording, with some noise, and each note alone. With a SoundFont, FluidSynth plays its piano."""
    notes = np.array([_sampled(note, soundfont) if soundfont else _additive(note) for note in range(len(NOTES))])
    notes *= 0.1 / notes.sum(axis=0).std()
    return notes.sum(axis=0) + 0.1 * _NOISE * np.random.default_rng(0).standard_normal(_LENGTH), notes
