"""A small change of tempo that keeps the pitch, by FFmpeg's ``atempo`` (waveform-similarity overlap-add)."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain
from typing import Any

import numpy as np

from msa_cli.audio.cutting import Cutter


def stretched(blocks: Iterable[np.ndarray], rate: int, channels: int, frames: int, wanted: int) -> Iterator[np.ndarray]:
    """Blocks of ``frames`` in all, each (frames, channels), as float32 blocks of exactly ``wanted``."""
    silence = np.zeros((rate, channels), np.float32)  # pushes the last of the music through the filter
    return Cutter(_filtered(chain(blocks, [silence]), rate, channels, frames / wanted)).take(0, wanted)


def _filtered(blocks: Iterable[np.ndarray], rate: int, channels: int, tempo: float) -> Iterator[np.ndarray]:
    import av

    graph, layout, position = av.filter.Graph(), f"{channels} channels", 0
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
