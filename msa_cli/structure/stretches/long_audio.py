"""Where to cut a long recording: at the changes of track in a mix, and at breaks in music that is still too long.

Within a song, the sounds, notes and passages after any moment have also occurred before it. Across a change of track
they have not, even if the two share a tempo. So each second is scored by how well one side of it matches the other.
Music is analysed a few minutes at a time, so that time and memory grow only in proportion to its length.
"""

from collections.abc import Callable, Sequence

import numpy as np

from msa_cli.features.scaling import unit_rows
from msa_cli.features.sliding import around, mean_within, moving_mean, step
from msa_cli.features.spectra import COMMON_TOP
from msa_cli.features.spectrograms import mel_power, semitones
from msa_cli.storage.spool import Signal
from msa_cli.structure.published import best_partition
from msa_cli.structure.similarity import squared_distances

Similarity = Callable[[int, int], np.ndarray]  # of the seconds from one up to another, each with each
Spectra = tuple[np.ndarray, np.ndarray]  # the mel power and the notes, as ``change_scores`` takes them

SHORTEST_TRACK = 30  # seconds
_MEL_FRAMES, _NOTE_FRAMES = 8, 4  # a second
_NEAR, _FAR = 35, 90  # seconds on each side that are compared
_FADE = 5  # seconds on each side that are left out, since both tracks may play in them
_PASSAGE = 25  # frames of notes: about six seconds
_BLOCK = 300  # seconds
# A logistic regression on mixes of 15 songs, rounded, with the bias set for the most right changes less false ones.
_TIMBRE_WEIGHT, _KEY_WEIGHT, _PASSAGE_WEIGHT, _BIAS = 4.5, 5.7, 11.5, 7.3
_PAUSE_BONUS = 2.5
_PLATEAU, _PLATEAU_DEPTH = 15, 3.0  # seconds on each side of a peak, and how far below it

_FEWEST_TRACKS = 3  # unrelated ones, for a recording to be taken for a mix
_LONGEST_CODA, _CODA_WEIGHT = 60, 0.25  # so short a track may be the end of the one before it, and counts less
# With no drums or consonants, less than this share of the power lies above 7 kHz. Such a track may be a movement.
_DULL, _TOP_BANDS, _MOVEMENT_WEIGHT = 10**-3.9, 4, 0.4
_COMPARED = 360  # seconds of a track that are compared with another track
_SHARED, _SAME_PASSAGE = 0.2, 0.5  # related tracks have this share of their passages at least so alike

LONGEST_WHOLE = 12 * 60  # seconds of music that are analysed without a break
_SHORTEST_PIECE, _LONGEST_PIECE = 40, 480  # seconds between breaks
_BREAK_FRAMES = 10  # a second
_BREAK_PENALTY = 5.5  # a break that scores less is taken only to keep a piece short enough


def track_changes(samples: Signal, rate: int, pauses: Sequence[float] = ()) -> np.ndarray:
    """The times at which a new track starts, in seconds: the middle of each crossfade.

    ``pauses`` are the times of silences and applause, where a change is likelier.
    """
    seconds = len(samples) // rate
    if seconds < 2 * SHORTEST_TRACK:
        return np.empty(0)
    scores = change_scores(*_spectra(samples, rate))
    near_pause = np.abs(np.arange(seconds)[:, None] - np.array(pauses)).min(axis=1, initial=np.inf) <= _FADE
    return pick_changes(scores + _PAUSE_BONUS * near_pause)


def sounds_like_a_mix(tracks: Sequence[Signal], rate: int) -> bool:
    """Whether three or more of these supposed tracks share no music.

    One piece often has two unrelated parts, and may return to either of them. A symphony has more, so it takes eight
    tracks that sound like movements.
    """
    unrelated: list[Spectra] = []
    count = 0.0
    for samples in tracks:
        if len(samples) < SHORTEST_TRACK * rate // 2:
            continue
        spectra = _spectra(samples[: _COMPARED * rate], rate)
        if not any(_share_passages(spectra, other) for other in unrelated):
            unrelated.append(spectra)
            is_dull = spectra[0][:, -_TOP_BANDS:].sum() < _DULL * spectra[0].sum()
            weight = _MOVEMENT_WEIGHT if is_dull else 1
            count += weight if len(samples) > _LONGEST_CODA * rate else weight * _CODA_WEIGHT
        if count >= _FEWEST_TRACKS:
            return True
    return False


