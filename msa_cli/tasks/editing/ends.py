"""How an edit begins and ends, and where the last fraction of a bar is taken up. Times are seconds of the source."""

from dataclasses import dataclass

import numpy as np

from msa_cli.tasks.editing.song import LEVEL_RATE, SourceSong

CLICK_FADE = 0.008  # just enough that a cut does not click
MOST_CUT_DECAY = 1.0  # of the audible ending
_LEAD = 0.05  # kept before the first sound
_MOST_LEAD = 1.0  # of the silence before it that may be kept to fill the time
_CUT_COSTS = ((-55, -40, -30, -20, -10), (0, 0.3, 1.2, 4.0, 9.0))  # by the decibels of what is cut off the ending
_UNNOTICED_CUT, _CLEAR_DB, _EARLY_END_COST = 0.4, -28.0, 20.0  # for losing more than this of what is clearly heard
_SILENCE_COSTS = ((1.0, 5.0), (0, 4))  # by the seconds that are played after the last sound
_MOST_PADDING = 2.0
_PADDING_COSTS = ((0, 0.5, _MOST_PADDING), (14, 24, 28))  # by its length: as much as a join that is only fair
_CUED_PADDING_COSTS = ((0, 4), (1, 9))
_DECAY_FADE = 0.5
_LONGEST_FADE = 3.0


@dataclass(frozen=True)
class Remainder:
    """What an edit does so as to last exactly as long as it should."""

    lead: float = 0.0  # seconds kept before the route's start; the stop moves by as much
    stretch: float = 0.0  # music played beyond the length, and stretched to fit; negative if there is too little


class Ends:
    """The ends of an edit of ``length`` that plays from ``start`` to ``stop``.

    Where these are the music's own, silence and the last of the decay give some slack. ``most_stretch`` gives more.
    In an edit that is ``cued``, the start cannot move for the ending's sake, so silence must make up the last bar.
    """

    def __init__(
        self, song: SourceSong, start: float, stop: float, length: float, most_stretch: float, *, cued: bool = False
    ) -> None:
        first_sound, last_sound = song.audible
        self.song = song
        self.most_stretch = most_stretch
        self.own_opening = start <= first_sound + _LEAD
        self.own_ending = stop >= last_sound - _LEAD
        self._most_padding = max(_MOST_PADDING, song.bar_seconds) if cued else _MOST_PADDING
        self._early_end_cost = np.inf if cued else _EARLY_END_COST
        self._padding_costs = _CUED_PADDING_COSTS if cued else _PADDING_COSTS
        self.start = max(0.0, first_sound - _LEAD) if self.own_opening else start
        self.stop = last_sound if self.own_ending else stop
        # The cost of each stop, with the best lead for it
        most_lead = min(self.start, max(_MOST_LEAD, length - song.duration + self.start))
        most_lead = most_lead if self.own_opening and not cued else 0.0
        leads = np.linspace(0, most_lead, min(100, int(most_lead / 0.02)) + 1)
        reach = max(2 * song.bar_seconds, MOST_CUT_DECAY + _LEAD)
        self._stops = np.arange(self.stop - reach, song.duration + self._most_padding + most_lead, 1 / LEVEL_RATE)
        self._stops = self._stops if self.own_ending else self._stops[self._stops <= self.stop]
        costs = self._stop_cost(self._stops[:, None] - leads) + 0.1 * np.minimum(leads, 2)
        self._leads = leads[costs.argmin(axis=1)]
        self._costs = costs.min(axis=1)
        self.best_stop = float(self._stops[self._stop_cost(self._stops).argmin()])

    def cost(self, stops: np.ndarray) -> np.ndarray:
        """The penalty for a route that would stop at these times; infinite where that is not the ending."""
        return np.minimum(self._unstretched_cost(stops), self._stretch_cost(stops))

    def remainder(self, stop: float) -> Remainder:
        """Nothing for a route that does not reach the ending."""
        stops = np.array([stop])
        if not np.isfinite(self.cost(stops)[0]):
            return Remainder()
        if self._stretch_cost(stops)[0] < self._unstretched_cost(stops)[0]:
            return Remainder(stretch=self.best_stop - stop)
        return Remainder(lead=float(self._leads[np.abs(self._stops - stop).argmin()]))

    def _unstretched_cost(self, stops: np.ndarray) -> np.ndarray:
        steps = np.round((stops - self._stops[0]) * LEVEL_RATE).astype(np.int64)
        return np.r_[np.inf, self._costs, np.inf][np.clip(steps + 1, 0, len(self._costs) + 1)]

    def _stretch_cost(self, stops: np.ndarray) -> np.ndarray:
        share = np.abs(stops - self.best_stop) / max(self.most_stretch, 1e-9)
        return np.where(share <= 1, 0.25 + 0.5 * share, np.inf)

    def _stop_cost(self, stops: np.ndarray) -> np.ndarray:
        """By how loud the part cut off is, and by the silence that is played or added."""
        song = self.song
        if not self.own_ending:
            return 0.6 * (self.stop - stops)
        still_to_come = np.maximum.accumulate(song.levels[::-1])[::-1]
        times = np.arange(len(song.levels)) / LEVEL_RATE
        level = np.interp(stops, times, still_to_come)
        cost = np.interp(level, *_CUT_COSTS) * (stops < song.duration - 0.02)
        is_early = np.interp(stops + _UNNOTICED_CUT, times, still_to_come, right=-np.inf) > _CLEAR_DB
        cost += np.where(is_early, self._early_end_cost, 0)
        cost += np.interp(stops - self.stop, *_SILENCE_COSTS)
        cost += np.where(stops > song.duration, np.interp(stops - song.duration, *self._padding_costs), 0)
        allowed = (stops >= self.stop - MOST_CUT_DECAY) & (stops <= song.duration + self._most_padding)
        return np.where(allowed, cost, np.inf)


def fade_in_seconds(song: SourceSong, start: float) -> float:
    """None at the file's own start, a short one in the middle of singing, and else just enough not to click."""
    return 0.0 if start <= 0 else 0.15 if song.is_sung(np.array(start)) else CLICK_FADE


def fade_out_seconds(song: SourceSong, stop: float, length: float) -> float:
    """None at the file's own end, a short one in the last decay, and else about a bar."""
    left = song.audible[1] - stop
    if stop >= song.duration - 0.5 / song.rate:
        return CLICK_FADE if stop > song.duration + 0.5 / song.rate and song.levels[-1] > -50 else 0.0
    if left <= MOST_CUT_DECAY + 0.1:
        return min(_DECAY_FADE if left > 0 else 0.1, length / 8)
    return float(np.clip(length / 8, 0, np.clip(song.bar_seconds, 1.5, _LONGEST_FADE)))
