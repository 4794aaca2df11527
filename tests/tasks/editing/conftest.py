from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from msa_cli.results import AudioInfo, Result, Section

RATE, BEAT, LEAD = 11025, 0.5, 0.3
FORM = "I V V C V C B C O"  # four bars each
FUNCTIONS = {"I": "intro", "V": "verse", "C": "chorus", "B": "bridge", "O": "outro"}


@cache
def _bar(label, number, beats):
    """Notes and a drum of its own for each bar of each label."""
    rng, time = np.random.default_rng([ord(label), number]), np.arange(round(BEAT * RATE)) / RATE
    notes = [110 * 2 ** (rng.integers(0, 48, 3) / 12) for _ in range(beats)]
    tones = [
        np.sin(2 * np.pi * pitches[:, None] * time).sum(0) * np.sin(np.pi * time / BEAT) ** 0.3 for pitches in notes
    ]
    drums = [rng.normal(size=len(time)) * np.exp(-40 * time) for _ in range(beats)]
    return (0.12 if label == "C" else 0.07) * (np.concatenate(tones) + np.concatenate(drums))


@cache
def _compose(form=FORM, short_bars=(), pause_before=None):
    parts, beats, downbeats, edges = [np.zeros(round(LEAD * RATE))], [], [], []
    for n, label in enumerate(form.split()):
        parts += [np.zeros(3 * RATE)] * (n == pause_before)
        edges.append(sum(map(len, parts)) / RATE)
        for number in range(4):
            start, count = sum(map(len, parts)) / RATE, 3 if 4 * n + number in short_bars else 4
            downbeats.append(start)
            beats += [start + beat * round(BEAT * RATE) / RATE for beat in range(count)]
            parts.append(_bar(label, number, count))
    time = np.arange(2 * RATE) / RATE
    mono = np.concatenate([*parts, 0.2 * np.sin(2 * np.pi * 220 * time) * np.exp(-5 * time)])
    noise = np.random.default_rng(0).normal(0, 0.02, (len(mono), 2))  # so that no two places are the same
    samples = (np.round(mono[:, None] * (np.array([1, 0.8]) + noise) * 32768) / 32768).astype(np.float32)
    duration = len(samples) / RATE
    spans = zip(pairwise([0, *edges[1:], duration]), form.split(), strict=True)
    sections = [Section(*span, 4, label, FUNCTIONS.get(label)) for span, label in spans]
    # A tracker's beats are a few milliseconds off.
    jitter = dict(
        zip(beats, np.round(beats + np.random.default_rng(1).uniform(-0.005, 0.005, len(beats)), 6), strict=True)
    )
    times = {name: [float(jitter[t]) for t in some] for name, some in (("beats", beats), ("downbeats", downbeats))}
    return samples, Result(audio=AudioInfo("song.wav", duration), beats_per_bar=4, sections=sections, **times)


@pytest.fixture
def compose():
    """Give the stereo samples at 11025 Hz and the result of a piece of 120 BPM whose sections last 8 s."""
    return _compose


@pytest.fixture
def edit(compose):
    """Call one of the three functions on the usual piece."""

    def call(function, *arguments, piece=None, **options):
        samples, result = piece or compose()
        return function(samples, *arguments, sample_rate=RATE, result=result, **options)

    return call
