"""From labelled pieces to the weights of the bar tracker, and its scores on the pieces that a fit did not see."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from mir_eval.beat import f_measure

from models.bars.corpus import LabelledPiece
from models.bars.crf import UNKNOWN, fit_counts, fit_grouping
from msa_cli.audio import mono
from msa_cli.bars.activations import Activations
from msa_cli.bars.beats import Beats
from msa_cli.bars.counts import Count, counts_of, probabilities
from msa_cli.bars.downbeat_features import DownbeatFeatures, downbeat_features
from msa_cli.bars.grouping import Weights
from msa_cli.bars.levels import MetricalLevel
from msa_cli.bars.stage import beat_activations
from msa_cli.bars.tracking import Hints, levels_of, with_frames
from msa_cli.config import load_config
from msa_cli.tasks.inputs import open_recording

_BAR_LENGTHS = (2, 3, 4, 5, 7)
_RECOUNTED = ((6, 2), (4, 2), (3, 7))  # labelled and tracked beats of one bar: 6/8, cut time and 7/8
_CUT_TIME = {"rwc-pop": 150, "rwc-metre": 110, "rwc-salami": 110}  # BPM from which 4/4 also teaches bars of two


@dataclass(frozen=True, eq=False)
class Example:
    set_name: str
    half: int | None
    reference: Beats
    activations: Activations
    levels: list[tuple[MetricalLevel, DownbeatFeatures]]

    @classmethod
    def of(cls, set_name: str, half: int | None, reference: Beats, activations: Activations) -> "Example":
        levels = [(level, downbeat_features(activations, level.times)) for level in levels_of(activations, Hints())]
        return cls(set_name, half, reference, activations, levels)

    def counts(self, weights: Weights) -> list[Count]:
        counts = []
        for level, features in self.levels:
            counts += counts_of(self.activations, level, features, weights)
        return counts

    def downbeat_f(self, weights: Weights) -> float:
        counts = self.counts(weights)
        return f_measure(self.reference.downbeats, counts[probabilities(counts, weights).argmax()].beats.downbeats)


def example_of(piece: LabelledPiece) -> Example:
    """A piece with the activations of madmom's networks."""
    samples, reference = piece.load()
    config = load_config(overrides={"bars.tracker": "madmom"})
    recording = open_recording(samples, mono.RATE, config, True)
    activations = with_frames(beat_activations(recording, config), recording.samples, mono.RATE)
    return Example.of(piece.set_name, piece.half, reference, activations)


def fit(examples: Sequence[Example]) -> dict[str, np.ndarray]:
    """The weights of the grouping, then those of the choice among the counts that it gives."""
    weights = fit_grouping(labelled_beats(examples))
    return weights | {"counts": fit_counts(scored_counts(examples, weights))}


def labelled_beats(examples: Sequence[Example]) -> list[tuple[DownbeatFeatures, np.ndarray]]:
    return [
        (features, _labels(example.reference, level.times))
        for example in examples
        for level, features in _right_levels(example)
    ]


def scored_counts(examples: Sequence[Example], weights: Weights) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each example, the features of its counts, and how well each count agrees with the labels."""
    choices = []
    for example in examples:
        counts, reference = example.counts(weights), example.reference
        scores = [
            0.75 * f_measure(reference.downbeats, count.beats.downbeats)
            + 0.25 * f_measure(reference.times, count.beats.times)
            for count in counts
        ]
        choices.append((np.array([count.features for count in counts]), np.array(scores)))
    return choices


def _right_levels(example: Example) -> list[tuple[MetricalLevel, DownbeatFeatures]]:
    """The level that is nearest to the labelled beats and has bars of a known length; for a fast 4/4 also its half."""
    reference = example.reference

    def agreement(level: MetricalLevel) -> float:
        length = np.median(np.diff(np.searchsorted(level.times, reference.downbeats - 0.1)))
        if length == 7:
            return 1.0
        lag = np.median(reference.times - level.times[np.abs(reference.times[:, None] - level.times).argmin(axis=1)])
        is_likely = 2 <= length <= 5 and np.median(np.diff(level.times)) > 60 / 225
        return f_measure(reference.times, level.times + lag) if is_likely else 0.0

    ratio = max((level for level, _ in example.levels), key=agreement).ratio
    is_fast = reference.beats_per_bar == 4 and (reference.tempo or 0) >= _CUT_TIME.get(example.set_name, np.inf)
    return [(level, features) for level, features in example.levels if level.ratio in (ratio, ratio * (1 + is_fast))]


def _labels(reference: Beats, times: np.ndarray) -> np.ndarray:
    """For each tracked beat 1 on a downbeat, else 0; ``UNKNOWN`` in the bars where the beats were tracked wrongly."""
    nearest = np.abs(reference.downbeats[:, None] - times).argmin(axis=1)
    is_found = np.abs(times[nearest] - reference.downbeats) < min(0.14, 0.3 * np.median(np.diff(times)))
    lengths, labels = reference.bar_lengths, np.full(len(times), UNKNOWN)
    for bar, (first, last) in enumerate(pairwise(nearest)):
        is_whole = last - first == lengths[bar] or (lengths[bar], last - first) in _RECOUNTED
        if is_found[bar] and is_found[bar + 1] and last - first in _BAR_LENGTHS and is_whole:
            labels[first:last] = np.arange(last - first) == 0
    return labels
