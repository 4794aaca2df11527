"""What the form says about the bars: a piece and its sections start on downbeats, and a loop is evidence only once.

A section starts where the beats stop being like those just before them, and start being like those that follow. These
signs are few, but they come from further away than the network hears, so they settle what it leaves open.
"""

from dataclasses import dataclass

import numpy as np

from msa_cli.bars.activations import Activations
from msa_cli.bars.beatwise import ONSET_FLOOR
from msa_cli.features.sliding import moving_max, step

_RHYTHM = 1.5  # its weight against the notes
_NEAREST, _FURTHEST = 2, 32  # beats between two that are compared
_APART = 3  # beats on either side of an entry in which there is no stronger one
_ENTRY, _STRONGEST_ENTRY = 8.0, 1.2  # log odds of a downbeat for each unit of an entry's strength, and the most units
_OPENING = 15.0  # the same, for the first sound. It is less than an odd bar costs, so a pickup makes none
_ON_A_BEAT = 0.1  # seconds
_LONGEST_OPENING = 16  # beats that may sound before the first that is tracked
_FRESH = 0.25  # of the usual size of a beat's features: a beat nearer than this to another counts for less
_LEAST_WEIGHT = 0.5


@dataclass(frozen=True, eq=False)
class FormSigns:
    entries: np.ndarray  # (beats,): log odds of a downbeat, where a section seems to start
    weights: np.ndarray  # (beats,): how much the other evidence counts, from 1 down to a share in an exact loop
    opening: int | None  # how many beats before the first one the sound starts, if it starts on a beat

    def opening_scores(self, places: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """The log odds that the first beat has each of these ``places``, from 0, in bars of these ``lengths``."""
        return np.zeros(len(places)) if self.opening is None else _OPENING * (places == self.opening % lengths)


def form_signs(activations: Activations, times: np.ndarray, notes: np.ndarray, rhythm: np.ndarray) -> FormSigns:
    """The signs at two or more beats, from their ``times`` in seconds and their ``notes_and_rhythm``."""
    sounds = np.c_[notes, _RHYTHM * (rhythm - np.log(ONSET_FLOOR))]  # zero in silence
    from_past, from_future = _distances(sounds)
    size = np.linalg.norm(sounds, axis=1).mean() + 1e-6
    newness = (from_past - from_future) / (np.median(from_past + from_future) / 2 + 0.1 * size)
    strength = (step(newness, 1) + step(newness, 2))[:-1] / 2
    strength[:2] = strength[-2:] = 0
    strongest = moving_max(strength, 2 * _APART + 1)
    entries = _ENTRY * np.where(strength >= strongest, strength, 0).clip(0, _STRONGEST_ENTRY)
    weights = np.clip(np.minimum(from_past, from_future) / (_FRESH * size), _LEAST_WEIGHT, 1)
    period = float(np.median(np.diff(times[: _LONGEST_OPENING + 1])))
    untracked = times[0] - activations.first_sound
    opening = round(untracked / period)
    is_on_beat = abs(untracked - opening * period) < _ON_A_BEAT and -1 <= opening <= _LONGEST_OPENING
    return FormSigns(entries, weights, opening if is_on_beat and activations.has_opening else None)


def _distances(sounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far each beat is from silence or the likest of the beats before it, and the same for the beats after it."""
    from_past = np.vecdot(sounds, sounds)
    squares, from_future = from_past.copy(), from_past.copy()
    for lag in range(_NEAREST, min(_FURTHEST + 1, len(sounds))):
        between = squares[lag:] + squares[:-lag] - 2 * np.vecdot(sounds[lag:], sounds[:-lag])
        np.minimum(from_past[lag:], between, out=from_past[lag:])
        np.minimum(from_future[:-lag], between, out=from_future[:-lag])
    return np.sqrt(from_past.clip(0)), np.sqrt(from_future.clip(0))
