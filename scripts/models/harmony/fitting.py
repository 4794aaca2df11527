"""Fitting the three networks with PyTorch. An example may have several right answers: their probabilities add up.

Tensors are (12 pitch classes, channels, steps). ``msa_cli.harmony.network`` runs the same layers on NumPy.
"""

from itertools import islice
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from models.beats.network import orthogonalised
from models.harmony.examples import chord_batches, key_examples
from models.harmony.songs import Song
from msa_cli.harmony.network import DILATIONS, QUALITIES, STRIDE, Layers

CREDIT = (
    "Trained by scripts/train harmony on: the chroma, chords and tonics of the McGill Billboard Project (Burgoyne, "
    "Wild and Fujinaga; CC0); the 50 odd-numbered RWC-Pop songs, rendered from the MIDI files of rwc-annotations "
    "with their chords (Goto et al., AIST, and its contributors; CC BY-NC 4.0) by the FluidR3 sound font (MIT); "
    "generated arrangements of Billboard's chords, played by that font, MuseScore General (MIT) and TimGM6mb (GPL 2); "
    "the English, French, Italian and Russian prompts of Asterisk (CC BY-SA 3.0, CC BY 3.0); and generated noise."
)
_SCORES = len(QUALITIES) + 1  # outputs for each frame and pitch class. Two more, for the tones, only help to learn
_RATE, _DECAY = 0.02, 0.1
_LEVELS = 16  # at least so many values of a stored weight lie within a standard deviation

# A real Fourier basis of the pitch classes, in six pairs, and what a shift by each interval does to each pair.
_ANGLES = 2 * np.pi * np.outer(np.arange(1, 6), np.arange(12)) / 12
_PAIRS = np.array([[np.ones(12), np.tile([1, -1], 6)], *np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1)])
_BASIS = functional.normalize(torch.tensor(_PAIRS).float(), dim=2)
_SHIFTS = torch.stack([_BASIS @ _BASIS.roll(-interval, 2).mT for interval in range(12)], 3)

Layer = tuple[Tensor, Tensor]


def fit_chroma_network(real: list[Song], rendered: list[Song], unpitched: list[Song]) -> Layers:
    sources = [(real, 0.87), (rendered, 0.1), (unpitched, 0.03)]
    return _fit_chords(sources, with_semitones=False, width=24, depth=4, excerpts=24, steps=32, updates=2000)


def fit_semitone_network(composed: list[Song], rendered: list[Song], unpitched: list[Song]) -> Layers:
    sources = [(composed, 0.62), (rendered, 0.35), (unpitched, 0.03)]
    return _fit_chords(sources, with_semitones=True, width=18, depth=3, excerpts=32, steps=20, updates=1500)


def fit_key_network(songs: list[Song], chords: Layers, updates: int = 500) -> Layers:
    features, answers = key_examples(songs, chords)
    rng = np.random.default_rng(0)
    layers = _new_layers([(12, 12, 1, features.shape[2]), (2, 12, 1, 12)])
    optimiser = torch.optim.AdamW([array for layer in layers for array in layer], weight_decay=1.0)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 3e-3, total_steps=updates, pct_start=0.1)
    for _ in range(updates):
        chosen = rng.integers(len(features), size=256)
        hidden = convolved(torch.from_numpy(features[chosen]).float().permute(1, 2, 0), layers[0])
        optimiser.zero_grad()
        _loss(convolved(hidden.relu(), layers[1]).flatten(0, 1), torch.from_numpy(answers[chosen]).T).backward()
        optimiser.step()
        schedule.step()
    return _stored(layers)


def save(path: Path, **networks: Layers) -> None:
    arrays = {"credit": np.array(CREDIT)}
    for name, layers in networks.items():
        for n, (weights, bias) in enumerate(layers):
            arrays |= {f"{name}_weights{n}": weights.astype(np.float16), f"{name}_bias{n}": bias}
    np.savez_compressed(path, **arrays)


def convolved(values: Tensor, layer: Layer, dilation: int = 1) -> Tensor:
    """In the Fourier basis, the product for 12 pitch classes falls into six small ones, with a sixth of the work."""
    weights, bias = layer
    outputs, intervals, taps, inputs = weights.shape
    spectra = (_BASIS.flatten(0, 1) @ values.flatten(1)).view(6, 2 * inputs, -1)
    kernels = torch.einsum("gabk,oktc->gaotbc", _SHIFTS[..., :intervals], weights).reshape(6, 2 * outputs, -1)
    products = kernels @ (_ThreeTaps.apply(spectra, dilation) if taps > 1 else spectra)
    return (_BASIS.flatten(0, 1).T @ products.view(12, -1)).view(12, outputs, -1) + bias[:, None]


