"""The audio and the commands from which the fixtures were made. Changing either invalidates the fixtures.

Nothing here uses msa, and the samples are the same to the last bit on every machine: stored files name their audio
by its hash.
"""

import wave
from pathlib import Path

import numpy as np

FIXTURES = Path(__file__).parent / "96b706c"
DBCCF10 = Path(__file__).parent / "dbccf10"
RATE = 16000
BEAT = 0.5  # seconds

# A root for each bar, the number of harmonics, and the quavers on which the chord is struck
_PARTS = {
    "A": ((57, 53, 48, 55, 57, 53, 48, 55), 2, (0, 4)),
    "B": ((62, 62, 67, 67, 64, 64, 69, 69), 7, (0, 2, 3, 5, 6)),
    "C": ((51, 58, 56, 58), 4, (0,)),
}

_BARS = "--bars song.beats"
# Later versions must give the same results for these. Each key is the name of the output.
FIXED = {
    "paper.json": "segment song.wav -c paper",
    "paper-given.json": f"segment song.wav -c paper {_BARS}",
    "cbm-given.json": f"segment song.wav -c cbm {_BARS}",
    # With nearly as many patterns as bars, rounding decides where HALS ends.
    "hals-given.json": f"segment song.wav -c table1-nnlms-hals {_BARS} --set ntd.ranks=[6,4,3]",
    "metre.json": "metre change.wav",
    "metre-sparse.json": "metre change.wav -c metre-sparse --set metre.penalty=10",
}
# These may improve, but keep their fields.
FREE = {"default.json": "segment song.wav", "bars.json": "bars song.wav"}
PATTERNS = f"patterns song.wav {_BARS} --method soft-mask --set ntd.ranks=[6,4,3]"
SEPARATE = "separate notes.wav -k 3 --iterations 5 --set separation.rate=2000 --set separation.frame_ms=16"
RESUME = "separate notes.wav --iterations 3 --resume"
EVALUATE = "evaluate --dataset folder --data-dir dataset -c paper -f json -j 1"
BATCH = "segment library -c paper -f json -f lab -j 1"

# What dbccf10 added. These results may improve, but keep their fields.
ADDED = {
    "default.json": "segment song.wav --key --energy",
    "hinted.json": "segment song.wav --bpm 60 --downbeat 2",
    "mix.json": "segment song.wav --mix",
    "chart.json": "chart song.wav --capo 2",
}
PLANS = {
    "excerpt.plan.json": "excerpt song.wav --length 20",
    "fit.plan.json": "fit song.wav --length 40 --alternatives 1",
    "loop.plan.json": "loop song.wav",
}
TRAIN = "train --data-dir dataset --folds 0 -j 1 --licence CC0"
WITH_MODEL = f"segment song.wav {_BARS} --model"
HINTED_BATCH = "segment library -f json -f lab -j 1"
HINT = "segment library/kept.wav --root library -f json -f lab -j 1 --bpm 60"


def write_inputs(folder):
    """Fill ``folder`` with everything that the commands read."""
    song = _piece("ABACB", 4)
    sounds = {
        "song.wav": song,
        "dataset/song.wav": song,
        "library/kept.wav": song,
        "library/album/edited.wav": song,
        "change.wav": np.concatenate([_piece("AA", 4), _piece("AA", 3)]),
        "notes.wav": np.concatenate([_note(pitch, 0.5, 2) for pitch in (57, 64, 60, 57, 60, 64)]),
    }
    for name, samples in sounds.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with wave.open(str(folder / name), "wb") as file:
            file.setparams((1, 2, RATE, 0, "NONE", ""))
            file.writeframes(np.round(samples * 8000).astype("<i2").tobytes())
    beats = range(round(len(song) / RATE / BEAT))
    (folder / "song.beats").write_bytes("".join(f"{n * BEAT}\t{n % 4 + 1}\n" for n in beats).encode())
    (folder / "dataset/song.lab").write_bytes(b"0\t16\tA\n16\t32\tB\n32\t48\tA\n48\t56\tC\n56\t72\tB\n")


def _note(pitch, seconds, harmonics):
    time = np.arange(round(seconds * RATE)) / RATE
    hertz = round(440 * 2 ** ((pitch - 69) / 12))
    return sum(np.sin(2 * np.pi * n * hertz * time) / n for n in range(1, harmonics + 1)) * (1 - time / seconds) ** 3


def _piece(form, beats_per_bar):
    noise = np.random.RandomState(0)  # the one generator whose stream NumPy has frozen
    quaver, bars = round(BEAT / 2 * RATE), []
    for roots, harmonics, strikes in (_PARTS[name] for name in form):
        for root in roots:
            # With hiss, no two spectra are equal. Between equal starts of an NMF, rounding would decide.
            bar = 0.02 * noise.uniform(-1, 1, (2 * beats_per_bar, quaver))
            bar[:, :400] += 0.15 * noise.uniform(-1, 1, (len(bar), 400)) * np.linspace(1, 0, 400)
            bar[2::2, :1200] += 0.4 * noise.uniform(-1, 1, (beats_per_bar - 1, 1200)) * np.linspace(1, 0, 1200) ** 2
            bar[:2] += 1.2 * _note(root - 24, BEAT, 3).reshape(2, -1)
            for strike in (strike for strike in strikes if strike < len(bar)):
                bar[strike] += 0.25 * sum(_note(root + step, BEAT / 2, harmonics) for step in (0, 7, 12))
            bars.append(bar.ravel())
    return np.concatenate(bars)
