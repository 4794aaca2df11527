"""Train every stage of the model: once without each fold of the pieces, and once on them all."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from msa_cli.results import Section
from msa_cli.structure.learned import boundaries, form, functions
from msa_cli.structure.learned import labels as kinds
from msa_cli.structure.learned.model import Model
from msa_cli.structure.timeline import CLEARANCE
from training.corpus import FOLDS, Example
from training.fitting import Keep, Lesson, Recipe, fit_classes, fit_odds, fit_programme, table

Models = dict[int | None, Model]  # by the fold that each has not seen; None has seen every rendered piece
Pick = Callable[[np.ndarray, np.ndarray], dict[int, float]]

FIRST, SECOND, PHRASE = Recipe(hidden=(8, 4), steps=300), Recipe(steps=500), Recipe(hidden=(6, 4), steps=250)
_NO_MUSIC = ("#", "silence", "z", "-")
_STYLES = {"mirex10": -1.0, "upper": 1.0}
_UNLIKE_SONGS = {"strains": 0.5, "rearranged": 0.2}  # their weights beside a classical piece
_ONLY_FOR_STYLE = ("piece.bass", "piece.treble")


def true_lines(example: Example, kind: str) -> np.ndarray:
    times = np.array([section.start for section in example.labels[kind]])
    inner = times[(times > example.start + CLEARANCE) & (times < example.stop - CLEARANCE)]
    lines = example.evidence.lines
    return np.union1d([0, len(lines)], np.abs(lines.times[:, None] - inner).argmin(axis=0))


def overlaps(times: np.ndarray, sections: Sequence[Section], classes: Sequence[Any], of: Iterable[Any]) -> np.ndarray:
    """(spans between ``times``, ``classes``): their seconds in common, where ``of`` is each section's class."""
    seconds = np.zeros((len(times) - 1, len(classes)))
    for section, kind in zip(sections, of, strict=True):
        if kind in classes:
            common = np.minimum(times[1:], section.end) - np.maximum(times[:-1], section.start)
            seconds[:, classes.index(kind)] += np.maximum(common, 0)
    return seconds


def semlab_functions(sections: Sequence[Section]) -> list[str | None]:
    """Our reading of SEMLAB's letters, which name roles; None where one could be several."""
    letters = [section.label[0] for section in sections]
    sung = [n for n, letter in enumerate(letters) if letter not in "#-HIJKLMN"]
    roles = {"A": "verse", "B": "pre-chorus", "C": "chorus", "X": "bridge", "Y": "bridge"}

    def function(n: int, letter: str) -> str | None:
        if letter in "-HIJKLMN":
            return "intro" if n < sung[0] else "outro" if n > sung[-1] else "instrumental"
        return None if letter == "C" and sections[n].label != "C" else roles.get(letter)

    return [function(n, letter) for n, letter in enumerate(letters)]


def _each_fold(
    models: Models, items: Sequence[tuple[Example, Any]], fit: Callable[[list[Any]], dict[str, Any]]
) -> None:
    for fold, model in models.items():
        model.scorers.update(fit([item for example, item in items if example.fold != fold]))


def _programme(models: Models, level: str, lessons: Sequence[tuple[Example, Lesson]], recipe: Recipe) -> None:
    names = f"{level}.lines", f"{level}.sections"
    _each_fold(models, lessons, lambda seen: dict(zip(names, fit_programme(seen, recipe), strict=True)))


def _stacked(rows: list[tuple[list[str], np.ndarray, np.ndarray]]) -> tuple[list[str], np.ndarray, np.ndarray]:
    return rows[0][0], np.concatenate([row[1] for row in rows]), np.concatenate([row[2] for row in rows])


def train_boundaries(examples: Sequence[Example], priors: dict[str, Any], keep: Keep = lambda _: True) -> Models:
    """``keep`` says which cues may be used. The second pass learns from first passes that had not seen the piece."""
    models: Models = {fold: Model({}, priors) for fold in (*range(FOLDS), None)}
    rendered = [example for example in examples if example.fold is not None]
    _songs(models, rendered)
    cases = [(example, kind) for example in rendered for kind in _STYLES if kind in example.labels]

    def lessons(lattice: Callable[[Example, float], boundaries.Lattice]) -> list[tuple[Example, Lesson]]:
        return [(e, Lesson(lattice(e, _STYLES[kind]), true_lines(e, kind), _usable(keep))) for e, kind in cases]

    _programme(models, "first", lessons(lambda example, style: boundaries.by_length(example.evidence, style)), FIRST)
    _programme(models, "second", lessons(lambda example, style: second_lattice(example, models, style)), SECOND)
    return models


