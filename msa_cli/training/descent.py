"""Gradient descent for all trained parts, and the fitting of scorers: those of a pass, and plain classifiers.

A scorer that starts from a trained one learns only a change to it, and the penalty holds that change small.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import torch

from msa_cli.structure.learned import crf
from msa_cli.structure.learned.boundaries import Lattice
from msa_cli.structure.learned.model import Features, Scorer

_BATCH = 4  # pieces
_RATE = 0.008
_DROPOUT, _DECAY, _GAIN = (0.2, 0.1), (2.0, 0.6), (1.0, 2.0)  # for the scorers of boundaries and of sections


def descend(
    parameters: Iterable[Any], loss: Callable[[], torch.Tensor], *, steps: int, rate: float, decay: float
) -> None:
    """AdamW, with the ``loss`` of a new batch at each step. The ``rate`` rises briefly, then falls to zero."""
    optimiser = torch.optim.AdamW(parameters, rate, betas=(0.9, 0.99), weight_decay=decay, fused=True)
    for step in range(steps):
        for group in optimiser.param_groups:
            group["lr"] = rate * min(1, (step + 1) / (1 + steps / 25)) * (1 - step / steps)
        optimiser.zero_grad()
        loss().backward()
        optimiser.step()


def as_table(features: Features, names: Sequence[str]) -> torch.Tensor:
    """(rows, names)."""
    return torch.from_numpy(np.ascontiguousarray(np.array([features[name] for name in names], np.float32).T))


def linear_scorer(weights: Mapping[str, float]) -> Scorer:
    column = np.array(list(weights.values()), np.float32).reshape(-1, 1)
    return Scorer(list(weights), column, np.zeros(1, np.float32), np.zeros(0, np.float32))


class Partition:
    """A training example: a lattice and its true partition, on the nearest nodes. A section that it lacks is halved."""

    def __init__(self, lattice: Lattice, truth: np.ndarray, keep: Callable[[str], bool]) -> None:
        sides = lattice.boundary_features, lattice.section_features
        self.names = [list(filter(keep, features)) for features in sides]
        self.tables = [as_table(features, names) for features, names in zip(sides, self.names, strict=True)]
        self.starts, self.ends = lattice.starts.astype(np.int32), lattice.ends.astype(np.int32)
        self.rows, count = lattice.rows.astype(np.int32), len(lattice.nodes)
        keys, nodes = lattice.ends * count + lattice.starts, np.unique(np.abs(lattice.nodes[:, None] - truth).argmin(0))
        while len(lacking := np.flatnonzero(~np.isin(nodes[1:] * count + nodes[:-1], keys))):
            nodes = np.union1d(nodes, (nodes[lacking] + nodes[lacking + 1]) // 2)
        self._true_nodes, self._true_sections = nodes, np.searchsorted(keys, nodes[1:] * count + nodes[:-1])

    def loss(self, at_nodes: torch.Tensor, at_rows: torch.Tensor) -> torch.Tensor:
        """The expected score less the true one, with the posteriors of the product's own decoder held fixed.

        Its gradient is that of the negative log likelihood.
        """
        scores = at_rows.detach().numpy()[self.rows] + at_nodes.detach().numpy()[self.ends]
        _, nodes, sections = crf.posteriors(self.starts, self.ends, scores.astype(float))
        nodes[self._true_nodes] -= 1
        sections[self._true_sections] -= 1
        rows = np.bincount(self.rows, sections, len(at_rows))
        return at_nodes @ torch.from_numpy(nodes).float() + at_rows @ torch.from_numpy(rows).float()


class _Change:
    """A scorer as the sum of a fixed ``start`` and a trainable change, which acts on standardised features."""

    def __init__(self, names: list[str], sample: torch.Tensor, start: Scorer | int, gain: float = 1.0) -> None:
        """``start`` is a scorer, or the number of hidden units of a new one."""
        self._names, self._gain = names, gain
        self._mean, self._spread = sample.mean(0), sample.std(0, correction=0).clamp(min=0.3)
        hidden = start if isinstance(start, int) else len(start.mix)
        shapes = (len(names), 1 + hidden), (1 + hidden,), (hidden,)
        self._start, self.parameters = ([torch.zeros(shape) for shape in shapes] for _ in range(2))
        if isinstance(start, int):
            self.parameters[0][:, 1:].normal_(0, 0.5 / np.sqrt(len(names)) / gain)
            self.parameters[2].normal_(0, 0.1 / gain)
        else:
            rows = dict(zip(start.names, start.weights, strict=True))
            known = np.array([rows.get(name, np.zeros(1 + hidden)) for name in names]).reshape(shapes[0])
            self._start = [torch.tensor(array, dtype=torch.float32) for array in (known, start.bias, start.mix)]
        for parameter in self.parameters:
            parameter.requires_grad_()

    def __call__(self, table: torch.Tensor, dropout: float = 0.0) -> torch.Tensor:
        weights, bias, mix = self._whole(dropout)
        sums = table @ weights + bias
        return sums[:, 0] + sums[:, 1:].relu() @ mix

    def scorer(self) -> Scorer:
        return Scorer(self._names, *(tensor.detach().numpy() for tensor in self._whole(0.0)))

    def _whole(self, dropout: float) -> list[torch.Tensor]:
        weights, bias, mix = (self._gain * parameter for parameter in self.parameters)
        weights = weights * torch.dropout(1 / self._spread, dropout, True)[:, None]
        changes = weights, bias - self._mean @ weights, mix
        return [start + change for start, change in zip(self._start, changes, strict=True)]


def fit_pass(
    examples: Sequence[Partition], starts: Sequence[Scorer | int], steps: int, decay: float = 1.0
) -> list[Scorer]:
    """The scorers of boundaries and of sections, by maximum likelihood. ``decay`` scales the penalty."""
    torch.manual_seed(0)
    random, some = np.random.default_rng(0), examples[:: 1 + len(examples) // 40]
    changes = [
        _Change(examples[0].names[side], torch.cat([example.tables[side][::3] for example in some]), start, _GAIN[side])
        for side, start in enumerate(starts)
    ]
    epochs = steps * _BATCH // len(examples) + 1
    order = iter(np.concatenate([random.permutation(len(examples)) for _ in range(epochs)]))

    def loss() -> torch.Tensor:
        batch = (examples[next(order)] for _ in range(_BATCH))
        return torch.stack([e.loss(*map(_Change.__call__, changes, e.tables, _DROPOUT)) for e in batch]).sum()

    groups = [{"params": c.parameters[::2], "weight_decay": decay * d} for c, d in zip(changes, _DECAY, strict=True)]
    descend([*groups, {"params": [change.parameters[1] for change in changes]}], loss, steps=steps, rate=_RATE, decay=0)
    return [change.scorer() for change in changes]


def fit_classes(
    features: Sequence[Features], shares: np.ndarray, starts: Sequence[Scorer], penalty: float
) -> list[Scorer]:
    """Logistic regression, a scorer for each class. ``shares`` is the weight of each row of ``features`` in each class.

    With a scorer fewer than classes, the first class scores 0.
    """
    tables = [torch.cat([as_table(rows, start.names) for rows in features]) for start in starts]
    changes = [_Change(start.names, table, start) for start, table in zip(starts, tables, strict=True)]
    targets = torch.from_numpy(shares / shares.sum()).float()
    parameters = [parameter for change in changes for parameter in change.parameters[:2]]
    optimiser = torch.optim.LBFGS(parameters, max_iter=80, history_size=10, line_search_fn="strong_wolfe")

    def cost() -> torch.Tensor:
        optimiser.zero_grad()
        scores = torch.stack([change(table) for change, table in zip(changes, tables, strict=True)], 1)
        logs = torch.nn.functional.pad(scores, (shares.shape[1] - len(starts), 0)).log_softmax(1)
        total = penalty / 2 * sum(parameter.square().sum() for parameter in parameters) - (targets * logs).sum()
        total.backward()
        return total

    optimiser.step(cost)
    return [change.scorer() for change in changes]
