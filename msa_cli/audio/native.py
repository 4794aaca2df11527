"""A file as its listener hears it: at its own rate, with its own channels, in blocks to cut or stretch."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain, groupby
from pathlib import Path
from typing import Any

import numpy as np

from msa_cli.audio import decode, video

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
            return decode.probed(path, _decoded_subtype) or "FLOAT"
        try:
            with soundfile.SoundFile(os.fsencode(path) if os.name == "posix" else path) as sound:
                return _EXACT.get(sound.subtype, "FLOAT")
        except soundfile.LibsndfileError:
            return "FLOAT"


def _decoded_subtype(container: Any) -> str | None:
    """The depth of ALAC, WavPack and the like, or of PCM in a video. Lossy codecs decode to floats."""
    codec = video.default_audio(container).codec_context
    if not codec or not codec.format:
        return None
    return _DECODED.get((codec.format.name.rstrip("p"), codec.name.startswith("pcm_s32")))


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


class Cutter:
    """Hands out stretches of (frames, channels) blocks, in order, holding one block at a time."""

    def __init__(self, blocks: Iterator[np.ndarray]) -> None:
        self._blocks = blocks
        self._held = np.empty(0)
        self._position = 0

    def take(self, start: int, stop: int | None) -> Iterator[np.ndarray]:
        """The frames from ``start`` up to ``stop``, or to the end. What lies before them is dropped."""
        while stop is None or self._position < stop:
            if not len(self._held):
                if (block := next(self._blocks, None)) is None:
                    return
                self._held = block
            count = len(self._held) if stop is None else stop - self._position
            part, self._held = self._held[:count], self._held[count:]
            wanted = part[max(0, start - self._position) :]
            self._position += len(part)
            if len(wanted):
                yield wanted


def stretched(blocks: Iterable[np.ndarray], rate: int, channels: int, frames: int, wanted: int) -> Iterator[np.ndarray]:
    """Blocks of ``frames`` in all, each (frames, channels), as float32 blocks of exactly ``wanted``.

    FFmpeg's ``atempo`` (waveform-similarity overlap-add) changes the tempo and keeps the pitch.
    """
    silence = np.zeros((rate, channels), np.float32)  # pushes the last of the music through the filter
    return Cutter(_filtered(chain(blocks, [silence]), rate, channels, frames / wanted)).take(0, wanted)


def _filtered(blocks: Iterable[np.ndarray], rate: int, channels: int, tempo: float) -> Iterator[np.ndarray]:
    import av

    graph = av.filter.Graph()
    layout = f"{channels} channels"
    position = 0
    source = graph.add_abuffer(format="flt", sample_rate=rate, layout=layout, time_base=Fraction(1, rate))
    graph.link_nodes(source, graph.add("atempo", f"{tempo:.12f}"), graph.add("abuffersink")).configure()
    for samples in filter(len, blocks):
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples, np.float32).reshape(1, -1), "flt", layout)
        frame.sample_rate, frame.pts = rate, position
        position += len(samples)
        graph.push(frame)
        yield from _ready(graph, channels)
    graph.push(None)
    yield from _ready(graph, channels)


def _ready(graph: Any, channels: int) -> Iterator[np.ndarray]:
    while True:
        try:
            yield graph.pull().to_ndarray().reshape(-1, channels)
        except (BlockingIOError, EOFError):
            return
