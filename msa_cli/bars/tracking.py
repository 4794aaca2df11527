"""From activations to bars.

    first beats → levels of the pulse → features of each beat → bars on each level → the likeliest count

The stock trackers stop at the first step, where madmom's own bar model gives them bars of three or of four.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from msa_cli.bars import bar_model
from msa_cli.bars.activations import Activations
from msa_cli.bars.beats import Beats
from msa_cli.bars.beatwise import downbeat_strengths, is_compound, parts_of, peaks_at, tempo_support
from msa_cli.bars.corrections import among_beats, on_offbeats, with_downbeats
from msa_cli.bars.counts import Count, counts_of, probabilities, six_eight_counts
from msa_cli.bars.downbeat_features import downbeat_features
from msa_cli.bars.grouping import Weights
from msa_cli.bars.levels import HEMIOLA, USUAL_RATIOS, MetricalLevel, pulse_levels
from msa_cli.bars.madmom import track_with_package
from msa_cli.bars.network import STEP_RATE, TEMPI
from msa_cli.bars.network_inputs import NOTE_RATE
from msa_cli.bars.weights import own_weights, weights_for_madmom
from msa_cli.features.onsets import FRAME_RATE, onset_strength
from msa_cli.features.spectrograms import LOW_RATE, semitones
from msa_cli.runtime.threads import thread_map
from msa_cli.storage.spool import Signal

_STOCK_METRES = (3, 4)
_USUAL_TEMPI = (55.0, 215.0)
_HINT_MARGIN = 1.2
_STEADY, _NEAR_TEMPO = 0.8, 0.25  # a steady piece spends this share of its time within so many octaves of one tempo
_TEMPO_REACH = 1.35
_FEWEST_BEATS = 4
_LEAST_SUPPORT = 0.03  # of our network for the tempo of another level, or that level is not counted
_FEWEST_TO_DOUBT = 32  # beats
_RIVAL, _MADMOM_RIVAL = 0.125, 0.25  # the probability at which another count is named in a warning
_SLIPPED = 0.3  # the share of the beats at half tempo that lie on the beats, and also between them, after a slip
_MOST_ODD_BARS = 0.15  # of all bars: with more, the metre is in doubt
_FAINT_DOWNBEATS = 0.42  # our network's mean activation at the bar lines: below it, half of all pieces are wrong
_AUDIBLE_OFFBEAT = 0.6  # of the onset strength of the beats
_QUAVERS = 220  # BPM: faster beats are written as quavers


@dataclass(frozen=True)
class Hints:
    bpm: float | None = None
    beats_per_bar: int | None = None
    downbeats: Sequence[float] = ()

    @property
    def tempo_range(self) -> tuple[float, float]:
        return (self.bpm / _HINT_MARGIN, self.bpm * _HINT_MARGIN) if self.bpm else _USUAL_TEMPI


@dataclass(frozen=True, eq=False)
class TrackedBars:
    beats: Beats
    signature: str = ""  # of the usual bar; empty if unknown
    doubt: str = ""  # a warning that names the hint that would settle it


def track(
    samples: Signal,
    activations: Activations,
    rate: int,
    tracker: str,
    hints: Hints,
    *,
    stock: bool = False,
    low: Signal | None = None,
) -> TrackedBars:
    """The bars of audio at 44.1 kHz or half that; none if it has no steady pulse and no hint says that it has.

    ``tracker`` is ``madmom``, ``model-free`` or ``madmom-package``. Pass the samples at ``LOW_RATE`` as ``low`` if they
    are at hand.
    """
    if not hints.bpm and not hints.downbeats and not activations.has_pulse():
        return TrackedBars(Beats.none())
    if stock or tracker == "madmom-package":
        return TrackedBars(with_downbeats(_stock_beats(samples, activations, rate, tracker, hints), hints.downbeats))
    if activations.from_madmom:
        return decode_bars(with_frames(activations, samples, rate, low), weights_for_madmom(), hints)
    return decode_bars(activations, own_weights(), hints)


def with_frames(activations: Activations, samples: Signal, rate: int, low: Signal | None = None) -> Activations:
    """madmom's activations, with the onsets and the notes that the decoder also needs."""
    times = np.arange(0, len(samples) / rate, 1 / NOTE_RATE)
    notes = semitones(samples, rate, times) if low is None else semitones(low, LOW_RATE, times)
    return replace(activations, onsets=onset_strength(samples, rate), notes=notes)


