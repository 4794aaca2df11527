"""From the chords' probabilities in each frame to one chord in each step.

Major and minor triads are decoded first, since they are heard best. A triad then gets a seventh if that is clear.
"""

from typing import NamedTuple

import numpy as np

from msa_cli.features.viterbi import runs, viterbi
from msa_cli.harmony import votes
from msa_cli.harmony.posteriors import FLOOR, MAJOR_QUALITIES, NO_TRIAD, QUALITIES, triad_posteriors
from msa_cli.harmony.steps import Steps

_CHANGE_PENALTY = 0.35  # log-probability times seconds
_MIN_SEVENTH_PROBABILITY = 0.55
_SONG_WEIGHT = 0.4  # of how a triad is coloured throughout the song, against how it is in one place


class TimedChord(NamedTuple):
    start: float  # seconds
    root: int | None  # a pitch class from C; None for no chord
    quality: str


def find_chords(posteriors: np.ndarray, steps: Steps, *, vote: bool = True, sevenths: bool = True) -> list[TimedChord]:
    """Each chord with its start, the first at 0, from ``posteriors.chord_posteriors``."""
    scores = steps.means(np.log(triad_posteriors(posteriors) + FLOOR))
    if vote:
        scores = votes.pooled_scores(scores, float(np.median(steps.seconds)))
    penalties = _CHANGE_PENALTY * (1 - np.eye(scores.shape[1]))
    triads = viterbi(scores * steps.seconds[:, None], penalties, steps.change_weights)
    groups = votes.repeated_bars(triads, steps.lines) if vote else []
    triads = votes.agreed_path(triads, scores, steps, groups, _CHANGE_PENALTY)
    qualities = triads % 2 * MAJOR_QUALITIES
    if sevenths:
        qualities = _with_sevenths(triads, steps.means(posteriors), steps, groups)
    return [
        TimedChord(
            float(steps.edges[n]), None if triads[n] == NO_TRIAD else int(triads[n] // 2), QUALITIES[qualities[n]]
        )
        for n, _ in runs(triads * len(QUALITIES) + qualities)
    ]


def _with_sevenths(triads: np.ndarray, posteriors: np.ndarray, steps: Steps, groups: list[np.ndarray]) -> np.ndarray:
    """(steps,) indices into ``QUALITIES``. A triad keeps one quality while it lasts, within a line."""
    plain = triads % 2 * MAJOR_QUALITIES
    by_root = posteriors[:, :-1].reshape(len(triads), 12, -1)[np.arange(len(triads)), triads // 2 % 12]
    suits = (np.arange(len(QUALITIES)) >= MAJOR_QUALITIES) == (triads % 2 == 1)[:, None]
    heard = by_root * suits + 1e-9
    for bars in groups:
        same = triads[bars][:, None] == triads[bars]  # (bars, bars, steps)
        heard[bars] = np.einsum("abs,bsq->asq", same, heard[bars]) / same.sum(axis=1)[..., None]
    in_song = {triad: heard[triads == triad].sum(axis=0) for triad in np.unique(triads)}
    line_numbers = np.searchsorted([line[0].start for line in steps.lines], np.arange(len(triads)), "right")
    qualities = plain.copy()
    for first, stop in runs(line_numbers * (NO_TRIAD + 1) + triads):
        here, usual = heard[first:stop].sum(axis=0), in_song[triads[first]]
        shares = (1 - _SONG_WEIGHT) * here / here.sum() + _SONG_WEIGHT * usual / usual.sum()
        if triads[first] != NO_TRIAD and shares.max() >= _MIN_SEVENTH_PROBABILITY:
            qualities[first:stop] = shares.argmax()
    return qualities
