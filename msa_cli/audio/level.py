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
    peak: float = 0.0  # the power of the loudest frame

    @property
    def silent(self) -> bool:
        return self.stop <= self.start


def measure(samples: np.ndarray, rate: int, range_db: float = _RANGE_DB) -> Level:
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
    loud = np.flatnonzero(swing >= swing.max() * 10 ** (-range_db / 10))
    return Level(offset, rms, float(loud[0] * size / rate), float((loud[-1] + 1) * size / rate), float(swing.max()))


def sounding_span(samples: np.ndarray, rate: int, range_db: float = _RANGE_DB) -> tuple[int, int]:
    """The first sample of the sound and the one after its last; (0, 0) for silence.

    The span is whole frames of 10 ms that are aligned to the sound itself, at its first sample above its RMS. So
    silence before it moves the span and changes nothing in it. It may reach up to a frame beyond either end.
    """
    rough, size = measure(samples, rate, range_db), round(rate * _FRAME_SECONDS)
    if rough.silent:
        return 0, 0
    first, last = round(rough.start * rate), round(rough.stop * rate)
    rms = rough.rms * np.sqrt(len(samples) // size * size / (last - first))
    anchor = first
    for start in range(first, last, rate):
        if len(above := np.flatnonzero(np.abs(samples[start : start + rate] - rough.offset) > rms)):
            anchor = start + int(above[0])
            break
    origin = anchor % size
    aligned = measure(samples[origin:], rate, range_db)
    if aligned.silent:
        return first, last
    first, last = origin + round(aligned.start * rate), origin + round(aligned.stop * rate)
    threshold = aligned.peak * 10 ** (-range_db / 10) * size
    if first == origin and np.square(samples[:origin] - aligned.offset).sum() >= threshold:
        first -= size
    if len(samples) - last < size and np.square(samples[last:] - aligned.offset).sum() >= threshold:
        last += size
    return first, last
