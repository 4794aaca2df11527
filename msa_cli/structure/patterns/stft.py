"""The STFT, a change and the inverse STFT, a block of frames at a time: the spectrogram is never held whole."""

from collections.abc import Callable

import numpy as np

from msa_cli.features.spectra import hann
from msa_cli.runtime.threads import thread_map

WINDOW = 2048
BINS = WINDOW // 2 + 1
_OVERLAP = 4
_HOP = WINDOW // _OVERLAP
_BLOCK_HOPS = 128
_MOMENTUM = 0.99

Magnitudes = Callable[[np.ndarray], np.ndarray]  # frames' centres, in samples → float32 (frames, BINS)


def refiltered(samples: np.ndarray, change: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
    """The least-squares inverse (Griffin and Lim, 1984) of ``change(centres, spectra)``, as long as ``samples``.

    ``change`` gets complex (frames, BINS) spectra, which it may alter in place, and their centres in samples.
    Frames are centred on multiples of the hop, and the signal is zero beyond its ends.
    """
    from scipy import fft

    window = hann(WINDOW).astype(np.float32)
    synthesis_window = window / np.float32(np.sum(window[::_HOP] ** 2))
    hops, margin = -(-len(samples) // _HOP), WINDOW - _HOP
    padded = np.pad(samples.astype(np.float32, copy=False), (margin, margin + hops * _HOP - len(samples)))
    frames = np.lib.stride_tricks.sliding_window_view(padded, WINDOW)[::_HOP]
    out = np.zeros((hops, _HOP), np.float32)

    def fill(first: int) -> None:
        count = min(_BLOCK_HOPS, hops - first)
        last = first + count + _OVERLAP - 1
        spectra = change(np.arange(first, last) * _HOP - margin + WINDOW // 2, fft.rfft(frames[first:last] * window))
        pieces = fft.irfft(spectra, overwrite_x=True)
        pieces *= synthesis_window
        for n in range(_OVERLAP):
            out[first : first + count] += pieces[_OVERLAP - 1 - n :][:count, n * _HOP : (n + 1) * _HOP]

    thread_map(fill, range(0, hops, _BLOCK_HOPS))
    return out.ravel()[: len(samples)]


def with_magnitudes(samples: np.ndarray, magnitudes: Magnitudes) -> np.ndarray:
    """The phases of ``samples`` with other magnitudes."""

    def change(centres: np.ndarray, spectra: np.ndarray) -> np.ndarray:
        spectra *= magnitudes(centres) / np.maximum(np.abs(spectra), 1e-12)
        return spectra

    return refiltered(samples, change)


def griffin_lim(magnitudes: Magnitudes, length: int, *, iterations: int = 32) -> np.ndarray:
    """``length`` samples with nearly these magnitudes, from noise: fast Griffin-Lim (Perraudin et al., 2013).

    The transform is linear, so the momentum can be taken between signals instead of spectrograms.
    """
    previous = guess = np.random.default_rng(0).standard_normal(length, np.float32)
    for n in range(iterations):
        signal = with_magnitudes(guess, magnitudes)
        guess = signal + np.float32(_MOMENTUM) * (signal - previous) if n else signal
        previous = signal
    return previous
