"""Repeats vote on each other's chords. A place that clearly differs from its repeats keeps its own.

The vote has two rounds. Before decoding, each step pools its scores with those of the steps in the most similar
passages (after Cho and Bello, 2011). After it, lines of four bars that nearly agree are made to agree.
"""

import numpy as np

from msa_cli.features.scaling import softmax
from msa_cli.harmony.steps import Line, Steps

_PASSAGE = 10.0  # seconds around two steps that must be alike
_NEAREST = 3.0  # seconds between a step and its repeats, at least
_VOTERS = 6
_MIN_SIMILARITY = 0.6  # of two passages: their mean Bhattacharyya coefficient
_DISAGREEMENT, _AGREEMENT = 0.25, 0.6  # of two steps: from the first to the second, a vote gains its weight
_BLOCK = 2000  # steps that are compared with each other, which bounds the memory
_SAME_LINE = 0.6  # the share of their beats on which two lines agree
_TOLERANCE = 0.6  # the log-probability, as a mean over a bar, that the bar gives up to agree with its repeats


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
