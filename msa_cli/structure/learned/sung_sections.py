"""The third pass, for a song with a singer: sections as a musician counts them, in which a verse stays whole."""

import numpy as np

from msa_cli.features.scaling import log_softmax, sigmoid
from msa_cli.features.sliding import around, step
from msa_cli.structure.learned import crf
from msa_cli.structure.learned.boundaries import APART, Lattice, peaks, probability_near
from msa_cli.structure.learned.features import BeatFeatures
from msa_cli.structure.learned.functions import function_scores
from msa_cli.structure.learned.model import Model
from msa_cli.structure.learned.song import SongSeconds
from msa_cli.structure.learned.spans import span_features
from msa_cli.structure.timeline import CLEARANCE

_MIN_POSTERIOR = 0.02  # of the second pass, for a candidate to be kept
_MIN_NETWORK = 0.12  # of the song network, for one to be added
_BRIEF, _LONGEST = 8, 70  # seconds of a section; only an intro is often briefer


def sung_lattice(
    piece: BeatFeatures, song: SongSeconds, posteriors: np.ndarray, allowed: np.ndarray | None, model: Model
) -> Lattice:
    """Sections that each have one function, between boundaries that the second pass or the song network proposes."""
    times, count = piece.candidates.times, len(piece.candidates)
    nodes = _nodes(piece, song, posteriors, allowed)
    seconds, near = song.seconds_at(times[nodes]), probability_near(times, posteriors)
    emissions = log_softmax(function_scores(song.features, song.has_singer, model))
    probabilities, network = np.exp(emissions), np.pad(song.boundary, 1, "edge")
    voice_step = step(song.sung, 4)[seconds]
    at_nodes = {
        "any": np.ones(len(nodes)),
        "blocks": np.log((near[nodes] + 0.02) / (1.02 - near[nodes])),
        "network": np.maximum(network[seconds], network[seconds + 1]),
        "voice-enters": np.maximum(voice_step, 0),
        "voice-leaves": np.maximum(-voice_step, 0),
        "breath": (around(song.sung, -2, 0) - around(song.sung, -6, 6))[seconds],
        "no-voice": 1 - np.maximum(around(song.sung, -7, -1), around(song.sung, 1, 7))[seconds],
        "function-changes": np.abs(step(probabilities, 6)).sum(axis=1)[seconds],
    }

    starts, ends = crf.sections_between(times[nodes], _LONGEST)
    sums = np.cumsum(np.pad(np.maximum(emissions, -4), ((1, 0), (0, 0))), axis=0)
    totals = (sums[seconds[ends]] - sums[seconds[starts]]) / 8
    length = np.log2((times[nodes[ends]] - times[nodes[starts]]) / 20)
    inner = (starts > 0) & (nodes[ends] < count)
    within = {
        "one-function": (totals - log_softmax(totals))[:, 0],
        "short": np.minimum(length, 0) ** 2 * inner,
        "brief": np.clip(2 * (np.log2(_BRIEF / 20) - length), 0, 2) * (starts > 0),
        "long": np.maximum(length, 0) ** 2,
    }
    repeats = span_features(piece.similarities["ntd"], nodes[starts], nodes[ends], piece.candidates.bar, near)
    within["cut-as-its-repeat"] = repeats["repeat-is-section"]
    return Lattice("sung", nodes, starts, ends, at_nodes, within, np.arange(len(starts)))


def _nodes(piece: BeatFeatures, song: SongSeconds, posteriors: np.ndarray, allowed: np.ndarray | None) -> np.ndarray:
    times = piece.candidates.times
    nodes = [0, *peaks(times, posteriors, _MIN_POSTERIOR), len(times) - 1]
    network = sigmoid(np.interp(times, song.start + np.arange(len(song.boundary)) + 0.5, song.boundary))
    possible = np.flatnonzero(piece.candidates.positions <= 1) if allowed is None else allowed
    for candidate in possible[np.argsort(-network[possible], kind="stable")]:
        if network[candidate] > _MIN_NETWORK and np.abs(times[nodes] - times[candidate]).min() > max(APART, CLEARANCE):
            nodes.append(candidate)
    return np.sort(nodes)
