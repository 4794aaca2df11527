"""Sounds that no sound font has: a drum machine with analogue synthesisers, a metronome, and noise with no beat."""

from functools import cache

import numpy as np
from scipy import signal

from models.beats.composing import BASS, CRASH, DRUMS, KICK, SECONDS, Composition
from models.beats.pieces import RATE
from msa_cli.bars.beats import Beats


def _clock(seconds: float) -> np.ndarray:
    return np.arange(max(2, round(seconds * RATE)), dtype=np.float32) / RATE


def _noise(seconds: float, low: float, high: float, rng: np.random.Generator) -> np.ndarray:
    band = signal.butter(1, (low, high), "bandpass", fs=RATE)
    return signal.lfilter(*band, rng.normal(size=len(_clock(seconds))))


def _add(samples: np.ndarray, time: float, sound: np.ndarray) -> None:
    target = samples[round(time * RATE) :][: len(sound)]
    target += sound[: len(target)]


def electronic_stems(composition: Composition, rng: np.random.Generator) -> list[np.ndarray]:
    """The synthesisers and the drum machine. In half of the pieces the kick drum ducks the synthesisers."""
    times = composition.beats.times
    voices = rng.uniform(size=(DRUMS, 5))

    @cache
    def drum(pitch: int) -> np.ndarray:
        time = _clock(1.2 if pitch == CRASH else 0.35)
        if pitch in (KICK, 41, 45, 47):
            sweep = rng.uniform(0.5, 4) * (1 - np.exp(-time / rng.uniform(0.008, 0.03)))
            hertz = rng.uniform(42, 65) if pitch == KICK else 3 * pitch
            wave = np.sin(2 * np.pi * (hertz * time + sweep)) * np.exp(-time / rng.uniform(0.04, 0.25))
            return np.tanh(wave * rng.uniform(1, 3)) * np.minimum(1, 100 * (time[-1] - time))
        is_snare = pitch <= 40
        decay = (
            0.4 if pitch == CRASH else rng.uniform(0.02, 0.09) if is_snare or pitch == 46 else rng.uniform(0.008, 0.03)
        )
        noise = _noise(len(time) / RATE, rng.uniform(200, 1500) if is_snare else 6000, 10_000, rng)
        return noise * np.exp(-time / decay) * rng.uniform(0.1, 0.5) / (1 if is_snare else 2)

    @cache
    def tone(channel: int, pitch: int, seconds: float) -> np.ndarray:
        shape, brightness, decay, attack, level = voices[channel]
        time, hertz = _clock(seconds), 440 * 2 ** ((pitch - 69) / 12)
        phases = hertz * time % 1
        wave = 2 * phases - 1 if shape < 0.6 else np.sign(phases - shape + 0.4)
        wave = signal.lfilter(*signal.butter(2, min(9000, hertz * 2 ** (0.5 + 4 * brightness)), fs=RATE), wave)
        rise = 0.003 if attack < 0.85 else 0.1
        envelope = np.exp(-12 * decay**2 * time) * np.minimum(1, np.minimum(time / rise, 150 * (time[-1] - time)))
        return wave * envelope * (0.3 + level) * (2 if channel == BASS else 1)

    pitched, drums, ducking = np.zeros((3, round(times[-1] * RATE)), np.float32)
    period = float(np.diff(times).mean())
    for start, length, channel, pitch, _ in composition.notes:
        time = float(np.interp(start, np.arange(len(times)), times))
        if channel == DRUMS:
            _add(drums, time, drum(pitch))
            if pitch == KICK:
                _add(ducking, time, np.linspace(1, 0, round(0.6 * period * RATE)))
        else:
            _add(pitched, time, tone(channel, pitch, round(length * period, 2)))
    return [pitched * (1 - rng.choice([0, 0.85]) * np.minimum(ducking, 1)), drums]


def metronome(rng: np.random.Generator) -> tuple[np.ndarray, Beats]:
    """Clicks, of which the first of each bar is louder, and mostly higher."""
    times = np.arange(0.3, SECONDS, 60 / rng.uniform(50, 200))
    positions = np.arange(len(times)) % rng.choice([4, 4, 4, 3, 3, 5, 2]) + 1
    time, hertz, hiss = _clock(0.08), 400 * 2 ** rng.uniform(0, 2.5), rng.choice([0, 0, 0.1, 1])
    envelope = np.exp(-rng.uniform(40, 300) * time)
    weak, strong = (
        level * envelope * (np.sin(2 * np.pi * hertz * ratio * time) + hiss * rng.normal(size=len(time)))
        for level, ratio in ((1, 1), (rng.uniform(1.2, 2.5), rng.choice([1, 1.25, 1.5, 1.5, 2])))
    )
    samples = np.zeros(SECONDS * RATE, np.float32)
    for start, position in zip(times, positions, strict=True):
        _add(samples, start, strong if position == 1 else weak)
    return samples, Beats(times, positions)


def noise(rng: np.random.Generator) -> np.ndarray:
    """Hiss with the crackle of a record, the claps of an audience, or a hum."""
    hiss = _noise(SECONDS, 30, rng.uniform(300, 10_000), rng)
    impulses = np.zeros(len(hiss))
    count = round(SECONDS * 10 ** rng.uniform(0, 2))
    impulses[rng.integers(len(hiss), size=count)] = rng.normal(size=count) ** 3
    clap = _noise(0.05, 500, 5000, rng) * np.exp(-150 * _clock(0.05))
    crackle = signal.oaconvolve(impulses, clap if rng.random() < 0.3 else 0.8 ** np.arange(30), "same")
    hum = np.sin(2 * np.pi * rng.uniform(50, 500) * _clock(SECONDS)) * (rng.random() < 0.3)
    return hiss / hiss.std() + crackle / crackle.std() * 10 ** rng.uniform(-1, 1) + 5 * hum
