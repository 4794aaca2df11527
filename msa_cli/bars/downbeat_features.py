"""What each beat says about the bars: accents, changes of harmony, recurrence at each bar length, and repeats."""

from dataclasses import dataclass

import numpy as np

from msa_cli.bars.activations import Activations
from msa_cli.bars.beatwise import ONSET_FLOOR, at_steps, notes_and_rhythm, peaks_at, tempo_support, ternary
from msa_cli.bars.form_signs import FormSigns, form_signs
from msa_cli.bars.network import PLACES
from msa_cli.features.scaling import unit_rows
from msa_cli.features.sliding import mean_within
from msa_cli.features.spectrograms import pitch_classes

LAGS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16)  # beats
LONGEST_LAG = 24

_BASS = 24  # semitones
_PASSAGE = 13  # beats that must match for one beat to repeat another
_REPEATS = 4
_CERTAIN_ODDS = (-4.2, -3.6, 3.0, 4.0)  # log odds of a downbeat: certainty starts at the inner two


@dataclass(frozen=True, eq=False)
class DownbeatFeatures:
    """Each array has a row for each beat."""

    accents: np.ndarray  # (beats, features): signs that this beat is a downbeat
    in_repeats: np.ndarray  # (beats, features): the same, averaged over the places where this music is played again
    recurrence: np.ndarray  # (beats, 3, LAGS): how well harmony, rhythm and accents recur so many beats away
    across: np.ndarray  # (beats, 3, LONGEST_LAG + 1): the same, of the beats from this one on with beats before it
    context: np.ndarray  # (beats, features): the tempo, how sure the downbeats are, how ternary the beats, and so on
    chord_change: np.ndarray  # (beats,): how far the two beats from this one on differ from the two before, 0 to 1.4
    certainty: np.ndarray  # (beats,): up to 1 where our network is certain of a downbeat, and -1 of another beat
    form: FormSigns | None  # the decoder for madmom's networks does without


def _change(features: np.ndarray, span: int) -> np.ndarray:
    """(beats,): how far the ``span`` beats from each beat on differ from the ``span`` beats before it."""
    sums = np.cumsum(np.pad(features, ((span + 1, span - 1), (0, 0)), mode="edge"), axis=0, dtype=np.float64)
    passages = unit_rows(sums[span:] - sums[:-span])
    return np.linalg.norm(passages[span:] - passages[:-span], axis=1)


def _local_contrast(values: np.ndarray) -> np.ndarray:
    """Deviations from the mean of the beats around, in units of their spread there and in the whole piece."""
    values = values - mean_within(values, 4)
    variance = mean_within(values**2, 12)
    return values / np.sqrt(variance + 0.5 * variance.mean(axis=0) + 1e-6)


def _lag_products(rows: np.ndarray) -> np.ndarray:
    """(beats, LONGEST_LAG + 1): the product of each row with the one so many beats before it; 0 where there is none."""
    earlier = np.lib.stride_tricks.sliding_window_view(
        np.pad(rows, ((LONGEST_LAG, 0), (0, 0))), LONGEST_LAG + 1, axis=0
    )
    return np.einsum("bf,bfl->bl", rows, earlier)[:, ::-1]