def decode_bars(activations: Activations, weights: Weights, hints: Hints) -> TrackedBars:
    """The likeliest count that agrees with the hints."""

    def count_level(level: MetricalLevel) -> list[Count]:
        features = downbeat_features(activations, level.times)
        return counts_of(activations, level, features, weights, hints.beats_per_bar)

    counts = list(chain.from_iterable(thread_map(count_level, levels_of(activations, hints))))
    if not counts:
        return TrackedBars(Beats.none())
    if (tracked := counts[0].beats).beats_per_bar == 3 and not hints.bpm and not hints.beats_per_bar:
        for level in _supported(activations, pulse_levels(activations, tracked.times, [HEMIOLA])):
            counts += six_eight_counts(activations, level, tracked, weights)
    likely = probabilities(counts, weights)
    beats = with_downbeats(counts[int(likely.argmax())].beats, hints.downbeats)
    doubt = _doubt(counts, likely, hints, _MADMOM_RIVAL if activations.from_madmom else _RIVAL)
    return TrackedBars(beats, _signature(beats, activations), doubt or _doubt_of_downbeats(beats, activations, hints))


def levels_of(activations: Activations, hints: Hints) -> list[MetricalLevel]:
    """The levels of the pulse that the hints leave open; none if there are hardly any beats."""

    def tracked(tempo_range: tuple[float, float], ratios: Sequence[float]) -> list[MetricalLevel]:
        times = bar_model.decode_pulse(activations.curve, FRAME_RATE, tempo_range)
        return pulse_levels(activations, times, ratios) if len(times) >= _FEWEST_BEATS else []

    if activations.from_madmom:
        levels = tracked(hints.tempo_range, (1,) if hints.bpm else USUAL_RATIOS)
    elif hints.bpm:  # the beats are surest at their own tempo, so a level of those is preferred
        slowest, fastest = hints.tempo_range
        levels = [level for level in tracked(_likely_tempi(activations), (1, 2)) if slowest <= level.tempo <= fastest]
        levels = levels or tracked(hints.tempo_range, (1,))
    else:
        levels = tracked(_likely_tempi(activations), USUAL_RATIOS)
        levels[1:] = _supported(activations, levels[1:])
    return [_on_the_beat(level, activations, hints.downbeats) for level in levels if len(level.times) >= _FEWEST_BEATS]


