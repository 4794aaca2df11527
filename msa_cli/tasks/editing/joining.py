"""Joins between beats: what each costs musically, and its exact place on the waveform."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msa_cli.features.spectra import COMMON_TOP, band_spectra, cross_correlation, hann, logarithmic_bank
from msa_cli.storage.spool import zero_padded
from msa_cli.tasks.editing.levels import Levels
from msa_cli.tasks.editing.matching import match_beats
from msa_cli.tasks.editing.plan import GOOD_QUALITY, Splice
from msa_cli.tasks.editing.song import LEVEL_RATE, SourceSong

_CROSSFADE, _LONG_CROSSFADE = 0.04, 0.09  # seconds; unlike places get the longer
_ONSET_STEP, _ONSET_WINDOW, _ONSET_CONTEXT = 0.004, 0.02, 1.5  # seconds
_FARTHEST_ONSETS = 0.07  # seconds by which the two beats may be out of step and still be aligned
_FARTHEST_PHASE = 0.006  # seconds that the waveform may move a join from there: half a period of a bass note
_WAVEFORM_CONTEXTS = (0.03, 0.4)  # seconds on each side
_TRUSTED_SHIFT = 0.012  # seconds; where the onsets and the beats disagree by more, one of them is wrong
_RHYTHM_COSTS = ((0.15, 0.35, 0.6), (4.0, 0.6, 0.0))  # by the correlation of the onsets
_LEAST_RHYTHM = 0.2  # onsets that correlate less cannot correct the beats
_SUNG_COST = 6.0  # for each side of a join that lies in a sung line
_LOOP_SUNG_COST = 1.0  # the seam of a loop is heard many times, so its match counts for more
_LYRICS_WEIGHT = 3.0  # lines that the user gives are surer than those that were found
_SLIDES = np.array([0, -1, 1, -2, 2, -3, 3, -4, 4]) / 8  # beats by which a join may move to a rest of the voice
_SLIDE_COST = 0.3  # a beat: on the beat, the attack hides the join
_IMPOSED_MISMATCH_COST = 5.0
_PHRASE_BARS = 4


@dataclass(frozen=True)
class Alignment:
    """A splice, and a penalty for what only the alignment shows: rhythms that differ, or beats that are misplaced."""

    splice: Splice
    cost: float


class Joiner:
    """Rates and aligns the joins of a song that has beats."""

    def __init__(self, song: SourceSong, *, looping: bool = False) -> None:
        self.song = song
        self.matches = match_beats(song)
        self._levels = Levels(song)
        self._period = float(np.median(song.beats.periods))
        self._sung_cost = (_LOOP_SUNG_COST if looping else _SUNG_COST) * (_LYRICS_WEIGHT if song.result.lyrics else 1)
        self._aligned: dict[tuple[int, int, float], Alignment] = {}
        self._onsets: dict[int, np.ndarray] = {}

    def slides(self, leaves: np.ndarray, enters: np.ndarray) -> np.ndarray:
        """The seconds, at most half a beat, by which to move both sides of each jump to where the voice rests."""
        slides = _SLIDES * self._period
        costs = self._sung_costs(self.song.beats.times[:, None], slides).astype(np.float32)
        return slides[np.argmin(costs[leaves] + costs[enters], axis=1)]

    def distances(self, leaves: np.ndarray, enters: np.ndarray, slides: np.ndarray | float) -> np.ndarray:
        """How far the two sides of each jump differ: between that of its beats and that of those it slides towards."""
        distances, share = self.matches.distances, slides / self._period
        towards = tuple(np.clip(side + np.sign(share).astype(int), 0, len(distances) - 1) for side in (leaves, enters))
        return (1 - np.abs(share)) * distances[leaves, enters] + np.abs(share) * distances[towards]

    def qualities(self, leaves: np.ndarray, enters: np.ndarray, slides: np.ndarray | float) -> np.ndarray:
        return self.matches.quality(self.distances(leaves, enters, slides), self._levels.steps(leaves, enters))

    def costs(
        self, leaves: np.ndarray, enters: np.ndarray, slides: np.ndarray | float = 0.0, *, imposed: bool = False
    ) -> np.ndarray:
        """The penalties of jumps between these beats: for a mismatch or a step, a broken phrase and a cut in singing.

        Where the user has ``imposed`` the place, one poor match is as bad as another, and no reason to move from it.
        """
        beats = self.song.beats
        bars_in, near_boundary = self._phrase_places
        broken = 0.3 * ((bars_in[leaves] - bars_in[enters]) % _PHRASE_BARS != 0)
        broken += 0.3 * ~(near_boundary[leaves] & near_boundary[enters]) + 0.05 * (beats.positions[leaves] > 0)
        mismatch = self.matches.cost(self.distances(leaves, enters, slides), self._levels.steps(leaves, enters))
        mismatch = np.minimum(mismatch, _IMPOSED_MISMATCH_COST if imposed else np.inf)
        return mismatch + broken + sum(self._sung_costs(beats.times[side], slides) for side in (leaves, enters))

    def align(self, leaves: int, enters: int, slide: float = 0.0) -> Alignment:
        """Join ``slide`` seconds after two beats: bring their onsets into step, then their waveforms into phase."""
        if (key := (leaves, enters, slide)) not in self._aligned:
            song = self.song
            first, second = (song.frame(song.beats.times[beat]) for beat in (leaves, enters))
            seconds, rhythm = self._onset_shift(first, second)
            first, second = first + song.frame(slide), second + song.frame(slide)
            shift = self._waveform_shift(first, second, song.frame(seconds) if rhythm > _LEAST_RHYTHM else 0)
            first, second = (
                int(np.clip(n, 0, len(song.samples))) for n in (first - shift // 2, second - (-shift // 2))
            )
            quality = float(self.qualities(np.array(leaves), np.array(enters), slide))
            half = song.frame((_CROSSFADE if quality >= GOOD_QUALITY else _LONG_CROSSFADE) / 2)
            splice = Splice(first, second, quality, min(half, first, second), half)
            doubt = min(4.0, 150 * max(0.0, abs(shift) / song.rate - _TRUSTED_SHIFT))
            self._aligned[key] = Alignment(splice, doubt + float(np.interp(rhythm, *_RHYTHM_COSTS)))
        return self._aligned[key]

    def _sung_costs(self, times: np.ndarray, slides: np.ndarray | float) -> np.ndarray:
        """The penalty of one side of a join that lies ``slides`` after the beats at ``times``."""
        song, moved = self.song, times + slides
        risks = song.singing[np.clip(np.round(moved * LEVEL_RATE).astype(int), 0, len(song.singing) - 1)]
        costs = self._sung_cost * risks + _SLIDE_COST / 2 * np.abs(slides) / self._period
        return np.where((moved < 0) | (moved > song.duration), np.inf, costs)

    @cached_property
    def _phrase_places(self) -> tuple[np.ndarray, np.ndarray]:
        """For each beat, the bars since its section began, and whether a phrase or a section begins within a bar."""
        song, beats = self.song, self.song.beats

        def first_bars(starts: list[float]) -> np.ndarray:
            return np.unique([0, *(beats.bars[beats.nearest(start, downbeat=True)] for start in starts)])

        sections = first_bars([section.start for section in song.sections])
        phrases = first_bars([part.start for part in (*song.sections, *song.result.phrases)])
        bars_in = beats.bars - sections[np.maximum(0, np.searchsorted(sections, beats.bars, "right") - 1)]
        return bars_in, np.isin(beats.bars + (beats.positions > 0), phrases)

    def _onset_shift(self, first: int, second: int) -> tuple[float, float]:
        """The seconds to add to frame ``second`` for its onsets to match those at ``first``, and their correlation."""
        reach = round(_FARTHEST_ONSETS / _ONSET_STEP)
        correlations = _correlations(self._onset_curve(first)[reach:-reach], self._onset_curve(second))
        shifts = np.arange(-reach, reach + 1)
        best = int(np.argmax(correlations - 0.1 * np.abs(shifts) / reach))  # in doubt, the beats are right
        return shifts[best] * _ONSET_STEP, float(correlations[best])

    def _onset_curve(self, frame: int) -> np.ndarray:
        """The spectral flux around a frame, with its mean removed."""
        if frame not in self._onsets:
            window, bank = self._onset_filters
            steps = round(_ONSET_CONTEXT / _ONSET_STEP)
            centres = frame + np.round(np.arange(-steps, steps) * _ONSET_STEP * self.song.rate)
            bands = band_spectra(self.song.mono, centres, window, bank, power=False)
            bands = np.log1p(bands * (4 / max(float(bands.mean()), 1e-12)))
            flux = np.maximum(0, bands[3:] - bands[:-3]).sum(axis=1)
            self._onsets[frame] = flux - flux.mean()
        return self._onsets[frame]

    @cached_property
    def _onset_filters(self) -> tuple[np.ndarray, np.ndarray]:
        rate = self.song.rate
        size = 2 ** max(6, round(np.log2(_ONSET_WINDOW * rate)))
        return hann(size), logarithmic_bank(size, rate, 4, 60, min(COMMON_TOP, 0.45 * rate))

    def _waveform_shift(self, first: int, second: int, around: int) -> int:
        """The shift in frames, near ``around``, at which the two waveforms correlate best."""
        song, reach = self.song, self.song.frame(_FARTHEST_PHASE)
        shifts = np.arange(-reach, reach + 1)
        total = -0.1 * (shifts / reach) ** 2
        for size in map(song.frame, _WAVEFORM_CONTEXTS):
            wider = zero_padded(song.mono, second + around - size - reach, second + around + size + reach)
            total += _correlations(zero_padded(song.mono, first - size, first + size), wider)
        return around + int(shifts[np.argmax(total)])


def _correlations(template: np.ndarray, signal: np.ndarray) -> np.ndarray:
    """The normalised correlation of ``template`` with each stretch of its length in ``signal``."""
    template, signal = template.astype(np.float64), signal.astype(np.float64)
    products = cross_correlation(signal, template)
    count = len(products)
    energies = np.r_[0, np.cumsum(signal**2)]
    return products / np.sqrt(np.maximum((energies[-count:] - energies[:count]) * (template @ template), 1e-18))
