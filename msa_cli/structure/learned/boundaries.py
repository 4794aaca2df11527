"""The passes of the learned dynamic programme, and the peaks of their posteriors that become boundaries.

A first pass over all beats proposes boundaries, and a second scores whole sections between them. A song with a singer
gets a third, which keeps each verse or chorus whole. ``times`` are always those of the candidates, in seconds.
"""

from dataclasses import dataclass

import numpy as np

from msa_cli.features.scaling import log_softmax, sigmoid
from msa_cli.features.sliding import around, step
from msa_cli.structure.candidates import Candidates
from msa_cli.structure.learned import crf
from msa_cli.structure.learned.features import BeatFeatures
from msa_cli.structure.learned.functions import function_scores, likeliest_function
from msa_cli.structure.learned.model import Features, Model, Thresholds, prefixed
from msa_cli.structure.learned.song import SongSeconds
from msa_cli.structure.learned.spans import length_features, span_features
from msa_cli.structure.timeline import CLEARANCE

_LONGEST_BARS = 40  # of a section
_MIN_POSTERIOR = 0.004  # of a candidate that the second pass keeps
_MOST_SKIPPED = 4.5  # the second pass tries no section that holds this many of the first one's boundaries

_NEAR, _SAME, _APART = 0.5, 1.0, 2.5  # seconds
_STANZA_SAME, _STANZA_APART = 3.2, 4.5  # a stanza may start with its pickup or on the next bar

_MIN_SECOND_POSTERIOR = 0.02  # for the third pass to keep a candidate
_MIN_NETWORK = 0.12  # the song network's probability, for it to add one
_BRIEF, _LONGEST = 8, 70  # seconds of a section; only an intro is often briefer
_LONGEST_JOINED = 40  # seconds


@dataclass(frozen=True, eq=False)
class Lattice:
    """Some of the candidate boundaries, and the sections between them that one pass may choose from."""

    name: str  # of the pass, and so of its two scorers
    nodes: np.ndarray  # the candidates' numbers, rising from the first candidate to the last
    starts: np.ndarray  # for each section, indices into ``nodes``
    ends: np.ndarray
    boundary_features: Features  # of each node
    section_features: Features
    rows: np.ndarray  # each section's row of ``section_features``

    def scores(self, model: Model) -> np.ndarray:
        """Each section's score, with that of the boundary that ends it."""
        at_nodes = model[f"{self.name}.boundaries"](self.boundary_features)
        return model[f"{self.name}.sections"](self.section_features)[self.rows] + at_nodes[self.ends]

    def posteriors(self, scores: np.ndarray) -> np.ndarray:
        """The probability of a boundary at every candidate of the piece."""
        return np.bincount(self.nodes, crf.posteriors(self.starts, self.ends, scores)[1])

    def constrained_posteriors(self, scores: np.ndarray, fixed: list[int]) -> np.ndarray:
        """``posteriors``, given that the candidates ``fixed`` are boundaries."""
        opens, closes = self.nodes[self.starts], self.nodes[self.ends]
        crossing = np.searchsorted(fixed, opens, "right") < np.searchsorted(fixed, closes)
        return self.posteriors(scores - 1e3 * crossing)


def length_lattice(name: str, piece: BeatFeatures, style: float, allowed: np.ndarray | None = None) -> Lattice:
    """Sections between all candidates, or those ``allowed``, with their length as their only feature.

    ``style`` runs from -1, for the blocks that pop songs are divided into, to 1, for the strains of other music.
    """
    count = len(piece.candidates)
    nodes = np.arange(count + 1) if allowed is None else np.union1d(allowed, [0, count])
    starts, ends = crf.sections_between(nodes, _LONGEST_BARS * piece.candidates.bar)
    beats = nodes[ends] - nodes[starts]
    longest = int(beats.max())
    places = np.repeat(np.arange(3), longest)  # inner, first and last sections
    features = _lengths(piece.candidates, np.tile(np.arange(1, longest + 1), 3), places == 1, places == 2, style)
    rows = beats - 1 + longest * np.where(nodes[ends] == count, 2, starts == 0)
    return Lattice(name, nodes, starts, ends, _at_nodes(piece, nodes, style), features, rows)


def content_lattice(piece: BeatFeatures, style: float, first: Lattice, scores: np.ndarray) -> Lattice:
    """The candidates and sections that the ``first`` pass leaves open, with what is inside each section."""
    count, bar = len(piece.candidates), piece.candidates.bar
    _, at_nodes, at_sections = crf.posteriors(first.starts, first.ends, scores)
    posteriors = np.bincount(first.nodes, at_nodes)
    nodes = np.flatnonzero(posteriors > _MIN_POSTERIOR)
    starts, ends = crf.sections_between(nodes, _LONGEST_BARS * bar)
    passed = np.cumsum(posteriors)
    kept = (passed[nodes[ends] - 1] - passed[nodes[starts]] < _MOST_SKIPPED) | (ends - starts == 1)
    starts, ends = starts[kept], ends[kept]
    opens, closes = nodes[starts], nodes[ends]
    features = _lengths(piece.candidates, closes - opens, opens == 0, closes == count, style)

    # A piece keeps to its own lengths of section: count the other sections that are as long as each.
    first_opens, first_closes = first.nodes[first.starts], first.nodes[first.ends]
    keys, wanted = first_closes * (count + 1) + first_opens, closes * (count + 1) + opens
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    as_long = np.bincount(first_closes - first_opens, at_sections, count + 1)[closes - opens]
    others = np.maximum(as_long - at_sections[found] * (keys[found] == wanted), 0)
    features |= {"length.others": np.log1p(others), "length.share": 2 * np.sqrt(others / at_sections.sum())}

    likely = np.maximum(posteriors, np.maximum(np.roll(posteriors, 1), np.roll(posteriors, -1)) / 2)
    for family, similarity in piece.similarities.items():
        features |= prefixed(family, span_features(similarity, opens, closes, bar, likely))
    return Lattice("second", nodes, starts, ends, _at_nodes(piece, nodes, style), features, np.arange(len(starts)))


