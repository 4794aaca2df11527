"""The most representative seconds of a piece: as a rule its best chorus, from the start. Times are seconds."""

import numpy as np

from msa_cli.errors import InputError
from msa_cli.storage.text import clock
from msa_cli.tasks.editing.ends import fade_in_seconds, fade_out_seconds
from msa_cli.tasks.editing.matching import match_beats
from msa_cli.tasks.editing.opening import bar_entries
from msa_cli.tasks.editing.plan import EditPlan, distinct
from msa_cli.tasks.editing.song import LEVEL_RATE, SourceSong, merged, seconds_within

_APART = 15.0  # music repeats only if it comes back after this long
# What makes an excerpt good. Each is a mean over the excerpt, from 0 to 1, except the last two.
_CHORUS, _REPEATED, _LOUD, _SUNG, _AT_BOUNDARY, _MID_LINE = 1.0, 0.6, 0.6, 0.4, 0.25, -0.1


def plan_excerpts(song: SourceSong, frames: int, *, fade: float | None = None, count: int = 1) -> list[EditPlan]:
    """At least one excerpt of ``frames`` and at most ``count``, the best first. ``fade`` sets the fade-out."""
    length = frames / song.rate
    if frames > len(song.samples):
        raise InputError(f"lasts only {clock(song.duration)}, so it has no excerpt of {clock(length)}")
    bars, starts = _starts(song, song.duration - length)
    stops = starts + length
    # A long excerpt should open with the chorus, not merely hold it.
    opening = starts + min(length, 15.0)
    scores = _CHORUS * (_share(song.choruses, starts, stops) + _share(song.choruses, starts, opening)) / 2
    scores += _SUNG * _share(song.sung_lines, starts, stops)
    scores += _LOUD * _mean(_loudness(song), starts, stops) + _REPEATED * _mean(_repetition(song), starts, stops)
    boundaries = np.array([song.audible[0], *(section.start for section in song.sections)])
    scores += _AT_BOUNDARY * (np.abs(bars[:, None] - boundaries).min(axis=1) < 0.55 * song.bar_seconds)
    scores += _MID_LINE * song.is_sung(starts)

    def plan(start: float) -> EditPlan:
        first = min(song.frame(start), len(song.samples) - frames)
        fade_out = fade_out_seconds(song, (first + frames) / song.rate, length) if fade is None else fade
        fade_in = 0 if fade == 0 else song.frame(fade_in_seconds(song, start))
        return EditPlan(first, frames, fade_in=min(fade_in, frames // 4), fade_out=min(song.frame(fade_out), frames))

    return distinct(map(plan, starts[np.argsort(-scores, kind="stable")].tolist()), count, frames // 2)


def _starts(song: SourceSong, latest: float) -> tuple[np.ndarray, np.ndarray]:
    """The bars that leave room for the excerpt, and where it starts at each."""
    bars, starts = bar_entries(song)
    if bars[0] > latest:
        bars = starts = np.array([song.audible[0]])
    fitting = starts <= latest
    return (bars[fitting], starts[fitting]) if fitting.any() else (np.zeros(1), np.array([latest]))


def _share(spans: list[tuple[float, float]], starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    spans = merged(spans)
    return (seconds_within(spans, stops) - seconds_within(spans, starts)) / (stops - starts)


def _mean(curve: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """The mean, between each start and stop, of a curve with ``LEVEL_RATE`` values a second."""
    times, totals = np.arange(len(curve) + 1) / LEVEL_RATE, np.r_[0, np.cumsum(curve)] / LEVEL_RATE
    return (np.interp(stops, times, totals) - np.interp(starts, times, totals)) / (stops - starts)


def _loudness(song: SourceSong) -> np.ndarray:
    """1 as loud as the loud passages, and 0 at 10 dB below them. Silence counts against an excerpt."""
    power = np.convolve(10 ** (song.levels / 10), np.ones(LEVEL_RATE) / LEVEL_RATE)[LEVEL_RATE // 2 :]
    return np.clip(1 + np.log10(power[: len(song.levels)] + 1e-9), -2, 1.2)


def _repetition(song: SourceSong) -> np.ndarray:
    """From 0 to 1: how closely the music comes back elsewhere, at best and at second best."""
    times = np.arange(len(song.levels)) / LEVEL_RATE
    beats = song.beats
    if not len(beats):
        return np.zeros(len(times))
    matches = match_beats(song)
    relative = np.where(matches.same_place, matches.relative(matches.distances), 1)
    closeness, found = np.clip(1 - relative, 0, 1), np.arange(len(beats))
    total = np.zeros(len(beats))
    for _ in range(2):
        closeness[np.abs(beats.times[found, None] - beats.times) < _APART] = 0
        found = closeness.argmax(axis=1)
        total += closeness.max(axis=1)
    return np.interp(times, beats.times, total / max(float(total.max()), 1e-9), left=0, right=0)
