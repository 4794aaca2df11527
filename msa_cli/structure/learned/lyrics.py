"""Timed lyrics as evidence: whether they fit the voice, where they are sung, and which of their words return."""

import math
import unicodedata
import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from msa_cli.features.scaling import sigmoid, unit_rows
from msa_cli.features.sliding import step
from msa_cli.results import LyricLine
from msa_cli.structure.learned.model import Features
from msa_cli.structure.learned.voice import FRAME_RATE, Voice

NEAR, FAR = 1.0, 22.0  # seconds: a repeat between these is within one section

_WIDEST_SHIFT, _LEAST_SHIFT = 60.0, 0.35  # seconds; people time lines no better than the second
_ONSET_WEIGHT, _ONSET_FRAMES = 0.3, 8
# The least agreement, which is about 1 for the right lyrics, and the least z-score of the rises at the lines' starts.
# Any lyrics fit a little at one of so many shifts, so a shift needs more.
_FITS, _FITS_SHIFTED = (0.55, 3.0), (0.75, 4.0)
_SURE = 7.0  # a z-score that suffices alone: the overlap is poor where backing vocals fill the gaps
_GAIN_OF_SHIFT = 0.1  # in agreement
# What a second shift for the lines before or after some point may add to that z-score: so much, or this share of it.
_GAIN_OF_CUT, _SHARE_OF_CUT = 2.5, 0.4
_MOST_OUTSIDE = 0.1  # the share of the lines that may lie outside the audio
_SHORTEST_LINE, _LONGEST_LINE = 1.0, 12.0  # seconds, where the end is not given
_ALIKE = (0.3, 0.8)  # the cosines of two lines' trigrams between which they turn from unrelated to the same
_FOLLOWS, _FILLED = 1.8, 0.7  # a line that another follows within so many usual intervals fills this share of the time
_BUCKETS = 4096  # into which trigrams are hashed


def fit_to_voice(
    lines: Sequence[LyricLine], voice: Voice, origin: float, duration: float
) -> tuple[list[LyricLine], str | None]:
    """The lines where they are sung, each with an end, and what to warn of. None are left if they do not fit.

    ``origin`` is the time of the ``voice``'s first frame, in audio of this ``duration``.
    """
    reach = round(_WIDEST_SHIFT * FRAME_RATE)
    shifts = np.arange(-reach, reach + 1) / FRAME_RATE
    overlaps, rises = _agreements(lines, voice, shifts - origin)
    agreement = overlaps.sum(axis=1) + _ONSET_WEIGHT * rises.mean(axis=1)
    z_scores = rises / np.sqrt(len(lines))

    def fits(shift: int, least: tuple[float, float]) -> bool:
        return z_scores[shift].sum() > (least[1] if agreement[shift] > least[0] else _SURE)

    unshifted, best = (
        int(np.where(np.abs(shifts) <= _LEAST_SHIFT, agreement, -np.inf).argmax()),
        int(agreement.argmax()),
    )
    is_shifted = fits(best, _FITS_SHIFTED) and agreement[best] > agreement[unshifted] + _GAIN_OF_SHIFT
    chosen, shift = (best, round(float(shifts[best]), 2)) if is_shifted else (unshifted, 0.0)
    others = np.abs(shifts - shift) > _SHORTEST_LINE
    inside = [line for line in shifted_lines(lines, shift) if -_SHORTEST_LINE < line.start < duration]
    if (
        not fits(chosen, _FITS)
        or _gain_of_cut(overlaps[others] - overlaps[chosen], z_scores[others] - z_scores[chosen])
        > max(_GAIN_OF_CUT, z_scores[chosen].sum() * _SHARE_OF_CUT)
        or len(inside) < (1 - _MOST_OUTSIDE) * len(lines)
    ):
        return [], "they do not fit the voice, and were not used; are they of another edit of the song?"
    moved = f"they were moved {abs(shift):g} s {'later' if shift > 0 else 'earlier'}, to fit the voice"
    return _with_ends(inside, voice, origin, duration), moved if shift else None


def shifted_lines(lines: Sequence[LyricLine], seconds: float) -> list[LyricLine]:
    return [replace(line, start=line.start + seconds, end=line.end + seconds) for line in lines]


