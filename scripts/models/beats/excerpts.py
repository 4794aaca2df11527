"""Random excerpts of the pieces, changed as another recording might differ, with the targets of the network.

All changes are made on the stored spectrograms, which costs little beside the training itself.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import ndimage, signal

from models.beats.pieces import Piece
from msa_cli.bars.beats import Beats, positions_from
from msa_cli.bars.network import TEMPI
from msa_cli.bars.network_inputs import BAND_RATE, BANDS, NOTE_RATE, Spectra, band_corners, network_inputs

_SECONDS = 14
_LIKELY_TEMPI = (42, 215)
# Against people's labels of real songs, the pieces are too seldom below 80 BPM, and too often at twice that.
_TEMPO_WEIGHTS = ((75, 100, 138, 152), (2.5, 1, 1, 0.45))
_BEAT_WIDTH = 0.022  # seconds: the standard deviation of a beat's target
_EARLY = 0.04  # seconds before a beat at which the music is cut
_BAND_OCTAVES = np.log2(band_corners()[1:-1])
_NOTE_OCTAVES = np.log2(440) + (np.arange(36, 96) - 69) / 12


class Excerpts:
    """``shares`` gives the share of the excerpts that come from each source."""

    def __init__(self, pieces: Mapping[str, Sequence[Piece]], shares: Mapping[str, float], seed: int) -> None:
        self._rng, self._speech, self._noise = np.random.default_rng(seed), pieces["speech"], pieces["noise"]
        self._pieces = [piece for source in shares for piece in pieces[source]]
        weights = [np.array([_weight(piece) for piece in pieces[source]]) for source in shares]
        chances = np.concatenate([own / own.sum() * share for own, share in zip(weights, shares.values(), strict=True)])
        self._chances = chances / chances.sum()

    def batch(self, size: int) -> list[np.ndarray]:
        """The two inputs of the network and the arrays of ``targets``, each with a first axis for the excerpts."""
        excerpts = (self.draw(_SECONDS) for _ in range(size))
        rows = [(*network_inputs(spectra), *targets(beats)) for spectra, beats in excerpts]
        return [np.stack(column) for column in zip(*rows, strict=True)]

    def draw(self, seconds: int, recounted: float = 0.12) -> tuple[Spectra, Beats]:
        """One excerpt. ``recounted`` is the chance that a piece in 4/4 is cut into other bars."""
        while True:
            piece = self._pieces[self._rng.choice(len(self._pieces), p=self._chances)]
            if excerpt := self._excerpt(piece, seconds, self._rng.random() < recounted):
                return excerpt

    def _excerpt(self, piece: Piece, seconds: int, is_recounted: bool) -> tuple[Spectra, Beats] | None:
        """None if the piece is too short, or the excerpt has an unlikely tempo or a passage with unknown beats."""
        rng = self._rng
        speed, semitones = 2 ** rng.normal(0, 0.12), int(rng.integers(-4, 6))
        if len(piece.beats.times) and np.ptp(piece.beats.times) < 0.85 * speed * seconds:
            return None
        rest = rng.uniform(1.5, 8) if rng.random() < 0.07 else 0  # seconds with no music, at the start or the end
        clocks, beats = _timeline(piece, seconds, speed, rest, is_recounted, rng)
        if len(piece.beats.times):
            gaps = np.diff(beats.between(0, seconds).times)
            if (
                len(gaps) < 6
                or not _LIKELY_TEMPI[0] < 60 / np.median(gaps) < _LIKELY_TEMPI[1]
                or gaps.max() > 1.7 * gaps.min()
            ):
                return None
        mix = _powers(piece.stems[0], clocks, semitones)
        if len(piece.stems) > 1 and rng.random() > 0.15:
            mix = _mixed(mix, _powers(piece.stems[1], clocks, int(rng.integers(-4, 5))), rng.normal(-4, 6))
        if rng.random() < 0.5:
            mix = _mixed(
                mix, self._unrelated(self._speech, seconds, rng.uniform(0.3, 1), rng.integers(10)), rng.normal(-3, 4)
            )
        if rng.random() < (0.7 if rest else 0.15):
            mix = _mixed(mix, self._unrelated(self._noise, seconds, 1, 0), rng.uniform(-35, -10))
        bands, notes = _produced(*mix, rng)
        return Spectra(np.sqrt(bands), np.sqrt(notes)), beats

    def _unrelated(self, pieces: Sequence[Piece], seconds: int, speed: float, semitones: int) -> list[np.ndarray]:
        stem = pieces[self._rng.integers(len(pieces))].stems[0]
        length = len(stem.bands) / BAND_RATE
        start = self._rng.uniform(0, length)
        return _powers(stem, [(start + speed * clock) % (length + 4) for clock in _clocks(seconds)], int(semitones))


def _weight(piece: Piece) -> float:
    """Longer pieces are drawn more often, and so are slow ones."""
    return float(np.sqrt(len(piece.stems[0].bands)) * np.interp(piece.beats.tempo or 120, *_TEMPO_WEIGHTS))


def _clocks(seconds: int) -> list[np.ndarray]:
    """The times of the frames of bands, and of notes."""
    return [np.arange(seconds * rate) / rate for rate in (BAND_RATE, NOTE_RATE)]


def _timeline(
    piece: Piece, seconds: int, speed: float, rest: float, is_recounted: bool, rng: np.random.Generator
) -> tuple[list[np.ndarray], Beats]:
    """For each frame of bands and of notes its time in the piece, and the beats in the time of the excerpt.

    Some excerpts drift in tempo, and in some, beats are cut out or repeated to make other metres and odd bars.
    """
    times, positions = piece.beats.times, piece.beats.positions
    if not len(times):
        start = rng.uniform(-2, len(piece.stems[0].bands) / BAND_RATE - seconds / 2)
        return [start + speed * clock for clock in _clocks(seconds)], piece.beats
    played, positions = np.arange(len(times) - 1), positions[:-1]
    if is_recounted and positions.max() == 4 and positions.all():
        played = _recounted(positions, rng)
        positions = positions_from(positions[played] == 1, positions[played[0]])
    lengths = np.diff(times)[played]
    sway = ndimage.gaussian_filter1d(rng.normal(size=len(played)), 3) * rng.choice([0, 0, 0.05, 0.15])
    sway += rng.normal(size=len(played)) * rng.choice([0, 0, 0.012, 0.025])
    starts = np.r_[0, np.cumsum(lengths * np.exp(sway) / speed)]
    slack = max(0, starts[-1] - seconds)
    if rest:
        starts -= -rest if rng.random() < 0.7 else slack + rest
    else:
        starts -= np.clip(rng.uniform(-4, slack + 1), -rng.uniform(0, 2), slack)
    clocks = []
    for clock in _clocks(seconds):
        beat = (np.searchsorted(starts, clock + _EARLY) - 1).clip(0, len(played) - 1)
        source = times[played[beat]] + (clock - starts[beat]) * (lengths / np.diff(starts))[beat]
        clocks.append(np.where((clock > starts[0] - 0.1) & (clock < starts[-1] - _EARLY), source, -1))
    return clocks, Beats(starts[:-1], positions)


def _recounted(positions: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The numbers of the beats that are played, when some or all bars of four get two, three or five beats."""
    bars, kind = np.cumsum(positions == 1), rng.integers(4)
    if kind == 0:
        repeats = 1 + (positions == rng.choice([2, 3, 4, 4]))
    elif kind == 1:
        repeats = 1 - (positions > 2) * (bars % 5 == rng.integers(5))
    else:
        repeats = 1 - (positions == 4) * (bars // rng.choice([1, 4, 8]) % 2 == 1)
    return np.repeat(np.arange(len(positions)), repeats)


def _powers(stem: Spectra, clocks: Sequence[np.ndarray], semitones: int) -> list[np.ndarray]:
    """The power of the bands and of the notes at these times, transposed; zero beyond the ends of the stem."""
    powers = []
    shifts = (round(semitones * 0.7), semitones)
    for frames, clock, rate, shift in zip(
        (stem.bands, stem.notes), clocks, (BAND_RATE, NOTE_RATE), shifts, strict=True
    ):
        places = (clock * rate).clip(0, len(frames) - 1.001)
        rows, share = places.astype(int), (places % 1).astype(np.float32)[:, None]
        values = frames[rows] * (1 - share) + frames[rows + 1] * share
        values[(clock < 0) | (clock * rate > len(frames))] = 0
        powers.append(values.take(np.arange(frames.shape[1]) - shift, axis=1, mode="clip") ** 2)
    return powers


def _mixed(first: list[np.ndarray], second: list[np.ndarray], decibels: float) -> list[np.ndarray]:
    gain = np.float32(10 ** (decibels / 10))
    return [own + gain * other for own, other in zip(first, second, strict=True)]


def _produced(bands: np.ndarray, notes: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Powers after a random room, equaliser and compressor, and with the grain that a dense mix has."""
    if rng.random() < 0.7:
        seconds, wet = rng.uniform(0.03, 0.25), 10 ** rng.uniform(-1.3, 0.3)
        bands, notes = (
            power + np.float32(wet) * _smoothed(power, seconds * rate)
            for power, rate in ((bands, BAND_RATE), (notes, NOTE_RATE))
        )
    octaves, gains = np.linspace(5, 13.5, 8), rng.normal(0, 5, 8)
    is_shellac = rng.random() < 0.08
    gains[:2] -= (40, 20) * np.array(is_shellac or rng.random() < 0.06)
    gains[-2:] -= (15, 50) * np.array(is_shellac or rng.random() < 0.06)
    gains[rng.integers(8)] -= 30 * (rng.random() < 0.15)
    bands = bands * (10 ** (np.interp(_BAND_OCTAVES, octaves, gains) / 10)).astype(np.float32)
    notes = notes * (10 ** (np.interp(_NOTE_OCTAVES, octaves, gains) / 10)).astype(np.float32)
    if rng.random() < 0.5:
        loudness = _smoothed(bands.mean(axis=1, keepdims=True), rng.uniform(0.5, 6))
        bands *= (loudness + 0.05 * loudness.mean() + 1e-12) ** np.float32(-rng.uniform(0.2, 0.8))
    if rng.random() < 0.4:
        grain = rng.standard_normal((len(bands), BANDS), np.float32) * np.linspace(1, 0.4, BANDS, dtype=np.float32)
        bands *= np.exp(grain * np.float32(rng.uniform(0.1, 0.6)))
    return bands, notes


def _smoothed(power: np.ndarray, frames: float) -> np.ndarray:
    kept = np.exp(-1 / frames)
    return signal.lfilter(np.float32([1 - kept]), np.float32([1, -kept]), power + np.float32(1e-12), axis=0)


def targets(beats: Beats) -> tuple[np.ndarray, ...]:
    """For each frame: the target of the beat output; the position in the bar of the nearest beat and the length of
    that bar, both 0 if unknown; the phase of the beat, in turns; and the class of the tempo, or -1 where there is none.
    """
    clock, times = _clocks(_SECONDS)[0], beats.times
    if not len(times):
        zeros = np.zeros(len(clock), np.float32)
        return zeros, zeros.astype(int), zeros.astype(int), zeros, zeros - 1
    count = np.interp(clock, times, np.arange(len(times)))
    nearest = np.round(count).astype(int)
    is_inside = (clock > times[0] - 0.1) & (clock < times[-1] + 0.1)
    bars = np.cumsum(beats.positions == 1)
    lengths = np.zeros(bars[-1] + 1, int)
    np.maximum.at(lengths, bars, beats.positions)
    lengths[-1] = lengths[-2:].max()
    lengths[bars[beats.positions == 0]] = lengths.max()  # the end of such a bar is not labelled
    periods = ndimage.uniform_filter1d(np.gradient(times), 5)[nearest]
    tempo = (10 * np.log2(60 / periods / TEMPI[0])).clip(0, len(TEMPI) - 1)
    return (
        np.exp(-0.5 * ((clock - times[nearest]) / _BEAT_WIDTH) ** 2).astype(np.float32),
        beats.positions[nearest] * is_inside,
        lengths[bars[nearest]] * is_inside,
        (count - nearest).astype(np.float32),
        np.where(is_inside, tempo, -1).astype(np.float32),
    )
