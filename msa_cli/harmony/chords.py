"""From the chords' probabilities in each frame to one chord in each step.

Major and minor triads are decoded first, since they are recognised best. A triad then gets a seventh if that is clear.
Repeats vote on each other's chords twice. Before decoding, each step pools its scores with those of the most similar
passages (after Cho and Bello, 2011). After it, lines of four bars that nearly agree are made to agree.
"""

from typing import NamedTuple

import numpy as np

from msa_cli.features.scaling import softmax
from msa_cli.features.viterbi import runs, viterbi
from msa_cli.harmony.network import FLOOR, MAJOR_QUALITIES, NO_TRIAD, QUALITIES, triad_posteriors
from msa_cli.harmony.steps import Line, Steps

_CHANGE_PENALTY = 0.35  # log-probability times seconds
_MIN_SEVENTH_PROBABILITY = 0.55
_SONG_WEIGHT = 0.4  # of a triad's sevenths in the whole song, against those in one place

# For the votes
_PASSAGE = 10.0  # seconds around two steps that must be alike
_NEAREST = 3.0  # seconds between a step and its repeats, at least
_VOTERS = 6
_MIN_SIMILARITY = 0.6  # of two passages: their mean Bhattacharyya coefficient
_DISAGREEMENT, _AGREEMENT = 0.25, 0.6  # of two steps: from the first to the second, a vote gains its weight
_BLOCK = 2000  # steps that are compared with each other, which bounds the memory
_SAME_LINE = 0.6  # the share of their beats on which two lines agree
_TOLERANCE = 0.6  # the log-probability, as a mean over a bar, that the bar gives up to agree with its repeats


class TimedChord(NamedTuple):
    start: float  # seconds
    root: int | None  # a pitch class from C; None for no chord
    quality: str


