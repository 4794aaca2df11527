"""Music too long to analyse whole, as stretches of a few minutes: time and memory then grow only with its length."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from msa_cli.bars.beats import Beats
from msa_cli.features.sliding import around, mean_within, step
from msa_cli.features.spectrograms import mel_power
from msa_cli.recording import Recording
from msa_cli.storage.cache import Arrays
from msa_cli.storage.spool import Signal
from msa_cli.structure.published import best_partition
from msa_cli.structure.stretches.gaps import Stretch

LONGEST_WHOLE = 12 * 60  # seconds
_REACH = 10  # seconds that a cut may move to a given downbeat

_FRAMES = 10  # a second
_SHORTEST, _LONGEST = 40, 480  # seconds
_PRICE = 5.5  # a cut that scores less is made only to keep a piece short enough


def shortened(recording: Recording, stretch: Stretch, given: Beats | None) -> list[Stretch]:
    """The stretch itself, or its pieces if it is music of over 12 minutes. Cuts move to a ``given`` downbeat."""
    if not stretch.is_music or stretch.stop - stretch.start <= LONGEST_WHOLE:
        return [stretch]

    def compute() -> Arrays:
        return {"cuts": breaks(recording.between(stretch.start, stretch.stop), recording.rate)}

    cuts = max(0.0, stretch.start) + recording.cached("breaks", [stretch.start, stretch.stop], compute)["cuts"]
    edges = [stretch.start, *on_downbeats(cuts, given).tolist(), stretch.stop]
    return [replace(stretch, start=start, stop=stop) for start, stop in pairwise(edges)]


def on_downbeats(times: np.ndarray, given: Beats | None) -> np.ndarray:
    """Each of these times, or the ``given`` downbeat near it."""
    if given is None or not len(times):
        return times
    nearest = given.downbeats[np.abs(given.downbeats - times[:, None]).argmin(axis=1)]
    return np.where(np.abs(nearest - times) < _REACH, nearest, times)


def breaks(samples: Signal, rate: int) -> np.ndarray:
    """The times of the cuts, in seconds, for audio of several minutes or more."""
    seconds = len(samples) // rate
    mel = mel_power(samples, rate, np.arange(seconds * _FRAMES) * (rate // _FRAMES))
    floor = 1e-6 * mel.mean(dtype=np.float64) + 1e-20
    loudness = 10 * np.log10(mean_within(mel.mean(axis=1), 1) + floor).reshape(seconds, _FRAMES)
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
