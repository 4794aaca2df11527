"""The level of the music around each beat, by which a join may step up or down. Levels are decibels."""

import numpy as np

from msa_cli.tasks.editing.song import LEVEL_RATE, SourceSong

_CONTEXT = 1.6  # seconds on each side of a beat
_FADE_WEIGHT = 1.7  # a step into or out of a fade counts for more: it is heard as a fault, not as dynamics
_UNSEEN_FADE = 0.4  # of its length; a fade may start this much earlier than it shows, in music that grows louder
_SHORTEST_FADE, _LONGEST_FADE = 12, 60  # seconds
_FITTED_SECONDS = 75
_FLOOR = -22.0  # below this, the last chord's own decay would hide the fade
_LOOSEST_ZERO = 14  # seconds after that floor by which the gain must have reached zero
_UPPER_SHARE = 0.3  # of the seconds may lie above the fitted curve: music dips far more than it peaks


class Levels:
    """A fade needs a measure of its own, since a loud chorus in it can be as loud as a quiet one before it."""

    def __init__(self, song: SourceSong) -> None:
        times = song.beats.times
        energy = np.r_[0, np.cumsum(10 ** (song.levels / 10))]
        edges = np.round(np.array([times - _CONTEXT, times + _CONTEXT]) * LEVEL_RATE).astype(int)
        first, last = np.clip(edges, 0, len(song.levels))
        self._heard = 10 * np.log10((energy[last] - energy[first]) / np.maximum(last - first, 1) + 1e-9)
        self._gains = np.zeros(len(times))
        self._weights = np.ones(len(times))
        if fade := final_fade(song):
            start, zero = fade
            earliest = start - _UNSEEN_FADE * (zero - start)
            self._gains = _fade_gains(times, (start + earliest) / 2, zero)
            self._weights[times > earliest] = _FADE_WEIGHT

    def steps(self, leaves: np.ndarray, enters: np.ndarray) -> np.ndarray:
        """The size of the step, up or down, at jumps between these beats."""
        heard, gains = (np.abs(levels[leaves] - levels[enters]) for levels in (self._heard, self._gains))
        return np.maximum(heard, gains) * np.maximum(self._weights[leaves], self._weights[enters])


def final_fade(song: SourceSong) -> tuple[float, float] | None:
    """When a long fade-out starts and when its gain reaches zero, or None if the song has none.

    A straight fall of the gain is fitted to the level of each second, by quantile regression. It must fit better
    than one step down, which is how a quiet outro or a plain ending looks.
    """
    count = len(song.levels) // LEVEL_RATE
    power = (10 ** (song.levels[: count * LEVEL_RATE] / 10)).reshape(count, LEVEL_RATE).mean(axis=1)
    loud = np.flatnonzero(power > 10 ** (_FLOOR / 10))
    if not len(loud) or loud[-1] - loud[0] < 2 * _SHORTEST_FADE:
        return None
    seconds = np.arange(max(loud[0], loud[-1] - _FITTED_SECONDS), loud[-1] + 1)
    levels = np.maximum(10 * np.log10(power[seconds] + 1e-12), _FLOOR)
    times = seconds + 0.5
    lengths, beyond = np.mgrid[2 : _LONGEST_FADE + 1, 1 : _LOOSEST_ZERO + 1].reshape(2, -1, 1)
    zeros = times[-1] + beyond
    losses = _loss(levels - _fade_gains(times, zeros - lengths, zeros))
    best = int(losses.argmin())
    step_loss = min(_loss(levels[:n]) + _loss(levels[n:]) for n in range(1, len(levels)))
    start = float((zeros - lengths)[best, 0])
    if times[-1] - start < _SHORTEST_FADE or losses[best] >= step_loss:
        return None
    return start, float(zeros[best, 0])


def _fade_gains(times: np.ndarray, start: np.ndarray | float, zero: np.ndarray | float) -> np.ndarray:
    return 20 * np.log10(np.clip((zero - times) / (zero - start), 0.01, 1))


def _loss(levels: np.ndarray) -> np.ndarray:
    """How far levels are from constant, along the last axis: the pinball loss around their quantile."""
    errors = levels - np.quantile(levels, 1 - _UPPER_SHARE, axis=-1, keepdims=True)
    return np.maximum((1 - _UPPER_SHARE) * errors, -_UPPER_SHARE * errors).sum(axis=-1)
