"""A judge of joins that shares no code with the search: librosa's log-mel spectrogram and onset strength."""

from dataclasses import dataclass
from pathlib import Path

import librosa
import numpy as np

from msa_cli.audio import mono

_RATE, _HOP = 22050, 256
_CONTEXT = 1.5  # seconds on each side of a join
_FARTHEST_BEAT = 0.12  # seconds searched for the lag of the onsets: less than a beat
_PAIRS = 1500
LEAST_RANK, MOST_LAG = 0.95, 0.02


@dataclass(frozen=True)
class Verdict:
    distance: float  # decibels: the mean absolute difference of the two log-mel patches
    rank: float  # the share of the pairs of beats that differ more
    bar_rank: float  # the same among the pairs of downbeats, which is harder
    lag: float  # seconds between the onsets of the two places

    @property
    def good(self) -> bool:
        return self.rank >= LEAST_RANK and abs(self.lag) <= MOST_LAG


def log_mel(audio: Path) -> np.ndarray:
    """(frames, 64) decibels."""
    import soxr

    samples = soxr.resample(mono.from_file(audio).samples, mono.RATE, _RATE)
    power = librosa.feature.melspectrogram(y=samples, sr=_RATE, n_fft=1024, hop_length=_HOP, n_mels=64)
    return np.ascontiguousarray(librosa.power_to_db(power, ref=np.max).T)


class JoinJudge:
    def __init__(self, spectrogram: np.ndarray, beats: list[float], downbeats: list[float]) -> None:
        self._reach = round(_CONTEXT * _RATE / _HOP)
        self._margin = 2 * self._reach
        self._spectrogram = np.pad(spectrogram, ((self._margin, self._margin), (0, 0)), constant_values=-80)
        self._onsets = np.maximum(0, np.diff(self._spectrogram, axis=0, prepend=-80)).mean(axis=1)
        self._others = [self._sampled(times) for times in (beats, downbeats)]

    def __call__(self, leaves: float, enters: float) -> Verdict:
        distance = self._distance(leaves, enters)
        ranks = [float(np.mean(others > distance)) for others in self._others]
        return Verdict(distance, *ranks, self._lag(leaves, enters))

    def _around(self, values: np.ndarray, time: float, more: int = 0) -> np.ndarray:
        centre = self._margin + round(time * _RATE / _HOP)
        return values[centre - self._reach - more : centre + self._reach + more]

    def _distance(self, first: float, second: float) -> float:
        return float(np.abs(self._around(self._spectrogram, first) - self._around(self._spectrogram, second)).mean())

    def _sampled(self, times: list[float]) -> np.ndarray:
        pairs = np.random.default_rng(0).choice(times, (_PAIRS, 2))
        return np.array([self._distance(first, second) for first, second in pairs if first != second])

    def _lag(self, leaves: float, enters: float) -> float:
        """The peak of the onsets' cross-correlation, interpolated between frames."""
        more = round(_FARTHEST_BEAT * _RATE / _HOP)
        first, second = self._around(self._onsets, leaves), self._around(self._onsets, enters, more)
        correlation = np.correlate(second - second.mean(), first - first.mean(), "valid")
        peak = int(np.clip(correlation.argmax(), 1, 2 * more - 1))
        before, at, after = correlation[peak - 1 : peak + 2]
        frames = peak - more + np.clip(0.5 * (after - before) / max(2 * at - before - after, 1e-9), -1, 1)
        rounding = [round(time * _RATE / _HOP) * _HOP / _RATE - time for time in (leaves, enters)]
        return float(frames * _HOP / _RATE + rounding[1] - rounding[0])
