"""The steps on which a chord may change: the beats, and an even grid wherever there are none."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from msa_cli.features.sliding import span_means
from msa_cli.harmony.chroma import FRAME_SECONDS
from msa_cli.harmony.spelling import BARS_A_LINE
from msa_cli.results import LONGEST_BEAT

_FREE_STEP = 3 * FRAME_SECONDS
# How much a change of chord is penalised, by where it falls.
_ON_DOWNBEAT, _IN_MID_BAR, _ON_WEAK_BEAT, _OFF_THE_BEATS = 0.5, 1.2, 2.2, 1.0

Line = list[range]  # up to four bars of one section, each as its steps


@dataclass(frozen=True, eq=False)
class Steps:
    edges: np.ndarray  # (steps + 1,) seconds, from 0 to the end
    change_weights: np.ndarray  # (steps,)
    lines: list[Line]

    @classmethod
    def of(
        cls,
        duration: float,
        beats: Sequence[float] = (),
        downbeats: Sequence[float] = (),
        sections: Sequence[float] = (),
    ) -> "Steps":
        """All arguments are seconds; ``sections`` are their starts."""
        marks = sorted({0.0, duration, *(time for time in (*beats, *downbeats) if 0 < time < duration)})
        parts = []
        for start, end in pairwise(marks):
            is_beat = len(marks) > 2 and end - start <= LONGEST_BEAT
            parts.append([start] if is_beat else np.arange(start, max(end - _FREE_STEP / 2, start + 1e-9), _FREE_STEP))
        edges = np.concatenate([*parts, [duration]])
        on_beat = np.isin(edges, marks)
        weights = np.where(on_beat[:-1], _ON_WEAK_BEAT, _OFF_THE_BEATS)
        firsts = np.flatnonzero(np.isin(edges[:-1], downbeats)).tolist()
        weights[firsts] = _ON_DOWNBEAT
        by_section: dict[int, list[range]] = {}
        for first, stop in pairwise(firsts):
            if on_beat[first:stop].all():
                if (stop - first) % 2 == 0:
                    weights[(first + stop) // 2] = _IN_MID_BAR
                section = int(np.searchsorted(sections, (edges[first] + edges[stop]) / 2, "right"))
                by_section.setdefault(section, []).append(range(first, stop))
        lines = [bars[n : n + BARS_A_LINE] for bars in by_section.values() for n in range(0, len(bars), BARS_A_LINE)]
        return cls(edges, weights, lines)

    @property
    def seconds(self) -> np.ndarray:
        return np.diff(self.edges)

    def means(self, frames: np.ndarray) -> np.ndarray:
        """(steps, ...): the mean of the frames whose centres lie in each step."""
        firsts = np.ceil(self.edges / FRAME_SECONDS).astype(np.int64)
        return span_means(frames, firsts[:-1], firsts[1:], np.float32)
