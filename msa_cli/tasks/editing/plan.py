"""What an edit plays, and its samples. Outside the crossfades and the fades, they are the source's own.

Positions and lengths are frames of the source: one sample of each channel.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from msa_cli.storage.spool import Signal, zero_padded

GOOD_QUALITY = 0.9
FAIR_QUALITY = 0.75

_BLOCK_FRAMES = 1 << 16


@dataclass(frozen=True)
class Splice:
    """A jump from frame ``leaves`` to frame ``enters``, crossfaded over ``before`` and ``after`` frames around it.

    ``quality``, from 0 to 1, says how well the two places match: see ``Matches.quality``.
    """

    leaves: int
    enters: int
    quality: float
    before: int
    after: int


class Placement(NamedTuple):
    """What starts at ``source`` in the source is heard at ``time`` in the edit. Both are seconds."""

    time: float
    source: float


@dataclass(frozen=True)
class EditPlan:
    """Play from ``start``, through ``splices``, until there are ``frames``. Past the source's end there is silence.

    ``wrap`` leads the end of a loop into its start. With ``stretched_frames``, the whole is stretched to that many.
    """

    start: int
    frames: int
    splices: tuple[Splice, ...] = ()
    fade_in: int = 0
    fade_out: int = 0
    wrap: Splice | None = None
    stretched_frames: int | None = None
    placed: Placement | None = None
    warnings: tuple[str, ...] = ()

    @property
    def pieces(self) -> list[tuple[int, int]]:
        """The start and stop of each span of the source, in playing order."""
        starts = [self.start, *(splice.enters for splice in self.splices)]
        spans = [(start, splice.leaves) for start, splice in zip(starts, self.splices, strict=False)]
        return [*spans, (starts[-1], starts[-1] + self.frames - sum(stop - start for start, stop in spans))]


def quality_word(quality: float) -> str:
    return "good" if quality >= GOOD_QUALITY else "fair" if quality >= FAIR_QUALITY else "poor"


def distinct(plans: Iterable[EditPlan], count: int, tolerance: int) -> list[EditPlan]:
    """The first ``count`` plans, without any whose pieces all lie within ``tolerance`` frames of an earlier one's."""

    def edges(plan: EditPlan) -> list[int]:
        return [frame for piece in plan.pieces for frame in piece]

    def alike(first: list[int], second: list[int]) -> bool:
        return len(first) == len(second) and all(abs(a - b) <= tolerance for a, b in zip(first, second, strict=True))

    chosen: list[EditPlan] = []
    for plan in plans:
        if not any(alike(edges(plan), edges(other)) for other in chosen):
            chosen.append(plan)
            if len(chosen) == count:
                break
    return chosen


def render(samples: Signal, plan: EditPlan) -> Iterator[np.ndarray]:
    """The edit of (frames, channels) ``samples`` in blocks, before any stretch: ``plan.frames`` in all."""
    position, audible = 0, plan.frames - max(0, plan.pieces[-1][1] - len(samples))
    for block in _spliced(samples, plan):
        frames = position + np.arange(len(block))
        if position < plan.fade_in:
            block = block * _ramp(frames / plan.fade_in).astype(block.dtype)
        if plan.fade_out and position + len(block) > audible - plan.fade_out:
            block = block * _ramp((audible - 1 - frames) / plan.fade_out).astype(block.dtype)
        position += len(block)
        yield block


def crossfade(leaving: np.ndarray, entering: np.ndarray) -> np.ndarray:
    """Fade from one (frames, channels) signal to the other at constant power, whatever their correlation.

    Gains that sum to 1 suit equal signals, but leave a dip of 3 dB between unrelated ones; so they are divided by the
    level that their mix is expected to have. In loud music that boost is limited, so that the mix does not clip.
    """
    first, second = leaving.astype(np.float64), entering.astype(np.float64)
    scale = np.sqrt((first**2).sum(axis=0) * (second**2).sum(axis=0))
    correlation = np.clip((first * second).sum(axis=0) / np.maximum(scale, 1e-20), -0.5, 1)
    rising = _ramp((np.arange(len(first)) + 0.5) / max(1, len(first)))
    level = np.sqrt(rising**2 + (1 - rising) ** 2 + 2 * correlation * rising * (1 - rising))
    mix = first + rising * (second - first)
    ceiling = max(1.0, np.abs(first).max(initial=0), np.abs(second).max(initial=0))
    share = np.abs(mix) / ceiling
    least_level = share.max(where=share > level, initial=0)
    return (mix / np.maximum(level, least_level)).astype(leaving.dtype)


def _spliced(samples: Signal, plan: EditPlan) -> Iterator[np.ndarray]:
    def blend(splice: Splice) -> np.ndarray:
        return crossfade(
            *(zero_padded(samples, n - splice.before, n + splice.after) for n in (splice.leaves, splice.enters))
        )

    splices = [plan.wrap, *plan.splices, plan.wrap]
    for (start, stop), entry, way_out in zip(plan.pieces, splices, splices[1:], strict=False):
        if entry and entry.after:
            yield blend(entry)[entry.before :]
        first, last = start + (entry.after if entry else 0), stop - (way_out.before if way_out else 0)
        for frame in range(first, last, _BLOCK_FRAMES):
            yield zero_padded(samples, frame, min(frame + _BLOCK_FRAMES, last))
        if way_out and way_out.before:
            yield blend(way_out)[: way_out.before]


def _ramp(progress: np.ndarray) -> np.ndarray:
    """(frames, 1): a raised cosine from 0 to 1, and exactly 1 beyond."""
    return np.where(progress >= 1, 1.0, np.sin(np.pi / 2 * np.maximum(progress, 0)) ** 2)[:, None]
