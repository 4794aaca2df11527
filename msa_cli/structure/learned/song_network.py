"""The song network: for each second, it gives a function and whether a section starts there.

It learns from hits of which only chroma is public, so its inputs do not depend on how chroma was computed: how the
harmony repeats, where the voice sings, how much it sounds like a chorus, which words return, and the place in the
song. In each layer a second gets messages from those around it, those of its own section and those that repeat it, as
in the graph network of Buisson, McFee and Essid (2024).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from msa_cli.features.scaling import standardised
from msa_cli.features.sliding import closing, mean_within, step
from msa_cli.structure.similarity import cosine, path_similarities

FUNCTIONS = ("intro", "verse", "pre-chorus", "chorus", "bridge", "instrumental", "outro")
CHROMA_RATE = 2  # frames a second; the network has one
LAYERS, HEADS = 4, 11
LONGEST_REST = 7  # seconds between two lines of one stanza

_NEAR, _FAR = 5, 20  # seconds apart: nearer is no repeat, and farther is another section
_REACHES = (1.0, 5.0, 40.0)  # seconds over which a layer looks back and ahead
_MAJOR = np.array([5, 0, 3, 0, 4, 3, 0, 4.5, 0, 3.5, 0.5, 2])  # how often a key sounds each pitch class, roughly


@dataclass(frozen=True, eq=False)
class Harmony:
    """The network's inputs that come from a song's chroma."""

    features: np.ndarray  # (seconds, features)
    links: np.ndarray  # (4, seconds, seconds): each second's weights on those that resemble it


@dataclass(frozen=True, eq=False)
class Singing:
    """The network's inputs that come from a song's sound and lyrics, for each second."""

    sung: np.ndarray | None  # the probability of a voice; None for a song with no singer
    traits: np.ndarray  # how much it sounds like a chorus, on any scale
    returning: np.ndarray  # the correlation of the voice with its best match in another section
    lines: np.ndarray | None = None  # (seconds, 3) the ``line_features`` of the lyrics, if there are any


def describe_harmony(chroma: np.ndarray) -> Harmony:
    """``chroma`` is (frames, 2, 12) at ``CHROMA_RATE``: the bass, then the treble."""
    seconds = len(chroma) // CHROMA_RATE
    chroma = chroma[: seconds * CHROMA_RATE] - chroma[: seconds * CHROMA_RATE].mean(axis=2, keepdims=True)
    chroma /= np.linalg.norm(chroma, axis=2, keepdims=True) + 0.2 * chroma.std(axis=(0, 2))[:, None] + 1e-9
    chroma[:, 0] *= 0.7
    lags = np.subtract.outer(np.arange(seconds), np.arange(seconds))
    columns, links = [], []
    for length, (after, before) in zip((3, 9), _repeats(chroma), strict=True):
        both = (after + before) / 2
        scale = max(float(np.median(np.where(np.abs(lags) > _NEAR, both, 0).max(axis=1))), 0.1)
        for paths in (after / scale, before / scale, both / scale):
            for zone in (lags > _FAR, lags < -_FAR, (lags > _NEAR) & (lags <= _FAR), (lags < -_NEAR) & (lags >= -_FAR)):
                columns.append(2 * np.where(zone, paths, 0).max(axis=1) - 1.2)
        columns.append(np.full(seconds, np.log(scale)))
        change = np.maximum(after, scale / 2) - np.maximum(before, scale / 2)
        columns.append(standardised(np.linalg.norm(change, axis=1)))
        best = np.maximum(np.where(np.abs(lags) > _NEAR, both, 0).max(axis=1, keepdims=True), scale)
        weights = np.exp(np.maximum(10 * (both / best - 1), -20)) * (np.abs(lags) > _NEAR)
        for part in (weights * (lags > 0), weights * (lags < 0)) if length > 3 else (weights,):
            links.append(part / (part.sum(axis=1, keepdims=True) + 0.15))
            columns.append(np.log(part.sum(axis=1) + 0.1) / 2)
        columns.append(np.log1p((both > 0.7 * best).sum(axis=1) * 200 / seconds) - 2)

    by_second = chroma.reshape(seconds, CHROMA_RATE, 2, 12).mean(axis=1)
    rows = by_second.reshape(seconds, -1)
    columns += [standardised(np.linalg.norm(step(rows, width), axis=1)[:-1]) for width in (1, 4, 10)]
    stretches = mean_within(rows, 3)
    columns += [standardised(np.linalg.norm(stretches - centre, axis=1)) for centre in (0, rows.mean(axis=0))]
    alike = np.exp(6 * cosine(stretches - rows.mean(axis=0)))
    links.append(alike / alike.sum(axis=1, keepdims=True))

    tonic = np.argmax([by_second.mean(axis=(0, 1)) @ np.roll(_MAJOR, shift) for shift in range(12)])
    degrees = np.roll(rows.reshape(by_second.shape) - by_second.mean(axis=0), -tonic, axis=2)
    degrees /= degrees.std(axis=(0, 2))[:, None] + 1e-9
    times = np.arange(seconds) + 0.5
    columns += [4 * times / seconds - 2, np.full(seconds, np.log(seconds / 200))]
    columns += [2 * np.exp(-side / reach) for side in (times, seconds - times) for reach in (8, 40)]
    features = np.column_stack([*columns, degrees.reshape(seconds, -1) / 2])
    return Harmony(features.astype(np.float32), np.array(links, np.float32))


def _repeats(chroma: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """``path_similarities`` of seconds over 3 s and 9 s. A repeat may be a semitone or a tone higher."""
    count, rows = len(chroma), (chroma - 0.5 * chroma.mean(axis=0))
    apart = np.abs(np.subtract.outer(np.arange(count), np.arange(count))) > CHROMA_RATE * (_NEAR - 1)
    flat = rows.reshape(count, -1)
    own = flat @ flat.T
    moved = [np.triu(np.roll(rows, shift, 2).reshape(count, -1) @ flat.T) for shift in (1, 2)]
    keys = [(matrix - own.mean()) / (own.std() + 1e-9) * apart for matrix in (own, *(m + m.T for m in moved))]

    def by_second(paths: np.ndarray) -> np.ndarray:
        return np.maximum(np.maximum(paths[1:-1:2, 1:-1:2], paths[1:-1:2, :-2:2]), paths[1:-1:2, 2::2])

    found = []
    for length in (3, 9):
        pairs = [path_similarities(matrix, CHROMA_RATE * length, 0.6 / np.sqrt(length)) for matrix in keys]
        after, before = (
            by_second(np.maximum(own, np.maximum(up, more) - 0.2)) for own, up, more in zip(*pairs, strict=True)
        )
        found.append((after, before))
    return found


def network_input(harmony: Harmony, singing: Singing) -> np.ndarray:
    """(seconds, inputs). New inputs are added at the end, since a network reads only as many as it was trained with."""
    sung, count = singing.sung, len(singing.traits)
    traits = sung_z_scores(singing.traits, sung)
    if sung is None:
        return np.pad(np.column_stack([harmony.features, traits]), ((0, 0), (0, 14))).astype(np.float32)
    before, after = np.cumsum(sung**3), np.cumsum(sung[::-1] ** 3)[::-1]
    voice = [np.ones(count), 3 * sung - 1.5, 2 * step(sung, 4)[:-1], 4 * before / (before[-1] + 1) - 2]
    voice += [2 * np.exp(-before / 3), 2 * np.exp(-after / 3), 2 * np.exp(-before / 20)]
    in_stanza = closing(sung**2, LONGEST_REST)
    voice += [3 * in_stanza - 1.5, in_stanza * np.clip(6 * singing.returning - 2, -1, 2)]
    lines = np.zeros((count, 4)) if singing.lines is None else np.column_stack([np.ones(count), 2 * singing.lines])
    return np.column_stack([harmony.features, np.zeros(count), traits, *voice, lines]).astype(np.float32)


def sung_z_scores(values: np.ndarray, sung: np.ndarray | None) -> np.ndarray:
    """Z-scores among the sung seconds, which fade to 0 where nobody sings."""
    weights = np.ones(len(values)) if sung is None else mean_within(sung, 2) + 1e-6
    values = values - np.average(values, weights=weights)
    spread = np.sqrt(np.average(mean_within(values, 2) ** 2, weights=weights))
    return np.clip(values / (spread + 1e-6), -2.5, 2.5) * weights


@lru_cache(512)
def time_links(seconds: int) -> np.ndarray:
    """(6, seconds, seconds): each second's fading weights on the past and on the future."""
    lags = np.subtract.outer(np.arange(seconds), np.arange(seconds)).astype(np.float32)
    past = [
        np.exp(np.maximum((1 - np.abs(lags)) / reach, -20)) * (lags > 0) * (1 - np.exp(-1 / reach))
        for reach in _REACHES
    ]
    return np.array([*past, *(weights.T for weights in past)], np.float32)


