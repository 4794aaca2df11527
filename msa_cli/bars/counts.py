"""The ways to count a piece, and how likely each is. A count is a level of the pulse, grouped into bars."""

from dataclasses import dataclass, replace

import numpy as np

from msa_cli.bars.activations import Activations
from msa_cli.bars.beats import Beats
from msa_cli.bars.beatwise import ONSET_FLOOR, downbeat_strengths, is_compound, parts_of, peaks_at, tempo_support
from msa_cli.bars.downbeat_features import DownbeatFeatures, downbeat_features
from msa_cli.bars.grouping import METRES, Grouper, Weights
from msa_cli.bars.levels import MetricalLevel
from msa_cli.features.scaling import softmax
from msa_cli.features.sliding import mean_within

# One piece is counted in twos or in fours. If it could be both, its bars would halve wherever its chords quicken.
IN_FOURS = tuple(metre for metre in METRES if metre != (2,))
IN_TWOS = tuple(metre for metre in METRES if metre not in ((4,), (4, 3)))

# Log odds, for what is commoner on recordings than among the training pieces.
_TRACKED_BY_MADMOM = 0.7  # the level that was tracked first
_HALF_BARS = -7.0  # times how far our network hears the downbeats strong and weak in turn, as in a doubled ballad
_DOUBLED_BALLADS = (145, 160)  # BPM between which that falls to a third
_SNARE_OFF_THE_BEAT, _SLOW_TEMPO = -4.0, 96  # below this tempo in BPM, a snare between the beats is a backbeat
_SIX_EIGHT = 1.5  # against 12/8
_TWOS_IN_RUBATO, _TWOS_IN_DANCE_TIME = 1.0, -2.0  # a dance loop may repeat after two beats, but is counted in fours
_DANCE_TEMPO = 95  # BPM and above
_THREES_AGAINST_FOURS = -5.0  # beats that make bars of four are not the quavers of 6/8
_ODD_METRE_HALVED = -3.0  # three, five or seven beats at half the tempo are two bars, and recur as well as one
_BARS_AS_BEATS = -3.0  # of a waltz whose downbeats are heard
_OFTEN_HALVED = 190  # BPM: that holds against a count that is heard, or this fast; else slow pieces would be doubled
_HEARD_DOWNBEAT = 0.35  # the least activation of a downbeat that is heard
_HEMIOLA_ACCENT = 5.0  # times the log of how much harder the beats of 6/8 are struck than those of 3/4


@dataclass(frozen=True, eq=False)
class Count:
    beats: Beats
    ratio: float  # that of its level
    features: np.ndarray  # what speaks for it and against it
    prior: float  # log odds
    is_heard: bool = False  # whether our network hears most of its downbeats


def counts_of(
    activations: Activations,
    level: MetricalLevel,
    features: DownbeatFeatures,
    weights: Weights,
    beats_per_bar: int | None = None,
) -> list[Count]:
    """The best bars on one level: in fours and, if that differs, in twos; or all of ``beats_per_bar``."""
    grouper = Grouper(features, weights, level.rubato)
    if beats_per_bar:
        groupings = [grouper.group(((beats_per_bar,),), odd_bars=False)]
    else:
        groupings = [grouper.group(IN_FOURS)]
        # Of 1,650 pop songs in the Billboard and Harmonix sets one is in 2/4, so bars of two are kept for 6/8.
        if activations.from_madmom or is_compound(activations, level.times):
            groupings.append(grouper.group(IN_TWOS))
    best = max(score for _, score in groupings)
    counts: list[Count] = []
    for positions, score in groupings:
        beats = Beats(level.times, positions)
        if counts and beats.beats_per_bar != 2 and counts[0].beats.beats_per_bar == 4:
            continue  # with no bars of four, it could only make do
        if counts and beats.beats_per_bar != 2 and score <= groupings[0][1]:
            continue
        counts.append(
            Count(
                beats,
                level.ratio,
                _summary(activations, level, features, beats, score, best),
                _prior(activations, level, features, beats),
                _is_heard(activations, beats),
            )
        )
    return counts


def six_eight_counts(activations: Activations, level: MetricalLevel, in_threes: Beats, weights: Weights) -> list[Count]:
    """Bars of two on a ``level`` that has two beats for every three of ``in_threes``; none if it makes other bars."""
    onsets = activations.relative_onsets
    own, other = (peaks_at(onsets, times).mean() + 1e-6 for times in (level.times, in_threes.times))
    return [
        replace(count, prior=count.prior + _HEMIOLA_ACCENT * float(np.log(own / other)))
        for count in counts_of(activations, level, downbeat_features(activations, level.times), weights)
        if count.beats.beats_per_bar == 2
    ]


def probabilities(counts: list[Count], weights: Weights) -> np.ndarray:
    """(counts,): a softmax over weighted sums of the features. The first count is on the tracked level."""
    scores = np.array([count.features for count in counts]) @ weights["counts"]
    scores += [count.prior for count in counts]
    if counts[0].beats.beats_per_bar == 4:
        scores += [_THREES_AGAINST_FOURS * (count.ratio == 3) for count in counts]
    fast = [count for count in counts if (count.beats.tempo or 0) >= _OFTEN_HALVED]
    halved = {(2 * count.ratio, metre) for count in fast if (metre := count.beats.beats_per_bar) in (5, 7)}
    heard = [count for count in counts if count.is_heard]
    halved |= {(2 * count.ratio, metre) for count in heard if (metre := count.beats.beats_per_bar) in (3, 5, 7)}
    scores += [_ODD_METRE_HALVED * ((count.ratio, count.beats.beats_per_bar) in halved) for count in counts]
    waltzes = {3 * count.ratio for count in heard if count.beats.beats_per_bar == 3}
    scores += [_BARS_AS_BEATS * (count.ratio in waltzes) for count in counts]
    return softmax(scores)


