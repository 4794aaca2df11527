"""The inputs of the learned method: ways to say how alike each pair of beats is.

To add one, add an entry to ``INPUTS`` and train a model. Each gets its own features of boundaries, and joins the mean
of its family, from which sections and their repeats are judged.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from msa_cli.features.scaling import decibels, standardised, unit_rows
from msa_cli.features.spectrograms import pitch_classes
from msa_cli.structure.similarity import cosine, median_kernel

OWN = "own"  # the input that a user brings
_CEPSTRA = 14


@dataclass(frozen=True, eq=False)
class BeatSpectra:
    """What the inputs are computed from."""

    mel: np.ndarray  # (beats, 12, 80) power
    notes: np.ndarray  # (beats, 2, 60) compressed magnitudes of semitones
    bar_similarity: np.ndarray  # (beats, beats): QQᵀ of the barwise β-NTD, for the bars that the beats lie in
    factor: Callable[[np.ndarray, tuple[int, int, int]], np.ndarray]  # Q of a (beats, frames, bins) tensor, by core
    own: np.ndarray | None = None  # (beats, dimensions)


@dataclass(frozen=True)
class Input:
    family: str
    compare: Callable[[BeatSpectra], np.ndarray]  # gives a (beats, beats) self-similarity matrix


def rises(mel: np.ndarray) -> np.ndarray:
    """How many decibels each band of each frame has gained on the frame before."""
    frames = _audible(mel).reshape(-1, mel.shape[-1])
    return np.maximum(np.diff(frames, axis=0, prepend=frames[:1]), 0).reshape(mel.shape)


def chroma(notes: np.ndarray) -> np.ndarray:
    """(beats, frames, 12), less the mean over the pitch classes."""
    classes = pitch_classes(notes)
    return classes - classes.mean(axis=-1, keepdims=True)


def _audible(power: np.ndarray) -> np.ndarray:
    """Decibels with a floor 40 dB under the mean, so that hiss and codecs do not count."""
    return decibels(power, noise_floor=1e-4 * power.mean() + 1e-20)


def _notes(spectra: BeatSpectra) -> np.ndarray:
    notes = spectra.notes
    peaks = np.maximum(notes - (np.roll(notes, 1, -1) + np.roll(notes, -1, -1)) / 2, 0)
    return cosine(peaks - peaks.mean(axis=(0, 1)), np.float32)


def _timbre(spectra: BeatSpectra) -> np.ndarray:
    bands = spectra.mel.shape[-1]
    cosines = unit_rows(np.cos(np.pi / bands * np.outer(np.arange(_CEPSTRA), np.arange(bands) + 0.5)))  # the DCT's
    cepstra = _audible(spectra.mel.mean(axis=1)) @ cosines.T
    return median_kernel(cepstra / np.sqrt(cepstra.std(axis=0) + 1e-6))


def _rhythm(spectra: BeatSpectra) -> np.ndarray:
    onsets = rises(spectra.mel).reshape(*spectra.mel.shape[:2], 8, -1).mean(axis=-1)
    onsets += (np.roll(onsets, 1, 1) + np.roll(onsets, -1, 1)) / 2
    return cosine(onsets - onsets.mean(axis=(0, 1)), np.float32)


def _own(spectra: BeatSpectra) -> np.ndarray:
    assert spectra.own is not None
    return cosine(standardised(spectra.own), np.float32)


INPUTS = {
    "ntd-bars": Input("ntd", lambda spectra: spectra.bar_similarity),
    "ntd-beats": Input("ntd", lambda spectra: cosine(spectra.factor(np.log1p(spectra.mel), (32, 4, 32)), np.float32)),
    "ntd-notes": Input("ntd", lambda spectra: cosine(spectra.factor(spectra.notes**2, (40, 2, 24)), np.float32)),
    "chroma": Input("harmony", lambda spectra: cosine(chroma(spectra.notes), np.float32)),
    "notes": Input("harmony", _notes),
    "mel": Input("sound", lambda spectra: median_kernel(_audible(spectra.mel[:, ::2] + spectra.mel[:, 1::2]))),
    "timbre": Input("sound", _timbre),
    "rhythm": Input("sound", _rhythm),
    OWN: Input("sound", _own),
}
