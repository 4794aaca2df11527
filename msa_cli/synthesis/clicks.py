"""Clicks over a song."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

# Hertz, seconds and peak level
_BOUNDARY = 1760.0, 0.25, 0.85
_DOWNBEAT = 880.0, 0.05, 0.5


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