def _is_heard(activations: Activations, beats: Beats) -> bool:
    heard = downbeat_strengths(activations, beats.downbeats) >= _HEARD_DOWNBEAT
    return not activations.from_madmom and 3 * int(heard.sum()) > 2 * len(heard)


def _prior(activations: Activations, level: MetricalLevel, features: DownbeatFeatures, beats: Beats) -> float:
    _, _, _, _, compound, _ = features.context[:, :6].mean(axis=0)
    prior = _SIX_EIGHT * (beats.beats_per_bar == 2) * compound
    if activations.from_madmom:
        prior += _TRACKED_BY_MADMOM * (level.ratio == 1)
    else:
        may_be_ballad = np.interp(beats.tempo or 0, _DOUBLED_BALLADS, (1, 1 / 3))
        prior += _HALF_BARS * may_be_ballad * _alternation(downbeat_strengths(activations, beats.downbeats))
        prior += _SNARE_OFF_THE_BEAT * _snare_on_offbeats(activations, beats)
    if 4 * np.sum(beats.bar_lengths == 2) > len(beats.bar_lengths):
        is_dance = (beats.tempo or 0) >= _DANCE_TEMPO
        prior += level.rubato * _TWOS_IN_RUBATO + (1 - level.rubato) * (1 - compound) * is_dance * _TWOS_IN_DANCE_TIME
    return float(prior)


def _summary(
    activations: Activations, level: MetricalLevel, features: DownbeatFeatures, beats: Beats, score: float, best: float
) -> np.ndarray:
    times, positions, metre = beats.times, beats.positions, beats.beats_per_bar or 4
    is_down, is_even = positions == 1, positions % 2 == 0
    is_middle = (positions == metre // 2 + 1) if metre % 2 == 0 else ~is_down
    tempo = np.log2(0.5 / np.median(np.diff(times)))
    bar = np.log2(metre / 4) - tempo
    _, _, sureness, percussive, compound, _ = features.context[:, :6].mean(axis=0)

    def mean(values: np.ndarray, where: np.ndarray) -> np.ndarray:
        return values[where].sum(axis=0) / max(1, where.sum())

    onsets = activations.relative_onsets
    halves = parts_of(times, np.array([0.5]))[:, 0]
    struck, between = (np.log(ONSET_FLOOR + peaks_at(onsets, instants)) for instants in (times, halves))
    backbeat = mean(struck, is_even) - mean(struck, ~is_even) if metre % 2 == 0 else np.zeros(4)
    summary = [
        *(tempo, tempo**2, bar, bar**2),
        *(level.ratio == 1, level.ratio == 3, level.ratio < 1),
        *(metre == 2, metre == 3, metre in (5, 7)),
        *(compound, (metre == 2) * compound, (metre == 2) * percussive, (metre == 2) * sureness),
        *(score / len(times), 5 * (score - best) / len(times), 20 * len(beats.odd_bars) / len(times)),
        *(3 * mean(features.chord_change, is_down), 3 * mean(features.chord_change, is_middle)),
        3 * np.quantile(features.chord_change[is_down], 0.25) if is_down.any() else 0,
        *(3 * backbeat),
        *(2 * (struck - between).mean(axis=0)),
    ]
    on, off = peaks_at(activations.values, times), peaks_at(activations.values, halves)
    heard = [on.sum(axis=1).mean(), np.quantile(on.sum(axis=1), 0.25), off.sum(axis=1).mean()]
    heard += [mean(on[:, 1], is_down), mean(on[:, 1], is_middle)]
    summary += [*np.log(np.add(heard, 0.03)), *(4 * np.array(heard))]
    summary += [8 * max(0.0, heard[2] / (heard[0] + 0.03) - share) for share in (0.25, 0.5)]  # offbeats as beats
    if not activations.from_madmom:
        support = tempo_support(activations, times).mean()
        summary += [3 * support, np.log(support + 0.03)]
    return np.array(summary, np.float64)


def _alternation(downbeats: np.ndarray) -> float:
    """By how much every other one of these activations is lower, on the mean."""
    turns = np.diff(downbeats) * (-1) ** np.arange(len(downbeats) - 1)
    return float(np.abs(mean_within(turns, 4)).mean()) if len(turns) else 0.0


def _snare_on_offbeats(activations: Activations, beats: Beats) -> float:
    """For slow beats, the log of how much harder their offbeats are struck in the snare's register, or else 0."""
    if (beats.tempo or 0) >= _SLOW_TEMPO:
        return 0.0
    snare, offbeats = activations.relative_onsets[:, 2:3], parts_of(beats.times, np.array([0.5]))[:, 0]
    on, off = (np.log(ONSET_FLOOR + peaks_at(snare, times)).mean() for times in (beats.times, offbeats))
    return max(0.0, float(off - on))
