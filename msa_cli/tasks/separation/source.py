"""The audio to separate: all its channels at its own rate, and the frames that learning sees."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from msa_cli.audio import mono, native
from msa_cli.errors import ConfigError, InputError
from msa_cli.synthesis.components import resampled
from msa_cli.synthesis.lapped import to_frames

_FAINT = 1e-4  # three steps of 16-bit audio


@dataclass(frozen=True, eq=False)
class Source:
    path: Path | None
    samples: np.ndarray  # float32 (frames, channels)
    rate: int
    shape: tuple[int, ...]  # in which the samples were given
    warnings: list[str]

    @property
    def name(self) -> str:
        return str(self.path or "samples")

    def fingerprint(self) -> str:
        return f"{self.rate}:{self.samples.shape[1]}:{hashlib.sha256(self.samples.data).hexdigest()}"

    def as_given(self, samples: np.ndarray) -> np.ndarray:
        """(frames, channels) on the axes of the input."""
        return samples if samples.shape == self.shape else samples.T.reshape(self.shape)


def read(audio: str | os.PathLike[str] | ArrayLike, sample_rate: float | None, max_minutes: float) -> Source:
    """Read no further than ``max_minutes``: longer audio is refused."""
    path = shape = None
    if isinstance(audio, str | os.PathLike):
        if sample_rate is not None:
            raise ConfigError("sample_rate is for samples; a file has its own")
        stream = native.open_stream(path := Path(audio))
    elif sample_rate is None:
        raise ConfigError("samples need a sample_rate")
    else:
        stream = native.as_stream(mono.sample_blocks(audio, sample_rate))
        shape = np.shape(audio)
    name = str(path or "samples")
    content = bytearray()
    for block in stream.blocks:
        content += np.ascontiguousarray(block, np.float32).data
        if len(content) > max_minutes * 60 * stream.rate * stream.channels * 4:
            raise InputError(
                f"{name}: is longer than {max_minutes:g} minutes; cut it, or raise separation.max_minutes if there "
                "is the memory"
            )
    samples = np.frombuffer(content, np.float32).reshape(-1, stream.channels)
    swing = max(float(np.ptp(channel)) for channel in samples.T)
    if swing == 0 and (len(samples) > 1 or not samples.any()):
        raise InputError(f"{name}: is silent, so there is nothing to separate")
    faint = ["it is nearly silent; the components may be only noise"] if swing < 2 * _FAINT else []
    return Source(path, samples, stream.rate, shape or samples.shape, stream.warnings + faint)


def learning_frames(source: Source, rate: int, size: int) -> np.ndarray:
    """(size, count) frames of the channels' mix at ``rate``, with a mean power of 1 whatever the input's level."""
    probe = source.samples[:: 1 + len(source.samples) // 500_000].astype(np.float64)
    gram = probe.T @ probe
    opposed = gram[np.argmax(np.diag(gram))] < -0.5 * np.sqrt(np.diag(gram) * np.diag(gram).max())
    mix = resampled(source.samples @ np.where(opposed, -1, 1).astype(np.float32), source.rate, rate)
    frames = to_frames(mix.astype(np.float64), size)
    frames /= np.sqrt(np.vdot(frames, frames) / frames.size) or 1
    return frames.T
