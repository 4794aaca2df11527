"""Beats without madmom's networks, from librosa; and for ``bars.stock``, plain bars from the harmony and the bass."""

from collections.abc import Sequence

import numpy as np

from msa_cli.bars.beats import Beats
from msa_cli.features.onsets import FRAME_RATE, local_autocorrelation
from msa_cli.features.scaling import standardised, unit_rows
from msa_cli.features.spectrograms import pitch_classes, semitones
from msa_cli.runtime.librosa_cache import using_librosa
from msa_cli.storage.spool import Signal

_USUAL_BPM = 110.0
_SLIP = 6.0  # the cost of a bar of another length, in standard deviations of the accents
_TRIPLE_HANDICAP = 1.1


def _tempo(strength: np.ndarray, tempo_range: tuple[float, float]) -> float:
    """The tempo whose period and its multiples recur most, leaning towards a moderate one."""
    recurrence = local_autocorrelation(strength).mean(axis=0)
    tempi = np.geomspace(*tempo_range, 400)
    periods = 60 * FRAME_RATE / tempi
    support = sum(np.interp(periods * n, np.arange(len(recurrence)), recurrence) for n in (0.5, 1, 2, 4))
    return float(tempi[np.argmax(support * np.exp(-0.5 * (np.log2(tempi / _USUAL_BPM) / 0.8) ** 2))])


def _accents(samples: Signal, rate: int, onsets: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """How much each beat sounds like a downbeat: the chord and the bass note change, and the bass strikes."""
    times = frames / FRAME_RATE
    gaps = np.diff(times, append=2 * times[-1] - times[-2])
    notes = semitones(samples, rate, (times[:, None] + gaps[:, None] * [0.25, 0.5, 0.75]).ravel())
    notes = notes.reshape(len(times), 3, -1).mean(axis=1)

    def change(features: np.ndarray, span: int) -> np.ndarray:
        padded = np.pad(features, ((span, span - 1), (0, 0)), mode="edge")
        sums = unit_rows(np.lib.stride_tricks.sliding_window_view(padded, span, axis=0).sum(axis=-1))
        return standardised(np.linalg.norm(sums[span:] - sums[:-span], axis=1))

    chords, bass = pitch_classes(notes), notes[:, :24]
    struck = standardised(np.max([onsets[np.clip(frames + n, 0, len(onsets) - 1)] for n in range(-2, 4)], 0))
    harmony = change(chords, 2) + change(chords, 4) + change(bass, 2) + change(bass, 1) / 2
    return standardised(harmony + struck[:, 0] / 2 - struck[:, 3] / 2)


def _group(accents: np.ndarray, metre: int) -> tuple[float, np.ndarray]:
    """The positions in the bar that put the most accent on downbeats, and their score."""
    weights = np.where(np.arange(metre) == 0, 1.0, -1 / (metre - 1)) * np.sqrt(metre - 1)
    moves = np.where(np.roll(np.eye(metre, dtype=bool), 1, axis=1), 0.0, -np.inf)
    moves[:-1, 0] = -_SLIP * np.sqrt(metre)  # a bar may be cut short
    scores, origins = np.zeros(metre), []
    for accent in accents:
        reached = scores[:, None] + moves
        origins.append(reached.argmax(axis=0))
        scores = reached.max(axis=0) + accent * weights
    path = [int(scores.argmax())]
    for origin in origins[:0:-1]:
        path.append(origin[path[-1]])
    return float(scores.max()) / (_TRIPLE_HANDICAP if metre == 3 else 1), np.array(path[::-1]) + 1


def pulse(onsets: np.ndarray, tempo_range: tuple[float, float]) -> np.ndarray:
    """Beat times in seconds at one tempo (Ellis, 2007), from (frames, 4) onset strengths."""
    strength = onsets.sum(axis=1).astype(np.float64)
    with using_librosa("the model-free tracker"):
        import librosa

        _, frames = librosa.beat.beat_track(
            onset_envelope=strength, sr=FRAME_RATE, hop_length=1, bpm=_tempo(strength, tempo_range), trim=False
        )
    return frames / FRAME_RATE


def track(
    samples: Signal,
    rate: int,
    onsets: np.ndarray,
    *,
    beats_per_bar: Sequence[int],
    tempo_range: tuple[float, float],
) -> Beats:
    """``onsets`` is ``features.onsets.onset_strength`` of the samples."""
    frames = np.round(pulse(onsets, tempo_range) * FRAME_RATE).astype(int)
    if len(frames) < 4:
        return Beats.none()
    accents = _accents(samples, rate, onsets, frames)
    _, positions = max((_group(accents, metre) for metre in beats_per_bar), key=lambda found: found[0])
    return Beats(frames / FRAME_RATE, positions)