class _ThreeTaps(torch.autograd.Function):
    """Stacks the channels of an earlier step, of this one and of a later one. Autograd would make more copies."""

    @staticmethod
    def forward(context: torch.autograd.function.FunctionCtx, values: Tensor, lag: int) -> Tensor:
        context.lag = lag
        taps = values.new_zeros(len(values), 3, *values.shape[1:])
        taps[:, 0, :, lag:] = values[..., :-lag]
        taps[:, 1] = values
        taps[:, 2, :, :-lag] = values[..., lag:]
        return taps.flatten(1, 2)

    @staticmethod
    def backward(context: torch.autograd.function.FunctionCtx, gradient: Tensor) -> tuple[Tensor, None]:
        earlier, present, later = gradient.chunk(3, 1)
        total = present.clone()
        total[..., : -context.lag] += earlier[..., context.lag :]
        total[..., context.lag :] += later[..., : -context.lag]
        return total, None


def _fit_chords(
    sources: list[tuple[list[Song], float]],
    *,
    with_semitones: bool,
    width: int,
    depth: int,
    excerpts: int,
    steps: int,
    updates: int,
) -> Layers:
    """With Muon (Jordan et al., 2024) on the convolutions, and Adam on the last layer and the biases."""
    batches = chord_batches(sources, excerpts=excerpts, steps=steps, with_semitones=with_semitones)
    first = (width, 12, 1, next(batches).inputs.shape[2])
    layers = _new_layers([first, *[(width, 12, 3, width)] * depth, (STRIDE * (_SCORES + 2), 1, 1, width)])
    adam = torch.optim.Adam([layers[-1][0], *(bias for _, bias in layers)], fused=True)
    momenta = [torch.zeros_like(weights) for weights, _ in layers[:-1]]
    for update, batch in enumerate(islice(batches, updates)):
        inputs, answers, tones = map(torch.from_numpy, batch)
        state = convolved(inputs.permute(1, 2, 0), layers[0])
        for layer, dilation in zip(layers[1:-1], DILATIONS, strict=False):
            state = state + convolved(state.relu(), layer, dilation * excerpts)
        outputs = convolved(state.relu(), layers[-1]).unflatten(1, (-1, STRIDE))
        chords, no_chord, sounding = outputs.split([len(QUALITIES), 1, 2], 1)
        loss = _loss(torch.cat([chords.flatten(0, 1), no_chord.mean(0)]), answers.permute(2, 1, 0).contiguous())
        loss += 2 * functional.binary_cross_entropy_with_logits(sounding, tones.permute(3, 2, 1, 0).contiguous())
        adam.zero_grad()
        loss.backward()
        rate = _RATE * min((update + 1) / 30, 1, 0.02 + 1.4 * (1 - update / updates))
        adam.param_groups[0]["lr"] = rate / 2
        adam.step()
        with torch.no_grad():
            for (weights, _), momentum in zip(layers, momenta, strict=False):
                gradient = weights.grad / (weights.grad.norm() + 1e-9)
                direction = orthogonalised(gradient.lerp(momentum.lerp_(gradient, 0.1), 0.9).flatten(1))
                weights.mul_(1 - _DECAY * rate).sub_(direction.view_as(weights), alpha=rate)
                weights.grad = None
    *hidden, (weights, bias) = layers
    by_frame = torch.arange(STRIDE * _SCORES).view(_SCORES, STRIDE).T.flatten()
    return _stored([*hidden, (weights[by_frame], bias[by_frame])])


def _new_layers(shapes: list[tuple[int, int, int, int]]) -> list[Layer]:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    generator = torch.Generator().manual_seed(0)
    weights = [0.7 * torch.randn(shape, generator=generator) / np.prod(shape[1:]) ** 0.5 for shape in shapes]
    return [(own.requires_grad_(), torch.zeros(len(own), requires_grad=True)) for own in weights]


def _loss(scores: Tensor, answers: Tensor) -> Tensor:
    """Both have the classes first."""
    return -((scores.softmax(0) * answers).sum(0) + 1e-3).log().mean()


def _stored(layers: list[Layer]) -> Layers:
    """As arrays. The weights are rounded to multiples of a power of two, which halves their compressed size."""
    arrays = [(weights.detach().numpy(), bias.detach().numpy()) for weights, bias in layers]
    units = [2 ** np.floor(np.log2(weights.std() / _LEVELS)) for weights, _ in arrays]
    return [(np.round(weights / unit) * unit, bias) for (weights, bias), unit in zip(arrays, units, strict=True)]
