"""Fit a model's scorers in the order in which the analysis uses them. Each learns on what those before it find."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from msa_cli.results import Section
from msa_cli.structure.learned import boundaries, form, functions, labels
from msa_cli.structure.learned.boundaries import Lattice, length_lattice, sung_lattice
from msa_cli.structure.learned.inputs import OWN
from msa_cli.structure.learned.model import Features, Model, Scorer
from msa_cli.structure.learned.song import SongSeconds
from msa_cli.structure.learned.song_network import FUNCTIONS
from msa_cli.training.descent import Partition, fit_classes, fit_pass, linear_scorer
from msa_cli.training.examples import Example

Described = Mapping[Example, SongSeconds]  # each by networks that were not trained on it

_NO_MUSIC = ("#", "silence", "z", "-")
_PENALTIES = {True: 0.15, False: 0.03}  # on the changes to the song network's answer, with a singer and without
_ONLY_FOR_STYLE = ("piece.bass", "piece.treble", "piece.swing", "piece.diatonic")
_NOT_FOR_STYLE = ("piece.beatless", "piece.duration")
# Too few sung songs are labelled to learn these from nothing, so a new model starts from them, and others from 0.
_PRIORS: dict[str, dict[str, float]] = {
    "sung.boundaries": {"blocks": 0.5, "network": 0.35, "no-voice": -3.0, "any": 1.0},
    "sung.sections": {"one-function": 2.2, "brief": -2.0, "short": -0.5, "cut-as-its-repeat": 0.5},
    **{f"{mode}.{name}": {f"network.{name}": 1.0} for name in FUNCTIONS for mode in ("sung", "unsung")},
    **{f"sung.{name}": {f"network.{name}": 1.0, "rest": 2.5} for name in functions.WORDLESS},
    "sung.chorus": {"network.chorus": 1.0, "old-words": 1.0, "new-words": -3.0},
    # In Billboard, other music that recurs between a verse and a chorus is a pre-chorus 193 times, and a verse 5 times.
    "sung.pre-chorus": {"network.pre-chorus": 1.0, "leads-in": 5.0},
}


@dataclass(frozen=True)
class Recipe:
    hidden: tuple[int, int]  # units in the scorers of boundaries and of sections
    steps: int  # for a new model, on about a hundred pieces


RECIPES = {
    "first": Recipe((8, 4), 300),
    "second": Recipe((16, 8), 500),
    "sung": Recipe((0, 0), 200),
    "phrase": Recipe((6, 4), 250),
}


def fit_scorers(described: Described, start: Model) -> Model:
    """``start``, with each scorer that the examples can teach changed to suit them, or new if it has none."""
    model = replace(start, scorers=dict(start.scorers), sha256=None)
    fit_blocks(described, model)
    fit_names(described, model)
    phrased = {example: example.edges(example.labels.phrases) for example in described if example.labels.phrases}
    lattices = ((length_lattice("phrase", example.piece, 0), edges) for example, edges in phrased.items())
    _fit_pass(model, lattices)
    _fit_pairs(model, "phrase.pairs", ((e, edges.tolist(), e.labels.phrases) for e, edges in phrased.items()))
    return model


def fit_blocks(described: Described, model: Model) -> None:
    """Whether a piece is a song, and the first two passes."""
    if len({example.labels.is_song for example in described} - {None}) == 2:
        known = [example for example in described if example.labels.is_song is not None]
        rows = [form.style_features(example.piece) for example in known]
        is_song = np.array([example.labels.is_song for example in known], float)
        shares = np.column_stack([(1 - is_song) / (1 - is_song).sum(), is_song / is_song.sum()])
        _fit_odds(model, "song", rows, shares, 0.02)
    cases = [
        (example.piece, form.style_of(example.piece, song, model) if style is None else style, example.edges(sections))
        for example, song in described.items()
        for sections, style in example.labels.blocks
    ]
    _fit_pass(model, ((length_lattice("first", piece, style), edges) for piece, style, edges in cases))
    _fit_pass(model, ((form.second_lattice(piece, style, model)[1], edges) for piece, style, edges in cases))


def fit_names(described: Described, model: Model) -> None:
    """The letters, the functions, and the third pass."""
    posteriors, blocks = {}, {}
    for example, song in described.items():
        if example.labels.kinds or example.labels.functions or (song.has_singer and example.labels.stanzas):
            lattice = form.second_lattice(example.piece, form.style_of(example.piece, song, model), model)[1]
            posteriors[example] = lattice.posteriors(lattice.scores(model))
            inner = boundaries.pick_boundaries(example.piece.candidates.times, posteriors[example], model.thresholds)
            blocks[example] = [0, *inner, len(example.piece.candidates)]
    _fit_pairs(model, "pairs", ((e, edges, e.labels.kinds) for e, edges in blocks.items() if e.labels.kinds))
    for has_singer in (True, False):
        named = {
            e: edges for e, edges in blocks.items() if e.labels.functions and described[e].has_singer == has_singer
        }
        _fit_functions(model, described, named, has_singer)
    sung = (
        (sung_lattice(e.piece, described[e], posteriors[e], None, model), e.edges(e.labels.stanzas))
        for e in blocks
        if described[e].has_singer and e.labels.stanzas
    )
    _fit_pass(model, sung)


def overlaps(
    times: np.ndarray, sections: Sequence[Section], names: Iterable[str | None], classes: Sequence[str]
) -> np.ndarray:
    """(spans between ``times``, ``classes``): their seconds in common, where ``names`` gives each section's class."""
    seconds = np.zeros((len(times) - 1, len(classes)))
    for section, name in zip(sections, names, strict=True):
        if name in classes:
            common = np.minimum(times[1:], section.end) - np.maximum(times[:-1], section.start)
            seconds[:, classes.index(name)] += np.maximum(common, 0)
    return seconds