def run_layers(weights: Mapping[str, Any], inputs: Any, links: Any, times: Any, xp: Any = np) -> Any:
    """(seconds, 1 + FUNCTIONS): the log odds of a boundary, then a score for each function.

    ``xp`` is NumPy, or PyTorch in training.
    """

    def linear(name: str, values: Any) -> Any:
        return values @ weights[f"{name}.weight"] + weights[f"{name}.bias"]

    state = linear("input", inputs[:, : len(weights["input.weight"])])
    for layer in range(LAYERS):
        messages = linear(f"{layer}.send", state).T.reshape(HEADS, -1, len(state))
        passed = xp.cumsum(0.5 + 0.5 * xp.tanh(linear(f"{layer}.boundary", state)[:, 0] - 1.5), 0)
        section = xp.exp(-abs(passed[:, None] - passed))  # 1 within a section, and less across each likely boundary
        lengths = section.sum(0)[None]
        repeats, around_it = messages[:4] @ links.swapaxes(1, 2), messages[4:-1] @ times.swapaxes(1, 2)
        received = [part.reshape(-1, len(state)) for part in (repeats, around_it, messages[-1] @ section / lengths)]
        seen = xp.concatenate([state.T, *received, xp.log(lengths) - 2]).T
        state = state + linear(f"{layer}.update", linear(f"{layer}.receive", seen).clip(min=0))
    return linear("output", state)
