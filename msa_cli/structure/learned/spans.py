"""Features of a span of beats as one section: its length, its homogeneity, and its repeats."""

import math
from itertools import pairwise

import numpy as np

from msa_cli.runtime.jit import inlined, kernel
from msa_cli.structure.learned.model import Features, prefixed

_REPEATS = ("repeat", "repeat-is-section", "repeat-opens", "repeat-closes", "repeat-beside", "halves", "restart")
_NO_MATCH = np.float32(-1e9)


def length_features(beats: np.ndarray, first: np.ndarray, last: np.ndarray, bar: int, seconds: float) -> Features:
    """Features of the sections' lengths in ``beats`` of ``seconds`` each. The ``first`` and ``last`` get their own."""
    bars = beats / bar
    size, time = np.log2(bars / 8), np.log2(beats * seconds / 16)
    inner: Features = {"bars": size, "bars-squared": size**2, "seconds": time, "seconds-squared": time**2}
    inner |= {"short": np.maximum(-size - 1, 0), "long": np.maximum(size - 1, 0), "even-beats": beats % 2 == 0}
    inner |= {f"multiple{n}": beats % (n * bar) == 0 for n in (1, 2, 4, 8)}
    inner |= {f"exactly{n}": beats == n * bar for n in (1, 2, 4, 8, 9, 16)}
    inner |= {f"about{n}": np.abs(bars - n) < slack for n, slack in ((8, 0.3), (16, 0.3), (32, 0.6))}
    share = np.where(last, 0, np.where(first, 0.5, 1))
    features = {name: values * share for name, values in inner.items()}
    for name, chosen in (("first", first & ~last), ("last", last)):
        features |= {name: chosen, f"{name}-seconds": chosen * time, f"{name}-seconds-squared": chosen * time**2}
    return prefixed("length", features)


def diagonal_sums(similarity: np.ndarray) -> np.ndarray:
    """``[i + n, j + n] - [i, j]`` is the similarity of the n beats from i to the n beats from j, summed."""
    sums = np.zeros((len(similarity) + 1,) * 2, np.float32)
    sums[1:, 1:] = similarity
    for above, row in pairwise(sums):
        row[1:] += above[:-1]
    return sums


@kernel
def _repeats(
    sums: np.ndarray, starts: np.ndarray, ends: np.ndarray, bar: int, likely: np.ndarray, out: np.ndarray
) -> None:
    """Fill (sections, _REPEATS): how well each matches its best repeat, its neighbours and its own other half."""
    count, edge = len(sums) - 1, 2 * bar
    for n in range(len(starts)):
        start, end = starts[n], ends[n]
        size = end - start
        places = count - size + 1  # at which as many beats can start
        half, head = size // 2, min(edge, size // 2)
        if half:
            restart = _NO_MATCH
            for j in range(start + head, end - head + 1):
                restart = max(restart, _match(sums, start, j, head))
            out[n, 5], out[n, 6] = _match(sums, start, end - half, half) / half, restart / head
        earlier = _match(sums, start, start - size, size) if start >= size else 0
        later = _match(sums, start, end, size) if end < places else 0
        out[n, 4] = max(earlier, later) / size
        at, best, apart = 0, _NO_MATCH, max(1, size - 1)
        for j in range(places):
            match = _match(sums, start, j, size)
            if match > best and abs(j - start) >= apart:
                at, best = j, match
        if best == _NO_MATCH:
            continue
        good, bounded = best - np.float32(0.3) * abs(best), np.float32(0)
        for j in range(places):
            if _match(sums, start, j, size) >= good and abs(j - start) >= apart:
                bounded = max(bounded, likely[j] * likely[j + size])
        before, after = min(edge, min(start, at)), min(edge, count - max(end, at + size))
        out[n, 0], out[n, 1] = best / size, math.sqrt(bounded)
        out[n, 2] = best / size - _match(sums, start - before, at - before, before) / max(before, 1)
        out[n, 3] = best / size - _match(sums, end, at + size, after) / max(after, 1)


@inlined
def _match(sums: np.ndarray, first: int, second: int, beats: int) -> np.float32:
    """The summed similarity of so many ``beats`` from ``first`` to as many from ``second``."""
    return sums[first + beats, second + beats] - sums[first, second]


def span_features(
    similarity: np.ndarray, starts: np.ndarray, ends: np.ndarray, bar: int, likely: np.ndarray
) -> Features:
    """For the sections between these candidates. ``likely`` is the first pass's posterior of each."""
    sums, beats = diagonal_sums(similarity), ends - starts
    repeats = np.zeros((len(starts), len(_REPEATS)), np.float32)
    _repeats(sums, starts, ends, bar, likely.astype(np.float32), repeats)
    features: Features = dict(zip(_REPEATS, repeats.T, strict=True))
    total, pairs = np.zeros(len(starts)), np.zeros(len(starts))
    for bars in range(1, 16):
        lag = np.minimum(bars * bar, beats)
        total += sums[ends - lag, ends] - sums[starts, starts + lag]
        pairs += beats - lag
        if bars in (2, 7, 15):
            features[f"even{bars}"] = total / (pairs + bar)
        if bars == 7:
            features["block"] = total / beats / 3  # the published score
    return features | {f"{name}-total": features[name] * beats / (8 * bar) for name in ("repeat", "even2")}
