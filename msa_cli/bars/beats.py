"""Beats with their place in the bar, and what follows from them: tempo, metre and bar lines."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from msa_cli.errors import InputError


@dataclass(frozen=True, eq=False)
class Beats:
    """The beats of a recording. Both arrays are (beats,), and bars may differ in length."""

    times: np.ndarray  # seconds, rising
    positions: np.ndarray  # 1 on a downbeat; all 1 when only the downbeats are known
    warnings: tuple[str, ...] = ()  # about the file that a user's own were read from

    @classmethod
    def none(cls) -> "Beats":
        return cls(np.empty(0), np.empty(0, np.int64))

    @classmethod
    def from_downbeats(cls, downbeats: ArrayLike) -> "Beats":
        try:
            times = np.asarray(downbeats, np.float64)
        except (TypeError, ValueError):
            raise InputError("downbeats must be a list of times in seconds") from None
        if times.ndim != 1 or not np.isfinite(times).all() or (times < 0).any() or (np.diff(times) <= 0).any():
            raise InputError("downbeats must be a list of rising times in seconds, none negative")
        return cls(times, np.ones(len(times), np.int64))

    @property
    def downbeats(self) -> np.ndarray:
        return self.times[self.positions == 1]

    @property
    def only_downbeats(self) -> bool:
        return bool((self.positions == 1).all())

    def between(self, start: float, stop: float) -> "Beats":
        kept = (self.times >= start) & (self.times <= stop)
        return Beats(self.times[kept], self.positions[kept])

    @property
    def bar_lengths(self) -> np.ndarray:
        """The number of beats in each whole bar."""
        return np.diff(np.flatnonzero(self.positions == 1))

    @property
    def beats_per_bar(self) -> int | None:
        """The commonest length of a bar."""
        lengths = self.bar_lengths
        return None if self.only_downbeats or not len(lengths) else int(np.bincount(lengths).argmax())

    @property
    def odd_bars(self) -> np.ndarray:
        """The indices of the whole bars that differ in length from both neighbours, unless two lengths alternate."""
        lengths = self.bar_lengths
        around = np.pad(lengths, 2)
        in_turn = (lengths == around[:-4]) & (lengths == around[4:])
        return np.flatnonzero((lengths != around[1:-3]) & (lengths != around[3:-1]) & ~in_turn)

    @property
    def tempo(self) -> float | None:
        """Beats a minute: the common slope of lines through each run of beats near the median tempo.

        Counting frames would read 124 as 125.
        """
        if self.only_downbeats or len(self.times) < 3:
            return None
        gaps = np.diff(self.times)
        usual = np.sort(gaps)[len(gaps) // 2]
        moment = spread = 0.0
        for run in np.split(self.times, np.flatnonzero(np.abs(gaps / usual - 1) > 0.12) + 1):
            counts = np.arange(len(run)) - (len(run) - 1) / 2
            moment, spread = moment + float(counts @ run), spread + float(counts @ counts)
        return round(float(60 * spread / moment), 2)


def positions_from(is_downbeat: np.ndarray, first: int) -> np.ndarray:
    """Each beat's position in its bar, from 1. The beats before the first downbeat count on from ``first``."""
    numbers = np.arange(len(is_downbeat))
    return numbers - np.maximum.accumulate(np.where(is_downbeat, numbers, 1 - first)) + 1


def bar_edges(downbeats: np.ndarray, start: float, stop: float) -> np.ndarray:
    """The lines of the bars that sound between ``start`` and ``stop``; none if there is no whole bar.

    The last downbeat opens a bar of the usual length. A bar that is mostly outside is left out.
    """
    if len(downbeats) < 2:
        return np.empty(0)
    edges = np.append(downbeats, downbeats[-1] + np.median(np.diff(downbeats)[-8:]))
    inside = np.minimum(edges[1:], stop) - np.maximum(edges[:-1], start)
    bars = np.flatnonzero(inside >= np.diff(edges) / 2)
    return edges[bars[0] : bars[-1] + 2] if len(bars) else np.empty(0)