def _usable(keep: Keep) -> Keep:
    return lambda name: keep(name) and name not in _ONLY_FOR_STYLE


def _songs(models: Models, examples: Sequence[Example]) -> None:
    """Tell pop songs from classical music, jazz and strains. RWC's mixed genres are left out."""
    rows = []
    for example in examples:
        song = example.piece[4] == "P" and example.rendering not in ("rearranged", "strains")
        other = (example.piece[4] in "CJ") + _UNLIKE_SONGS.get(example.rendering, 0) * (example.piece[4] == "P")
        cues = table(form.piece_cues(example.evidence), lambda name: name not in ("piece.beatless", "piece.duration"))
        rows.append((example, (*cues, np.array([[other, song]], float))))
    _each_fold(models, rows, lambda seen: {"song": fit_odds(*_stacked(seen), penalty=0.02)})


def second_lattice(example: Example, models: Models, style: float | None = None) -> boundaries.Lattice:
    evidence, model = example.evidence, models[example.fold]
    first = boundaries.by_length(evidence, form.style_of(evidence, model) if style is None else style)
    return boundaries.by_content(evidence, first, first.scores(model, "first"))


def found_lines(example: Example, models: Models, pick: Pick = boundaries.peaks) -> list[int]:
    lattice, lines = second_lattice(example, models), example.evidence.lines
    return [
        0,
        *pick(lines.times, lattice.chances(lattice.scores(models[example.fold], "second"))),
        len(lines),
    ]


def _pairs(models: Models, name: str, cases: Iterable[tuple[Example, Sequence[int], str]]) -> None:
    """Two sections are of one kind by the share of their moments that have the same label."""
    rows = []
    for example, lines, kind in cases:
        labels = [section.label.rstrip("'") for section in example.labels[kind]]
        classes = sorted(label for label in set(labels) if label.lower() not in _NO_MUSIC)
        seconds = overlaps(example.evidence.lines.times[lines], example.labels[kind], classes, labels)
        if len(seconds) > 1:
            same, both = seconds @ seconds.T, np.outer(seconds.sum(axis=1), seconds.sum(axis=1))
            shares = np.stack([both - same, same], axis=-1).reshape(-1, 2) / both.sum()
            names, cues = table(kinds.pair_cues(example.evidence, lines), lambda _: True)
            others = ~np.eye(len(seconds), dtype=bool).ravel()
            rows.append((example, (names, cues[others], shares[others])))
    _each_fold(models, rows, lambda seen: {name: fit_odds(*_stacked(seen), penalty=3e-3)})


def train_labels(examples: Sequence[Example], models: Models) -> None:
    """Add the scorers of kinds, functions and phrases. They learn on sections found in unseen pieces."""
    rendered = [e for e in examples if e.fold is not None and e.rendering != "model-free"]
    found = {example: found_lines(example, models) for example in rendered}
    _pairs(models, "pairs", ((e, found[e], "semlab" if "semlab" in e.labels else "upper") for e in rendered))

    rows = []
    for example in (e for e in rendered if "semlab" in e.labels and len(found[e]) > 2):
        evidence, lines, truth = example.evidence, found[example], example.labels["semlab"]
        cues = functions.section_cues(evidence, lines, kinds.affinities(evidence, lines, models[example.fold]["pairs"]))
        seconds = overlaps(evidence.lines.times[lines], truth, functions.FUNCTIONS, semlab_functions(truth))
        rows.append((example, (*table(cues, lambda _: True), seconds)))
    names = [f"function.{name}" for name in functions.FUNCTIONS]
    _each_fold(models, rows, lambda seen: dict(zip(names, fit_classes(*_stacked(seen), penalty=0.015), strict=True)))

    phrased = {e: true_lines(e, "lower") for e in rendered if "lower" in e.labels}
    plain = _usable(lambda name: not name.endswith(".style"))
    lessons = [(e, Lesson(boundaries.by_length(e.evidence, 0), lines, plain)) for e, lines in phrased.items()]
    _programme(models, "phrase", lessons, PHRASE)
    _pairs(models, "phrase.pairs", ((e, lines, "lower") for e, lines in phrased.items() if e.rendering == "plain"))
