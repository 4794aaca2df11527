"""The music to be edited: its samples, and what an analysis says of them. Times are seconds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msa_cli.audio.level import frame_power
from msa_cli.errors import InputError
from msa_cli.results import SILENCE, Result, Section, beat_positions
from msa_cli.storage.spool import MOST_IN_MEMORY, Signal, collected, pieces
from msa_cli.storage.text import one_line

TimeSpan = tuple[float, float]  # seconds

_VARIANT = re.compile(r"[\d'′’″]+$")  # as in B' and chorus2

LEVEL_RATE = 100  # values a second
_AUDIBLE_DB = -35.0  # below the level of the loud passages
_MOST_BEATS = 4000  # every pair of them is compared
_GAP = 1.8  # an interval of this many usual ones is a pause between beats, not a beat
_CHORUS_NAMES = ("chorus", "refrain", "hook", "drop")
_VOICE_MARGIN = 0.05  # seconds at either end of a sung line in which a cut harms no word

_WORD_RISKS = ((-0.4, 0.0, 0.1), (0.0, 0.6, 1.0))  # by the seconds inside a sung span
_LINE_START_RISKS = ((0.0, 0.06), (0.0, 1.0))  # by the seconds since a line of the lyrics began
_LINE_END_RISKS = ((-0.1, 0.1, 0.4), (0.0, 0.35, 1.0))  # until it ends
_BREATH_RISKS = ((0.0, 0.1, 0.4), (0.0, 0.15, 1.0))  # until the next begins
_FOUND_SHARE = 0.25  # of the risk, where there are lyrics


def is_called(section: Section, name: str) -> bool:
    """Whether ``name`` is its label, its function, or a word of the label, in either case. B includes B'."""
    label = section.label.casefold()
    words = re.split(r"[\s,()_]+", re.sub(r"\b(pre|post)[\s_]+", r"\1-", label))
    known = [label, (section.function or "").casefold(), *words, *(_VARIANT.sub("", word) for word in words)]
    return name.casefold() in filter(None, known)


def sections_called(sections: Sequence[Section], name: str) -> list[Section]:
    """At least one section; if there is none, the error lists the names that there are."""
    if called := [section for section in sections if is_called(section, name)]:
        return called
    names = dict.fromkeys(filter(None, (text for section in sections for text in (section.label, section.function))))
    raise InputError(f"no section is called {name!r}; there are {one_line(', '.join(names)) or 'none'}")


@dataclass(frozen=True, eq=False)
class BeatTable:
    """The places where music may be joined: the beats, or the downbeats alone where there are too many.

    Each array is (n_beats,). ``periods`` lead to the next beat; before a pause, and at the end, it is the usual one.
    """

    times: np.ndarray
    periods: np.ndarray
    bars: np.ndarray  # the number of the beat's bar, from 0; -1 in a pickup
    positions: np.ndarray  # in the bar, from 0
    bar_lengths: np.ndarray  # beats in its bar

    def __len__(self) -> int:
        return len(self.times)

    def nearest(self, time: float, *, downbeat: bool = False) -> int:
        """The index of the beat, or of the downbeat, that is nearest to ``time``."""
        return int(np.argmin(np.abs(self.times - time) + (1e9 * (self.positions > 0) if downbeat else 0)))


