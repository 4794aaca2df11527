"""From a plan to samples. Outside the crossfades and the fades, they are the source's own."""

from collections.abc import Iterator

import numpy as np

from msa_cli.storage.spool import Signal, zero_padded
from msa_cli.tasks.editing.plan import EditPlan, Splice

_BLOCK_FRAMES = 1 << 16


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
