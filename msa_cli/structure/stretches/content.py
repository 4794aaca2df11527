"""What each moment of a recording holds: music, silence, noise (applause, speech) or a drone. No beats are needed.

Music holds its pitches for a while and then changes them, or repeats a rhythm. Noise and speech do neither, and a drone
never changes. Anything but music must last, so that a free opening, a fade and a ringing chord stay with their song.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from msa_cli.audio.level import frame_power
from msa_cli.features.onsets import FRAME_RATE as ONSET_RATE
from msa_cli.features.onsets import onset_strength
from msa_cli.features.scaling import decibels, unit_rows
from msa_cli.features.sliding import closing, in_blocks, moving_max, moving_mean, opening
from msa_cli.features.spectra import band_spectra, hann
from msa_cli.features.spectrograms import LOW_RATE, at_low_rate
from msa_cli.features.viterbi import Run, true_runs
from msa_cli.runtime.jit import kernel
from msa_cli.storage.spool import Signal

FRAME_RATE = 20
_WINDOW = 512  # 93 ms at LOW_RATE
_BINS = slice(5, 235)  # 54 Hz to 2.5 kHz
_ENVELOPE_BINS = 15
_SUSTAIN_LAG = 3  # frames: the two windows do not overlap
_BLOCK, _BLOCK_MARGIN = 300 * FRAME_RATE, 4 * FRAME_RATE  # hours are read a block at a time
_RHYTHM_SECONDS, _RHYTHM_LAGS = 2.5, (0.4, 4.5)

# Levels, in decibels from the loudest frame.
_INAUDIBLE = -55  # silence, whatever it holds
_VERY_FAINT = -40  # silence, unless it is music
_FAINT = -25  # silence, if it is hiss

_NOISE_SUSTAIN, _SPEECH_SUSTAIN = 0.11, 0.24  # dense rock has 0.2 and more, but not the pauses of speech
_DRONE_STEADINESS = 0.9
_RHYTHM = 0.45  # onsets that recur this well are music
_ATTACK = 3.0  # the onsets of a drone stay below 2, and those of a soft piano reach 5
_EDGE_PENALTY = 3.0
_SHORTEST_NOISE, _SHORTEST_DRONE, _LONGEST_HELD_CHORD = 3.0, 5.0, 12.0  # seconds
_RING_OUT = 15  # decibels by which a last chord or cymbal falls
_LONGEST_RING_OUT = 20 * FRAME_RATE
_CONTEXT = 5 * FRAME_RATE  # frames around a run in which its onsets may recur
_LONGEST_PROBE = 120 * FRAME_RATE


class Content(IntEnum):
    MUSIC = 0
    SILENCE = 1
    NOISE = 2
    DRONE = 3


@dataclass(frozen=True, eq=False)
class Texture:
    """Each is (frames,). Frame n covers the time from n / ``FRAME_RATE`` to that of the next."""

    power: np.ndarray
    sustain: np.ndarray  # the correlation of the spectral peaks 150 ms apart: about 0 in noise, 0.1 in speech
    steadiness: np.ndarray  # their correlation with those of one to two seconds before or after: about 1 in a drone


def classify(samples: Signal, rate: int) -> np.ndarray:
    """The ``Content`` of each frame, at ``FRAME_RATE``."""
    texture = measure_texture(samples, rate)
    content = np.full(len(texture.power), Content.MUSIC, np.int8)
    if not texture.power.any():
        return content
    level = decibels(texture.power / texture.power.max(), dynamic_range=90)
    silent = _is_silent(level, texture)
    drone_gain = np.maximum(2 * (texture.steadiness - _DRONE_STEADINESS), -0.4)
    for kind, gain in ((Content.NOISE, _noise_gain(level, texture)), (Content.DRONE, drone_gain)):
        for run in best_runs(np.where(silent, 0.01, gain), _EDGE_PENALTY):
            if not _lasts(run, kind, level, silent):
                continue
            for first, last in _without_rhythm(samples, rate, run, kind, np.where(silent, 0.01, gain), level):
                first = _after_ring_out(level, first, last) if first else 0
                if _lasts((first, last), kind, level, silent):
                    faint = level[first:last] < (_FAINT if kind is Content.NOISE else _VERY_FAINT)
                    is_hiss = faint.mean() > 0.9
                    content[first:last] = np.where(faint, Content.SILENCE, Content.MUSIC) if is_hiss else kind
    content[silent] = Content.SILENCE
    return content


def measure_texture(samples: Signal, rate: int) -> Texture:
    hop = rate // FRAME_RATE

    def block(first: int, last: int) -> np.ndarray:
        return _block_texture(samples[first * hop : (last + 1) * hop - 1], rate)  # with any part of a frame at the end

    return Texture(*in_blocks(block, len(samples) // hop, _BLOCK, _BLOCK_MARGIN).T)


def _block_texture(samples: Signal, rate: int) -> np.ndarray:
    """(frames, 3): the columns of a ``Texture``."""
    hop = rate // FRAME_RATE
    power = frame_power(samples, hop)
    if not len(power):
        return np.empty((0, 3), np.float32)
    centres = np.round((np.arange(len(power)) + 0.5) * hop / (rate / LOW_RATE))
    low = at_low_rate(samples, rate)
    spectra = band_spectra(low, centres, hann(_WINDOW), np.eye(_WINDOW // 2 + 1)[_BINS], power=False)
    envelope = moving_mean(spectra, _ENVELOPE_BINS, axis=1)
    whitened = spectra / (envelope + 0.003 * envelope.max(axis=1, keepdims=True) + 1e-12)
    peaks = unit_rows(whitened - moving_mean(whitened, _ENVELOPE_BINS, axis=1))
    sustain = np.pad(np.vecdot(peaks[:-_SUSTAIN_LAG], peaks[_SUSTAIN_LAG:]), (1, _SUSTAIN_LAG - 1))[: len(power)]
    near, far = (unit_rows(moving_mean(peaks, FRAME_RATE // part)) for part in (2, 1))
    lag = FRAME_RATE * 3 // 2
    ahead = np.pad(np.vecdot(near[:-lag], far[lag:]), (0, lag))
    behind = np.pad(np.vecdot(far[:-lag], near[lag:]), (lag, 0))
    steadiness = np.maximum(ahead, behind)[: len(power)]
    return np.column_stack([power, sustain, steadiness])


def measure_rhythm(samples: Signal, rate: int) -> tuple[np.ndarray, np.ndarray]:
    """For each frame: the correlation of the onsets around it with others within 4.5 s, and its own onset's height."""
    onsets = onset_strength(samples, rate)
    onsets[:3] = 0  # the excerpt's own start
    smooth = moving_mean(onsets, 3)
    accents = smooth - moving_mean(smooth, ONSET_RATE // 4)
    accents /= np.maximum(accents.std(axis=0), 1e-6)
    window = round(_RHYTHM_SECONDS * ONSET_RATE)
    energy = np.sqrt(moving_mean(np.vecdot(accents, accents), window) + 1e-3)
    recurrence = np.zeros(len(accents), np.float32)
    first, last = (round(lag * ONSET_RATE) for lag in _RHYTHM_LAGS)
    by_register, products = np.ascontiguousarray(accents.T), np.empty(len(accents) + window, np.float32)
    _best_matches(by_register, 1 / energy, first, min(last, len(accents) - window), products, recurrence)
    frames = np.arange(0, len(onsets), ONSET_RATE // FRAME_RATE)
    total = smooth.sum(axis=1)
    return recurrence[frames], np.maximum.reduceat(total - moving_mean(total, ONSET_RATE), frames)


@kernel
def _best_matches(
    accents: np.ndarray, scales: np.ndarray, first: int, last: int, products: np.ndarray, best: np.ndarray
) -> None:
    """Raise ``best`` (frames,) to the correlation of the ``accents`` (registers, frames) around each frame with others.

    Those are ``first`` to ``last`` frames away. ``products`` has room for the frames, mirrored by one window in all.
    """
    window = len(products) - len(best)
    for lag in range(first, last):
        count, half = len(best) - lag, window // 2
        inner = products[half:]
        for n in range(count):
            inner[n] = 0
        for register in range(len(accents)):
            earlier, later = accents[register], accents[register, lag:]
            for n in range(count):
                inner[n] += earlier[n] * later[n]
        for n in range(half):
            products[half - 1 - n] = inner[n]
            inner[count + n] = inner[count - 1 - n]
        total = 0.0
        for n in range(window - 1):
            total += products[n]
        for n in range(count):
            total += products[n + window - 1]
            match = total / window * scales[n] * scales[n + lag]
            best[n] = max(best[n], match)
            best[n + lag] = max(best[n + lag], match)
            total -= products[n]


def best_runs(gain: np.ndarray, penalty: float) -> list[Run]:
    """The runs with the highest total ``gain``, less a ``penalty`` for each edge but the two ends (Viterbi)."""
    leads, lead = [], 0.0  # by how much the best path that ends inside a run leads the best that ends outside
    for value in gain.tolist():
        lead = value + (penalty if lead > penalty else -penalty if lead < -penalty else lead)
        leads.append(lead)
    # Going back, the path keeps its state until a frame at which one state leads by more than the penalty.
    decided = np.append(np.flatnonzero(np.abs(leads) > penalty), len(gain) - 1)
    return true_runs(np.array(leads)[decided[np.searchsorted(decided, np.arange(len(gain)))]] > 0)


def _is_silent(level: np.ndarray, texture: Texture) -> np.ndarray:
    """Whether each frame is inaudible, or holds only a faint and even hiss."""
    size = 9
    unpitched = moving_mean(texture.sustain, size) < _NOISE_SUSTAIN
    highest = moving_max(level, size)
    hiss = unpitched & (highest < _FAINT) & (highest + moving_max(-level, size) < 3)
    return (level < _INAUDIBLE) | (unpitched & (level < _VERY_FAINT)) | moving_max(hiss, size)


def _noise_gain(level: np.ndarray, texture: Texture) -> np.ndarray:
    """The evidence for noise: positive where no pitch is sustained. The limit is higher amid pauses, as in speech."""
    size = 3 * FRAME_RATE // 2
    depth = closing(level, size) - opening(level, size)
    return np.clip(np.interp(depth, [12, 20], [_NOISE_SUSTAIN, _SPEECH_SUSTAIN]) - texture.sustain, -0.4, 0.25)


def _lasts(run: Run, kind: Content, level: np.ndarray, silent: np.ndarray) -> bool:
    """Whether the run sounds for long enough. A drone that follows music must outlast a held last chord."""
    first, last = run
    seconds = int(np.count_nonzero(~silent[first:last])) / FRAME_RATE
    if kind is Content.NOISE:
        return seconds >= _SHORTEST_NOISE
    follows_music = first > FRAME_RATE and not silent[first - FRAME_RATE : first + FRAME_RATE].any()
    return seconds >= (_LONGEST_HELD_CHORD if follows_music else _SHORTEST_DRONE)


def _without_rhythm(
    samples: Signal, rate: int, run: Run, kind: Content, gain: np.ndarray, level: np.ndarray
) -> list[Run]:
    """The parts of a run that have no rhythm. Drums would otherwise pass for noise, and a vamp for a drone."""
    low, high = max(0, run[0] - _CONTEXT), min(len(gain), run[1] + _CONTEXT)
    hop = rate // FRAME_RATE
    parts = [
        measure_rhythm(samples[first * hop : min(first + _LONGEST_PROBE, high) * hop], rate)
        for first in range(low, high, _LONGEST_PROBE)
    ]
    recurrence, attack = (np.concatenate(values) for values in zip(*parts, strict=True))
    if kind is Content.NOISE:
        own = gain[low:high] - 1.5 * np.maximum(recurrence - _RHYTHM + 0.05, 0)
    else:
        own = gain[low:high] - np.minimum(np.maximum(attack - _ATTACK, 0), 4)
    found = [(low + first, low + last) for first, last in best_runs(own, _EDGE_PENALTY)]
    return [(first, _entry(own, attack, level, low, last)) for first, last in found if first < run[1] and last > run[0]]


def _entry(gain: np.ndarray, attack: np.ndarray, level: np.ndarray, low: int, last: int) -> int:
    """Move a run's end to where the music enters: on an onset, or after a dip. ``gain`` starts at the frame ``low``."""
    if last >= low + len(gain):
        return last
    frames = np.arange(max(low + 4, last - 2 * FRAME_RATE), min(low + len(gain) - 2, last + FRAME_RATE))
    if not len(frames):
        return last
    rise = np.array([level[frame : frame + 2].max() - level[frame - 4 : frame].max() for frame in frames])
    onset = np.clip(attack[frames - low], 0, 15) / 15 + np.clip(rise, 0, 20) / 10
    return int(frames[np.argmax(np.cumsum(gain)[frames - low - 1] + onset)])


def _after_ring_out(level: np.ndarray, first: int, last: int) -> int:
    """The frame at which the music before a run has died away, if the run starts with that."""
    ahead = level[first : min(last, first + _LONGEST_RING_OUT)]
    lowest = np.minimum.accumulate(ahead)
    falling = ahead[: np.argmax(np.append(ahead > lowest + 9, True))]
    if not len(falling):
        return first
    opening = falling[:FRAME_RATE].max()
    fall, early = opening - falling.min(), opening - np.median(falling[: 5 * FRAME_RATE][-FRAME_RATE:])
    return first + int(falling.argmin()) if fall >= _RING_OUT and early >= _RING_OUT / 2 else first
