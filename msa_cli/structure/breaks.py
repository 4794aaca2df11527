"""Where to cut a long recording into pieces: between its songs or movements, or else where it changes most."""

import numpy as np

from msa_cli.features.mel import mel_power
from msa_cli.storage.spool import Signal
from msa_cli.structure.blocks import best_partition
from msa_cli.structure.series import around, step

_FRAMES = 10  # a second
_SHORTEST, _LONGEST = 40, 480  # seconds
_PRICE = 5.5  # a cut that scores less is made only to keep a piece short enough


def breaks(samples: Signal, rate: int) -> np.ndarray:
    """The times of the cuts, in seconds, for audio of several minutes or more."""
    seconds = len(samples) // rate
    mel = mel_power(samples, rate, np.arange(seconds * _FRAMES) * (rate // _FRAMES))
    floor = 1e-6 * mel.mean(dtype=np.float64) + 1e-20
    loudness = 10 * np.log10(around(mel.mean(axis=1), -1, 2)[:-1] + floor).reshape(seconds, _FRAMES)
    spectra = np.log(mel.reshape(seconds, _FRAMES, -1).mean(axis=1) + 100 * floor)
    shapes = spectra - spectra.mean(axis=1, keepdims=True)
    fine = np.diff(spectra, 2, axis=1)  # the notes of the key

    typical = np.median(loudness, axis=1)
    surroundings = np.minimum(around(typical, -30, 0), around(typical, 0, 30))[:-1]
    worth = np.clip((surroundings - loudness.min(axis=1)) / 8, 0, 5)
    for features, span, weight in ((shapes, 40, 0.5), (fine, 40, 1.0), (spectra, 6, 0.2)):
        change = np.linalg.norm(step(features, span), axis=1)[:-1]
        worth += weight * np.minimum(change / max(float(np.median(change)), 1e-6), 4)

    scores = np.repeat((worth - _PRICE)[:, None], _LONGEST + 1, axis=1)
    scores[:, :_SHORTEST] = -np.inf
    cuts = np.array(best_partition(scores)[1:-1], int)
    return cuts + loudness[cuts].argmin(axis=1) / _FRAMES
