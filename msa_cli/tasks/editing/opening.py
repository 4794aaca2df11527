"""Where an edit may start other than at the first sound, and how it then fades in. Times are seconds of the source."""

import numpy as np

from msa_cli.tasks.editing.ends import Ends, fade_in_seconds
from msa_cli.tasks.editing.song import LEVEL_RATE, SourceSong, merged

HALF_FRAME = 0.008  # of video at 60 frames a second
_BREATH = 0.02  # an edit starts this long before its beat, so that the attack is whole
_LEAST_REST = 0.15  # before a line that counts as a pickup
# The penalties for a start within the opening, at a later section, and at any other bar
_SHORTENED_COST, _SECTION_COST, _BAR_COST = 7.0, 16.0, 21.0
_SUNG_COST = 4.0
_QUIET_COSTS = ((-30, -12), (20, 0))  # by the decibels of the loudest sound that is still to come


class Opening:
    """An edit that starts late fades in until the next entry: a bar, its sung pickup, or one of the user's ``entries``.

    The fade takes up the fraction of a bar that whole jumps leave over. No edit starts after ``latest``.
    ``worth`` scales the penalties for losing the real opening.
    """

    def __init__(self, song: SourceSong, ends: Ends, entries: list[float], latest: float, worth: float) -> None:
        self._song = song
        self._first = ends.start
        self._earliest = 0.0 if ends.own_opening else ends.start
        following = [section.start for section in song.sections if section.start > ends.start + song.bar_seconds]
        self.end = min([*following, ends.start + (ends.stop - ends.start) / 4])  # of the opening
        bars, starts = bar_entries(song)
        usable = (starts > ends.start) & (starts <= latest)
        bars = np.r_[bars[usable], entries]
        starts = np.r_[starts[usable], entries]
        on_boundary = (np.abs(bars[:, None] - [*following, *entries]) < 0.55 * song.bar_seconds).any(axis=1)
        costs = np.where(bars <= self.end + 0.1, _SHORTENED_COST, np.where(on_boundary, _SECTION_COST, _BAR_COST))
        costs *= worth
        steps = np.clip((starts * LEVEL_RATE).astype(int), 0, len(song.levels) - 1)
        costs += np.interp(np.maximum.accumulate(song.levels[::-1])[::-1][steps], *_QUIET_COSTS)
        order = np.argsort(starts, kind="stable")
        self._entries = np.r_[starts[order], np.inf]
        self._costs = np.r_[costs[order], np.inf]

    def cost(self, starts: np.ndarray) -> np.ndarray:
        """The penalty for starting at these times; infinite where an edit may not."""
        song = self._song
        following = np.searchsorted(self._entries, starts - HALF_FRAME)
        bars_before = (self._entries[following] - starts) / song.bar_seconds
        sung = song.singing[np.clip((starts * LEVEL_RATE).astype(int), 0, len(song.singing) - 1)]
        late = self._costs[following] + bars_before + _SUNG_COST * sung
        silence = np.where(starts >= self._earliest - HALF_FRAME, 0.5 * np.abs(self._first - starts), np.inf)
        return np.where(self.is_own(starts), silence, late)

    def is_own(self, starts: np.ndarray) -> np.ndarray:
        """Whether an edit that starts at these times has the whole opening."""
        return starts <= self._first + HALF_FRAME

    def fade_seconds(self, start: float) -> float:
        least = fade_in_seconds(self._song, start)
        if self.is_own(np.array(start)):
            return least
        entry = self._entries[np.searchsorted(self._entries, start - HALF_FRAME)]
        return max(least, min(float(entry) - start, self._song.bar_seconds))


def bar_entries(song: SourceSong) -> tuple[np.ndarray, np.ndarray]:
    """The bars that an edit may start on, and where it then starts: just before the bar, or at its sung pickup."""
    beats = song.beats
    if not len(beats):
        bars = np.unique([song.audible[0], *np.arange(0, song.duration, 0.5)])
        return bars, np.maximum(bars - _BREATH, 0)
    bars = beats.times[beats.positions == 0]
    starts = bars.copy()
    for start, stop in merged([(start, stop + _LEAST_REST) for start, stop in song.sung_lines]):
        bar = int(np.searchsorted(bars, start))
        if bar < len(bars) and bars[bar] - start < 0.8 * song.bar_seconds and bars[bar] < stop - _LEAST_REST:
            beat = beats.times[max(0, int(np.searchsorted(beats.times, start + 0.04)) - 1)]
            starts[bar] = beat if -0.04 <= start - beat < 0.7 else start - 0.1
    return bars, np.maximum(starts - _BREATH, 0)
