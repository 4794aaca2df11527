"""The bar-pointer model of Krebs, Böck and Widmer (2015), with madmom's settings.

The tempo may change only on a beat, so the Viterbi pass steps a whole beat at a time. It finds the same path
as one over every position in the bar.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from msa_cli.bars.beats import Beats
from msa_cli.runtime.jit import kernel
from msa_cli.runtime.threads import thread_map

_TEMPI = 60
_STEADINESS = 100  # a change of tempo by the ratio r has a weight of exp(-100 |r - 1|)
_PARTS = 16  # the first sixteenth of a beat is expected to sound like one
_THRESHOLD = 0.05  # frames before the first and after the last activation this high are left out
_STEADY_SHARE, _STEADY_OCTAVES = 0.9, 0.15  # a steady piece spends so much time this near a tempo or its octaves
_FEWEST_STRAYS = 4  # beats
_SHORT_OF_AN_OCTAVE = 1.7
_IMPOSSIBLE = np.float32(-1e30)


def _periods(shortest: float, longest: float) -> np.ndarray:
    """Beat lengths in frames: every one, or 60 on a logarithmic scale."""
    periods = np.arange(round(shortest), round(longest) + 1)
    points = _TEMPI
    if len(periods) > _TEMPI:
        while len(periods := np.unique(np.round(np.geomspace(shortest, longest, points)))) < _TEMPI:
            points += 1
    return periods.astype(np.int64)


def _transitions(periods: np.ndarray) -> np.ndarray:
    """Log probabilities (from, to), padded to whole vector registers."""
    weights = np.exp(-_STEADINESS * np.abs(periods / periods[:, None] - 1))
    logs = np.where(weights > np.spacing(1), np.log(weights / weights.sum(1, keepdims=True)), _IMPOSSIBLE)
    return np.pad(logs, ((0, 0), (0, -len(periods) % 64))).astype(np.float32)


@kernel
def _forward(
    gains: np.ndarray, periods: np.ndarray, widths: np.ndarray, moves: np.ndarray, best: np.ndarray, ends: np.ndarray
) -> None:
    """Fill ``ends[t, beat, tempo]``: the best score of a path whose beat ends just before frame t.

    ``gains`` (2, frames + 1) are running sums of the log odds of a beat and of a downbeat. ``best`` is a row of
    ``moves`` to work in.
    """
    frames, metre = gains.shape[1] - 1, ends.shape[1]
    for t in range(-periods[-1], frames):
        for beat in range(metre):
            for j in range(len(best)):
                best[j] = _IMPOSSIBLE if t >= 0 else 0  # any state may be the first
            if t >= 0:
                before = ends[t, beat - 1]
                for i in range(len(periods)):
                    score, move = before[i], moves[i]
                    for j in range(len(best)):
                        best[j] = score + move[j] if score + move[j] > best[j] else best[j]
            gain = gains[1 if beat == 0 else 0]
            for j in range(len(periods)):
                if t + periods[j] >= 0:
                    heard = gain[max(0, min(frames, t + widths[j]))] - gain[max(0, t)]
                    ends[t + periods[j], beat, j] = best[j] + heard


def _best_path(gains: np.ndarray, periods: np.ndarray, metre: int) -> tuple[float, list[tuple[int, int, int]]]:
    """The best score, and for each beat its first frame, the frame after its window, and its position."""
    frames, widths, moves = gains.shape[1] - 1, -(-periods // _PARTS), _transitions(periods)
    ends = np.full((frames + periods[-1] + 1, metre, len(periods)), _IMPOSSIBLE)
    _forward(gains, periods, widths, moves, np.empty_like(moves[0]), ends)
    late, beat, tempo = (int(i) for i in np.unravel_index(np.argmax(ends[frames:]), ends[frames:].shape))
    t = frames + late
    score = float(ends[t, beat, tempo]) - float(np.log(metre * periods.sum()))
    path = []
    while t > 0:
        t -= periods[tempo]
        if t + widths[tempo] > 0:
            path.append((max(0, t), t + widths[tempo], beat + 1))
        beat = (beat - 1) % metre
        tempo = int(np.argmax(ends[max(0, t), beat] + moves[:, tempo]))
    return score, path[::-1]


def decode_beats(
    activations: np.ndarray,
    frame_rate: float,
    *,
    beats_per_bar: Sequence[int] = (3, 4),
    tempo_range: tuple[float, float] = (55.0, 215.0),
) -> Beats:
    """The likeliest beats, given (frames, 2) probabilities of a beat and of a downbeat."""
    active = np.flatnonzero(activations.max(axis=1) >= _THRESHOLD)
    if len(active) < 2:
        return Beats.none()
    heard = activations[active[0] : active[-1] + 1].astype(np.float64)
    rest = np.maximum(1 - heard.sum(axis=1), 1e-12) / (_PARTS - 1)
    gains = np.pad(np.cumsum(np.log(np.maximum(heard.T, 1e-30) / rest), axis=1), ((0, 0), (1, 0)))
    gains = np.ascontiguousarray(gains)
    periods = _periods(60 * frame_rate / tempo_range[1], 60 * frame_rate / tempo_range[0])
    paths = thread_map(lambda metre: _best_path(gains, periods, metre), beats_per_bar)
    _, path = max(paths, key=lambda found: found[0])
    peaks = heard.max(axis=1)
    frames = np.array([first + np.argmax(peaks[first:last]) for first, last, _ in path])
    return Beats((frames + active[0]) / frame_rate, np.array([position for *_, position in path], np.int64))


def decode_pulse(curve: np.ndarray, frame_rate: float, tempo_range: tuple[float, float]) -> np.ndarray:
    """The likeliest beat times in seconds, with no bars, given (frames,) probabilities of a beat of any kind.

    A steady piece with passages at half or double its tempo is decoded again, within one octave.
    """
    decode = partial(decode_beats, np.c_[np.zeros_like(curve), curve], frame_rate, beats_per_bar=(1,))
    beats = decode(tempo_range=tempo_range)
    narrower = range_without_jumps(beats, tempo_range)
    return (decode(tempo_range=narrower) if narrower else beats).times


def range_without_jumps(beats: Beats, tempo_range: tuple[float, float]) -> tuple[float, float] | None:
    """The tempi to decode with again, if the piece is steady but for passages at half or double its tempo."""
    gaps = np.sort(np.diff(beats.times))
    if not len(gaps):
        return None
    usual = float(gaps[np.searchsorted(np.cumsum(gaps), gaps.sum() / 2)])
    octaves = np.abs(np.log2(gaps / usual))
    kept, strays = octaves < _STEADY_OCTAVES, np.abs(octaves - 1) < _STEADY_OCTAVES
    if strays.sum() < _FEWEST_STRAYS or gaps[kept | strays].sum() < _STEADY_SHARE * gaps.sum():
        return None
    return max(tempo_range[0], 60 / usual / _SHORT_OF_AN_OCTAVE), min(tempo_range[1], 60 / usual * _SHORT_OF_AN_OCTAVE)
