"""The audio to separate: all its channels at its own rate, and the frames that learning sees."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from msa_cli.audio import mono, native
from msa_cli.audio.in_memory import audio_file
from msa_cli.errors import InputError
from msa_cli.tasks.separation.components import resampled, to_frames

_MIN_AMPLITUDE = 1e-4  # three steps of 16-bit audio


@dataclass(frozen=True, eq=False)
class Mixture:
    """The audio whose components are sought."""

    name: str  # for messages
    path: Path | None
    samples: np.ndarray  # float32 (frames, channels)
    rate: int  # hertz
    shape: tuple[int, ...]  # in which the samples were given
    warnings: list[str]

    def fingerprint(self) -> str:
        return f"{self.rate}:{self.samples.shape[1]}:{hashlib.sha256(self.samples.data).hexdigest()}"

    def as_given(self, samples: np.ndarray) -> np.ndarray:
        """(frames, channels) on the axes of the input."""
        return samples if samples.shape == self.shape else samples.T.reshape(self.shape)


def read(audio: Any, sample_rate: float | None, max_minutes: float) -> Mixture:
    """Read a path, bytes, an open file or samples. Audio of over ``max_minutes`` is refused before its end is read."""
    file = audio_file(audio, sample_rate)
    if isinstance(file, Path):
        return replace(_gathered(native.open_stream(file), str(file), max_minutes), path=file)
    if file:
        with file.as_file() as path:
            return _gathered(native.open_stream(path), file.name, max_minutes)
    stream = native.as_stream(mono.sample_blocks(audio, sample_rate or 0))
    return replace(_gathered(stream, "samples", max_minutes), shape=np.shape(audio))


def _gathered(stream: native.Stream, name: str, max_minutes: float) -> Mixture:
    content = bytearray()
    for block in stream.blocks:
        content += np.ascontiguousarray(block, np.float32).data
        if len(content) > max_minutes * 60 * stream.rate * stream.channels * 4:
            raise InputError(
                f"{name}: is longer than {max_minutes:g} minutes; cut it, or raise separation.max_minutes if there "
                "is the memory"
            )
    samples = np.frombuffer(content, np.float32).reshape(-1, stream.channels)
    peak_to_peak = max(float(np.ptp(channel)) for channel in samples.T)
    if peak_to_peak == 0 and (len(samples) > 1 or not samples.any()):
        raise InputError(f"{name}: is silent, so there is nothing to separate")
    faint = ["it is nearly silent; the components may be only noise"] if peak_to_peak < 2 * _MIN_AMPLITUDE else []
    return Mixture(name, None, samples, stream.rate, samples.shape, stream.warnings + faint)


def learning_frames(mixture: Mixture, rate: int, size: int) -> np.ndarray:
    """(size, count) frames of the channels' mix at ``rate``, with a mean power of 1 whatever the input's level.

    A channel in opposite phase to the loudest is inverted first, so that the mix does not cancel.
    """
    probe = mixture.samples[:: 1 + len(mixture.samples) // 500_000].astype(np.float64)
    gram = probe.T @ probe
    opposed = gram[np.argmax(np.diag(gram))] < -0.5 * np.sqrt(np.diag(gram) * np.diag(gram).max())
    mix = resampled(mixture.samples @ np.where(opposed, -1, 1).astype(np.float32), mixture.rate, rate)
    frames = to_frames(mix.astype(np.float64), size)
    frames /= np.sqrt(np.vdot(frames, frames) / frames.size) or 1
    return frames.T