def _likely_tempi(activations: Activations) -> tuple[float, float]:
    """Less than an octave around our network's tempo, if it hears that or its octaves nearly throughout.

    Among all tempi, the bar model may take every other beat of a waltz, since that fits the activations as well.
    """
    sureness = np.maximum.reduceat(activations.curve, range(0, len(activations.curve), FRAME_RATE // STEP_RATE))
    steps = min(len(sureness), len(activations.tempi))
    shares = sureness[:steps] @ activations.tempi[:steps] + 1e-9
    is_usual = (_USUAL_TEMPI[0] <= TEMPI) & (_USUAL_TEMPI[1] >= TEMPI)
    tempo = TEMPI[np.argmax(np.convolve(shares, [0.5, 1, 0.5], "same") * is_usual)]
    octaves = np.log2(TEMPI / tempo)
    is_steady = shares[np.abs(octaves - octaves.round()) < _NEAR_TEMPO].sum() >= _STEADY * shares.sum()
    return (tempo / _TEMPO_REACH, tempo * _TEMPO_REACH) if is_steady else _USUAL_TEMPI


def _supported(activations: Activations, levels: list[MetricalLevel]) -> list[MetricalLevel]:
    """The levels whose tempo our network does not rule out. madmom's networks say nothing of the tempo."""
    if activations.from_madmom:
        return levels
    return [level for level in levels if tempo_support(activations, level.times).mean() >= _LEAST_SUPPORT]


def _on_the_beat(level: MetricalLevel, activations: Activations, downbeats: Sequence[float]) -> MetricalLevel:
    """The level's offbeats, if the user's downbeats lie on them and they are struck nearly as hard."""
    if not on_offbeats(level.times, among_beats(level.times, downbeats)):
        return level
    offbeats = parts_of(level.times, np.array([0.5]))[:-1, 0]
    between, on = (peaks_at(activations.onsets, times).mean() for times in (offbeats, level.times))
    return replace(level, times=offbeats) if between >= _AUDIBLE_OFFBEAT * on else level


def _stock_beats(samples: Signal, activations: Activations, rate: int, tracker: str, hints: Hints) -> Beats:
    metres, tempi = (hints.beats_per_bar,) if hints.beats_per_bar else _STOCK_METRES, hints.tempo_range
    if tracker == "madmom-package":
        return track_with_package(np.asarray(samples), rate, beats_per_bar=metres, tempo_range=tempi)
    return bar_model.decode_beats(activations.values, FRAME_RATE, beats_per_bar=metres, tempo_range=tempi)


def _signature(beats: Beats, activations: Activations) -> str:
    count, tempo = beats.beats_per_bar, beats.tempo
    if not count or not tempo:
        return ""
    if count <= 4 and is_compound(activations, beats.times):
        return f"{3 * count}/8"
    return f"{count}/{8 if count in (6, 9, 12) or (count % 2 and tempo > _QUAVERS) else 4}"


def _has_slipped(times: np.ndarray, at_half_tempo: np.ndarray) -> bool:
    """Whether the beats at half tempo lie on these beats for much of the piece, and halfway between them for much."""
    phases = np.interp(at_half_tempo, times, np.arange(len(times))) % 1
    from_middle = np.abs(phases - 0.5)
    return bool(min(np.mean(from_middle < 0.1), np.mean(from_middle > 0.4)) >= _SLIPPED)


def _doubt(counts: list[Count], likely: np.ndarray, hints: Hints, least_rival: float = _RIVAL) -> str:
    """One line, if another tempo is nearly as likely, the beats slip onto the offbeat, or many bars are odd."""
    chosen = counts[int(likely.argmax())]
    best, ratio, tempo = chosen.beats, chosen.ratio, chosen.beats.tempo
    if not tempo or len(best.times) < _FEWEST_TO_DOUBT:
        return ""
    rivals: dict[int, float] = {}
    for count, probability in zip(counts, likely, strict=True):
        if count.ratio != ratio and (other := count.beats.tempo) and 30 <= other <= 300:
            rivals[round(other)] = rivals.get(round(other), 0.0) + probability
    if rivals and rivals[rival := max(rivals, key=lambda bpm: rivals[bpm])] >= least_rival:
        return f"the tempo is in doubt: {tempo:.0f} BPM was taken; give --bpm {rival} if that is the beat"
    slower = next((count.beats for count in counts if count.ratio == 2 * ratio), None)
    if slower and slower.tempo and _has_slipped(best.times, slower.times):
        return f"the beat is in doubt: it may slip onto the offbeat; give --bpm {slower.tempo:.0f} if it does"
    if not hints.beats_per_bar and len(best.odd_bars) > max(3, _MOST_ODD_BARS * len(best.downbeats)):
        odd = f"{len(best.odd_bars)} of {len(best.downbeats)} bars are odd"
        return f"the metre is in doubt: {odd}; give --beats-per-bar {best.beats_per_bar} if it never changes"
    return ""


def _doubt_of_downbeats(beats: Beats, activations: Activations, hints: Hints) -> str:
    """One line, if our network hardly hears the bar lines that were taken and the user has said nothing of them."""
    if activations.from_madmom or hints != Hints() or len(beats.times) < _FEWEST_TO_DOUBT:
        return ""
    if downbeat_strengths(activations, beats.downbeats).mean() >= _FAINT_DOWNBEATS:
        return ""
    return "the bar lines are in doubt: give --downbeat with the time of one if they are wrong"
