"""From a recording and its bars to its patterns: barwise STFT → β-NTD."""

from dataclasses import replace

import numpy as np

from msa_cli.config import Config
from msa_cli.factorize import ntd
from msa_cli.factorize.nmf import NmfUpdates
from msa_cli.features.spectra import band_spectra, hann
from msa_cli.recording import Recording
from msa_cli.runtime import timed
from msa_cli.storage.cache import Arrays
from msa_cli.structure.patterns import stft
from msa_cli.structure.patterns.sound import Patterns

_MAX_BARS = 192  # from which the patterns are learned: each takes 0.4 MB, and the solver holds several copies
_FLOOR = 1e-3  # of the mean magnitude; without it, β = 0 would spend its components on inaudible detail
_ACTIVATION_ITERATIONS = 40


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
        tensor = magnitudes(np.sort(np.random.default_rng(0).permutation(bars)[:_MAX_BARS]))
        floor = max(_FLOOR * float(tensor.mean()), 1e-12)
        fit = ntd(np.maximum(tensor, floor, out=tensor).T, **settings)
        w, h, q = fit.factors
        if len(bars) > _MAX_BARS:
            atoms = ((h @ fit.core.T) @ w.T).reshape(q.shape[1], -1)
            groups = np.array_split(bars, -(-len(bars) // 16))
            data = (np.maximum(magnitudes(group), floor).reshape(len(group), -1) for group in groups)
            q = np.concatenate([_activations(rows, atoms, config.ntd.beta) for rows in data])
        arrays = {"core": fit.core, "W": w, "H": h, "Q": q}
        return {name: array.astype(np.float32) for name, array in arrays.items()} | {"losses": fit.losses}

    with timed("patterns"):
        stored = recording.cached("patterns", [edges.tolist(), frames, settings], compute)
    found = Patterns(edges=edges, rate=rate, beta=config.ntd.beta, **stored)
    order = sorted(range(len(found)), key=lambda pattern: found.bars_of(pattern)[0])
    return replace(found, core=found.core[:, :, order], Q=found.Q[:, order])


def _activations(bars: np.ndarray, patterns: np.ndarray, beta: float) -> np.ndarray:
    """Nonnegative Q, (bars, patterns), with ``Q @ patterns`` near ``bars``. Both have a flat spectrogram a row."""
    scale = float(bars.mean())
    data, templates = bars.T.astype(np.float64) / scale, patterns.T.astype(np.float64) / scale
    equal_shares = data.sum(axis=0) / templates.sum(axis=0)[:, None] / len(patterns)
    return NmfUpdates(beta, offset=1e-12).activations(data, templates, equal_shares, _ACTIVATION_ITERATIONS).T
