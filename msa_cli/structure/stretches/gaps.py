"""The gaps in the music of a recording: silence, noise and drones at its ends, and those inside it that divide it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from msa_cli.features.viterbi import true_runs
from msa_cli.structure.stretches.content import FRAME_RATE, Content

_LONGEST_STOP_BARS = 2.4  # a song's own stop of a bar or two is no pause
# All in seconds.
_SHORTEST_PAUSE = 4.0  # from here on, the length of a bar decides
_LONGEST_BREAK, _LONGEST_INNER_DRONE = 10.0, 20.0  # of silence and noise, and of a drone, within one song
_SHORTEST_MUSIC = 4.0  # less, between two gaps, is a whistle, a cough or a click
_TRACK_GAP, _GAP_REACH = 1.0, 8  # the silence between two tracks, and how far from it their change may be found
_BREATH = 2.0  # a silence within one speech or one round of applause


@dataclass(frozen=True)
class Stretch:
    """A span of a recording that holds one kind of sound, in seconds."""

    start: float
    stop: float
    content: Content = Content.MUSIC
    track: int | None = None  # its place in a mix, from 0

    @property
    def is_music(self) -> bool:
        return self.content is Content.MUSIC


def divide(
    content: np.ndarray, bar_before: Callable[[float], float], has_bars: Callable[[float, float], bool]
) -> list[Stretch]:
    """The stretches of music, noise and drone, from each frame's ``Content``. What lies between them is silence.

    ``bar_before`` gives the length of a bar before a time. ``has_bars`` says whether the user has put bars between
    two times, which makes that span music.
    """
    content = _without_stray_notes(content)
    music = np.ones(len(content), bool)
    for first, last in true_runs(content != Content.MUSIC):
        start, stop = first / FRAME_RATE, last / FRAME_RATE
        if not has_bars(start, stop) and _divides(content, first, last, bar_before):
            music[first:last] = False
    for first, last in true_runs(music):
        if last - first < _SHORTEST_MUSIC * FRAME_RATE and not has_bars(first / FRAME_RATE, last / FRAME_RATE):
            music[first:last] = False
    found = [Stretch(first / FRAME_RATE, last / FRAME_RATE) for first, last in true_runs(music)]
    for first, last in true_runs(~music):
        found += _sounds_in(content[first:last], first)
    return sorted(found, key=lambda stretch: stretch.start)


def pauses_in(content: np.ndarray) -> list[float]:
    """The middles of the gaps that are long enough to lie between two tracks."""
    gaps = true_runs(content != Content.MUSIC)
    return [(first + last) / 2 / FRAME_RATE for first, last in gaps if last - first >= _TRACK_GAP * FRAME_RATE]


def split(music: Stretch, changes: Sequence[float], content: np.ndarray) -> list[Stretch]:
    """Cut a stretch of a mix at its changes of track. A change moves to the longest gap nearby, however brief."""
    gaps = [
        (first, last)
        for first, last in true_runs(content != Content.MUSIC)
        if music.start + _SHORTEST_MUSIC < first / FRAME_RATE and last / FRAME_RATE < music.stop - _SHORTEST_MUSIC
    ]
    found, start = [], music.start
    for change in changes:
        frame, reach = round(change * FRAME_RATE), _GAP_REACH * FRAME_RATE
        near = [gap for gap in gaps if gap[0] - reach <= frame <= gap[1] + reach and gap[0] / FRAME_RATE > start]
        first, last = max(near, key=lambda gap: gap[1] - gap[0], default=(frame, frame))
        found += [Stretch(start, first / FRAME_RATE), *_sounds_in(content[first:last], first)]
        start = last / FRAME_RATE
    return [*found, Stretch(start, music.stop)]


def _without_stray_notes(content: np.ndarray) -> np.ndarray:
    """Give a brief pitch within noise, or a change of chord within a drone, to what surrounds it."""
    content = content.copy()
    sounding = np.flatnonzero(content != Content.SILENCE)
    for first, last in true_runs(content[sounding] == Content.MUSIC):
        if sounding[last - 1] - sounding[first] < _SHORTEST_MUSIC * FRAME_RATE and last - first < len(sounding):
            content[sounding[first:last]] = content[sounding[first - 1 if first else last]]
    return content


def _divides(content: np.ndarray, first: int, last: int, bar_before: Callable[[float], float]) -> bool:
    """Whether the gap between two frames is no part of the music around it."""
    if first == 0 or last == len(content):
        return True
    seconds = np.bincount(content[first:last], minlength=len(Content)) / FRAME_RATE
    silence = seconds[Content.SILENCE]
    if seconds[Content.NOISE] + silence >= _LONGEST_BREAK or seconds[Content.DRONE] >= _LONGEST_INNER_DRONE:
        return True
    if silence < _SHORTEST_PAUSE:
        return False
    shorter_side = min(np.count_nonzero(side == Content.MUSIC) for side in (content[:first], content[last:]))
    return bool(
        shorter_side < _SHORTEST_MUSIC * FRAME_RATE or silence > _LONGEST_STOP_BARS * bar_before(first / FRAME_RATE)
    )


def _sounds_in(gap: np.ndarray, offset: int) -> list[Stretch]:
    """The sounds in a gap that starts at the frame ``offset``, each of the kind that fills most of it."""
    sounding = gap != Content.SILENCE
    for first, last in true_runs(~sounding):
        sounding[first:last] = first > 0 and last < len(gap) and last - first < _BREATH * FRAME_RATE
    found = []
    for first, last in true_runs(sounding):
        is_drone = np.mean(gap[first:last] == Content.DRONE) > 0.5
        if last - first >= FRAME_RATE:
            times = (offset + first) / FRAME_RATE, (offset + last) / FRAME_RATE
            found.append(Stretch(*times, Content.DRONE if is_drone else Content.NOISE))
    return found
