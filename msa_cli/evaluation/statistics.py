"""Means over tracks with bootstrap intervals, and the paired comparison of two systems."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from msa_cli.evaluation.scores import Scores

RESAMPLES = 10_000
LEVEL = 0.95


def mean(rows: Sequence[Scores]) -> Scores:
    """Each score's mean over the tracks for which it is defined."""
    return {name: float(values.mean()) if len(values) else None for name, values in _columns(rows).items()}


def summary(rows: Sequence[Scores]) -> dict[str, Any]:
    """The means, their percentile intervals from resampling the tracks, and how many tracks each is over."""
    columns = _columns(rows)
    # Scores over the same number of tracks share their resamples: each is a row of weights.
    weights = {count: _resamples(count) for count in {len(values) for values in columns.values()} if count > 1}
    tails = [(1 - LEVEL) / 2, (1 + LEVEL) / 2]

    def interval(values: np.ndarray) -> list[float]:
        # Rounding can put a resample's mean beyond every value, and so above 1.
        return np.quantile(weights[len(values)] @ values, tails).clip(values.min(), values.max()).tolist()

    return {
        "mean": mean(rows),
        "interval": {name: interval(values) if len(values) > 1 else None for name, values in columns.items()},
        "counts": {name: len(values) for name, values in columns.items()},
    }


def paired(first: dict[str, Scores], second: dict[str, Scores], names: Sequence[str]) -> dict[str, Any]:
    """``second`` minus ``first``, track by track, over the tracks that both have.

    ``p`` is that of Wilcoxon's two-sided signed-rank test, with no correction for the number of scores.
    """
    rows: list[Scores] = []
    for track in (track for track in first if track in second):
        pairs = {name: (first[track].get(name), second[track].get(name)) for name in names}
        rows.append({name: None if a is None or b is None else b - a for name, (a, b) in pairs.items()})
    summed, columns = summary(rows), _columns(rows)
    return {
        "tracks": len(rows),
        "difference": summed["mean"],
        "interval": summed["interval"],
        "better": {name: int(np.sum(values > 1e-12)) for name, values in columns.items()},
        "worse": {name: int(np.sum(values < -1e-12)) for name, values in columns.items()},
        "p": {name: _signed_rank_test(values) for name, values in columns.items()},
    }


def _signed_rank_test(differences: np.ndarray) -> float | None:
    from scipy.stats import wilcoxon

    unequal = differences[np.abs(differences) > 1e-12].round(12)
    if len(differences) < 2:
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # older SciPy says so when ties make it approximate
        return float(wilcoxon(unequal).pvalue) if len(unequal) > 1 else 1.0


def _columns(rows: Sequence[Scores]) -> dict[str, np.ndarray]:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: np.array([row[name] for row in rows if row.get(name) is not None], float) for name in names}


def _resamples(count: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    weights = np.empty((RESAMPLES, count), np.float32)
    for row in range(0, RESAMPLES, 500):
        picks = rng.integers(count, size=(500, count)) + count * np.arange(500)[:, None]
        weights[row : row + 500] = np.bincount(picks.ravel(), minlength=500 * count).reshape(500, count) / count
    return weights
