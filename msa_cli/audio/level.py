"""How loud a signal is, and where it sounds."""

from dataclasses import dataclass

import numpy as np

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


def measure(samples: np.ndarray, rate: int) -> Level:
    """The level of mono samples, in frames of 10 ms from the first."""
    size = round(rate * _FRAME_SECONDS)
    frames = samples[: len(samples) // size * size].reshape(-1, size)
    if not len(frames):
        return Level(0.0, 0.0, 0.0, 0.0)
    offset = float(frames.mean(dtype=np.float64))
    centred = (frames[start : start + 4096] - offset for start in range(0, len(frames), 4096))
    moments = [(np.vecdot(part, part) / size, part.mean(axis=1)) for part in centred]
    power, mean = (np.concatenate(parts).astype(np.float64) for parts in zip(*moments, strict=True))
    rms, swing = float(np.sqrt(power.mean())), power - mean**2
    if swing.max() < _SILENCE**2:
        return Level(offset, rms, 0.0, 0.0)
    loud = np.flatnonzero(swing >= swing.max() * 10 ** (-_RANGE_DB / 10))
    return Level(offset, rms, float(loud[0] * size / rate), float((loud[-1] + 1) * size / rate))


def frame_power(samples: np.ndarray, size: int) -> np.ndarray:
    """The variance of each whole frame of ``size`` samples."""
    frames = samples[: len(samples) // size * size].reshape(-1, size)
    means = frames @ np.full(size, 1 / size, samples.dtype)
    return np.maximum(np.vecdot(frames, frames) / size - means**2, 0)


def sounding_span(samples: np.ndarray, rate: int, range_db: float = _RANGE_DB) -> tuple[int, int]:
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
    head, tail = np.pad(samples[:origin], (size - origin, 0)), np.pad(samples[end:], (0, end + size - len(samples)))
    first, last = loud_frames(np.concatenate([frame_power(part, size) for part in (head, samples[origin:end], tail)]))
    return origin + (first - 1) * size, origin + (last - 1) * size
