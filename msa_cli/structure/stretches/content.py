"""What each moment of a recording holds: music, silence, noise (applause, speech) or a drone.

Music is the default. Anything else must last, and must lack both the changing pitches and the rhythm of music, so that
a free opening, a fade and a ringing last chord stay with their song.
"""

from enum import IntEnum

import numpy as np

from msa_cli.features.scaling import decibels
from msa_cli.features.sliding import closing, moving_max, moving_mean, opening
from msa_cli.features.viterbi import Run, true_runs
from msa_cli.storage.spool import Signal
from msa_cli.structure.stretches.texture import FRAME_RATE, Texture, measure_rhythm, measure_texture


class Content(IntEnum):
    MUSIC = 0
    SILENCE = 1
    NOISE = 2
    DRONE = 3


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


def classify(samples: Signal, rate: int) -> np.ndarray:
    """(frames,) of ``Content``, at ``texture.FRAME_RATE``."""
    texture = measure_texture(samples, rate)
    content = np.full(len(texture.power), Content.MUSIC, np.int8)
    if not texture.power.any():
        return content
    level = decibels(texture.power / texture.power.max(), dynamic_range=90)
    silent = _is_silent(level, texture)
    for kind, gain in ((Content.NOISE, _noise_gain(level, texture)), (Content.DRONE, _drone_gain(texture))):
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
    """Next to nothing, or a faint and even hiss."""
    size = 9
    unpitched = moving_mean(texture.sustain, size) < _NOISE_SUSTAIN
    highest = moving_max(level, size)
    hiss = unpitched & (highest < _FAINT) & (highest + moving_max(-level, size) < 3)
    return (level < _INAUDIBLE) | (unpitched & (level < _VERY_FAINT)) | moving_max(hiss, size)


def _noise_gain(level: np.ndarray, texture: Texture) -> np.ndarray:
    """Positive where pitches do not last. Deep pauses on both sides, as between words, allow them to last longer."""
    size = 3 * FRAME_RATE // 2
    depth = closing(level, size) - opening(level, size)
    return np.clip(np.interp(depth, [12, 20], [_NOISE_SUSTAIN, _SPEECH_SUSTAIN]) - texture.sustain, -0.4, 0.25)


def _drone_gain(texture: Texture) -> np.ndarray:
    return np.maximum(2 * (texture.steadiness - _DRONE_STEADINESS), -0.4)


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
    """What remains of a run without the frames that have a rhythm: drums have no pitch, and a vamp no change."""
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
