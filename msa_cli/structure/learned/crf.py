"""The dynamic programme as a semi-Markov conditional random field (Sarawagi and Cohen, 2004).

A partition's probability is proportional to the exponential of the sum of its sections' scores.

Boundaries are numbered in order of time. A section goes from ``starts[n]`` to ``ends[n]``, and sections are
sorted by their ends.
"""

import math

import numpy as np

from msa_cli.runtime.jit import kernel


def sections_between(places: np.ndarray, longest: float) -> tuple[np.ndarray, np.ndarray]:
    """The starts and ends of every section of at most ``longest``, or between neighbours, among ``places``."""
    numbers = np.arange(len(places))
    counts = np.maximum(numbers - np.searchsorted(places, places - longest), numbers > 0)
    ends = np.repeat(numbers, counts)
    return ends - (np.cumsum(counts)[ends] - np.arange(len(ends))), ends


def posteriors(starts: np.ndarray, ends: np.ndarray, scores: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """The log of the sum over all partitions, and the probability of each boundary and of each section."""
    totals, reached, shares = np.zeros(ends[-1] + 1), np.zeros(ends[-1] + 1), np.empty(len(scores))
    _forward_backward(starts, ends, np.ascontiguousarray(scores, np.float64), totals, reached, shares)
    return float(totals[-1]), reached, shares


@kernel
def _forward_backward(
    starts: np.ndarray,
    ends: np.ndarray,
    scores: np.ndarray,
    totals: np.ndarray,
    reached: np.ndarray,
    shares: np.ndarray,
) -> None:
    first = 0
    while first < len(scores):
        last, best, total = first, -1e300, 0.0
        while last < len(scores) and ends[last] == ends[first]:
            shares[last] = totals[starts[last]] + scores[last]
            best = max(best, shares[last])
            last += 1
        for n in range(first, last):
            shares[n] = math.exp(shares[n] - best) if shares[n] > best - 25 else 0.0
            total += shares[n]
        for n in range(first, last):
            shares[n] /= total
        totals[ends[first]], first = best + math.log(total), last
    reached[-1] = 1
    for n in range(len(scores) - 1, -1, -1):
        shares[n] *= reached[ends[n]]
        reached[starts[n]] += shares[n]