def _recurrence(products: np.ndarray) -> np.ndarray:
    """(beats, LAGS): the mean product of the pairs of beats around each beat, about the mean of all lags."""
    centred = np.zeros((len(products), len(LAGS)))
    for n, lag in enumerate(LAGS):
        if lag < len(products):
            centred[:, n] = np.pad(products[lag:, lag], (lag // 2, lag - lag // 2), "symmetric")
    centred = mean_within(mean_within(centred, 4), 2)
    return centred - centred.mean(axis=1, keepdims=True)


def _across(products: np.ndarray) -> np.ndarray:
    """(beats, lags): the mean product of the pairs of beats that lie on either side of the start of each beat."""
    lags = np.arange(LONGEST_LAG + 1)
    sums, beats = np.pad(products, ((1, LONGEST_LAG), (0, 0))).cumsum(axis=0), np.arange(len(products))[:, None]
    return (sums[beats + lags, lags] - sums[beats, lags]) / np.maximum(lags, 1)


def _over_repeats(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The mean of ``values`` at the beats whose passage best matches each beat's own, weighted by the match."""
    count, half = len(rows), _PASSAGE // 2
    ones = np.pad(rows @ rows.T / _PASSAGE, half)
    twos = ones[:-1, :-1] + ones[1:, 1:]  # sums along the diagonals: 13 beats are 4 + 4 + 4 + 1
    fours = twos[:-2, :-2] + twos[2:, 2:]
    passages = ones[-count:, -count:].copy()
    for step in range(0, _PASSAGE - 1, 4):
        passages += fours[step : step + count, step : step + count]
    for step in range(-half, half + 1):
        near = np.arange(max(0, -step), min(count, count - step))
        passages[near, near + step] = 0
    best = np.argpartition(passages, -min(_REPEATS, count), axis=1)[:, -_REPEATS:]
    weights = np.maximum(np.take_along_axis(passages, best, axis=1), 0) ** 2
    return np.einsum("br,brc->bc", weights, values[best]) / (weights.sum(axis=1, keepdims=True) + 0.2)


def _places_by_network(activations: Activations, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Our network's probabilities of four places in the bar, and of each length of bar; madmom's networks have none.

    They count only as far as the network has the tempo of these beats.
    """
    if activations.from_madmom:
        return np.empty((len(times), 0)), np.empty((len(times), 0))
    places = at_steps(activations.places, times)[:, :-1] * tempo_support(activations, times)[:, None]
    length, position = np.transpose(PLACES)
    roles = np.c_[position == 1, position == 2, (position > 2) & (position < length), position == length]
    return 2 * places @ roles, 2 * places @ (length[:, None] == np.unique(length))


def downbeat_features(activations: Activations, times: np.ndarray) -> DownbeatFeatures:
    """The features of two or more beats at ``times``, in seconds."""
    notes, rhythm = notes_and_rhythm(activations, times)
    chords, bass = pitch_classes(notes), pitch_classes(notes[:, :_BASS])
    struck = np.log(ONSET_FLOOR + peaks_at(activations.relative_onsets, times))
    changes = [
        *(_change(chords, span) for span in (1, 2, 4)),
        *(_change(bass, span) for span in (1, 2, 4)),
        *(_change(notes, span) for span in (1, 4, 8)),
        _change(np.exp(rhythm), 8),
    ]
    levels = np.log(0.05 + np.c_[notes[:, :12].mean(axis=1), notes[:, 12:].mean(axis=1)])
    accents = _local_contrast(np.c_[np.transpose(changes), struck, rhythm[:, 8:12], levels])
    leading = accents[:, [1, 4, 10, 12]] / 2
    other, down = peaks_at(activations.values, times).T
    odds = np.log((down + 0.01) / (other + 0.01))
    heard = np.c_[(odds - mean_within(odds, 4)) / 1.5, 5 * (down - mean_within(down, 4)), down + other - 0.5]
    roles, lengths = _places_by_network(activations, times)
    accents, leading = np.c_[accents, heard, roles], np.c_[leading, heard[:, 0]]
    sureness = np.sqrt(mean_within(heard[:, 1] ** 2, 16))
    certainty, form = np.zeros(len(times)), None
    if not activations.from_madmom:
        certainty = np.interp(odds, _CERTAIN_ODDS, (-1, 0, 0, 1)) * tempo_support(activations, times)
        form = form_signs(activations, times, notes, rhythm)
    harmony = unit_rows(np.c_[chords - chords.mean(axis=0), 0.5 * (notes - notes.mean(axis=0))])
    beating = unit_rows(rhythm - mean_within(rhythm, 8))
    tempo = np.log2(0.5 / mean_within(np.diff(times, prepend=2 * times[0] - times[1]), 4))
    products = [scale * _lag_products(rows) for scale, rows in ((4, harmony), (4, beating), (2, leading))]
    percussive = mean_within(struck[:, 3], 16) - 1.5
    compound = 4 * np.clip(ternary(activations, times), 0, 0.25)
    return DownbeatFeatures(
        accents,
        _over_repeats(accents, (np.c_[harmony, beating] / np.sqrt(2)).astype(np.float32)),
        np.stack([_recurrence(product) for product in products], axis=1),
        np.stack([_across(product) for product in products], axis=1),
        np.c_[tempo, tempo**2, sureness - 0.5, percussive, compound, compound * tempo, lengths],
        changes[1],
        certainty,
        form,
    )
