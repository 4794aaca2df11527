"""The one optimiser of all trained parts, and their weights as plain arrays."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
import torch
from torch import nn

Network = TypeVar("Network", bound=nn.Module)


def descend(
    parameters: Iterable[Any],
    loss: Callable[[], torch.Tensor],
    *,
    steps: int,
    rate: float,
    decay: float,
    advance: Callable[[], object] = lambda: None,
) -> None:
    """AdamW, with the ``loss`` of a new batch at each step. The ``rate`` rises briefly, then falls to zero."""
    optimiser = torch.optim.AdamW(parameters, rate, betas=(0.9, 0.99), weight_decay=decay, fused=True)
    for step in range(steps):
        for group in optimiser.param_groups:
            group["lr"] = rate * min(1, (step + 1) / (1 + steps / 25)) * (1 - step / steps)
        optimiser.zero_grad()
        loss().backward()
        optimiser.step()
        advance()


def load_weights(network: Network, weights: Mapping[str, np.ndarray] | None) -> Network:
    if weights:
        network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
    return network


def stored_weights(network: nn.Module) -> dict[str, np.ndarray]:
    return {name: tensor.numpy().copy() for name, tensor in network.state_dict().items()}