def _agreements(lines: Sequence[LyricLine], voice: Voice, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(shifts, lines) twice: each line's share of the correlation with the voice, and the voice's rise at its start."""
    starts, sung = np.array([line.start for line in lines]), sigmoid(voice.log_odds)
    gaps = np.diff(starts, append=starts[-1] + _LONGEST_LINE)
    given = np.array([line.end - line.start for line in lines])
    lengths = np.minimum(gaps, np.where(np.isfinite(given), given, 1.5 * np.median(gaps)))
    firsts, lasts = (
        np.clip((times + shifts[:, None]) * FRAME_RATE + 0.5, 0, len(sung)).astype(int)
        for times in (starts, starts + lengths)
    )
    sums = np.append(0, np.cumsum(sung - sung.mean())) / len(sung) / max(sung.std(), 0.1)
    share = np.clip(lengths.sum() * FRAME_RATE / len(sung), 0.1, 0.9)
    rises = np.pad(step(np.clip(voice.log_odds, -4, 4), _ONSET_FRAMES)[1:-1], 1)
    return (sums[lasts] - sums[firsts]) / np.sqrt(share * (1 - share)), rises[firsts] / max(rises.std(), 0.3)


def _gain_of_cut(overlaps: np.ndarray, rises: np.ndarray) -> float:
    """Lyrics of another edit fit better if their first or their last lines get a shift of their own.

    Both arrays are (shifts, lines) of gains. This is the most that such lines gain in ``rises``, losing no overlap.
    """
    return max(
        float(rises[:, ::way].cumsum(axis=1).max(where=overlaps[:, ::way].cumsum(axis=1) >= 0, initial=0))
        for way in (1, -1)
    )


def _with_ends(lines: Sequence[LyricLine], voice: Voice, origin: float, duration: float) -> list[LyricLine]:
    """A line ends by the start of the next. If its end is not given, it ends where the voice most probably does."""
    evidence = np.append(0, np.cumsum(np.clip(voice.log_odds + 1, -3, 3)))
    times = origin + np.arange(len(evidence)) / FRAME_RATE
    usual = float(np.median(np.diff([*(line.start for line in lines), duration])))  # from one line to the next
    longest = min(_LONGEST_LINE, max(_FOLLOWS * usual, 4 * _SHORTEST_LINE))
    ended = []
    for line, limit in zip(lines, [*(line.start for line in lines[1:]), duration], strict=True):
        end = min(line.end, limit, line.start + longest) if line.end == math.inf else min(line.end, limit)
        filled = _FILLED * (limit - line.start) if limit - line.start < longest else 0.0
        first, last = np.searchsorted(times, [line.start + max(_SHORTEST_LINE, filled), end])
        if line.end == math.inf and last > first:
            end = float(times[first + evidence[first:last].argmax()])
        if end > 0:
            ended.append(LyricLine(round(max(0.0, line.start), 3), round(end, 3), line.text))
    return ended


def line_features(lines: Sequence[LyricLine], start: float, seconds: int) -> Features:
    """The share of each second from ``start`` that is sung, that returns in another section, and nearby."""
    if not lines:
        return {name: np.zeros(seconds) for name in ("sung", "returning", "repeated")}
    edges = start + np.arange(seconds + 1.0)[:, None]
    starts, ends = np.array([(line.start, line.end) for line in lines]).T
    shares = np.maximum(np.minimum(edges[1:], ends) - np.maximum(edges[:-1], starts), 0)
    later, at_once = (np.interp(match, _ALIKE, (0, 1)) for match in returning_words(lines))
    return {"sung": shares.sum(axis=1), "returning": shares @ later, "repeated": shares @ at_once}


def returning_words(lines: Sequence[LyricLine]) -> tuple[np.ndarray, np.ndarray]:
    """For each line, from 0 to 1: how well its words match the best line in another section, and the best nearby."""
    trigrams = np.zeros((len(lines), _BUCKETS), np.float32)
    for row, line in zip(trigrams, lines, strict=True):
        letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", line.text.casefold())))
        row[[zlib.crc32(f" {letters} "[n : n + 3].encode()) % _BUCKETS for n in range(len(letters))]] = 1
    rows, starts = unit_rows(trigrams), np.array([line.start for line in lines])
    alike, apart = rows @ rows.T, np.abs(starts[:, None] - starts)
    return (alike * (apart > FAR)).max(axis=1), (alike * ((apart > NEAR) & (apart <= FAR))).max(axis=1)
