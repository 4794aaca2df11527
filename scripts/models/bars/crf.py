"""Fitting the weights that group beats into bars, by the likelihood of the labelled downbeats."""

from collections.abc import Sequence

import numpy as np
import torch

from msa_cli.bars.downbeat_features import DownbeatFeatures
from msa_cli.bars.grouping import METRES, Oddity, Role, States, metre_inputs, odd_inputs, role_inputs

UNKNOWN = -1

_FEWEST_KNOWN = 0.85
_BATCH = 96


def fit_grouping(
    examples: Sequence[tuple[DownbeatFeatures, np.ndarray]],
    *,
    chunk: int = 80,
    hidden: int = 16,
    steps: int = 300,
    decay: float = 0.002,
    noise: float = 0.3,
) -> dict[str, np.ndarray]:
    """An example is the features of a piece's beats, and for each beat 1 (a downbeat), 0 or ``UNKNOWN``.

    The fit sees ``chunk`` beats at a time.
    """
    torch.manual_seed(0)
    states, chunks = States.of(METRES), []
    for features, labels in examples:
        arrays = role_inputs(features), metre_inputs(features), odd_inputs(features, states), features.context, labels
        starts = np.linspace(0, len(labels) - chunk, round(len(labels) / chunk) + 1).astype(int)
        for start in starts if len(labels) >= chunk else ():
            if (labels[start : start + chunk] != UNKNOWN).mean() >= _FEWEST_KNOWN:
                chunks.append([array[start : start + chunk] for array in arrays])
    inputs, recurrence, across, context, known = (
        torch.tensor(np.array(part), dtype=torch.float32) for part in zip(*chunks, strict=True)
    )
    allowed = (known[..., None] == UNKNOWN) | ((known[..., None] == 1) == torch.tensor(states.roles == Role.DOWNBEAT))
    weights = {
        "hidden": 0.1 * torch.randn(inputs.shape[2], hidden),
        "hidden_bias": torch.zeros(hidden),
        "direct": torch.zeros(inputs.shape[2], len(Role)),
        "roles": 0.1 * torch.randn(hidden, len(Role)),
        "shared_recurrence": torch.zeros(recurrence.shape[3]),
        "recurrence": torch.zeros(recurrence.shape[2:]),
        "context": torch.zeros(context.shape[2], len(METRES)),
        "metre_bias": torch.zeros(len(METRES)),
        "oddities": torch.full((len(Oddity),), -6.0),
        "across": torch.zeros(across.shape[3]),
        "new_metre": torch.tensor(-6.0),
    }
    optimiser = torch.optim.Adam([weight.requires_grad_() for weight in weights.values()], 0.03)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps)
    unit = torch.eye(len(states.roles))
    for _ in range(steps):
        batch = torch.randint(len(inputs), (_BATCH,))
        # Each chunk hears some of its features louder and some fainter, so that no one feature is relied on.
        heard = inputs[batch] * (1 + noise * torch.randn(_BATCH, 1, inputs.shape[2]))
        roles = (
            heard @ weights["direct"]
            + torch.tanh(heard @ weights["hidden"] + weights["hidden_bias"]) @ weights["roles"]
        )
        metres = (recurrence[batch] * (weights["shared_recurrence"] + weights["recurrence"])).sum(3)
        metres = metres + context[batch] @ weights["context"] + weights["metre_bias"]
        scores = roles[..., states.roles] + metres[..., states.metres]
        odds = torch.exp(scores - scores.amax(2, keepdim=True).detach())
        moves = unit[states.regular] + torch.tensor(states.new_metre) * weights["new_metre"].exp()
        odd = torch.exp(weights["oddities"][states.oddities] + across[batch] @ weights["across"]).repeat(2, 1, 1)
        free, labelled = _log_totals(torch.cat([odds, odds * allowed[batch]]), moves, odd, unit[states.odd]).chunk(2)
        size = sum((weights[name] ** 2).sum() for name in ("hidden", "direct", "roles", "recurrence", "context"))
        optimiser.zero_grad()
        # The logarithm keeps a few mislabelled or hopeless chunks from outweighing the rest.
        (10 * torch.log1p((free - labelled) / 10).mean() + decay * size).backward()
        optimiser.step()
        schedule.step()
    fitted = {name: weight.detach().numpy() for name, weight in weights.items()}
    fitted["recurrence"] += fitted.pop("shared_recurrence")
    return fitted


def _log_totals(odds: torch.Tensor, moves: torch.Tensor, odd: torch.Tensor, odd_moves: torch.Tensor) -> torch.Tensor:
    """The forward algorithm: for each chunk of ``odds`` (chunks, beats, states), the log of the sum over all paths."""
    shares, totals = torch.ones_like(odds[:, 0]), []
    for beat, odd_here in zip(odds.unbind(1), odd.unbind(1), strict=True):
        shares = (shares @ moves + (shares * odd_here) @ odd_moves + 1e-12) * beat
        totals.append(shares.sum(1, keepdim=True))
        shares = shares / totals[-1]
    return torch.cat(totals, 1).log().sum(1)


def fit_counts(examples: Sequence[tuple[np.ndarray, np.ndarray]], decay: float = 0.003) -> np.ndarray:
    """The weights of the features of a count. An example is a piece's features (counts, features) and scores (counts,).

    The target probabilities are a softmax of the scores, so counts that are equally good share them.
    """
    features, scores = (
        torch.nn.utils.rnn.pad_sequence(
            [torch.tensor(array) for array in part], batch_first=True, padding_value=padding
        )
        for part, padding in zip(zip(*examples, strict=True), (0.0, -1.0), strict=True)
    )
    targets = torch.softmax(scores / 0.04, dim=1) * scores.amax(1, keepdim=True) ** 2
    weights = torch.zeros(features.shape[2], dtype=torch.float64, requires_grad=True)
    optimiser = torch.optim.LBFGS([weights], max_iter=200, line_search_fn="strong_wolfe")

    def loss() -> torch.Tensor:
        optimiser.zero_grad()
        logs = torch.log_softmax(features @ weights - 100 * (scores < 0), dim=1)
        value = -(targets * logs).sum(1).mean() + decay * (weights**2).sum()
        value.backward()
        return value

    optimiser.step(loss)
    return weights.detach().numpy()
