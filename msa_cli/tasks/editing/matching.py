"""Which beats sound alike: the autosimilarity of beats, summed along its diagonals.

A jump from beat i to beat j goes unnoticed if the music before and after i resembles that before and after j. The
analysis's own autosimilarity compares whole bars and ignores their level, so this one is finer, and keeps the level.
"""

from dataclasses import dataclass

import numpy as np

from msa_cli.features.scaling import decibels
from msa_cli.features.spectra import COMMON_TOP, band_spectra, fast_size, hann, logarithmic_bank
from msa_cli.tasks.editing.song import SourceSong

_FRAME_SECONDS = 0.045  # between spectra, roughly: each beat is divided evenly
_WINDOW_SECONDS = 0.046
_NEAR_SECONDS, _FAR_SECONDS = 1.6, 4.0  # of context on each side of a join
_FAR_WEIGHT = 0.06
_BANDS_PER_OCTAVE, _LOWEST_HERTZ = 12, 80
_RANGE_DB = 70.0
_TEMPO_DB = 30.0  # a difference in tempo of 10 % counts like 3 dB in every band
_MISMATCH_COSTS = ((0.0, 0.8, 0.9, 0.95, 0.985), (40, 18, 11, 4, 0))  # by quality: two fine joins beat a fair one
_STEP_QUALITIES = ((0.6, 1.0, 1.5, 2.5, 5.0, 12.0), (1, 0.97, 0.89, 0.79, 0.5, 0))  # the highest, by the step
_SAME_DB = 1.5  # places that differ by less are alike, however uniform the rest is


@dataclass(frozen=True, eq=False)
class Matches:
    """For each pair of beats, (n_beats, n_beats): how far they differ, and whether a jump keeps the bar."""

    distances: np.ndarray  # decibels, root mean square over bands and context
    same_place: np.ndarray
    quantiles: np.ndarray  # (1001,) of the distances at the same place in the bar

    def quality(self, distances: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """From 0 to 1: the share of the pairs at the same place in the bar that match worse than ``distances``.

        Where nothing repeats, even the best pair is hardly closer than the usual one, and that lowers its quality.
        So do ``steps`` in level, which are heard far sooner than their share of the distance suggests.
        """
        share = 1 - np.interp(distances, self.quantiles, np.linspace(0, 1, len(self.quantiles)))
        discount = np.interp(self.relative(distances), [0.78, 0.9], [1.0, 0.7])
        alike = np.maximum(share * discount, np.interp(distances, [0, _SAME_DB, 2 * _SAME_DB], [1, 0.95, 0]))
        return np.minimum(alike, np.interp(steps, *_STEP_QUALITIES))

    def relative(self, distances: np.ndarray) -> np.ndarray:
        """``distances`` as multiples of the median."""
        return distances / max(float(self.quantiles[len(self.quantiles) // 2]), _SAME_DB)

    def cost(self, distances: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The penalty of a join's mismatch, in the unit of all searches here: that of one more perfect join."""
        return 2 * self.relative(distances) ** 2 + np.interp(self.quality(distances, steps), *_MISMATCH_COSTS)


def match_beats(song: SourceSong) -> Matches:
    beats = song.beats
    period = float(np.median(beats.periods))
    near, far = (max(1, round(seconds / period)) for seconds in (_NEAR_SECONDS, _FAR_SECONDS))
    # The beats go on past both ends, so that the first and the last have a context too.
    times = np.r_[beats.times[0] - period * np.arange(far, 0, -1), beats.times]
    times = np.r_[times, times[-1] + period * np.arange(1, far + 1)]
    periods = np.pad(beats.periods, far, constant_values=period)
    spectra = _beat_spectra(song, times, periods)
    spectra -= spectra.mean(axis=0)
    spectra = np.c_[spectra / np.sqrt(spectra.shape[1]), _TEMPO_DB * np.log(periods / period)].astype(np.float32)
    norms = np.vecdot(spectra, spectra)
    squares = np.maximum(0, norms[:, None] + norms - 2 * spectra @ spectra.T)

    offsets = np.arange(-far, far)
    weights = np.where(np.abs(offsets + 0.5) < near, 1.0, _FAR_WEIGHT)
    total = np.zeros((len(beats), len(beats)), np.float32)
    for first, weight in zip(offsets + far, (weights / weights.sum()).tolist(), strict=True):
        total += weight * squares[first : first + len(beats), first : first + len(beats)]
    distances = np.sqrt(total)

    places = np.where(beats.positions == 0, 0, 1000 * beats.bar_lengths + beats.positions)
    same_place = (places[:, None] == places) & (beats.bars[:, None] != beats.bars)
    return Matches(distances, same_place, np.quantile(distances[same_place], np.linspace(0, 1, 1001)))


def _beat_spectra(song: SourceSong, times: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """(n_beats, frames × bands): semitone spectra in decibels, at even steps through each beat."""
    steps = int(np.clip(round(float(np.median(periods)) / _FRAME_SECONDS), 2, 32))
    centres = times[:, None] + periods[:, None] * (np.arange(steps) + 0.5) / steps
    size = 2 * fast_size(round(_WINDOW_SECONDS * song.rate / 2))
    bank = logarithmic_bank(size, song.rate, _BANDS_PER_OCTAVE, _LOWEST_HERTZ, min(COMMON_TOP, 0.45 * song.rate))
    power = band_spectra(song.mono, np.round(centres.ravel() * song.rate), hann(size), bank, power=True)
    floor = max(float(np.percentile(power, 99)) * 10 ** (-_RANGE_DB / 10), 1e-20)
    return decibels(power, noise_floor=floor).reshape(len(times), -1)
