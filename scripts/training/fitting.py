"""Fit scorers: the pair behind a dynamic programme by maximum likelihood, and plain classifiers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from msa_cli.structure.learned.boundaries import Lattice
from msa_cli.structure.learned.crf import posteriors
from msa_cli.structure.learned.model import Scorer
from msa_cli.structure.series import Cues

Keep = Callable[[str], bool]
_F = np.float32
_BATCH = 4


@dataclass(frozen=True)
class Recipe:
    hidden: tuple[int, int] = (16, 8)  # of the scorers of lines and of sections
    steps: int = 400
    rate: float = 0.008
    decay: tuple[float, float] = (2.0, 0.6)
    dropout: tuple[float, float] = (0.2, 0.1)


def table(cues: Cues, keep: Keep) -> tuple[list[str], np.ndarray]:
    names = [name for name in cues if keep(name)]
    return names, np.ascontiguousarray(np.array([cues[name] for name in names], _F).T)


class Lesson:
    """A lattice and its true partition, on the nearest lines. A section that the lattice lacks is halved."""

    def __init__(self, lattice: Lattice, truth: np.ndarray, keep: Keep) -> None:
        self.starts, self.ends, self.rows = (a.astype(np.int32) for a in (lattice.starts, lattice.ends, lattice.rows))
        self.names, self.tables = zip(table(lattice.line_cues, keep), table(lattice.section_cues, keep), strict=True)
        count = len(lattice.lines)
        keys, chosen = (
            lattice.ends * count + lattice.starts,
            np.unique(np.abs(lattice.lines[:, None] - truth).argmin(0)),
        )
        while len(lacking := np.flatnonzero(~np.isin(chosen[1:] * count + chosen[:-1], keys))):
            chosen = np.union1d(chosen, (chosen[lacking] + chosen[lacking + 1]) // 2)
        self.true_lines, self.true_sections = chosen, np.searchsorted(keys, chosen[1:] * count + chosen[:-1])


class _Learner:
    """A ``Scorer`` on standardised cues, with dropout, and Adam with decoupled weight decay."""

    def __init__(self, sample: np.ndarray, hidden: int, random: np.random.Generator) -> None:
        self.mean, self.spread, count = sample.mean(axis=0), np.maximum(sample.std(axis=0), _F(0.3)), sample.shape[1]
        weights = np.hstack([np.zeros((count, 1)), random.normal(0, 0.5 / np.sqrt(count), (count, hidden))])
        self.values = [weights.astype(_F), np.zeros(hidden + 1, _F), random.normal(0, 0.1, hidden).astype(_F)]
        self.slopes, self.momenta, self.squares = ([np.zeros_like(v) for v in self.values] for _ in range(3))
        self.random = random

    def forward(self, cues: np.ndarray, dropout: float) -> np.ndarray:
        weights, bias, mix = self.values
        self.gains = (self.random.random(len(weights)) > dropout).astype(_F) / _F(1 - dropout) / self.spread
        weights = weights * self.gains[:, None]
        self.cues, self.sums = cues, cues @ weights + (bias - self.mean @ weights)
        return self.sums[:, 0] + np.maximum(self.sums[:, 1:], 0) @ mix

    def backward(self, errors: np.ndarray) -> None:
        rows = np.flatnonzero(np.abs(errors) > 2e-4)
        errors, active = errors[rows].astype(_F), np.maximum(self.sums[rows, 1:], 0)
        inner = errors[:, None] * np.column_stack([np.ones(len(rows), _F), (active > 0) * self.values[2]])
        self.slopes[0] += (self.cues[rows].T @ inner - self.mean[:, None] * inner.sum(axis=0)) * self.gains[:, None]
        self.slopes[1] += inner.sum(axis=0)
        self.slopes[2] += errors @ active

    def update(self, step: int, rate: float, decay: float, boost: float) -> None:
        for value, slope, momentum, square in zip(self.values, self.slopes, self.momenta, self.squares, strict=True):
            momentum += 0.1 * (slope - momentum)
            square += 0.01 * (slope**2 - square)
            shrink = 0 if value is self.values[1] else decay
            value -= rate * (boost * momentum / (np.sqrt(square / (1 - 0.99**step)) + 1e-6) + shrink * value)
            slope[:] = 0

    def scorer(self, names: list[str]) -> Scorer:
        weights = self.values[0] / self.spread[:, None]
        return Scorer(names, weights, self.values[1] - self.mean @ weights, self.values[2])


def fit_programme(lessons: Sequence[Lesson], recipe: Recipe, seed: int = 0) -> tuple[Scorer, Scorer]:
    """The scorers of lines and of sections."""
    random = np.random.default_rng(seed)
    samples = [np.concatenate([lesson.tables[n][::5] for lesson in lessons[::3]]) for n in (0, 1)]
    learners = [_Learner(sample, hidden, random) for sample, hidden in zip(samples, recipe.hidden, strict=True)]
    rounds = recipe.steps * _BATCH // len(lessons) + 1
    order = np.concatenate([random.permutation(len(lessons)) for _ in range(rounds)])
    for step in range(1, recipe.steps + 1):
        for lesson in (lessons[n] for n in order[(step - 1) * _BATCH : step * _BATCH]):
            lines, sections = map(_Learner.forward, learners, lesson.tables, recipe.dropout)
            scores = (sections[lesson.rows] + lines[lesson.ends]).astype(float)
            _, at_lines, at_sections = posteriors(lesson.starts, lesson.ends, scores)
            at_lines[lesson.true_lines] -= 1
            at_sections[lesson.true_sections] -= 1
            learners[0].backward(at_lines)
            learners[1].backward(np.bincount(lesson.rows, at_sections, len(sections)))
        rate = recipe.rate * min(1, step / 10) * (1 - step / recipe.steps)
        for learner, decay, boost in zip(learners, recipe.decay, (1, 2), strict=True):
            learner.update(step, rate, decay, boost)
    return learners[0].scorer(lessons[0].names[0]), learners[1].scorer(lessons[0].names[1])


def fit_classes(names: list[str], cues: np.ndarray, shares: np.ndarray, penalty: float) -> list[Scorer]:
    """Logistic regression, a scorer for each class. ``shares`` is the weight of each row in each class."""
    from scipy import optimize, special

    mean, spread = cues.mean(axis=0), np.maximum(cues.std(axis=0), 0.1)
    inputs, shares = np.column_stack([(cues - mean) / spread, np.ones(len(cues))]).astype(_F), shares / shares.sum()
    penalties = np.append(np.full(len(names), penalty), 0)[:, None]

    def cost(flat: np.ndarray) -> tuple[float, np.ndarray]:
        weights = flat.reshape(inputs.shape[1], -1)
        logs = special.log_softmax((inputs @ weights.astype(_F)).astype(float), axis=1)
        errors = np.exp(logs) * shares.sum(axis=1, keepdims=True) - shares
        slope = inputs.T @ errors.astype(_F) + penalties * weights
        return float((penalties * weights**2).sum() / 2 - (shares * logs).sum()), slope.ravel()

    start = np.zeros(inputs.shape[1] * shares.shape[1])
    fitted = optimize.minimize(cost, start, jac=True, method="L-BFGS-B", options={"maxiter": 80}).x
    weights, biases = np.split(fitted.reshape(inputs.shape[1], -1), [len(names)])
    weights = weights / spread[:, None]
    biases = biases[0] - mean @ weights
    return [Scorer(names, weights[:, [n]], biases[[n]], np.empty(0)) for n in range(shares.shape[1])]


def fit_odds(names: list[str], cues: np.ndarray, shares: np.ndarray, penalty: float) -> Scorer:
    """The log odds of the second of two classes."""
    no, yes = fit_classes(names, cues, shares, penalty)
    return Scorer(names, yes.weights - no.weights, yes.bias - no.bias, yes.mix)
