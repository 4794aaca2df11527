"""Classify sections as verse, chorus and so on, by logistic regression on the song network's outputs."""

from collections.abc import Sequence

import numpy as np

from msa_cli.features.scaling import log_softmax, standardised
from msa_cli.structure.learned.features import LEVELS, BeatFeatures
from msa_cli.structure.learned.model import Features, Model, prefixed
from msa_cli.structure.learned.song import SongSeconds
from msa_cli.structure.learned.song_network import FUNCTIONS

WORDLESS = ("intro", "instrumental", "outro")
CONTEXT = ("leads-in", "old-words", "new-words")  # the features that a section has, and a second has not
_CLASSES = (("verse", "pre-chorus"), ("chorus",), ("bridge",), WORDLESS)
_APART = 15  # seconds between a section and what counts as its return
_EVEN = 0.3  # the share of a lead-in that speaks neither for a pre-chorus nor against it
_CHORUS_PLACES = {"early": (0.3, 0.1), "late": (0.85, 0.12)}  # middle and width, in fractions of the song


def function_scores(features: Features, has_singer: bool, model: Model) -> np.ndarray:
    """(rows, FUNCTIONS): unnormalised log probabilities, for seconds or for sections."""
    features = dict.fromkeys(CONTEXT, np.zeros(len(features["traits"]))) | features
    return np.column_stack([model[scorer_name(name, has_singer)](features) for name in FUNCTIONS])


def scorer_name(function: str, has_singer: bool) -> str:
    return f"{'sung' if has_singer else 'unsung'}.{function}"


def section_features(piece: BeatFeatures, song: SongSeconds, edges: Sequence[int], affinity: np.ndarray) -> Features:
    """The means of the song's features over each section. With no singer, features of the arrangement are added."""
    times = piece.candidates.times[list(edges)]
    features = dict(zip(song.features, song.means(np.transpose(list(song.features.values())), times).T, strict=True))
    features |= _in_context(features, times, affinity)
    return features if song.has_singer else features | _arrangement(piece, np.array(edges), affinity)


def name_functions(
    piece: BeatFeatures, song: SongSeconds, edges: Sequence[int], affinity: np.ndarray, model: Model
) -> list[str]:
    """The function of each section between ``edges``. ``affinity`` is the probability that two are of one kind."""
    scores = function_scores(section_features(piece, song, edges, affinity), song.has_singer, model)
    probabilities = np.exp(log_softmax(scores))
    if model.thresholds.repeats_vote or not song.has_singer:
        # Repeats pool their scores for the functions with words. Each keeps its own probability of having words.
        with_words = ~np.isin(FUNCTIONS, WORDLESS)
        worded = probabilities[:, with_words].sum(axis=1)
        votes = affinity**2 * np.diff(edges) * (worded + 1e-6)
        shared = votes @ log_softmax(scores[:, with_words]) / votes.sum(axis=1, keepdims=True)
        probabilities[:, with_words] = worded[:, None] * np.exp(log_softmax(shared))
    named = [likeliest_function(row) for row in probabilities]
    if model.thresholds.pre_chorus:  # a pre-chorus, or one of its repeats, must lead into a chorus
        leads_in = (affinity[:, :-1] * (np.array(named[1:]) == "chorus") > 0.5).any(axis=1)
        for n in np.flatnonzero((np.array(named) == "pre-chorus") & ~leads_in):
            others = probabilities[n] * (np.array(FUNCTIONS) != "pre-chorus")
            named[n] = "verse" if song.has_singer else likeliest_function(others)
    return with_intro_and_outro(named)


def likeliest_function(probabilities: np.ndarray) -> str:
    """The likeliest of the ``FUNCTIONS`` in the likeliest of their four classes."""
    of = dict(zip(FUNCTIONS, probabilities, strict=True))
    return max(max(_CLASSES, key=lambda names: sum(map(of.__getitem__, names))), key=of.__getitem__)


def function_of_drone(following: Sequence[str | None]) -> str | None:
    """A drone is the intro of the music that follows it, if any of that music's sections has a function."""
    return "intro" if any(following) else None