def sung_lattice(
    piece: BeatFeatures, song: SongSeconds, posteriors: np.ndarray, allowed: np.ndarray | None, model: Model
) -> Lattice:
    """Sections that each have one function, between boundaries that the second pass or the song network proposes."""
    times, count = piece.candidates.times, len(piece.candidates)
    nodes = _sung_nodes(piece, song, posteriors, allowed)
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


def probability_near(times: np.ndarray, posteriors: np.ndarray, seconds: float = _SAME) -> np.ndarray:
    """The probability of a boundary within so many ``seconds`` of each candidate."""
    sums = np.append(0, np.cumsum(posteriors))
    last, first = np.searchsorted(times, times + seconds, "right"), np.searchsorted(times, times - seconds)
    return np.clip(sums[last] - sums[first], 0, 1)


def peaks(
    times: np.ndarray, posteriors: np.ndarray, least: float, same: float = _SAME, apart: float = _APART
) -> dict[int, float]:
    """The inner candidates at which more than ``least`` probability gathers, with that probability.

    It is summed over ``same`` seconds on either side. Two peaks are more than ``apart`` seconds from each other.
    """
    inner = np.where((times > times[0] + CLEARANCE) & (times < times[-1] - CLEARANCE), posteriors, 0)
    gathered, free, found = probability_near(times, inner, same), inner > 0, {}
    for candidate in np.argsort(-inner - probability_near(times, inner, _NEAR), kind="stable"):
        if free[candidate] and gathered[candidate] > least:
            found[int(candidate)] = float(gathered[candidate])
            free &= np.abs(times - times[candidate]) > apart
    return dict(sorted(found.items()))


def pick_boundaries(times: np.ndarray, posteriors: np.ndarray, thresholds: Thresholds) -> dict[int, float]:
    """The ``peaks`` of the second pass. The threshold falls in a piece whose typical boundary is uncertain."""
    inner = np.pad(posteriors[1:-1], 1)
    typical = float(inner @ probability_near(times, inner)) / max(float(inner.sum()), 1e-9)
    return peaks(times, posteriors, min(thresholds.boundary, max(thresholds.doubtful_boundary, 0.75 * typical)))


def pick_stanzas(times: np.ndarray, posteriors: np.ndarray, thresholds: Thresholds) -> dict[int, float]:
    """The ``peaks`` of the third pass."""
    return peaks(times, posteriors, thresholds.stanza, _STANZA_SAME, _STANZA_APART)


def with_whole_stanzas(times: np.ndarray, found: dict[int, float], song: SongSeconds, model: Model) -> dict[int, float]:
    """The boundaries ``found``, but none that cuts a short half or a tail off a section with the same function."""
    edges = times[[0, *found, -1]]
    scores = song.means(function_scores(song.features, song.has_singer, model), edges)
    names = [likeliest_function(row) for row in np.exp(log_softmax(scores))]
    kept, start = {}, edges[0]
    for cut, end, before, after in zip(found, edges[2:], names, names[1:], strict=False):
        is_short = min(times[cut] - start, end - times[cut]) < model.thresholds.half_stanza
        if before != after or not is_short or end - start > _LONGEST_JOINED:
            kept[cut], start = found[cut], times[cut]
    return kept


def top_boundaries(times: np.ndarray, lattice: Lattice, scores: np.ndarray, count: int) -> list[int]:
    """The best ``count`` boundaries, or all that fit, under the penalty that makes that many the expected number."""
    low, high = -30.0, 30.0
    for _ in range(12):
        penalty = (low + high) / 2
        posteriors = lattice.posteriors(scores - penalty)
        low, high = (penalty, high) if posteriors[1:-1].sum() > count else (low, penalty)
    found = peaks(times, posteriors + 1e-9 * np.isin(np.arange(len(times)), lattice.nodes), 0)
    return sorted(sorted(found, key=lambda candidate: -found[candidate])[:count])


def _lengths(candidates: Candidates, beats: np.ndarray, first: np.ndarray, last: np.ndarray, style: float) -> Features:
    features = length_features(beats, first, last, candidates.bar, float(np.median(np.diff(candidates.times))))
    features["length.any"] = np.ones(len(beats))
    return features | {f"{name}.style": values * style for name, values in features.items()}


def _at_nodes(piece: BeatFeatures, nodes: np.ndarray, style: float) -> Features:
    features = {name: values[nodes] for name, values in piece.features.items()}
    return features | {"piece.style": np.full(len(nodes), style)}


def _sung_nodes(
    piece: BeatFeatures, song: SongSeconds, posteriors: np.ndarray, allowed: np.ndarray | None
) -> np.ndarray:
    times = piece.candidates.times
    nodes = [0, *peaks(times, posteriors, _MIN_SECOND_POSTERIOR), len(times) - 1]
    network = sigmoid(np.interp(times, song.start + np.arange(len(song.boundary)) + 0.5, song.boundary))
    possible = np.flatnonzero(piece.candidates.positions <= 1) if allowed is None else allowed
    for candidate in possible[np.argsort(-network[possible], kind="stable")]:
        if network[candidate] > _MIN_NETWORK and np.abs(times[nodes] - times[candidate]).min() > max(_APART, CLEARANCE):
            nodes.append(candidate)
    return np.sort(nodes)
