"""Fitting the two networks with PyTorch. An example may have several right answers: their probabilities add up."""

from pathlib import Path

import numpy as np
import torch

from models.harmony.songs import Song, right_answers
from msa_cli.harmony import keys
from msa_cli.harmony.network import INTERVALS, MAJOR_QUALITIES, QUALITIES, Layers, chord_features, chord_posteriors

Examples = tuple[np.ndarray, np.ndarray, np.ndarray]  # features (n, 12, inputs), right answers (n, classes), folds (n,)

CREDIT = (
    "Trained by scripts/train harmony on: the chroma, chords and tonics of the McGill Billboard Project (Burgoyne, "
    "Wild and Fujinaga; CC0); the 50 odd-numbered RWC-Pop songs, rendered from the MIDI files of rwc-annotations "
    "with their chords (Goto et al., AIST, and its contributors; CC BY-NC 4.0) by the FluidR3 sound font (MIT); the "
    "English, French, Italian and Russian prompts of Asterisk (CC BY-SA 3.0, CC BY 3.0); and generated noise."
)
_STRIDES = {"billboard": 3, "rendering": 1, "unpitched": 1}  # every so many frames are an example


def chord_examples(songs: list[Song]) -> Examples:
    parts = []
    for song in songs:
        frames = np.arange(0, len(song.chroma), _STRIDES[song.source])
        answers = np.array([right_answers(label) for label in song.chords])[song.chord_at(frames)]
        parts.append((chord_features(song.chroma, frames).astype(np.float16), answers, np.full(len(frames), song.fold)))
    return tuple(map(np.concatenate, zip(*parts, strict=True)))


def key_examples(songs: list[Song], chords: Layers) -> Examples:
    """Windows with one tonic. The labels name no mode: it is that of most tonic chords, and open if they are mixed."""
    parts = []
    for song in (song for song in songs if song.tonics):
        statistics = keys.step_statistics(song.chroma, chord_posteriors(song.chroma, chords))
        frames = np.arange(len(statistics)) * keys.STEP
        tonics = song.tonic_at(frames)
        played = np.array([right_answers(label) for label in song.chords])[song.chord_at(frames)]
        on_tonic = played[:, :-1].reshape(-1, 12, len(QUALITIES))[np.arange(len(frames)), tonics]
        thirds = np.logical_or.reduceat(on_tonic, [0, MAJOR_QUALITIES], axis=1) & (played.sum(axis=1) == 1)[:, None]
        starts = np.arange(-keys.WINDOW // 2, len(frames) - keys.WINDOW // 2, 3)
        answers = np.zeros((len(starts), 12, 2), bool)
        for row, start in zip(answers, starts, strict=True):
            tonic = np.bincount(tonics[max(start, 0) : start + keys.WINDOW]).argmax()
            counts = thirds[tonics == tonic].sum(axis=0)
            row[tonic] = counts >= counts.sum() / 4
        features = keys.key_features(statistics, starts, starts + keys.WINDOW).astype(np.float16)
        parts.append((features, answers.reshape(len(starts), -1), np.full(len(starts), song.fold)))
    return tuple(map(np.concatenate, zip(*parts, strict=True)))


def fit_chords(examples: Examples, held_out: int | None) -> Layers:
    return _fit(examples, held_out, widths=(24, 24, len(QUALITIES) + 1), steps=3000, batch=384, decay=0.02, rate=6e-3)


def fit_keys(examples: Examples, held_out: int | None) -> Layers:
    return _fit(examples, held_out, widths=(12, 2), steps=500, batch=256, decay=1.0, rate=3e-3)


def save(path: Path, chords: Layers, key_layers: Layers) -> None:
    arrays = {"credit": np.array(CREDIT)}
    for name, layers in (("chords", chords), ("keys", key_layers)):
        for n, (weights, bias) in enumerate(layers):
            arrays |= {f"{name}_weights{n}": weights, f"{name}_bias{n}": bias}
    np.savez_compressed(path, **arrays)


def _fit(
    examples: Examples,
    held_out: int | None,
    *,
    widths: tuple[int, ...],
    steps: int,
    batch: int,
    decay: float,
    rate: float,
) -> Layers:
    features, answers, folds = examples
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    random, generator = np.random.default_rng(0), torch.Generator().manual_seed(0)
    usable, sizes = np.flatnonzero(folds != held_out), (features.shape[2], *widths)
    layers = [
        (torch.randn(12, inputs, outputs, generator=generator) / (12 * inputs) ** 0.5, torch.zeros(outputs))
        for inputs, outputs in zip(sizes, widths, strict=False)
    ]
    optimiser = torch.optim.AdamW([array.requires_grad_() for layer in layers for array in layer], weight_decay=decay)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, total_steps=steps, pct_start=0.1)
    intervals = torch.from_numpy(INTERVALS.ravel())
    for _ in range(steps):
        chosen = usable[random.integers(len(usable), size=batch)]
        values = torch.from_numpy(features[chosen]).float().flatten(1)
        for n, (weights, bias) in enumerate(layers):
            dense = weights.index_select(0, intervals).unflatten(0, (12, 12)).transpose(1, 2).flatten(2).flatten(0, 1)
            values = torch.addmm(bias.repeat(12), values.relu() if n else values, dense)
        if answers.shape[1] % 12:  # the class with no root is the mean of the last channel
            by_root = values.unflatten(1, (12, -1))
            values = torch.column_stack([by_root[..., :-1].flatten(1), by_root[..., -1].mean(1)])
        right = (values.softmax(1) * torch.from_numpy(answers[chosen])).sum(1)
        optimiser.zero_grad()
        (-(right + 1e-4).log().mean()).backward()
        optimiser.step()
        schedule.step()
    return [(weights.detach().numpy(), bias.detach().numpy()) for weights, bias in layers]
