"""Music that never changes. A similarity is scaled to its own contrast, so it would find sections in noise."""

import numpy as np

from msa_cli.features.spectra import cross_correlation

_LONGEST_LOOP = 10.0  # seconds
_PROBE = 1.0
_LOOP_ERROR = 0.03  # of the energy
_BAR_DISTANCE = 0.003  # real songs have 0.1 and more
_DRIFT = 0.08  # noise has 0.02 to 0.04


def is_exact_loop(samples: np.ndarray, rate: int) -> bool:
    """Whether the waveform is one stretch of at most 10 s, played four times or more."""
    size, reach = round(_PROBE * rate), min(round(_LONGEST_LOOP * rate), len(samples) // 4)
    if reach < size:
        return False
    ahead = samples[len(samples) // 2 :][: reach + size].astype(np.float64)
    energies = np.concatenate([[0], np.cumsum(ahead**2)])
    errors = energies[size:] - energies[:-size] + energies[size] - 2 * cross_correlation(ahead, ahead[:size])
    shortest = rate // 4
    for lag in shortest + np.argpartition(errors[shortest:], 4)[:4]:
        pairs = ((samples[n:][:size], samples[n + lag :][:size]) for n in range(0, len(samples) - lag - size, size))
        if all(np.square(a - b).sum() <= _LOOP_ERROR * np.square(a).sum() for a, b in pairs):
            return True
    return False


def bars_are_alike(tensor: np.ndarray) -> bool:
    """Whether every bar of a (bands, frames, bars) tensor, but the first and last, is the same bar."""
    inner = tensor[..., 1:-1].astype(np.float64)
    # Pooling to eight frames forgives bar lines that are a few milliseconds out.
    pooled = np.add.reduceat(inner, range(0, inner.shape[1], -(-inner.shape[1] // 8)), axis=1)
    usual = np.median(pooled, axis=-1, keepdims=True)
    spread = np.square(pooled - usual).sum(axis=(0, 1)).max() / 2
    return bool(spread <= _BAR_DISTANCE * np.square(usual - min(0, usual.min())).sum())


def spectrum_is_steady(tensor: np.ndarray) -> bool:
    """Whether, as in noise or a drone, the spectrum of every few seconds is the same."""
    spectra = tensor[..., 1:-1].mean(axis=1, dtype=np.float64)
    spectra = (spectra[:, :-2] + spectra[:, 1:-1] + spectra[:, 2:]) / 3 - min(0, spectra.min())
    return spectra_agree(spectra)


def spectra_agree(spectra: np.ndarray) -> bool:
    """Whether the nonnegative columns of ``spectra`` are all but equal."""
    usual = np.median(spectra, axis=1, keepdims=True)
    return bool(np.linalg.norm(spectra - usual, axis=0).max() <= _DRIFT * np.linalg.norm(usual))
