"""The beat network in PyTorch, its loss and its training. ``msa_cli.bars.network`` runs the same layers on NumPy."""

import math
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from models.beats.excerpts import Excerpts
from msa_cli.bars.network import EARLY_DILATIONS, LATE_DILATIONS, PLACES, SLOW_DILATIONS, TEMPI
from msa_cli.bars.network_inputs import BANDS, STRIDE

_FAST, _SLOW, _HARMONY = 40, 96, 72  # channels
_PLACES = len(PLACES) + 1
_BATCH = 8


class Block(nn.Module):
    """A residual convolution in time with three taps."""

    def __init__(self, channels: int, dilation: int) -> None:
        super().__init__()
        self.dilation, self.taps = dilation, nn.Linear(3 * channels, channels)
        self.taps.weight.data *= 0.7

    def forward(self, state: Tensor) -> Tensor:
        active, step = functional.pad(state.relu(), (0, 0, self.dilation, self.dilation)), self.dilation
        length = state.shape[1]
        return state + self.taps(torch.cat([active[:, n * step : n * step + length] for n in range(3)], 2))


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.bands, self.onsets = nn.Linear(2 * BANDS, 64), nn.Linear(64, _FAST)
        self.early = nn.Sequential(*(Block(_FAST, dilation) for dilation in EARLY_DILATIONS))
        self.harmony, self.down = nn.Linear(_HARMONY, 48), nn.Linear(STRIDE * _FAST + 48, _SLOW)
        self.slow = nn.Sequential(*(Block(_SLOW, dilation) for dilation in SLOW_DILATIONS))
        self.up = nn.Linear(_SLOW, STRIDE * _FAST)
        self.late = nn.Sequential(*(Block(_FAST, dilation) for dilation in LATE_DILATIONS))
        self.beat, self.bar = nn.Linear(_FAST, 3), nn.Linear(_SLOW, _PLACES + len(TEMPI))
        self.downbeat = nn.Linear(_FAST, 1)
        self.beat.bias.data[0] = -2

    def forward(self, bands: Tensor, harmony: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        fast = self.early(self.onsets(self.bands(bands).relu()))
        stacked = torch.cat([fast.reshape(*harmony.shape[:2], -1), self.harmony(harmony)], 2)
        slow = self.slow(self.down(stacked.relu()))
        slow = functional.rms_norm(slow.relu(), (_SLOW,), eps=1e-3)
        fast = self.late(fast + self.up(slow).reshape(fast.shape)).relu()
        return self.beat(fast), self.downbeat(fast)[..., 0], self.bar(slow)


def losses(outputs: tuple[Tensor, ...], targets: list[Tensor]) -> Tensor:
    """Of the beats, of the downbeats among them, and of three tasks that only help to learn: the phase of the beat,
    the place in the bar and the tempo.
    """
    (beat, downbeat, bar), (near, positions, lengths, phase, tempo) = outputs, targets
    beat_loss = functional.binary_cross_entropy_with_logits(beat[..., 0], near, weight=1 + near)
    weight = near * (positions > 0)
    downbeat_loss = functional.binary_cross_entropy_with_logits(downbeat, (positions == 1).float(), weight)
    circle = torch.stack([torch.cos(2 * math.pi * phase), torch.sin(2 * math.pi * phase)], 2)
    phase_loss = ((beat[..., 1:] - circle * (tempo >= 0)[..., None]) ** 2).mean()
    positions, lengths, tempo = (target[:, STRIDE // 2 :: STRIDE] for target in (positions, lengths, tempo))
    first = torch.tensor([-1, -1, 0, 2, 5, 9, -1, 14, -1])[lengths.clamp(max=8)]
    places = torch.where(positions == 0, -100, torch.where(first < 0, _PLACES - 1, first + positions - 1))
    place_loss = functional.cross_entropy(bar[..., :_PLACES].flatten(0, 1), places.flatten(), reduction="sum")
    bell = torch.softmax(-((torch.arange(len(TEMPI)) - tempo[..., None]) ** 2), 2) * (tempo >= 0)[..., None]
    tempo_loss = -(bell * bar[..., _PLACES:].log_softmax(2)).sum(2).mean()
    return torch.stack([beat_loss, downbeat_loss, phase_loss, place_loss / places.numel(), tempo_loss])


def train(network: Network, excerpts: Excerpts, steps: int, rate: float) -> Iterator[np.ndarray]:
    """Train with Muon (Jordan et al., 2024) on the hidden matrices and Adam on the rest; yield each step's losses."""
    named = dict(network.named_parameters())
    hidden = [w for name, w in named.items() if w.ndim == 2 and not name.startswith(("beat", "bar", "downbeat"))]
    adam = torch.optim.Adam([w for w in named.values() if all(w is not other for other in hidden)], fused=True)
    momenta = [torch.zeros_like(weight) for weight in hidden]
    importance = torch.tensor([2.0, 4.0, 0.5, 0.3, 0.15])
    for step in range(steps):
        own_rate = rate * min((step + 1) / 50, 1, 0.02 + 1.4 * (1 - step / steps))
        bands, harmony, *targets = map(torch.from_numpy, excerpts.batch(_BATCH))
        parts = losses(network(bands, harmony), targets)
        network.zero_grad()
        (parts @ importance).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2.0, foreach=True)
        adam.param_groups[0]["lr"] = 0.3 * own_rate
        adam.step()
        with torch.no_grad():
            for weight, momentum in zip(hidden, momenta, strict=True):
                momentum.lerp_(weight.grad, 0.07)
                weight.mul_(1 - 0.03 * own_rate).sub_(orthogonalised(weight.grad.lerp(momentum, 0.93)), alpha=own_rate)
        yield parts.detach().numpy()


def orthogonalised(matrix: Tensor) -> Tensor:
    """A matrix with the same singular vectors and singular values near 1, by Newton-Schulz iteration.

    PyTorch's own Muon works in bfloat16, which is very slow on a processor without it.
    """
    if len(matrix) > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(4):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), matrix, beta=3.4445)
    return matrix
