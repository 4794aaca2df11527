"""What a self-similarity matrix of beats says of each candidate boundary.

A block may start or end there (Foote, 2000), or a repeat (Serrà, Müller, Grosche and Arcos, 2014). Each function takes
a (beats, beats) matrix and ``bar``, the beats in a bar, and gives columns of beats + 1 values.
"""

from collections.abc import Callable

import numpy as np

from msa_cli.features.scaling import standardised
from msa_cli.features.sliding import around, step
from msa_cli.structure.learned.model import Features
from msa_cli.structure.similarity import path_similarities

_SHARPNESS = np.float32(5)  # how far the best repeat outweighs the others


def novelty_features(similarity: np.ndarray, bar: int) -> Features:
    """Features of each candidate boundary, standardised over the piece. The piece has more than four bars."""
    features = _blocks(similarity, bar) | _neighbours(similarity, bar)
    features |= _repeats(similarity, bar, 2) | _repeats(similarity, bar, 6)
    for name in ("starts6", "ends6", "change2", "change6"):
        features[f"{name}-peak"] = features[name] - around(features[name][:-1], -bar, bar + 1)
    return {name: standardised(values) for name, values in features.items()}


def _blocks(similarity: np.ndarray, bar: int) -> Features:
    """The quarters of a checkerboard kernel, over pairs of beats a whole number of bars apart."""
    count = len(similarity)
    candidates = np.arange(count + 1)
    running = {
        lag: np.append(0, np.cumsum(np.diagonal(similarity, lag))) for lag in range(bar, min(16 * bar, count), bar)
    }
    usual = running[bar][-1] / (count - bar)

    def mean(span: Callable[[int], tuple[int, int]]) -> np.ndarray:
        """``span(lag)`` holds the earlier beats of the pairs, counted from the candidate."""
        total, pairs = np.full(count + 1, 2 * usual), np.full(count + 1, 2)
        for lag, sums in running.items():
            first, last = span(lag)
            if first < last:
                low, high = (np.minimum(np.maximum(candidates + offset, 0), count - lag) for offset in (first, last))
                total += sums[high] - sums[low]
                pairs += high - low
        return total / pairs

    def quarters(bars: int) -> Features:
        width = bars * bar
        across = mean(lambda lag: (max(-lag, -width), min(0, width - lag)))
        if bars == 1:
            return {"across1": across}
        before, after = mean(lambda lag: (-width, -lag)), mean(lambda lag: (0, width - lag))
        return {f"before{bars}": before - across, f"after{bars}": after - across}

    return quarters(1) | quarters(2) | quarters(4) | quarters(8)


def _neighbours(similarity: np.ndarray, bar: int) -> Features:
    """Whether the beats on either side also occur in the four bars before, or in the four after. A fill does not."""
    lags = range(bar, 5 * bar, bar)
    earlier = np.max([np.append(np.full(lag, -1), np.diagonal(similarity, lag)) for lag in lags], axis=0)
    later = np.max([np.append(np.diagonal(similarity, lag), np.full(lag, -1)) for lag in lags], axis=0)
    features = {"held": np.pad(np.diagonal(similarity, 1), 1)}
    for name, values in (("heard", earlier), ("coming", later)):
        features[f"{name}-after"], features[f"{name}-before"] = around(values, 0, bar), around(values, -bar, 0)
        features[f"{name}-step"] = step(values, 2)
    return features


def _paths(similarity: np.ndarray, bar: int, bars: int) -> tuple[np.ndarray, np.ndarray]:
    """For each pair of distant candidates, how alike the ``bars`` bars after them are, and those before them."""
    beats = np.arange(len(similarity), dtype=np.int32)
    far = similarity * (np.abs(beats[:, None] - beats) >= 2 * bar)
    return path_similarities(far, bars * bar, 0.5 / np.sqrt(bars))


def seam_features(similarity: np.ndarray, bar: int) -> Features:
    """Whether the music on the two sides of each candidate boundary always comes together, or also comes apart.

    These are not standardised: in some pieces every candidate is inside a longer repeat.
    """
    after, before = _paths(np.asarray(similarity, np.float32), bar, 4)
    best_after, best_before = after.max(axis=1, keepdims=True), before.max(axis=1, keepdims=True)
    scale = max(float(np.median(best_after)), 0.1)
    features = {"through": np.minimum(after, before).max(axis=1) / scale, "strength": np.full(len(after), scale)}
    for name, own, best, other in (("after", after, best_after, before), ("before", before, best_before, after)):
        weights = np.clip((own / np.maximum(best, 0.6 * scale) - 0.7) / 0.3, 0, 1)
        features[f"{name}-best"] = best[:, 0] / scale
        features[f"{name}-count"] = np.log1p(weights.sum(axis=1))
        features[f"{name}-alone"] = (weights * (own - other)).max(axis=1) / scale
    return features | {"counts-differ": np.abs(features["after-count"] - features["before-count"])}


def _repeats(similarity: np.ndarray, bar: int, bars: int) -> Features:
    """Compare where else the next ``bars`` bars are played with where else the last ones were."""
    after, before = _paths(similarity, bar, bars)
    best_after, best_before, gain = after.max(axis=1), before.max(axis=1), after - before

    def at_best(paths: np.ndarray, best: np.ndarray) -> np.ndarray:
        weights = np.exp(np.maximum((paths - best[:, None]) * _SHARPNESS, -30))
        return np.vecdot(weights, gain) / weights.sum(axis=1)

    floor = np.median(best_after) / 2
    change = np.maximum(after, floor) - np.maximum(before, floor)
    features = {
        "starts": at_best(after, best_after),
        "ends": -at_best(before, best_before),
        "repeated": best_after - best_before,
        "change": np.sqrt(np.vecdot(change, change)),
        "any-starts": change.max(axis=1),
        "any-ends": -change.min(axis=1),
    }
    return {f"{name}{bars}": values for name, values in features.items()}
