"""A file as its listener hears it: at its own rate, with its own channels."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, groupby
from pathlib import Path
from typing import BinaryIO

import numpy as np

from msa_cli.audio import decode
from msa_cli.storage.spool import collected

_EXACT = dict.fromkeys(("PCM_S8", "PCM_U8", "ULAW", "ALAW"), "PCM_16") | {
    name: name for name in ("PCM_16", "PCM_24", "PCM_32", "DOUBLE")
}
_DECODED = {("u8", False): "PCM_16", ("s16", False): "PCM_16", ("s32", False): "PCM_24", ("s32", True): "PCM_32"}


@dataclass(frozen=True, eq=False)
class Stream:
    """``blocks`` are float (frames, channels), and can be read once. ``warnings`` and ``layouts`` grow meanwhile."""

    blocks: Iterator[np.ndarray]
    rate: int
    channels: int
    subtype: str  # of a WAV file that would hold the samples exactly
    warnings: list[str]
    layouts: set[tuple[int, int]] = field(default_factory=set)  # each rate and number of channels that was decoded


def open_stream(path: Path) -> Stream:
    """Decode a file block by block. If its rate or channels change on the way, the first ones are kept."""
    subtype = _subtype(path)
    return as_stream(lambda warnings: decode.blocks(path, warnings, wide=subtype in ("PCM_32", "DOUBLE")), subtype)


def as_stream(blocks: Callable[[list[str]], Iterator[decode.Block]], subtype: str = "FLOAT") -> Stream:
    """A ``Stream`` at the rate and with the channels of the first of ``blocks``."""
    warnings: list[str] = []
    rest = blocks(warnings)
    samples, rate = next(rest)
    channels = samples.shape[1]
    layouts: set[tuple[int, int]] = set()

    def noted() -> Iterator[decode.Block]:
        for block in chain([(samples, rate)], rest):
            layouts.add((block[1], block[0].shape[1]))
            yield block

    return Stream(conformed(noted(), rate, channels), rate, channels, subtype, warnings, layouts)


def _subtype(path: Path) -> str:
    import soundfile

    with decode.open_media(path) as file:
        if not decode.LOSSLESS.match(file.read(12)):
            return _decoded_subtype(file)
        try:
            with soundfile.SoundFile(os.fsencode(path) if os.name == "posix" else path) as sound:
                return _EXACT.get(sound.subtype, "FLOAT")
        except soundfile.LibsndfileError:
            return "FLOAT"


def _decoded_subtype(file: BinaryIO) -> str:
    """The depth of ALAC, WavPack and the like, or of PCM in a video. Lossy codecs decode to floats."""
    import av

    with suppress(av.FFmpegError, OSError, ValueError), decode.open_container(file) as container:
        codecs = [stream.codec_context for stream in container.streams.audio if stream.codec_context]
        depths = {(codec.format.name.rstrip("p"), codec.name.startswith("pcm_s32")) for codec in codecs if codec.format}
        if len(depths) == 1:  # whichever stream is read
            return _DECODED.get(depths.pop(), "FLOAT")
    return "FLOAT"


def read_audio(path: Path) -> tuple[np.ndarray, int]:
    """A whole file as float32 (frames, channels), and its rate."""
    stream = open_stream(path)
    return np.asarray(collected(stream.blocks, stream.channels)), stream.rate


def conformed(blocks: Iterator[decode.Block], rate: int, channels: int) -> Iterator[np.ndarray]:
    """The blocks at one rate and with one number of channels. Those that have both pass untouched."""
    import soxr

    for own_rate, run in groupby(blocks, key=lambda block: block[1]):
        resampler = None if own_rate == rate else soxr.ResampleStream(own_rate, rate, channels)
        for samples, _ in run:
            if samples.shape[1] != channels:
                samples = np.repeat(samples.mean(axis=1, keepdims=True), channels, axis=1)
            yield resampler.resample_chunk(np.ascontiguousarray(samples, np.float32)) if resampler else samples
        if resampler:
            yield resampler.resample_chunk(np.empty((0, channels), np.float32), last=True)