def _share_passages(one: Spectra, other: Spectra) -> bool:
    mel, notes = (np.concatenate(pair) for pair in zip(one, other, strict=True))
    middle = len(one[0]) // _MEL_FRAMES
    across = _passages(_peaks(notes), _log_mel(mel))(0, len(mel) // _MEL_FRAMES)[:middle, middle:]
    return any(np.mean(across.max(axis=side) >= _SAME_PASSAGE) >= _SHARED for side in (0, 1))


def _spectra(samples: Signal, rate: int) -> Spectra:
    seconds = len(samples) // rate
    mel = mel_power(samples, rate, (np.arange(seconds * _MEL_FRAMES) + 0.5) * rate / _MEL_FRAMES, COMMON_TOP)
    notes = semitones(samples, rate, (np.arange(seconds * _NOTE_FRAMES) + 0.5) / _NOTE_FRAMES)
    return _pooled(mel.T, 2).T, notes


def _log_mel(mel: np.ndarray) -> np.ndarray:
    return np.log(mel + 1e-3 * mel.mean(axis=0) + 1e-12)


def _peaks(notes: np.ndarray) -> np.ndarray:
    return np.maximum(notes - moving_mean(notes, 3, axis=1), 0)


def change_scores(mel: np.ndarray, notes: np.ndarray) -> np.ndarray:
    """(seconds,): positive at a change of track.

    ``mel`` is (seconds * 8, bands) of power, and ``notes`` is (seconds * 4, semitones).
    """
    seconds = len(mel) // _MEL_FRAMES
    log_mel = _log_mel(mel)
    peaks = _peaks(notes)
    key = moving_mean(_pooled(peaks, _NOTE_FRAMES), 11)
    matches = (
        _TIMBRE_WEIGHT * _best_across(_timbre(log_mel), seconds, _FAR)
        + _KEY_WEIGHT * _best_across(_blockwise_cosine(key - moving_mean(key, 13, axis=1)), seconds, _NEAR)
        + _PASSAGE_WEIGHT * _best_across(_passages(peaks, log_mel), seconds, _FAR)
    )
    return moving_mean(_BIAS - matches, 5)


def pick_changes(scores: np.ndarray) -> np.ndarray:
    """The positive peaks, from the highest down, a track's length apart. Each moves to the middle of its plateau."""
    free = np.pad(scores[SHORTEST_TRACK - _FADE : _FADE - SHORTEST_TRACK], SHORTEST_TRACK - _FADE)
    changes = []
    while free.max() > 0:
        peak = int(free.argmax())
        near = np.arange(peak - _PLATEAU, peak + _PLATEAU + 1)
        if scores[peak] >= scores[peak - 2 : peak + 3].max():  # not the slope of a peak that is taken
            changes.append(np.average(near, weights=np.maximum(scores[near] - scores[peak] + _PLATEAU_DEPTH, 0)))
            free[max(0, peak - SHORTEST_TRACK - _FADE) : peak + SHORTEST_TRACK + _FADE] = 0
        free[peak] = 0
    return np.sort(changes)


def _best_across(similarity: Similarity, seconds: int, reach: int) -> np.ndarray:
    """For each second, the mean best match between its two sides. Near the ends, the nearest value is repeated."""
    first, last = SHORTEST_TRACK // 2, seconds - SHORTEST_TRACK // 2
    best = []
    for block in range(first, last, _BLOCK):
        low = max(0, block - reach)
        matrix = similarity(low, min(seconds, block + _BLOCK + reach))
        for time in range(block - low, min(last, block + _BLOCK) - low):
            across = matrix[max(0, time - reach) : time - _FADE, time + _FADE : time + reach]
            best.append((across.max(axis=1).mean() + across.max(axis=0).mean()) / 2)
    return np.pad(best, (first, seconds - last), "edge")


def _blockwise_cosine(features: np.ndarray) -> Similarity:
    rows = unit_rows(features)
    return lambda first, last: rows[first:last] @ rows[first:last].T


def _timbre(log_mel: np.ndarray) -> Similarity:
    """Minus the log distance between the shapes of the spectrum and its fluctuation, each over five seconds."""
    mean = _pooled(log_mel, _MEL_FRAMES)
    spread = np.sqrt(_pooled((log_mel - moving_mean(log_mel, _MEL_FRAMES)) ** 2, _MEL_FRAMES))
    features = moving_mean(np.hstack([mean - mean.mean(axis=1, keepdims=True), 3 * spread]), 5)

    def similarity(first: int, last: int) -> np.ndarray:
        return -np.log(np.maximum(squared_distances(features[first:last]) / features.shape[1], 0.02)) / 2

    return similarity


def _passages(peaks: np.ndarray, log_mel: np.ndarray) -> Similarity:
    """The mean cosine along six seconds of notes and spectra, less their local means: high only for a repeat."""
    frames = np.hstack([peaks, 0.05 * _pooled(log_mel, _MEL_FRAMES // _NOTE_FRAMES)])
    cosine = _blockwise_cosine(frames - moving_mean(frames, 20 * _NOTE_FRAMES))

    def similarity(first: int, last: int) -> np.ndarray:
        padded = np.pad(cosine(first * _NOTE_FRAMES, last * _NOTE_FRAMES), _PASSAGE // 2)
        size = (last - first) * _NOTE_FRAMES
        sums = np.zeros((last - first, size), np.float32)
        for lag in range(_PASSAGE):
            sums += padded[lag : lag + size : _NOTE_FRAMES, lag : lag + size]
        return sums.reshape(last - first, -1, _NOTE_FRAMES).max(axis=2) / _PASSAGE

    return similarity


def _pooled(rows: np.ndarray, size: int) -> np.ndarray:
    return rows.reshape(-1, size, rows.shape[1]).mean(axis=1)


def breaks(samples: Signal, rate: int) -> np.ndarray:
    """Times to cut at, in seconds: dips in loudness and changes of timbre or key. The audio must last minutes."""
    seconds = len(samples) // rate
    mel = mel_power(samples, rate, np.arange(seconds * _BREAK_FRAMES) * (rate // _BREAK_FRAMES))
    floor = 1e-6 * mel.mean(dtype=np.float64) + 1e-20
    loudness = 10 * np.log10(mean_within(mel.mean(axis=1), 1) + floor).reshape(seconds, _BREAK_FRAMES)
    spectra = np.log(mel.reshape(seconds, _BREAK_FRAMES, -1).mean(axis=1) + 100 * floor)
    shapes = spectra - spectra.mean(axis=1, keepdims=True)
    fine = np.diff(spectra, 2, axis=1)  # the notes of the key

    typical = np.median(loudness, axis=1)
    surroundings = np.minimum(around(typical, -30, 0), around(typical, 0, 30))[:-1]
    gain = np.clip((surroundings - loudness.min(axis=1)) / 8, 0, 5)
    for features, span, weight in ((shapes, 40, 0.5), (fine, 40, 1.0), (spectra, 6, 0.2)):
        change = np.linalg.norm(step(features, span), axis=1)[:-1]
        gain += weight * np.minimum(change / max(float(np.median(change)), 1e-6), 4)

    scores = np.repeat((gain - _BREAK_PENALTY)[:, None], _LONGEST_PIECE + 1, axis=1)
    scores[:, :_SHORTEST_PIECE] = -np.inf
    cuts = np.array(best_partition(scores)[1:-1], int)
    return cuts + loudness[cuts].argmin(axis=1) / _BREAK_FRAMES
