"""The words of dance music: intro, build, drop, breakdown and outro.

Only house, techno and trance are recognised: a kick drum on every beat, which stops for a while and comes back. The
sections are named by a semi-Markov model. Its transitions and lengths are counted from the labels of EDM-98 (Sahal
Sajeer Kalandan and contributors, version 0.1.0 of the package ``edm98``: CC BY 4.0, with the labels under the MIT
licence), leaving out silences and joining neighbours of one name. What each function sounds like is a rule, which
is checked on synthesised tracks alone.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from msa_cli.features.scaling import decibels
from msa_cli.features.viterbi import true_runs
from msa_cli.structure.timeline import Part, numbered_kinds

WORDS = ("intro", "build", "drop", "breakdown", "outro")
STEPS = 16  # semiquavers in a bar

# How often each of WORDS, and then the end, follows the start and each of WORDS
_FOLLOWS = np.array(
    [
        [97, 0, 1, 0, 0, 0],
        [0, 68, 29, 0, 0, 0],
        [0, 0, 166, 9, 0, 1],
        [0, 40, 0, 127, 80, 7],
        [0, 68, 58, 0, 9, 1],
        [0, 0, 0, 0, 0, 89],
    ]
)
_MEDIAN_SECONDS = np.array([26.4, 12.6, 52.6, 17.8, 21.9])
_LOG_SPREAD = np.array([0.65, 0.66, 0.59, 0.66, 0.58])

_TEMPI = (115, 152)  # beats a minute
_FEWEST_BARS = 32
_JITTER = 0.03  # the share by which a bar made by a machine may seem longer or shorter than the usual one
_STEADY_SHARE = 0.8  # of the bars
_KICK = 3.0  # decibels by which the bass on the beats exceeds that of the weakest semiquaver after them
_EVENNESS = 4.0  # decibels between the bass of a bar's strongest beat and that of its weakest
_KICK_SHARE = 0.35  # of the bars
_NO_BASS = -10.0  # decibels below the loud bars' bass
_BREAK_BARS = 7  # in a row with no bass
_MOST_WITH_BASS_ALONE = 0.25  # the share of bars that have bass but no such kick


def may_be_dance(bar_edges: np.ndarray) -> bool:
    """Whether bars of four beats with these edges, in seconds, are many and keep one dance tempo."""
    lengths = np.diff(bar_edges)
    if len(lengths) < _FEWEST_BARS or not _TEMPI[0] <= 240 / np.median(lengths) <= _TEMPI[1]:
        return False
    return bool(np.mean(np.abs(lengths / np.median(lengths) - 1) <= _JITTER) >= _STEADY_SHARE)


def is_dance(powers: np.ndarray) -> bool:
    """Whether a kick drum plays, stops and returns. ``powers`` is (bars, ``STEPS``, bands), from the bass up."""
    has_kick, no_bass = _has_kick(powers), _levels(powers)[:, 0] < _NO_BASS
    if has_kick.mean() < _KICK_SHARE or np.mean(~has_kick & ~no_bass) > _MOST_WITH_BASS_ALONE:
        return False
    first, last = np.flatnonzero(has_kick)[[0, -1]]
    return any(stop - start >= _BREAK_BARS for start, stop in true_runs(no_bass[first:last]))


def name_sections(powers: np.ndarray, bar_edges: np.ndarray, starts: Sequence[float]) -> list[str]:
    """One of ``WORDS`` for each section that starts at these times. Neighbours may share one."""
    levels, has_kick = _levels(powers), _has_kick(powers)
    times = [*starts, max(bar_edges[-1], starts[-1])]
    bars = np.abs(np.subtract.outer(times, bar_edges)).argmin(axis=1)
    inside = [slice(min(first, len(levels) - 1), max(last, first + 1)) for first, last in pairwise(bars)]
    sounds = np.array([_sound_scores(levels[own], has_kick[own], bool(has_kick[: own.start].any())) for own in inside])
    follows = np.log((_FOLLOWS + 0.5) / (_FOLLOWS + 0.5).sum(axis=1, keepdims=True))
    follows[1:, 0] = -np.inf

    # best[n][word]: the score and the names of the first n sections, if a run of that word ends with them
    best: list[dict[int, tuple[float, list[str]]]] = [{-1: (0.0, [])}]
    for stop in range(1, len(times)):
        best.append({})
        for start in range(stop):
            seconds = max(1.0, times[stop] - times[start])
            scores = sounds[start:stop].sum(axis=0) - np.log1p((np.log(seconds / _MEDIAN_SECONDS) / _LOG_SPREAD) ** 2)
            for word, name in enumerate(WORDS):
                for before, (score, names) in best[start].items():
                    total = score + follows[before + 1, word] + scores[word]
                    if before != word and total > best[stop].get(word, (-np.inf,))[0]:
                        best[stop][word] = total, names + [name] * (stop - start)
    return max((score + follows[word + 1, -1], names) for word, (score, names) in best[-1].items())[1]


def renamed(sections: Sequence[Part], names: Sequence[str]) -> list[Part]:
    """The sections with these functions. A build, a drop and a breakdown never share a letter."""
    parts = [replace(section, function=name) for section, name in zip(sections, names, strict=True)]
    kinds = numbered_kinds(((p.kind, "intro" if p.function == "outro" else p.function), p.variant) for p in parts)
    return [replace(part, kind=kind, variant=variant) for part, (kind, variant) in zip(parts, kinds, strict=True)]


def _levels(powers: np.ndarray) -> np.ndarray:
    """(bars, 3): the bass, the middle and the treble, in decibels below their levels in the loud bars."""
    mean = powers.mean(axis=1)
    bands = np.stack([mean[:, 0], mean[:, 1:-2].sum(axis=1), mean[:, -2:].sum(axis=1)], axis=1)
    levels = decibels(bands, noise_floor=1e-12, dynamic_range=80)
    has_kick = _has_kick(powers)
    return levels - np.quantile(levels[has_kick] if has_kick.any() else levels, 0.85, axis=0)


def _has_kick(powers: np.ndarray) -> np.ndarray:
    """(bars,): whether the bass strikes evenly on all four beats, about as hard as it does anywhere."""
    bass = decibels(powers[:, :, 0], noise_floor=1e-12, dynamic_range=80).reshape(-1, 4, STEPS // 4)
    on_beats, weakest = bass[:, :, 0], bass[:, :, 1:].mean(axis=1).min(axis=1)
    loud = on_beats.min(axis=1) > np.quantile(on_beats, 0.9) + _NO_BASS
    return loud & (on_beats.mean(axis=1) - weakest > _KICK) & (np.ptp(on_beats, axis=1) < _EVENNESS)


def _sound_scores(levels: np.ndarray, has_kick: np.ndarray, after_kick: bool) -> np.ndarray:
    """How well these bars suit each of ``WORDS``, as log odds.

    A drop has the kick and every band in full, and a build rises. Bars with no bass are a breakdown, and no intro
    once the kick has played.
    """
    bass, middle, treble = np.median(levels, axis=0)
    full = np.interp(min(bass, middle, treble / 2), (-4, -1.5), (-1, 1)) if has_kick.mean() >= 0.5 else -1
    no_bass = np.interp(bass, (_NO_BASS, -4), (1, 0))
    return np.array([-8 * no_bass * after_kick, 4 * _rising(levels), 4 * full, 2 * no_bass - 1, 0]) * len(levels) / 8


def _rising(levels: np.ndarray) -> float:
    """From -1 to 1: whether the middle or the treble grows from each third of these bars to the next."""
    if len(levels) < 3:
        return 0.0
    first, second, third = (np.median(part[:, 1:], axis=0) for part in np.array_split(levels, 3))
    return float(np.interp(np.minimum(second - first, third - second).max(), (0, 1.5), (-1, 1)))
