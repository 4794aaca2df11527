"""The components of an NMF as sound, by Wiener masks. They sum to the input.

The learned transform has a lower sample rate than the input. The band above it is masked in a DCT, with the same
activations and with templates that are fitted to them.
"""

from collections.abc import Callable

import numpy as np

from msa_cli.factorize.transform.learning import fit_activations
from msa_cli.runtime.threads import thread_map

_BLOCK = 256  # frames
_UPPER_BANDS = 32
_UPPER_ITERATIONS = 40
_UPPER_FLOOR = 1e-4


def resampled(signal: np.ndarray, rate: int, new_rate: int, length: int | None = None) -> np.ndarray:
    """One channel at another rate, cut or padded to ``length`` if that is given."""
    import soxr

    if rate != new_rate:
        signal = soxr.resample(signal, rate, new_rate)
    if length is None or length == len(signal):
        return signal
    return np.pad(signal[:length], (0, max(length - len(signal), 0)))


def wiener_mask(w: np.ndarray, h: np.ndarray, index: int) -> np.ndarray:
    """Component ``index``'s share of each coefficient, as (frames, atoms)."""
    return np.outer(h[index], w[:, index]) / (h.T @ w.T)


def _masked(
    coefficients: np.ndarray, w: np.ndarray, h: np.ndarray, index: int, inverse: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """(channels, samples): component ``index`` of (channels, frames, atoms) coefficients, masked and inverted."""
    channels, count, size = coefficients.shape
    signals = np.empty((channels, (count - 1) * size // 2), np.float32)

    def visit(start: int) -> None:
        part = slice(start, start + _BLOCK + 1)  # neighbouring blocks share a frame
        mask = wiener_mask(w, h[:, part], index).astype(np.float32)
        for signal, own in zip(signals, coefficients, strict=True):
            signal[start * size // 2 : (start + _BLOCK) * size // 2] = overlap_add(inverse(own[part] * mask))

    thread_map(visit, range(0, count - 1, _BLOCK))
    return signals


def _transformed(signals: list[np.ndarray], size: int, forward: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """(channels, frames, atoms). ``signals`` is emptied on the way, to spare memory."""
    coefficients = np.empty((len(signals), -(-len(signals[0]) // (size // 2)) + 1, size), np.float32)
    for own in coefficients:
        own[:] = forward(to_frames(signals.pop(0), size))
    return coefficients


def _dct(frames: np.ndarray) -> np.ndarray:
    """The DCT-IV, which is its own inverse."""
    from scipy.fft import dct

    return dct(frames, type=4, norm="ortho", overwrite_x=True)


class WienerFilter:
    """Splits (frames, channels) ``samples`` by a model W H of their ``transform`` at ``model_rate``."""

    def __init__(
        self, samples: np.ndarray, rate: int, transform: np.ndarray, model_rate: int, w: np.ndarray, h: np.ndarray
    ) -> None:
        self._length, self._rate, self._model_rate, self._w, self._h = len(samples), rate, model_rate, w, h
        self._transform = transform.astype(np.float32)
        lower = [resampled(channel, rate, model_rate) for channel in samples.T]
        self._lower_length = len(lower[0])
        self._upper = None if rate == model_rate else self._upper_band(samples, lower)
        self._lower = _transformed(lower, len(transform), lambda frames: frames @ self._transform.T)

    def component(self, index: int) -> np.ndarray:
        """float32 (frames, channels)."""
        lower = _masked(self._lower, self._w, self._h, index, lambda part: part @ self._transform)
        if self._upper is None:
            return lower[:, : self._length].T
        whole = _masked(*self._upper, index, _dct)[:, : self._length]
        for channel, own in zip(whole, lower, strict=True):
            channel += self._restored(own)
        return whole.T

    def _restored(self, lower: np.ndarray) -> np.ndarray:
        return resampled(lower[: self._lower_length], self._model_rate, self._rate, self._length)

    def _upper_band(self, samples: np.ndarray, lower: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The DCT coefficients of the band that resampling removes, and a W and an H for them."""
        exact_hop = len(self._transform) / 2 * self._rate / self._model_rate
        hop = max(round(exact_hop), 1)
        rest = [channel - self._restored(own) for channel, own in zip(samples.T, lower, strict=True)]
        coefficients = _transformed(rest, 2 * hop, _dct)
        places = np.arange(coefficients.shape[1]) * hop / exact_hop
        h = np.array([np.interp(places, np.arange(len(row)), row) for row in self._h])

        # Sparsity makes the activations follow amplitude rather than power, so amplitudes are what is fitted.
        bands = np.arange(2 * hop) * min(_UPPER_BANDS, 2 * hop) // (2 * hop)
        starts = np.flatnonzero(np.diff(bands, prepend=-1))
        levels = np.sum([np.add.reduceat(np.abs(own), starts, axis=1) for own in coefficients], axis=0, dtype=float)
        levels /= levels.mean() or 1
        w = fit_activations(levels + _UPPER_FLOOR, h.T / h.mean(), 0, _UPPER_FLOOR, _UPPER_ITERATIONS).T
        return coefficients, w[bands], h


def _window(size: int, dtype: np.dtype) -> np.ndarray:
    """Sampled between its zeros, so that its squares overlap-add to exactly 1."""
    return np.sin(np.pi * (np.arange(size) + 0.5) / size).astype(dtype)


def to_frames(signal: np.ndarray, size: int) -> np.ndarray:
    """(count, size) windowed frames, of an even size. Frame n is centred on sample n size / 2."""
    hop = size // 2
    padded = np.pad(signal, (hop, hop + -len(signal) % hop))
    return np.lib.stride_tricks.sliding_window_view(padded, size)[::hop] * _window(size, signal.dtype)


def overlap_add(frames: np.ndarray) -> np.ndarray:
    """The inverse of ``to_frames``: the signal from the centre of the first frame to that of the last."""
    hop, window = frames.shape[1] // 2, _window(frames.shape[1], frames.dtype)
    return (frames[:-1, hop:] * window[hop:] + frames[1:, :hop] * window[:hop]).ravel()
