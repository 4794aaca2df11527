"""How loud a signal is, and where it sounds."""

from dataclasses import dataclass

import numpy as np

from msa_cli.runtime.jit import kernel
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
    if len(samples) < size:
        return Level(0.0, 0.0, 0.0, 0.0)
    means, swing = _moments(samples, size)
    offset, rms = float(means.mean()), float(np.sqrt(swing.mean() + means.var()))
    if swing.max() < _SILENCE**2:
        return Level(offset, rms, 0.0, 0.0)
    loud = np.flatnonzero(swing >= swing.max() * 10 ** (-_RANGE_DB / 10))
    return Level(offset, rms, float(loud[0] * size / rate), float((loud[-1] + 1) * size / rate))


def frame_power(samples: Signal, size: int) -> np.ndarray:
    """The variance of each whole frame of ``size`` samples."""
    return _moments(samples, size)[1].astype(np.float32)


def _moments(samples: Signal, size: int) -> np.ndarray:
    """(2, frames): the mean and the variance of each whole frame of ``size`` samples."""
    moments, done = np.empty((len(samples) // size, 2)), 0
    for piece in pieces(samples[: len(moments) * size], size):
        _fill_moments(np.ascontiguousarray(piece, np.float32).reshape(-1, size), moments[done:])
        done += len(piece) // size
    return moments.T


@kernel
def _fill_moments(frames: np.ndarray, moments: np.ndarray) -> None:
    size = frames.shape[1]
    for n in range(len(frames)):
        total = squares = 0.0
        for i in range(size):
            sample = np.float64(frames[n, i]) - np.float64(frames[n, 0])  # so that a constant has no variance at all
            total += sample
            squares += sample * sample
        moments[n, 0] = frames[n, 0] + total / size
        moments[n, 1] = max(0.0, squares / size - (total / size) ** 2)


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