def _is_read_by(pass_name: str, feature: str) -> bool:
    return feature not in _ONLY_FOR_STYLE and not (pass_name == "phrase" and feature.endswith(".style"))


def _fit_pass(model: Model, cases: Iterable[tuple[Lattice, np.ndarray]]) -> None:
    name, examples = "", []
    for lattice, edges in cases:
        name = lattice.name
        examples.append(Partition(lattice, edges, partial(_is_read_by, name)))
    if not examples:
        return
    recipe, parts = RECIPES[name], (f"{name}.boundaries", f"{name}.sections")
    known = {part: linear_scorer(weights) for part, weights in _PRIORS.items()} | model.scorers
    starts = [known.get(part, hidden) for part, hidden in zip(parts, recipe.hidden, strict=True)]
    share = len(examples) / 100  # of the data that the recipe was made for
    if parts[0] in known:  # the fewer the examples, the nearer it stays to what it was
        fitted = fit_pass(examples, starts, round(recipe.steps * np.sqrt(share) / 2) + 1, max(1, 3 / share))
    else:
        fitted = fit_pass(examples, starts, round(recipe.steps * max(1, np.sqrt(share))))
    model.scorers.update(zip(parts, fitted, strict=True))


def _fit_pairs(model: Model, name: str, cases: Iterable[tuple[Example, list[int], list[Section]]]) -> None:
    """Two sections are of one kind by the share of their moments that have the same label."""
    rows, shares = [], []
    for example, edges, truth in cases:
        names = [section.label.rstrip("'") for section in truth]
        classes = sorted(label for label in set(names) if label.lower() not in _NO_MUSIC)
        seconds = overlaps(example.piece.candidates.times[edges], truth, names, classes)
        if len(seconds) > 1 and seconds.any():
            same, both = seconds @ seconds.T, np.outer(seconds.sum(axis=1), seconds.sum(axis=1))
            others = ~np.eye(len(seconds), dtype=bool).ravel()
            rows.append({key: values[others] for key, values in labels.pair_features(example.piece, edges).items()})
            shares.append(np.stack([both - same, same], axis=-1).reshape(-1, 2)[others] / both.sum())
    if rows:
        _fit_odds(model, name, rows, np.concatenate(shares), 1.5e-3)


def _fit_odds(model: Model, name: str, rows: list[Features], shares: np.ndarray, penalty: float) -> None:
    start = _start(model, name, (feature for feature in rows[0] if feature not in _NOT_FOR_STYLE))
    model.scorers[name] = fit_classes(rows, shares, [start], _penalty(model, name, penalty, len(rows)))[0]


def _fit_functions(model: Model, described: Described, blocks: Mapping[Example, list[int]], has_singer: bool) -> None:
    """Each function starts from the song network's answer. Sung songs are scarce, so they teach few features."""
    rows, shares = [], []
    for example, edges in blocks.items():
        piece, truth = example.piece, example.labels.functions
        seconds = overlaps(piece.candidates.times[edges], truth, (section.function for section in truth), FUNCTIONS)
        if seconds.any():
            affinity = labels.affinities(piece, edges, model["pairs"])
            rows.append(functions.section_features(piece, described[example], edges, affinity))
            shares.append(seconds / seconds.sum())
    if not rows:
        return

    def is_read(function: str, feature: str) -> bool:
        if has_singer or feature.startswith(("network.", "lyrics.")) or feature.endswith("-words"):
            return feature in _PRIORS[functions.scorer_name(function, has_singer)] or feature.startswith(f"{OWN}.")
        return True

    names = [functions.scorer_name(function, has_singer) for function in FUNCTIONS]
    starts = [
        _start(model, name, (feature for feature in rows[0] if is_read(function, feature)))
        for name, function in zip(names, FUNCTIONS, strict=True)
    ]
    penalty = _penalty(model, names[0], _PENALTIES[has_singer], len(rows))
    model.scorers.update(zip(names, fit_classes(rows, np.concatenate(shares), starts, penalty), strict=True))


def _start(model: Model, name: str, features: Iterable[str]) -> Scorer:
    """The model's scorer, widened to these ``features``. Those that it lacks start from their priors."""
    weights = dict(_PRIORS.get(name, {}))
    if known := model.scorers.get(name):
        weights |= zip(known.names, known.weights[:, 0].tolist(), strict=True)
    scorer = linear_scorer({feature: weights.get(feature, 0.0) for feature in features})
    return replace(scorer, bias=known.bias) if known else scorer


def _penalty(model: Model, name: str, usual: float, pieces: int) -> float:
    """The fewer the pieces, the nearer a trained scorer stays to what it was."""
    return usual * max(1, 50 / pieces) if name in model.scorers else usual
