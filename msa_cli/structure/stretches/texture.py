"""Features that tell music from noise, speech and drones, without a beat tracker.

Music holds its pitches for a while and then changes them, or repeats a rhythm. Noise and speech do neither, and a
drone holds its pitches for ever.
"""

from dataclasses import dataclass

import numpy as np

from msa_cli.audio.level import frame_power
from msa_cli.features.onsets import FRAME_RATE as ONSET_RATE
from msa_cli.features.onsets import onset_strength
from msa_cli.features.scaling import unit_rows
from msa_cli.features.sliding import moving_mean
from msa_cli.features.spectra import band_spectra, hann
from msa_cli.storage.spool import Signal

FRAME_RATE = 20
_DECIMATION, _WINDOW = 8, 512  # 93 ms
_BINS = slice(5, 235)  # 54 Hz to 2.5 kHz
_ENVELOPE_BINS = 15
_SUSTAIN_LAG = 3  # frames: the two windows do not overlap
_BLOCK, _BLOCK_MARGIN = 300, 4  # seconds: hours are read a block at a time
_RHYTHM_SECONDS, _RHYTHM_LAGS = 2.5, (0.4, 4.5)


@dataclass(frozen=True, eq=False)
class Texture:
    """Each is (frames,). Frame n covers the time from n / ``FRAME_RATE`` to that of the next."""

    power: np.ndarray
    sustain: np.ndarray  # the correlation of the spectral peaks 150 ms apart: about 0 in noise, 0.1 in speech
    steadiness: np.ndarray  # their correlation with those of one to two seconds before or after: about 1 in a drone


def measure_texture(samples: Signal, rate: int) -> Texture:
    blocks = []
    for second in range(0, -(-len(samples) // rate), _BLOCK):
        margin = min(second, _BLOCK_MARGIN)
        block = np.asarray(samples[(second - margin) * rate : (second + _BLOCK + _BLOCK_MARGIN) * rate])
        blocks.append(_block_texture(block, rate)[:, margin * FRAME_RATE :][:, : _BLOCK * FRAME_RATE])
    return Texture(*np.hstack([np.empty((3, 0), np.float32), *blocks]))


def _block_texture(samples: np.ndarray, rate: int) -> np.ndarray:
    import soxr

    hop = rate // FRAME_RATE
    power = frame_power(samples, hop)
    if not len(power):
        return np.empty((3, 0), np.float32)
    low = soxr.resample(samples, _DECIMATION, 1, quality="LQ")
    centres = np.round((np.arange(len(power)) + 0.5) * hop / _DECIMATION)
    spectra = band_spectra(low, centres, hann(_WINDOW), np.eye(_WINDOW // 2 + 1)[_BINS], power=False)
    envelope = moving_mean(spectra, _ENVELOPE_BINS, axis=1)
    whitened = spectra / (envelope + 0.003 * envelope.max(axis=1, keepdims=True) + 1e-12)
    peaks = unit_rows(whitened - moving_mean(whitened, _ENVELOPE_BINS, axis=1))
    sustain = np.pad(_with_later(peaks, peaks, _SUSTAIN_LAG), (1, _SUSTAIN_LAG - 1))[: len(power)]
    near, far = (unit_rows(moving_mean(peaks, FRAME_RATE // part)) for part in (2, 1))
    lag = FRAME_RATE * 3 // 2
    ahead, behind = np.pad(_with_later(near, far, lag), (0, lag)), np.pad(_with_later(far, near, lag), (lag, 0))
    steadiness = np.maximum(ahead, behind)[: len(power)]
    return np.stack([power, sustain, steadiness])


def measure_rhythm(samples: Signal, rate: int) -> tuple[np.ndarray, np.ndarray]:
    """For each frame: the correlation of the onsets around it with others within 4.5 s, and its own onset's height."""
    onsets = onset_strength(samples, rate)
    onsets[:3] = 0  # the excerpt's own start
    smooth = moving_mean(onsets, 3)
    accents = smooth - moving_mean(smooth, ONSET_RATE // 4)
    accents /= np.maximum(accents.std(axis=0), 1e-6)
    window = round(_RHYTHM_SECONDS * ONSET_RATE)
    energy = np.sqrt(moving_mean(np.vecdot(accents, accents), window) + 1e-3)
    recurrence = np.zeros(len(accents))
    first, last = (round(lag * ONSET_RATE) for lag in _RHYTHM_LAGS)
    for lag in range(first, min(last, len(accents) - window)):
        match = moving_mean(np.vecdot(accents[lag:], accents[:-lag]), window) / (energy[lag:] * energy[:-lag])
        np.maximum(recurrence[lag:], match, out=recurrence[lag:])
        np.maximum(recurrence[:-lag], match, out=recurrence[:-lag])
    frames = np.arange(0, len(onsets), ONSET_RATE // FRAME_RATE)
    total = smooth.sum(axis=1)
    return recurrence[frames], np.maximum.reduceat(total - moving_mean(total, ONSET_RATE), frames)


def _with_later(rows: np.ndarray, others: np.ndarray, lag: int) -> np.ndarray:
    """The dot product of each row with the row of ``others`` that comes ``lag`` later, where there is one."""
    return np.vecdot(rows[:-lag], others[lag:])
