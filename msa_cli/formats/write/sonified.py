"""A result as sound: the song with a click on each boundary, and on each downbeat if asked."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from msa_cli.audio.encode import unclipped, write_blocks
from msa_cli.audio.native import open_stream
from msa_cli.audio.tags import FileMetadata, speaker_mask
from msa_cli.results import Result, without_slivers

# Hertz, seconds and peak level
_BOUNDARY = 1760.0, 0.25, 0.85
_DOWNBEAT = 880.0, 0.05, 0.5


def save_sonified(path: Path, result: Result, audio: Path, *, downbeats: bool) -> None:
    song = unclipped(lambda: open_stream(audio), path, subtype="PCM_16")
    boundaries = [section.start for section in without_slivers(result.sections)[1:]]
    blocks = with_clicks(song.blocks, song.rate, boundaries, result.downbeats if downbeats else ())
    layout = FileMetadata(speakers=speaker_mask(audio) if song.channels > 2 else 0)
    write_blocks(path, blocks, song.rate, song.channels, subtype="PCM_16", metadata=layout)


def with_clicks(
    blocks: Iterable[np.ndarray], rate: int, boundaries: Sequence[float], downbeats: Sequence[float] = ()
) -> Iterator[np.ndarray]:
    """Add a high ping on each boundary and a low tick on each downbeat to (frames, channels) blocks.

    Times are seconds. A click is cross-faded with the song, so nothing clips, and other samples are unchanged.
    """
    kinds = [
        (np.rint(np.sort(times) * rate).astype(np.int64), *_click(rate, *shape))
        for times, shape in ((downbeats, _DOWNBEAT), (boundaries, _BOUNDARY))
    ]
    position = 0
    for samples in blocks:
        mixed = samples.copy()
        for starts, envelope, tone in kinds:
            for start in starts[(starts > position - len(tone)) & (starts < position + len(mixed))] - position:
                part = slice(max(-start, 0), len(mixed) - start)
                under = mixed[max(start, 0) : start + len(tone)]
                under += envelope[part] * (tone[part] - under)
        position += len(mixed)
        yield mixed


def _click(rate: int, pitch: float, seconds: float, level: float) -> tuple[np.ndarray, np.ndarray]:
    time = np.arange(round(seconds * rate))[:, None] / rate
    return level * (1 - time / seconds) ** 3, np.sin(2 * np.pi * min(pitch, rate / 3) * time)
