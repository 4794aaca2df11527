"""Fitting the decoder of bars to the network's activations, mostly on pieces that the network was not trained on."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy import stats

from models.bars.crf import fit_counts, fit_grouping
from models.bars.fitting import Example, labelled_beats, scored_counts
from models.beats.excerpts import Excerpts
from msa_cli.bars.activations import Activations
from msa_cli.bars.downbeat_features import DownbeatFeatures
from msa_cli.bars.grouping import role_inputs

_LENGTHS = (30, 30, 70)  # seconds; the composed pieces are too short for the longer excerpts
_RECOUNTED = 0.25
_CHUNK, _STEPS = 48, 400
_NETWORK_ACCENTS, _NETWORK_CONTEXT = 7, 5  # the last columns of those features, which come from the network
_STRICTNESS = 1.3  # a factor on the penalties of odd bars, which the recounted excerpts make too common


def draw_examples(excerpts: Excerpts, weights: Mapping[str, np.ndarray], count: int) -> list[Example]:
    """Excerpts whose bars are known from end to end, with the activations of the network with these ``weights``."""
    examples: list[Example] = []
    while len(examples) < count:
        seconds = _LENGTHS[len(examples) % len(_LENGTHS)]
        spectra, beats = excerpts.draw(seconds, _RECOUNTED)
        beats = beats.between(0, seconds)
        if beats.positions.all() and np.ptp(beats.times) > 0.85 * seconds:
            example = Example.of("excerpts", None, beats, Activations.of_network(spectra, weights))
            examples += [example] if example.levels else []
    return examples


def fit_decoder(examples: Sequence[Example], data: Path) -> dict[str, np.ndarray]:
    """The examples that teach the choice of tempo are drawn so that their tempi are those of real songs."""
    weights = _fit_grouping(labelled_beats(examples))
    weights |= {name: _STRICTNESS * weights[name] for name in ("oddities", "new_metre")}
    octaves = np.log2([example.reference.tempo for example in examples])
    real, drawn = (stats.gaussian_kde(values, 0.4)(octaves) for values in (np.log2(labelled_tempi(data)), octaves))
    chances = real / drawn + 0.1
    chosen = np.random.default_rng(0).choice(len(examples), 3 * len(examples), p=chances / chances.sum())
    choices = scored_counts(examples, weights)
    return weights | {"counts": fit_counts([choices[number] for number in chosen])}


def _fit_grouping(labelled: list[tuple[DownbeatFeatures, np.ndarray]]) -> dict[str, np.ndarray]:
    """The mean of two models, of which one does not see the network's downbeats.

    One model alone would trust the network as far as it deserves on these pieces, which is too far on other music.
    """

    def blinded(features: DownbeatFeatures) -> DownbeatFeatures:
        accents, in_repeats, context = features.accents.copy(), features.in_repeats.copy(), features.context.copy()
        accents[:, -_NETWORK_ACCENTS:] = in_repeats[:, -_NETWORK_ACCENTS:] = context[:, -_NETWORK_CONTEXT:] = 0
        return replace(features, accents=accents, in_repeats=in_repeats, context=context)

    seeing = fit_grouping(labelled, chunk=_CHUNK, steps=_STEPS)
    blind = fit_grouping([(blinded(features), labels) for features, labels in labelled], chunk=_CHUNK, steps=_STEPS)
    unseen = ~role_inputs(blinded(labelled[0][0])).any(axis=0)
    blind["direct"][unseen] = blind["hidden"][unseen] = blind["context"][-_NETWORK_CONTEXT:] = 0
    return {name: (seeing[name] + blind[name]) / 2 for name in seeing} | {
        "hidden": np.c_[seeing["hidden"], blind["hidden"]],
        "hidden_bias": np.r_[seeing["hidden_bias"], blind["hidden_bias"]],
        "roles": np.r_[seeing["roles"], blind["roles"]] / 2,
    }


def labelled_tempi(data: Path) -> list[float]:
    """The tempi that people gave to the songs of the Harmonix Set, and to Billboard's songs in 4/4."""
    with (data / "song-forms/harmonix.csv").open(encoding="utf-8") as table:
        tempi = [float(row["BPM"]) for row in csv.DictReader(table)]
    for path in sorted((data / "billboard/charts").iterdir()):
        if "# metre: 4/4" in (chart := path.read_text("utf-8")):
            phrases = [(float(time), text.count("|") - 1) for time, text in re.findall(r"(?m)^(\d\S*)\t(.*)", chart)]
            bar_lengths = [(stop - start) / bars for (start, bars), (stop, _) in pairwise(phrases) if bars > 1]
            tempi += [240 / np.median(bar_lengths)] if bar_lengths else []
    return tempi
