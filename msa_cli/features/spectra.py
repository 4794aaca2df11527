"""An STFT through a filter bank, computed only at the frames that are asked for."""

import numpy as np

from msa_cli.runtime.jit import kernel
from msa_cli.runtime.threads import thread_map

COMMON_TOP = 10_000.0  # hertz: a file at 22 kHz still holds all below it, as does a small MP3
_BATCH_SAMPLES = 1 << 17  # a batch of frames and its spectra stay in the second-level cache
_TASK_FRAMES = 2048


@kernel
def _window_frames(samples: np.ndarray, starts: np.ndarray, window: np.ndarray, frames: np.ndarray) -> None:
    """Fill ``frames`` with the windowed samples from each start, and with zeros beyond the signal."""
    size = len(window)
    for n, start in enumerate(starts):
        first, last = min(size, max(0, -start)), max(0, min(size, len(samples) - start))
        if last - first < size:
            frames[n] = 0
        source, taper, frame = samples[start + first :], window[first:], frames[n, first:]
        for i in range(last - first):
            frame[i] = source[i] * taper[i]


@kernel
def _apply_bank(spectra: np.ndarray, bank: np.ndarray, spans: np.ndarray, root: bool, out: np.ndarray) -> None:
    """Fill ``out``, (frames, bands). ``spans`` holds each band's range of bins; ``root`` turns power into magnitude."""
    values = np.empty(spans.max(), np.float32)
    for n in range(len(out)):
        parts = spectra[n]  # real and imaginary in turn
        for i in range(len(values)):
            power = parts[2 * i] ** 2 + parts[2 * i + 1] ** 2
            values[i] = np.sqrt(power) if root else power
        for band in range(len(bank)):
            first, last = spans[band]
            weights, covered = bank[band, first:last], values[first:last]
            total = np.float32(0)
            for i in range(len(weights)):
                total += weights[i] * covered[i]
            out[n, band] = total


def band_spectra(
    samples: np.ndarray, centres: np.ndarray, window: np.ndarray, bank: np.ndarray, *, power: bool
) -> np.ndarray:
    """(len(centres), bands): ``bank`` (bands, bins) applied to the power or the magnitude of each frame.

    ``centres`` are sample numbers; the signal is zero beyond its ends.
    """
    from scipy import fft

    window, bank = window.astype(np.float32), np.ascontiguousarray(bank, np.float32)
    starts = centres.astype(np.int64) - len(window) // 2
    spans = np.stack([np.argmax(bank != 0, axis=1), bank.shape[1] - np.argmax(bank[:, ::-1] != 0, axis=1)], 1)
    spans[~bank.any(axis=1)] = 0
    out = np.empty((len(starts), len(bank)), np.float32)
    batch = max(16, _BATCH_SAMPLES // len(window))

    def fill(first: int) -> None:
        frames = np.empty((batch, len(window)), np.float32)
        stop = min(first + _TASK_FRAMES, len(starts))
        for n in range(first, stop, batch):
            count = min(batch, stop - n)
            _window_frames(samples, starts[n : n + count], window, frames)
            _apply_bank(fft.rfft(frames[:count]).view(np.float32), bank, spans, not power, out[n : n + count])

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
