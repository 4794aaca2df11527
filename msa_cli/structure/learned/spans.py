"""Features of a span of beats as one section: its length, its homogeneity, and its repeats."""

import numpy as np

from msa_cli.runtime.jit import kernel
from msa_cli.structure.series import Features, prefixed

_REPEATS = ("repeat", "repeat-is-section", "repeat-opens", "repeat-closes", "repeat-beside", "halves", "restart")


def length_features(beats: np.ndarray, first: np.ndarray, last: np.ndarray, bar: int, seconds: float) -> Features:
    """For sections of so many ``beats`` of so many ``seconds``; the ``first`` and ``last`` have their own terms."""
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
    return _diagonal_sums(np.ascontiguousarray(similarity, np.float32))


@kernel
def _diagonal_sums(similarity: np.ndarray) -> np.ndarray:
    count = len(similarity)
    sums = np.zeros((count + 1, count + 1), np.float32)
    for i in range(count):
        above, row, out = sums[i], similarity[i], sums[i + 1, 1:]
        for j in range(count):
            out[j] = above[j] + row[j]
    return sums


@kernel
def _repeats(sums: np.ndarray, starts: np.ndarray, ends: np.ndarray, bar: int, likely: np.ndarray) -> np.ndarray:
    """(sections, _REPEATS): how well each section matches its best repeat, its neighbours and its own other half."""
    count, edge = len(sums) - 1, 2 * bar
    out = np.zeros((len(starts), len(_REPEATS)), np.float32)
    matches = np.empty(count + 1, np.float32)
    for n in range(len(starts)):
        start, end = starts[n], ends[n]
        size = end - start
        places, low, high = count - size + 1, sums[start], sums[end, size:]
        for j in range(places):
            matches[j] = high[j] - low[j]
        half, head = size // 2, min(edge, size // 2)
        if half:
            out[n, 5] = (sums[start + half, end] - sums[start, end - half]) / half
            out[n, 6] = (
                sums[start + head, start + 2 * head : end + 1] - low[start + head : end - head + 1]
            ).max() / head
        earlier = matches[start - size] if start >= size else 0
        later = matches[end] if end < places else 0
        out[n, 4] = max(earlier, later) / size
        overlap = max(1, size - 1)
        matches[max(0, start - overlap + 1) : start + overlap] = -1e9
        at, best = 0, np.float32(-1e9)
        for j in range(places):
            if matches[j] > best:
                at, best = j, matches[j]
        if best == -1e9:
            continue
        good, bounded = best - np.float32(0.3) * abs(best), np.float32(0)
        for j in range(places):
            if matches[j] >= good:
                bounded = max(bounded, likely[j] * likely[j + size])
        before, after = min(edge, start, at), min(edge, count - end, count - at - size)
        out[n, 0], out[n, 1] = best / size, np.sqrt(bounded)
        out[n, 2] = best / size - (low[at] - sums[start - before, at - before]) / max(before, 1)
        out[n, 3] = best / size - (sums[end + after, at + size + after] - high[at]) / max(after, 1)
    return out


def span_features(
    similarity: np.ndarray, starts: np.ndarray, ends: np.ndarray, bar: int, likely: np.ndarray
) -> Features:
    """For the sections between these candidates. ``likely`` is the first pass's posterior of each."""
    sums, beats = diagonal_sums(similarity), ends - starts
    features = dict(zip(_REPEATS, _repeats(sums, starts, ends, bar, likely.astype(np.float32)).T, strict=True))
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
