"""How loud a signal is, and where it sounds."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from msa_cli.storage.spool import Signal, pieces, zero_padded

_FRAME_SECONDS = 0.01
_SILENCE = 2e-5  # an RMS below one step of 16-bit audio
_RANGE_DB = 40


@dataclass(frozen=True)
class Level:
    offset: float  # the constant (DC) part
    rms: float  # without it
    start: float  # seconds; from here to ``stop`` the level is within 40 dB of its peak
    stop: float

    @property
    def silent(self) -> bool:
        return self.stop <= self.start


def measure(samples: Signal, rate: int) -> Level:
    """The level of mono samples, in frames of 10 ms from the first."""
    size = round(rate * _FRAME_SECONDS)
    if not (count := len(samples) // size):
        return Level(0.0, 0.0, 0.0, 0.0)
    offset = sum(float(frames.sum(dtype=np.float64)) for frames in _frames(samples, size)) / (count * size)
    centred = (frames - offset for frames in _frames(samples, size))
    shares = np.full(size, 1 / size, np.float32)
    moments = [(np.vecdot(part, part) / size, part @ shares) for part in centred]
    power, mean = (np.concatenate(parts).astype(np.float64) for parts in zip(*moments, strict=True))
    rms, swing = float(np.sqrt(power.mean())), power - mean**2
    if swing.max() < _SILENCE**2:
        return Level(offset, rms, 0.0, 0.0)
    loud = np.flatnonzero(swing >= swing.max() * 10 ** (-_RANGE_DB / 10))
    return Level(offset, rms, float(loud[0] * size / rate), float((loud[-1] + 1) * size / rate))


def frame_power(samples: Signal, size: int) -> np.ndarray:
    """The variance of each whole frame of ``size`` samples."""
    shares = np.full(size, 1 / size, np.float32)
    powers = [np.vecdot(frames, frames) / size - (frames @ shares) ** 2 for frames in _frames(samples, size)]
    return np.maximum(np.concatenate([shares[:0], *powers]), 0)


def _frames(samples: Signal, size: int) -> Iterator[np.ndarray]:
    """The whole frames of ``size`` samples, as the rows of a few megabytes at a time."""
    return (piece.reshape(-1, size) for piece in pieces(samples[: len(samples) // size * size], size))


def sounding_span(samples: Signal, rate: int, range_db: float = _RANGE_DB) -> tuple[int, int]:
    """The first sample within ``range_db`` of the peak, and the one after the last; (0, 0) for silence.

    The span is whole frames of 10 ms that are aligned to the sound itself, at its first sample above its RMS. So
    silence before it moves the span and changes nothing in it. It may reach up to a frame beyond either end.
    """
    size = round(rate * _FRAME_SECONDS)

    def loud_frames(power: np.ndarray) -> tuple[int, int]:
        loud = np.flatnonzero(power >= power.max() * 10 ** (-range_db / 10))
        return int(loud[0]), int(loud[-1]) + 1

    power = frame_power(samples, size)
    if len(power) < 2 or not power.any():
        return 0, 0
    first, last = loud_frames(power)
    rms = np.sqrt(power[first:last].mean())
    seconds = ((n, np.abs(samples[n : n + rate]) > rms) for n in range(first * size, last * size, rate))
    origin = next((start + int(above.argmax()) for start, above in seconds if above.any()), 0) % size
    end = len(samples) - (len(samples) - origin) % size
    head, tail = zero_padded(samples, origin - size, origin), zero_padded(samples, end, end + size)
    first, last = loud_frames(np.concatenate([frame_power(part, size) for part in (head, samples[origin:end], tail)]))
    return origin + (first - 1) * size, origin + (last - 1) * size
