"""An STFT through a filter bank, computed only at the frames that are asked for.

A frame costs as much as it has samples, so spectra that need no treble are taken at a lower rate.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from msa_cli.audio import mono
from msa_cli.runtime.jit import kernel
from msa_cli.runtime.threads import thread_map
from msa_cli.storage.spool import Signal, collected, pieces, zero_padded

FULL_RATE = mono.RATE  # the rate for which windows and filter banks are given
HALF_RATE = FULL_RATE // 2  # it holds all below ``COMMON_TOP``

COMMON_TOP = 10_000.0  # hertz: a file at 22 kHz still holds all below it, as does a small MP3
_BATCH_SAMPLES = 1 << 18  # smaller batches would cost more in calls than they gain in the processor's cache
_TASK_FRAMES = 2048


def resampled(samples: Signal, rate: float, lower: float, quality: str = "HQ") -> Signal:
    """The samples at a ``lower`` rate, by soxr. Its ``quality`` HQ keeps 91 % of the new band, and LQ 67 %."""
    import soxr

    def blocks() -> Iterator[np.ndarray]:
        stream = soxr.ResampleStream(rate, lower, 1, quality=quality)
        yield from (stream.resample_chunk(np.ascontiguousarray(piece, np.float32)) for piece in pieces(samples))
        yield stream.resample_chunk(np.empty(0, np.float32), last=True)

    return samples if rate == lower else collected(blocks())


def window_at(window: np.ndarray, rate: int) -> np.ndarray:
    """A window for ``FULL_RATE``, as it gives the same spectra at that rate or at ``HALF_RATE``."""
    step = FULL_RATE // rate
    return step * window[::step]


def frame_centres(samples: Signal, rate: int, hop: int) -> np.ndarray:
    """The numbers of the ``samples`` that lie ``hop`` samples of ``FULL_RATE`` apart."""
    step = FULL_RATE // rate
    return np.arange(0, step * len(samples), hop) // step


@kernel
def _window_frames(samples: np.ndarray, starts: np.ndarray, window: np.ndarray, frames: np.ndarray) -> None:
    """Fill ``frames`` with the windowed samples from each start."""
    for n in range(len(starts)):
        source = samples[starts[n] :]
        for i in range(len(window)):
            frames[n, i] = source[i] * window[i]


@kernel
def _apply_bank(
    spectra: np.ndarray, bank: np.ndarray, spans: np.ndarray, root: bool, values: np.ndarray, out: np.ndarray
) -> None:
    """Fill ``out``, (frames, bands). ``spans`` holds each band's range of bins; ``root`` turns power into magnitude.

    ``spectra`` has real and imaginary parts in turn. ``values`` has room for the bins that the bank covers.
    """
    for n in range(len(out)):
        for i in range(len(values)):
            real, imaginary = spectra[n, 2 * i], spectra[n, 2 * i + 1]
            power = real * real + imaginary * imaginary
            values[i] = math.sqrt(power) if root else power
        for band in range(len(bank)):
            total = np.float32(0)
            for i in range(np.uint64(spans[band, 0]), np.uint64(spans[band, 1])):  # unsigned indices need no check
                total += bank[band, i] * values[i]
            out[n, band] = total


def band_spectra(
    samples: Signal, centres: np.ndarray, window: np.ndarray, bank: np.ndarray, *, power: bool
) -> np.ndarray:
    """(len(centres), bands): ``bank`` (bands, bins) applied to the power or the magnitude of each frame.

    ``centres`` are sample numbers; the signal is zero beyond its ends. Bins above half its rate are left out.
    """
    size = len(window)
    # NumPy's FFT stays in single precision, which is five times as fast, only if it divides by the size.
    window, bank = (size * window).astype(np.float32), np.ascontiguousarray(bank[:, : size // 2 + 1], np.float32)
    starts = np.clip(centres.astype(np.int64) - size // 2, -size, len(samples))
    spans = np.stack([np.argmax(bank != 0, axis=1), bank.shape[1] - np.argmax(bank[:, ::-1] != 0, axis=1)], 1)
    spans[~bank.any(axis=1)] = 0
    out = np.empty((len(starts), len(bank)), np.float32)
    batch = max(16, _BATCH_SAMPLES // size)

    def fill(first: int) -> None:
        frames = np.empty((batch, size), np.float32)
        spectra: Any = np.empty((batch, size // 2 + 1), np.complex64)
        values, stop = np.empty(spans.max(), np.float32), min(first + _TASK_FRAMES, len(starts))
        for n in range(first, stop, batch):
            own = starts[n : min(n + batch, stop)]
            low, count = own.min(), len(own)
            covered = np.ascontiguousarray(zero_padded(samples, low, own.max() + size), np.float32)
            _window_frames(covered, own - low, window, frames)
            np.fft.rfft(frames[:count], norm="forward", out=spectra[:count])
            _apply_bank(spectra.view(np.float32), bank, spans, not power, values, out[n : n + count])

    thread_map(fill, range(0, len(starts), _TASK_FRAMES))
    return out


def hann(size: int) -> np.ndarray:
    """The periodic Hann window."""
    return np.hanning(size + 1)[:-1]


def triangles(corners: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """(len(corners) - 2, len(positions)): filters of height 1 that peak at each inner corner."""
    low, peak, high = corners[:-2, None], corners[1:-1, None], corners[2:, None]
    return np.maximum(0, np.minimum((positions - low) / (peak - low), (high - positions) / (high - peak)))


def logarithmic_bank(size: int, rate: int, per_octave: int, low: float, high: float) -> np.ndarray:
    """Triangles of height 1 on an equal-tempered scale through 440 Hz, with corners on distinct FFT bins."""
    steps = np.arange(np.ceil(np.log2(low / 440) * per_octave), np.floor(np.log2(high / 440) * per_octave) + 1)
    corners = np.unique(np.floor(440 * 2 ** (steps / per_octave) * size / rate + 0.5))
    return triangles(corners, np.arange(size // 2 + 1))


def fast_size(least: int) -> int:
    """A size of at least ``least``, and at most a quarter more, at which an FFT is fast."""
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15))


def cross_correlation(signal: np.ndarray, template: np.ndarray) -> np.ndarray:
    """``numpy.correlate`` by FFT: the dot product of ``template`` with each stretch of its length in ``signal``."""
    size = fast_size(len(signal))
    products = np.fft.irfft(np.fft.rfft(signal, size) * np.fft.rfft(template, size).conj(), size)
    return products[: len(signal) - len(template) + 1]
