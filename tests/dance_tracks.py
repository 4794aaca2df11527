"""Synthesised house and trance tracks whose form is known."""

import numpy as np
from scipy import signal

RATE = 22050
CLUB = (
    ("intro", 16),
    ("breakdown", 8),
    ("build", 8),
    ("drop", 16),
    ("breakdown", 8),
    ("build", 8),
    ("drop", 16),
    ("outro", 8),
)
SHORT = (("intro", 8), ("build", 8), ("drop", 16), ("breakdown", 8), ("drop", 16), ("outro", 8))


def dance_track(form=CLUB, bpm=128.0, seed=0):
    """The samples, and the start in seconds and the function of each section. The seed chooses sounds and balance."""
    rng, beat = np.random.default_rng(seed), 60 / bpm
    out = np.zeros(round((sum(bars for _, bars in form) * 4 * beat + 1) * RATE))
    root, pitch, decay = 45 + rng.integers(-4, 4), rng.uniform(42, 58), rng.uniform(9, 18)
    pad_gain, lead_gain, bass_gain, hat_gain = rng.uniform(0.6, 1.4, 4)
    kick_in_builds, riff = rng.random() < 0.5, rng.choice([0, 7, 12, 19, 24], 16)

    def seconds(length):
        return np.arange(round(length * RATE)) / RATE

    def noise(length, low, high):
        band = signal.butter(2, (low, high), "bandpass", fs=RATE, output="sos")
        return signal.sosfilt(band, rng.standard_normal(len(seconds(length))))

    def saw(note, length, harmonics):
        hertz, time = 440 * 2 ** ((note - 69) / 12), seconds(length)
        wave = sum(np.sin(2 * np.pi * n * hertz * time) / n for n in range(1, harmonics + 1) if n * hertz < RATE / 2)
        return wave * np.minimum(1, np.minimum(time, length - time) * 200)

    def play(time, sound):
        first = round(time * RATE)
        out[first : first + len(sound)] += sound[: len(out) - first]

    time = seconds(0.3)
    kick = np.sin(2 * np.pi * (pitch * time + 4 * (1 - np.exp(-35 * time)))) * np.exp(-decay * time)
    hat, clap = noise(0.3, 6000, 10000) * np.exp(-50 * time), noise(0.3, 400, 5000) * np.exp(-25 * time)
    chords = [(root + step, third) for step, third in ((0, 3), (-4, 4), (3, 4), (-2, 4))]
    pads = [sum(saw(low + 12 + step, 4 * beat, 4) for step in (0, third, 7)) for low, third in chords]
    basses = [saw(low - 12, beat / 2, 8) for low, _ in chords]
    leads = [np.concatenate([saw(low + 12 + step, beat / 4, 10) for step in riff]) for low, _ in chords]
    truth, start = [], 0.0
    for function, bars in form:
        truth.append((start, function))
        for bar in range(bars):
            at, progress = start + 4 * beat * bar, bar / bars
            if function in ("breakdown", "build", "drop"):
                play(at, 0.06 * pad_gain * pads[bar % 4])
            if function in ("build", "drop"):
                play(at, (0.16 if function == "drop" else 0.08 * progress) * lead_gain * leads[bar % 4])
            for n in range(4):
                if function in ("intro", "drop", "outro"):
                    play(at + n * beat, (0.9 if function == "drop" else 0.7) * kick + n % 2 * 0.3 * clap)
                    play(at + (n + 0.5) * beat, 0.2 * hat_gain * hat)
                if function == "drop":
                    play(at + (n + 0.5) * beat, 0.35 * bass_gain * basses[bar % 4])
                if function == "breakdown":
                    play(at + n * beat, 0.06 * saw(chords[bar % 4][0] + 24 + riff[n], 0.3, 3) * np.exp(-9 * time))
                if function == "build":
                    play(at + n * beat, 0.5 * kick * (kick_in_builds and progress < 0.75))
                    for part in np.arange(0, 1, 1 / 2 ** int(3 * progress)):
                        play(at + (n + part) * beat, (0.1 + 0.3 * progress) * clap)
        if function == "build":
            riser = noise(4 * beat * bars, 1500, 9000)
            play(start, 0.15 * riser * np.linspace(0, 1, len(riser)) ** 2)
        start += 4 * beat * bars
    return (0.9 * np.tanh(out)).astype(np.float32), truth
