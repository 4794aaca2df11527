"""A user's downbeats, worked into tracked bars."""

from collections.abc import Sequence

import numpy as np

from msa_cli.bars.beats import Beats, positions_from

_ON_THE_OFFBEAT = 0.04  # seconds from the middle between two beats


def among_beats(times: np.ndarray, downbeats: Sequence[float]) -> list[float]:
    """The downbeats that lie at most a beat before the first of these beats or after the last."""
    if not len(times):
        return []
    period = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    return [time for time in downbeats if times[0] - period <= time <= times[-1] + period]


def on_offbeats(times: np.ndarray, downbeats: Sequence[float]) -> bool:
    """Whether all these downbeats lie exactly halfway between two beats, as when a tracker has followed the offbeat."""
    middles = (times[1:] + times[:-1]) / 2
    return bool(len(downbeats)) and all(np.abs(middles - time).min() <= _ON_THE_OFFBEAT for time in downbeats)


def with_downbeats(beats: Beats, downbeats: Sequence[float]) -> Beats:
    """The same beats, with a bar line on the one nearest to each of these times that is ``among_beats``.

    A tracker that is wrong about one bar is as wrong about the regular bars around it, so that whole run is counted
    anew. An earlier downbeat in the same run holds up to the later one, and the bar before that comes out odd.
    """
    downbeats = among_beats(beats.times, downbeats)
    if not downbeats:
        return beats
    is_downbeat, usual, pinned = beats.positions == 1, beats.beats_per_bar or 4, -1
    for beat in np.unique(np.abs(beats.times - np.array(downbeats)[:, None]).argmin(axis=1)):
        if not is_downbeat[beat]:
            first, last, length = _regular_run(is_downbeat, beat, usual)
            start = beat if pinned >= first else first
            is_downbeat[start:last] = (np.arange(start, last) - beat) % length == 0
            is_downbeat[first] |= first > 0  # the bars before the run keep their end
        pinned = beat
    pickup = int(is_downbeat.argmax())
    return Beats(beats.times, positions_from(is_downbeat, max(2, usual + 1 - pickup)))


def _regular_run(is_downbeat: np.ndarray, beat: int, usual: int) -> tuple[int, int, int]:
    """The first beat, the end and the bar length of the run of equal bars around a beat, with its odd bars."""
    lines = np.unique([0, *np.flatnonzero(is_downbeat), len(is_downbeat)])
    lengths, bar = np.diff(lines), int(np.searchsorted(lines, beat, side="right")) - 1
    near = lengths[1:-1][max(0, bar - 3) : bar + 2]
    length = int(np.bincount(near).argmax()) if len(near) > 2 else usual
    others = np.flatnonzero(lengths != length)
    before, after = others[others < bar], others[others > bar]
    first, last = (before[-1] if len(before) else 0), (after[0] if len(after) else len(lengths) - 1)
    # A bar that is as long as the one beyond it is not odd: it belongs to another metre, and stays.
    first += 0 < first < bar and lengths[first - 1] == lengths[first]
    last -= bar < last < len(lengths) - 1 and lengths[last + 1] == lengths[last]
    return int(lines[first]), int(lines[last + 1]), length