@dataclass(frozen=True, eq=False)
class SourceSong:
    """``samples`` are float (frames, channels). ``result`` gives their beats, sections and vocals."""

    samples: Signal
    rate: int
    result: Result

    @property
    def duration(self) -> float:
        return len(self.samples) / self.rate

    def frame(self, time: float) -> int:
        return round(time * self.rate)

    @cached_property
    def mono(self) -> Signal:
        """float32 (frames,): the mean of the channels, or the loudest one if they cancel."""
        step = 64 * (1 + len(self.samples) // MOST_IN_MEMORY)
        channels, probe = self.samples.shape[1], np.concatenate([part[::step].copy() for part in pieces(self.samples)])
        weights = np.full(channels, 1 / channels, self.samples.dtype)
        if np.square(probe @ weights).sum() < 0.1 * np.square(probe).sum() / channels:
            weights = np.eye(channels, dtype=weights.dtype)[np.square(probe).sum(axis=0).argmax()]
        return collected(part @ weights for part in pieces(self.samples))

    @cached_property
    def levels(self) -> np.ndarray:
        """The level over 50 ms, ``LEVEL_RATE`` times a second, in decibels above that of the loud passages."""
        size = max(1, self.rate // LEVEL_RATE)
        if len(power := frame_power(self.mono, size)) < 5:
            return np.zeros(1)
        power = np.convolve(power, np.ones(5) / 5, "same")
        decibels = 10 * np.log10(np.maximum(power, 1e-12))
        times = np.arange(int(self.duration * LEVEL_RATE) + 1) / LEVEL_RATE
        decibels = np.interp(times, (np.arange(len(power)) + 0.5) * size / self.rate, decibels)
        return decibels - np.percentile(decibels[decibels > decibels.max() - 60], 80)

    @cached_property
    def audible(self) -> TimeSpan:
        """From the first sound to the last."""
        loud = np.flatnonzero(self.levels > _AUDIBLE_DB)
        return loud[0] / LEVEL_RATE, min(self.duration, (loud[-1] + 1) / LEVEL_RATE)

    @cached_property
    def sections(self) -> list[Section]:
        """Those that hold music."""
        sounding = (section for section in self.result.sections if section.label.casefold() != SILENCE)
        return [section for section in sounding if section.start < min(section.end, self.duration)]

    @cached_property
    def choruses(self) -> list[TimeSpan]:
        named = (section for section in self.sections if any(is_called(section, name) for name in _CHORUS_NAMES))
        return [(section.start, section.end) for section in named]

    @cached_property
    def beats(self) -> BeatTable:
        """Empty if there are fewer than three bars."""
        counted = np.array(beat_positions(self.result), float).reshape(-1, 2)
        counted = counted[(counted[:, 0] >= 0) & (counted[:, 0] < self.duration)]
        on_bar = np.isin(counted[:, 0], self.result.downbeats)
        if on_bar.sum() > _MOST_BEATS:
            raise InputError(f"has {on_bar.sum()} bars, and at most {_MOST_BEATS} can be edited; cut it into parts")
        if on_bar.sum() < 3:
            return BeatTable(np.empty(0), np.empty(0), *np.empty((3, 0), int))
        # The end of a whole last bar is a bar line too: in a file that is itself a loop, it is the best one.
        bar_line = counted[-1, 0] + np.median(np.diff(counted[-9:, 0]))
        if counted[-1, 1] == counted[np.flatnonzero(on_bar)[-1] - 1, 1] and bar_line < self.duration + 0.03:
            counted, on_bar = np.r_[counted, [[min(bar_line, self.duration), 1]]], np.r_[on_bar, True]
        if len(counted) > _MOST_BEATS:
            counted, on_bar = counted[on_bar], on_bar[on_bar]
        times, bars = counted[:, 0], np.cumsum(on_bar) - 1
        positions = np.where(on_bar, 0, np.maximum(1, counted[:, 1] - 1)).astype(int)
        lengths = np.zeros(bars[-1] + 2, int)  # the last is that of the pickup
        np.maximum.at(lengths, bars, positions + 1)
        lengths[-2] = max(lengths[-2], lengths[-3])  # the piece may stop within its last bar
        intervals = np.diff(times, append=np.inf)
        around = np.lib.stride_tricks.sliding_window_view(np.pad(intervals[:-1], (4, 5), "symmetric"), 9)
        usual = np.median(around, axis=1)
        return BeatTable(times, np.where(intervals > _GAP * usual, usual, intervals), bars, positions, lengths[bars])

    @cached_property
    def bar_seconds(self) -> float:
        """The usual length of a bar; 2 s where there are none."""
        return float(np.median(np.diff(self.beats.times[self.beats.positions == 0]))) if len(self.beats) else 2.0

    @cached_property
    def sung_lines(self) -> list[TimeSpan]:
        """The lines of the lyrics, or else where a voice was found; empty if neither is known."""
        spans = [(line.start, line.end) for line in self.result.lyrics or ()] or self.result.vocals or []
        return sorted((start, end) for start, end in spans if start < end)

    @cached_property
    def singing(self) -> np.ndarray:
        """From 0 to 1, ``LEVEL_RATE`` times a second: the risk that a cut there breaks a word.

        With lyrics, a voice that is found between their lines is only a small risk.
        """
        times = np.arange(int(self.duration * LEVEL_RATE) + 1) / LEVEL_RATE
        found = _risks_in_singing(self.result.vocals or [], times)
        if not self.result.lyrics:
            return found
        return _FOUND_SHARE * found + (1 - _FOUND_SHARE) * _risks_in_lines(self.sung_lines, times)

    def is_sung(self, times: np.ndarray) -> np.ndarray:
        """Whether each of ``times`` lies inside a sung line. Where the vocals are unknown, none does."""
        sung = np.zeros(np.shape(times), bool)
        for start, end in self.sung_lines:
            sung |= (times > start + _VOICE_MARGIN) & (times < end - _VOICE_MARGIN)
        return sung


def _risks_in_singing(spans: list[TimeSpan], times: np.ndarray) -> np.ndarray:
    """The ends of singing are soft, and are found late or early, so the risk falls off gradually around them."""
    edges = np.ravel(merged([(start, end) for start, end in spans if start < end]))
    if not len(edges):
        return np.zeros(len(times))
    following = np.searchsorted(edges, times)
    bounded = np.r_[-np.inf, edges, np.inf]
    nearest = np.minimum(times - bounded[following], bounded[following + 1] - times)
    return np.interp(np.where(following % 2, nearest, -nearest), *_WORD_RISKS)


def _risks_in_lines(lines: list[TimeSpan], times: np.ndarray) -> np.ndarray:
    """A line's start is given and its end mostly estimated, so the safest cut is just before the next line."""
    starts, ends = np.array([(-np.inf, -np.inf), *lines, (np.inf, np.inf)]).T
    line = np.searchsorted(starts, times, "right") - 1
    after_start = np.interp(times - starts[line], *_LINE_START_RISKS)
    before_end = np.interp(ends[line] - times, *_LINE_END_RISKS)
    return np.minimum(np.minimum(after_start, before_end), np.interp(starts[line + 1] - times, *_BREATH_RISKS))


def seconds_within(spans: list[TimeSpan], times: np.ndarray) -> np.ndarray:
    """How many seconds of ``spans``, which do not overlap, lie before each of ``times``."""
    if not spans:
        return np.zeros(np.shape(times))
    edges = np.array(sorted(spans), float)
    totals = np.cumsum(edges[:, 1] - edges[:, 0])
    return np.interp(times, edges.ravel(), np.stack([np.r_[0, totals[:-1]], totals], axis=1).ravel())


def merged(spans: list[TimeSpan]) -> list[TimeSpan]:
    """``spans`` in order, with those that touch or overlap as one."""
    joined: list[TimeSpan] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1] + 1e-3:
            joined[-1] = (joined[-1][0], max(joined[-1][1], end))
        else:
            joined.append((start, end))
    return joined