def with_intro_and_outro(functions: list[str]) -> list[str]:
    """Wordless music is the intro before the first verse or chorus, the outro after the last, and else instrumental."""
    worded = [number for number, function in enumerate(functions) if function not in WORDLESS]
    if not worded:
        return functions
    between = ["instrumental" if name in WORDLESS else name for name in functions[worded[0] : worded[-1] + 1]]
    return ["intro"] * worded[0] + between + ["outro"] * (len(functions) - 1 - worded[-1])


def _in_context(features: Features, times: np.ndarray, affinity: np.ndarray) -> Features:
    """The ``CONTEXT`` of each section: what the others say about it, given which of them are the same music."""
    verse, chorus = (np.exp(features[f"network.{name}"]) for name in ("verse", "chorus"))
    differs = 1 - np.diagonal(affinity, 1)
    gaps = times[:-1, None] - times[1:]
    returns = (affinity * (np.maximum(gaps, gaps.T) > _APART)).max(axis=1)
    after_verse, before_chorus = np.append(0, verse[:-1] * differs), np.append(chorus[1:] * differs, 0)
    sung = features["lyrics.sung"]
    returning, repeated = (features[f"lyrics.{name}"] / (sung + 1e-6) for name in ("returning", "repeated"))
    has_words = np.interp(sung, (0, 0.3), (0, 1))
    return {
        "leads-in": after_verse * before_chorus * returns - _EVEN,  # a pre-chorus is other music between the two
        # A chorus may change half of its lines, but a verse returns with hardly any that it had.
        "old-words": has_words * np.interp(returning, (0.2, 0.7), (0, 1)),
        "new-words": has_words * np.interp(np.maximum(returning, repeated), (0, 0.4), (1, 0)) * returns,
    }


def _arrangement(piece: BeatFeatures, edges: np.ndarray, affinity: np.ndarray) -> Features:
    """Each section's place, length, energy and repetition, its neighbours', and those of the sections like it."""
    times = piece.candidates.times[edges] - piece.candidates.times[0]
    seconds, numbers = np.diff(times), np.arange(len(edges) - 1)
    levels = piece.mean_levels(edges)
    energy = standardised(levels[:, 2:6].mean(axis=1))
    others = affinity - np.eye(len(affinity))
    beside = np.diagonal(affinity, 1)
    own: Features = dict(zip(LEVELS, standardised(levels).T, strict=True))
    own |= {
        "start": times[:-1] / times[-1],
        "first": numbers == 0,
        "last": numbers == numbers[-1],
        "opening": np.exp(-times[:-1] / 15),
        "closing": np.exp((times[1:] - times[-1]) / 15),
        "length": np.log(seconds / np.median(seconds)),
        "rise": np.diff(energy, prepend=energy[0]),
        "fall": np.diff(energy, append=energy[-1]),
        "doubled": np.maximum(np.append(beside, 0), np.append(0, beside)),
    }
    share = affinity @ seconds / times[-1]
    of_kind = {name: affinity @ (values * seconds) / (affinity @ seconds) for name, values in own.items()}
    features = own | prefixed("kind", of_kind)
    features |= {"energy": energy, "share": share / share.max(), "repeats": np.log1p(others.sum(axis=1))}
    features |= {"heard": np.tril(others).max(axis=1), "returns": np.triu(others).max(axis=1)}
    features["kind.span"] = (affinity * own["start"]).max(axis=1)
    features["kind.entry"] = 1 - (affinity * (1 - own["start"])).max(axis=1)
    middles = (times[:-1] + times[1:]) / 2 / times[-1]
    for name, (place, width) in _CHORUS_PLACES.items():
        near = seconds * np.exp(-(((middles - place) / width) ** 2))
        there = affinity @ near / near.sum()
        features |= {f"kind.{name}": there, f"most.{name}": there / there.max()}
    both = features["kind.early"] * features["kind.late"]
    features["most.both"] = both / both.max()
    for name in ("energy", "share", "doubled", "first", "kind.first", "kind.start"):
        padded = np.pad(features[name], 1)
        features |= {f"before.{name}": padded[:-2], f"after.{name}": padded[2:]}
    return prefixed("section", features)
