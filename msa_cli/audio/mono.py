"""The signal that the analysis hears: one channel at 44.1 kHz."""

import numbers
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from msa_cli.audio import decode
from msa_cli.errors import InputError
from msa_cli.storage.spool import Signal, collected, pieces

RATE = 44100


@dataclass(frozen=True, eq=False)
class Mono:
    """Decoded audio, with a warning for any damage that was met."""

    samples: Signal  # float32, at RATE
    duration: float  # of the decoded audio, before resampling
    warnings: list[str]


def from_file(path: Path) -> Mono:
    """Decode a file, mix its channels and resample it to ``RATE``."""
    return _mix(lambda warnings: decode.blocks(path, warnings))


def from_frames(frames: Signal, rate: int) -> Mono:
    """Mix and resample (frames, channels) that a file was decoded to, as ``from_file`` does that file."""
    return _mix(lambda _warnings: ((decode.to_float(piece), rate) for piece in pieces(frames)))


def from_samples(samples: ArrayLike, rate: float) -> Mono:
    """Mix and resample an array, as ``from_file`` does a file."""
    return _mix(sample_blocks(samples, rate))


def sample_blocks(samples: ArrayLike, rate: float) -> Callable[[list[str]], Iterator[decode.Block]]:
    """Take float or integer samples: (frames,), (frames, channels) or (channels, frames)."""
    array = np.asarray(samples)
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2):
        raise InputError(f"samples must be numbers on one or two axes, not {array.dtype}{array.shape}")
    if array.size == 0:
        raise InputError("there are no samples")
    if not isinstance(rate, numbers.Real) or not float(rate).is_integer():
        raise InputError(f"sample_rate must be a whole number of hertz, not {rate!r}")
    if array.dtype == np.int64:  # Python's own integers: the type does not tell the depth
        peak = max(-int(array.min()), int(array.max()))
        array = array / 2.0 ** next((bits for bits in (15, 23, 31) if peak <= 2**bits), 63)
    array = array.reshape(len(array), -1)
    frames = array if len(array) >= array.shape[1] else array.T
    decode.check_layout("samples", int(rate), frames.shape[1])
    decode.check_duration("samples", len(frames) / int(rate))

    def blocks(warnings: list[str]) -> Iterator[decode.Block]:
        for start in range(0, len(frames), 1 << 16):
            yield decode.finite(decode.to_float(frames[start : start + (1 << 16)]), warnings), int(rate)

    return blocks


def _mix(blocks: Callable[[list[str]], Iterator[decode.Block]]) -> Mono:
    """The mean of the channels; if that cancels them, the mean with the opposed ones inverted."""
    mono, gram = _weighted(blocks, np.ones(decode.MOST_CHANNELS, np.float32))
    if gram.sum() >= 0.1 * np.trace(gram):
        return mono
    del mono
    signs = np.where(gram[np.argmax(np.diag(gram))] < 0, -1, 1).astype(np.float32)
    return _weighted(blocks, signs)[0]


def _weighted(blocks: Callable[[list[str]], Iterator[decode.Block]], signs: np.ndarray) -> tuple[Mono, np.ndarray]:
    import soxr

    warnings: list[str] = []
    durations: list[float] = []
    gram = np.zeros((decode.MOST_CHANNELS, decode.MOST_CHANNELS))

    def mixed() -> Iterator[np.ndarray]:
        for rate, run in groupby(blocks(warnings), key=lambda block: block[1]):
            resampler = None if rate == RATE else soxr.ResampleStream(rate, RATE, 1)
            frames = 0
            for samples, _ in run:
                channels = samples.shape[1]
                frames += len(samples)
                probe = samples[::16].T.astype(np.float64, "C")
                probe -= probe.mean(axis=1, keepdims=True)  # an offset that they share would hide that they cancel
                gram[:channels, :channels] += probe @ probe.T
                mono = samples @ (signs[:channels] / channels)
                yield resampler.resample_chunk(mono) if resampler else mono
            if resampler:
                yield resampler.resample_chunk(np.empty(0, np.float32), last=True)
            durations.append(frames / rate)

    return Mono(collected(mixed()), sum(durations), warnings), gram
