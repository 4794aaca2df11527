"""From the posteriors of candidate boundaries to boundaries. ``times`` are the candidates', in seconds."""

import numpy as np

from msa_cli.structure.learned.boundaries import Lattice
from msa_cli.structure.learned.model import Thresholds
from msa_cli.structure.timeline import CLEARANCE

_NEAR, _SAME, APART = 0.5, 1.0, 2.5  # seconds
_STANZA_SAME, _STANZA_APART = 3.2, 4.5  # a stanza may start with its pickup or on the next bar


def probability_near(times: np.ndarray, posteriors: np.ndarray, seconds: float = _SAME) -> np.ndarray:
    """The probability of a boundary within so many ``seconds`` of each candidate."""
    sums = np.append(0, np.cumsum(posteriors))
    last, first = np.searchsorted(times, times + seconds, "right"), np.searchsorted(times, times - seconds)
    return np.clip(sums[last] - sums[first], 0, 1)


def peaks(
    times: np.ndarray, posteriors: np.ndarray, least: float, same: float = _SAME, apart: float = APART
) -> dict[int, float]:
    """The inner candidates at which more than ``least`` probability gathers, with that probability.

    It is summed over ``same`` seconds on either side. Two peaks are more than ``apart`` seconds from each other.
    """
    inner = np.where((times > times[0] + CLEARANCE) & (times < times[-1] - CLEARANCE), posteriors, 0)
    gathered, free, found = probability_near(times, inner, same), inner > 0, {}
    for candidate in np.argsort(-inner - probability_near(times, inner, _NEAR), kind="stable"):
        if free[candidate] and gathered[candidate] > least:
            found[int(candidate)] = float(gathered[candidate])
            free &= np.abs(times - times[candidate]) > apart
    return dict(sorted(found.items()))


def pick_boundaries(times: np.ndarray, posteriors: np.ndarray, thresholds: Thresholds) -> dict[int, float]:
    """The ``peaks``. Where even the typical boundary is in doubt, lower ones count, or few would be left."""
    inner = np.pad(posteriors[1:-1], 1)
    typical = float(inner @ probability_near(times, inner)) / max(float(inner.sum()), 1e-9)
    return peaks(times, posteriors, min(thresholds.boundary, max(thresholds.doubtful_boundary, 0.75 * typical)))


def pick_stanzas(times: np.ndarray, posteriors: np.ndarray, thresholds: Thresholds) -> dict[int, float]:
    """The ``peaks`` of the third pass."""
    return peaks(times, posteriors, thresholds.stanza, _STANZA_SAME, _STANZA_APART)


def top_boundaries(times: np.ndarray, lattice: Lattice, scores: np.ndarray, count: int) -> list[int]:
    """The best ``count`` boundaries, or all that fit, under the penalty that makes that many the expected number."""
    low, high = -30.0, 30.0
    for _ in range(12):
        penalty = (low + high) / 2
        posteriors = lattice.posteriors(scores - penalty)
        low, high = (penalty, high) if posteriors[1:-1].sum() > count else (low, penalty)
    found = peaks(times, posteriors + 1e-9 * np.isin(np.arange(len(times)), lattice.nodes), 0)
    return sorted(sorted(found, key=lambda candidate: -found[candidate])[:count])
