"""Where the learned method may start a section: on any beat, or every half second where there is none."""

from dataclasses import dataclass

import numpy as np

from msa_cli.bars.beats import Beats

_EVEN_STEP = 0.5  # seconds
_USUAL_METRE = 4


@dataclass(frozen=True, eq=False)
class Candidates:
    """The starts of ``len(self)`` beats, and the end of the last."""

    times: np.ndarray  # seconds
    positions: np.ndarray  # 1 on a downbeat; 0 where nothing is known of the bars
    metre: int  # the usual number of beats in a bar
    beat_numbers: np.ndarray  # each one's index in the ``Beats`` that it came from; -1 if it was filled in

    def __len__(self) -> int:
        return len(self.times) - 1

    @property
    def bar(self) -> int:
        """The beats that make one unit of comparison: a bar, or two short ones, or part of a long one."""
        return {1: 4, 2: 4, 6: 3, 8: 4, 9: 3, 10: 5, 12: 4}.get(self.metre, self.metre)

    def instants(self, per_beat: int) -> np.ndarray:
        """(beats, per_beat): the middles of so many equal parts of each beat."""
        return self.times[:-1, None] + np.diff(self.times)[:, None] * (np.arange(per_beat) + 0.5) / per_beat


def even_candidates(start: float, stop: float) -> Candidates:
    """Evenly spaced candidates, for music with no beat."""
    times = start + _EVEN_STEP * np.arange(max(1, round((stop - start) / _EVEN_STEP)) + 1)
    return Candidates(times, np.zeros(len(times), np.int64), _USUAL_METRE, np.full(len(times), -1))


def candidate_beats(beats: Beats, start: float, stop: float) -> Candidates:
    """``beats``, two or more, cut or continued to span the sound. Bare downbeats are divided, mostly into four."""
    times, positions, metre = beats.times, beats.positions, beats.beats_per_bar or _USUAL_METRE
    numbers = np.arange(len(times))
    if beats.only_downbeats:
        metre = next((n for n in (4, 2) if np.median(np.diff(times)) / n > _EVEN_STEP / 2), 1)
        steps = np.arange((len(times) - 1) * metre + 1)
        times, positions = np.interp(steps / metre, np.arange(len(times)), times), steps % metre + 1
        numbers = np.where(positions == 1, steps // metre, -1)
    gaps = np.diff(times)
    early, late = np.maximum([np.median(gaps[:8]), np.median(gaps[-8:])], _EVEN_STEP / 4)
    before = np.arange(-max(0, round((times[0] - start) / early)), 0)
    after = np.arange(1, max(0, round((stop - times[-1]) / late)) + 1)
    times = np.concatenate([times[0] + before * early, times, times[-1] + after * late])
    positions = np.concatenate(
        [(positions[0] + before - 1) % metre + 1, positions, (positions[-1] + after - 1) % metre + 1]
    )
    numbers = np.pad(numbers, (len(before), len(after)), constant_values=-1)
    first, last = (int(np.abs(times - time).argmin()) for time in (start, stop))
    return Candidates(times[first : last + 1], positions[first : last + 1], metre, numbers[first : last + 1])
