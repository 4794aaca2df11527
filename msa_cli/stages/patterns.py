"""From a recording and its bars to its patterns: barwise STFT → β-NTD."""

from dataclasses import replace

import numpy as np

from msa_cli.config import Config
from msa_cli.factorize import ntd
from msa_cli.factorize.divergence import step_exponent
from msa_cli.features.spectra import band_spectra, hann
from msa_cli.runtime.timing import timed
from msa_cli.stages.recording import Recording
from msa_cli.storage.cache import Arrays
from msa_cli.synthesis import stft
from msa_cli.synthesis.patterns import Patterns

_MOST_BARS = 192  # to learn from: each takes 0.4 MB, several times over
_FLOOR = 1e-3  # of the mean magnitude; or β = 0 would spend its ranks on the inaudible
_WEIGHT_ITERATIONS = 40


def decompose_spectra(recording: Recording, edges: np.ndarray, config: Config) -> Patterns:
    """The β-NTD of the (bins, frames, bars) STFT of the bars between ``edges``, in seconds (Marmoret et al., 2022).

    The patterns are in order of their first bar.
    """
    samples, rate = recording.samples, recording.rate
    frames, settings = config.features.frames_per_bar, config.ntd.as_dict()

    def magnitudes(bars: np.ndarray) -> np.ndarray:
        centres = np.round((edges[bars, None] + np.diff(edges)[bars, None] * np.arange(frames) / frames) * rate)
        spectra = band_spectra(samples, centres.ravel(), hann(stft.WINDOW), np.eye(stft.BINS), power=False)
        return spectra.reshape(len(bars), frames, stft.BINS)

    def compute() -> Arrays:
        bars = np.arange(len(edges) - 1)
        # Drawn at random: every fourth bar would be the same bar of every phrase.
        tensor = magnitudes(np.sort(np.random.default_rng(0).permutation(bars)[:_MOST_BARS]))
        floor = max(_FLOOR * float(tensor.mean()), 1e-12)
        fit = ntd(np.maximum(tensor, floor, out=tensor).T, **settings)
        w, h, q = fit.factors
        if len(bars) > _MOST_BARS:
            atoms = ((h @ fit.core.T) @ w.T).reshape(q.shape[1], -1)
            groups = np.array_split(bars, -(-len(bars) // 16))
            data = (np.maximum(magnitudes(group), floor).reshape(len(group), -1) for group in groups)
            q = np.concatenate([_weights(rows, atoms, config.ntd.beta) for rows in data])
        arrays = {"core": fit.core, "W": w, "H": h, "Q": q}
        return {name: array.astype(np.float32) for name, array in arrays.items()} | {"losses": fit.losses}

    with timed("patterns"):
        stored = recording.cached("patterns", [edges.tolist(), frames, settings], compute)
    found = Patterns(edges=edges, rate=rate, beta=config.ntd.beta, **stored)
    order = sorted(range(len(found)), key=lambda pattern: found.bars_of(pattern)[0])
    return replace(found, core=found.core[:, :, order], Q=found.Q[:, order])


def _weights(rows: np.ndarray, atoms: np.ndarray, beta: float) -> np.ndarray:
    """Nonnegative Q with ``Q @ atoms`` near ``rows``, by multiplicative updates."""
    scale = float(rows.mean())
    rows, atoms = rows.astype(np.float64) / scale, atoms.astype(np.float64) / scale
    q = rows.sum(axis=1, keepdims=True) / atoms.sum(axis=1) / len(atoms)
    for _ in range(_WEIGHT_ITERATIONS):
        model = np.maximum(q @ atoms, 1e-12)
        slope = model ** (beta - 1)
        q *= (((rows * slope / model) @ atoms.T) / (slope @ atoms.T)) ** step_exponent(beta, ridge=False)
    return q