def find_chords(posteriors: np.ndarray, steps: Steps, *, vote: bool = True, sevenths: bool = True) -> list[TimedChord]:
    """Each chord with its start, the first at 0, from ``network.chord_posteriors``."""
    scores = steps.means(np.log(triad_posteriors(posteriors) + FLOOR))
    if vote:
        scores = pooled_scores(scores, float(np.median(steps.seconds)))
    penalties = _CHANGE_PENALTY * (1 - np.eye(scores.shape[1]))
    triads = viterbi(scores * steps.seconds[:, None], penalties, steps.change_weights)
    groups = repeated_bars(triads, steps.lines) if vote else []
    triads = agreed_path(triads, scores, steps, groups, _CHANGE_PENALTY)
    qualities = triads % 2 * MAJOR_QUALITIES
    if sevenths:
        qualities = _with_sevenths(triads, steps.means(posteriors), steps, groups)
    roots = [None if triad == NO_TRIAD else triad // 2 for triad in triads.tolist()]
    changes = runs(triads * len(QUALITIES) + qualities)
    return [TimedChord(float(steps.edges[n]), roots[n], QUALITIES[qualities[n]]) for n, _ in changes]


def _with_sevenths(triads: np.ndarray, posteriors: np.ndarray, steps: Steps, groups: list[np.ndarray]) -> np.ndarray:
    """(steps,) indices into ``QUALITIES``. A triad keeps one quality while it lasts, within a line."""
    plain = triads % 2 * MAJOR_QUALITIES
    by_root = posteriors[:, :-1].reshape(len(triads), 12, -1)[np.arange(len(triads)), triads // 2 % 12]
    suits = (np.arange(len(QUALITIES)) >= MAJOR_QUALITIES) == (triads % 2 == 1)[:, None]
    likely = by_root * suits + 1e-9
    for bars in groups:
        same = triads[bars][:, None] == triads[bars]  # (bars, bars, steps)
        likely[bars] = np.einsum("abs,bsq->asq", same, likely[bars]) / same.sum(axis=1)[..., None]
    in_song = {triad: likely[triads == triad].sum(axis=0) for triad in np.unique(triads)}
    line_numbers = np.searchsorted([line[0].start for line in steps.lines], np.arange(len(triads)), "right")
    qualities = plain.copy()
    for first, stop in runs(line_numbers * (NO_TRIAD + 1) + triads):
        here, usual = likely[first:stop].sum(axis=0), in_song[triads[first]]
        shares = (1 - _SONG_WEIGHT) * here / here.sum() + _SONG_WEIGHT * usual / usual.sum()
        if triads[first] != NO_TRIAD and shares.max() >= _MIN_SEVENTH_PROBABILITY:
            qualities[first:stop] = shares.argmax()
    return qualities


def pooled_scores(scores: np.ndarray, step_seconds: float) -> np.ndarray:
    """``scores`` (steps, chords), which are log-probabilities, each averaged with those of its repeats."""
    return np.concatenate([_pooled(block, step_seconds) for block in np.array_split(scores, len(scores) // _BLOCK + 1)])


def _pooled(scores: np.ndarray, step_seconds: float) -> np.ndarray:
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    count, roots = len(scores), np.sqrt(softmax(scores))
    rows = np.arange(count)[:, None]
    others = (rows + np.arange(count)) % count
    agreement = np.take_along_axis(roots @ roots.T, others, axis=1)  # (step, lag)
    similarity = uniform_filter1d(agreement, max(1, round(_PASSAGE / step_seconds)), axis=0)
    nearest = max(1, round(_NEAREST / step_seconds))
    similarity[similarity < maximum_filter1d(similarity, nearest | 1, axis=1, mode="wrap")] = 0
    similarity[:, :nearest] = similarity[:, max(0, count - nearest + 1) :] = 0
    lags = np.argpartition(-similarity, min(_VOTERS, count - 1), axis=1)[:, :_VOTERS]
    weights = np.maximum(similarity[rows, lags] - _MIN_SIMILARITY, 0) / (1 - _MIN_SIMILARITY)
    weights *= np.interp(agreement[rows, lags], [_DISAGREEMENT, _AGREEMENT], [0, 1])
    votes = (weights[..., None] * scores[others[rows, lags]]).sum(axis=1)
    return (scores + votes) / (1 + weights.sum(axis=1, keepdims=True))


def repeated_bars(path: np.ndarray, lines: list[Line]) -> list[np.ndarray]:
    """Groups of bars, as (bars, steps) indices, at one place in lines that have mostly the same chords in ``path``."""
    groups: dict[tuple[int, ...], list[list[Line]]] = {}
    for line in lines:
        alike = groups.setdefault(tuple(map(len, line)), [])
        shares = [np.mean(path[np.concatenate(line)] == path[np.concatenate(group[0])]) for group in alike]
        if max(shares, default=0) >= _SAME_LINE:
            alike[int(np.argmax(shares))].append(line)
        else:
            alike.append([line])
    repeated = [group for alike in groups.values() for group in alike if len(group) > 1]
    return [np.array(bars) for group in repeated for bars in zip(*group, strict=True)]


def agreed_path(
    path: np.ndarray, scores: np.ndarray, steps: Steps, groups: list[np.ndarray], penalty: float
) -> np.ndarray:
    """``path``, where each bar of a group has the chords that suit the group best, unless they suit it badly.

    The bars that keep their own then vote among themselves: two verses may share an ending that the others lack.
    """
    path, seconds = path.copy(), steps.seconds
    for bars in groups:
        while len(bars) > 1:
            readings = np.unique(path[bars], axis=0)  # (readings, steps)
            changes = (np.diff(readings) != 0) @ steps.change_weights[bars[0, 1:]]
            fits = (scores[bars[:, None], readings] * seconds[bars][:, None]).sum(axis=2) - penalty * changes
            losses = (fits.max(axis=1, keepdims=True) - fits) / seconds[bars].sum(axis=1, keepdims=True)
            best = np.minimum(losses, 2 * _TOLERANCE).sum(axis=0).argmin()
            if not (agrees := losses[:, best] <= _TOLERANCE).any():
                break
            path[bars[agrees]] = readings[best]
            bars = bars[~agrees]
    return path
