"""NNLS chroma (Mauch and Dixon, 2010), in the form in which the McGill Billboard data set holds it.

One network is trained on that data set's chroma, so the sizes and windows here are not free to change. The other also
reads the semitones from which the chroma is folded.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from msa_cli.features.sliding import in_blocks, mean_within
from msa_cli.features.spectra import band_spectra, hann, resampled
from msa_cli.storage.spool import Signal

FRAME_SECONDS = 4096 / 44100  # frame n is centred on n times this
_RATE, _WINDOW = 11025, 4096
_BINS_A_SEMITONE = 3
_PITCHES = 20 + np.arange(256) / _BINS_A_SEMITONE  # of the log-frequency bins, as MIDI numbers
_NOTES = 21 + np.arange(84)  # A0 to G#7
_PARTIALS, _PARTIAL_DECAY = 20, 0.7
_ROLL_ON = 0.01  # the share of a frame's energy that is removed from its low end, as rumble
_SILENCE = 10 ** (-50 / 20)  # of the loud frames' magnitude
_ITERATIONS = 40
_CEILING = 5.1
_LEVEL_REACH = 10  # frames to either side, over which the level of the loudest semitone is averaged
_BLOCK = 16384  # frames at a time

Spectra = Callable[[int, int], np.ndarray]  # gives (frames, 256), from one frame up to another


class Notes(NamedTuple):
    chroma: np.ndarray  # float32 (frames, 2, 12): the bass and the treble, from C. Silent frames are zero
    semitones: np.ndarray  # float16 (frames, 2, 84): NNLS activations and magnitudes from A0, compressed to about ±1
    tuning: float  # that both are corrected for, from -0.5 to 0.5 semitones above A = 440 Hz


def nnls_notes(samples: Signal, rate: int) -> Notes:
    spectra, count = _log_frequency_spectra(samples, rate)
    total = sum(spectra(first, min(first + _BLOCK, count)).sum(axis=0) for first in range(0, count, _BLOCK))
    tuning = float(np.angle(total @ np.exp(2j * np.pi * _PITCHES)) / (2 * np.pi))
    place = np.arange(len(_NOTES)) + 0.5
    ranges = np.array([_bell(place / width - 0.5) for width in (len(_NOTES) * 4 / 9, len(_NOTES))], np.float32)
    level = np.empty(count, np.float32)
    from_a = np.empty((count, 2, 12), np.float32)

    def in_frames(first: int, last: int) -> np.ndarray:
        tuned = _tuned(spectra(first, last), tuning)
        activations = _note_activations(_whitened(tuned))
        level[first:last] = np.linalg.norm(tuned, axis=1)
        from_a[first:last] = (activations[:, None] * ranges).reshape(len(tuned), 2, -1, 12).sum(axis=2)
        magnitudes = tuned[:, np.isin(_PITCHES, _NOTES)]
        relative = magnitudes / (mean_within(magnitudes.max(axis=1), _LEVEL_REACH)[:, None] + 1e-9)
        compressed = [2 * np.sqrt(activations + 0.1) - 0.8, 0.6 * np.log1p(30 * relative) - 0.5]
        return np.stack(compressed, axis=1, dtype=np.float16)

    semitones = in_blocks(in_frames, count, _BLOCK, margin=_LEVEL_REACH)
    chroma = np.minimum(np.roll(from_a, _NOTES[0], axis=2), _CEILING)
    chroma[level <= _SILENCE * np.quantile(level, 0.95)] = 0
    return Notes(chroma, semitones, tuning)


def by_octave(semitones: np.ndarray) -> np.ndarray:
    """(frames, 14, 12): each octave of ``Notes.semitones`` as pitch classes from C."""
    return np.roll(semitones.reshape(len(semitones), -1, 12), _NOTES[0], axis=2)


def _bell(offsets: np.ndarray) -> np.ndarray:
    """A raised cosine of height 1 and width 1."""
    return np.where(np.abs(offsets) < 0.5, np.cos(np.pi * offsets) ** 2, 0)


def _log_frequency_spectra(samples: Signal, rate: int) -> tuple[Spectra, int]:
    """Magnitudes at three bins a semitone, and the number of frames."""
    low = resampled(samples, rate, _RATE, "LQ")
    count = int(len(samples) / rate / FRAME_SECONDS) + 1
    # Each bin averages the spectrum, interpolated between FFT bins, over a third of a semitone to either side.
    steps = np.linspace(-1, 1, 41)
    at = 440 * 2 ** ((_PITCHES[:, None] + steps / _BINS_A_SEMITONE - 69) / 12) * _WINDOW / _RATE
    bank = np.zeros((len(_PITCHES), _WINDOW // 2 + 1))
    for nearby in (np.floor(at), np.floor(at) + 1):
        weights = _bell(steps / 2) * _bell((at - nearby) / 2)
        np.add.at(bank, (np.arange(len(bank))[:, None], nearby.astype(int)), weights)

    @lru_cache(1)  # a song is one block
    def spectra(first: int, last: int) -> np.ndarray:
        centres = np.arange(first, last) * round(FRAME_SECONDS * _RATE)
        magnitudes = band_spectra(low, centres, hann(_WINDOW), bank, power=False)
        energy = np.cumsum(magnitudes**2 * (at[:, 0] / at[-1, 0]).astype(np.float32), axis=1)
        magnitudes[energy < _ROLL_ON * energy[:, -1:]] = 0
        return magnitudes

    return spectra, count


def _tuned(spectra: np.ndarray, shift: float) -> np.ndarray:
    """The spectra shifted by under half a semitone, so that the piece's notes fall on whole MIDI numbers."""
    weights = np.maximum(0, 1 - _BINS_A_SEMITONE * np.abs(_PITCHES[:, None] - _PITCHES - shift))
    return spectra @ weights.astype(np.float32)


def _whitened(spectra: np.ndarray) -> np.ndarray:
    """Spectral whitening over half an octave: the excess over the running mean, in running standard deviations."""
    from scipy.ndimage import convolve1d

    window = np.hamming(6 * _BINS_A_SEMITONE + 1)
    window /= window.sum()
    above = spectra - convolve1d(spectra, window, mode="nearest")
    spread = np.sqrt(convolve1d(above**2, window, mode="nearest"))
    return np.maximum(above, 0) / np.maximum(spread, 1e-12)


def _note_activations(spectra: np.ndarray) -> np.ndarray:
    """(frames, 84): nonnegative least squares against notes with decaying partials, by FISTA."""
    numbers = np.arange(1, _PARTIALS + 1)
    offsets = _PITCHES[:, None, None] - _NOTES[:, None] - 12 * np.log2(numbers)
    profiles = (_bell(offsets) @ _PARTIAL_DECAY ** (numbers - 1)).astype(np.float32)
    gram, targets = profiles.T @ profiles, spectra @ profiles
    has_fundamental = spectra @ (np.abs(_PITCHES[:, None] - _NOTES) < 0.5).astype(np.float32) > 0
    step = has_fundamental / np.float32(np.linalg.norm(gram, 2))
    notes = ahead = np.zeros_like(targets)
    for n in range(_ITERATIONS):
        notes, before = np.maximum(ahead + step * (targets - ahead @ gram), 0), notes
        ahead = notes + n / (n + 3) * (notes - before)
    return notes
