"""What the beat network is given: a short-window spectrogram for the rhythm, and semitones for the harmony."""

from dataclasses import dataclass

import numpy as np

from msa_cli.features.spectra import COMMON_TOP, FULL_RATE, band_spectra, frame_centres, hann, triangles, window_at
from msa_cli.features.spectrograms import LOW_RATE, pitch_classes, semitones
from msa_cli.storage.spool import Signal

BAND_RATE, NOTE_RATE = 50, 20  # frames a second
STRIDE = 5  # frames of bands in one step of the network's slow layers, which is also two frames of notes
BANDS = 64

_WINDOW = 2048  # samples at 44.1 kHz
_LOW, _KNEE = 25.0, 300.0  # hertz; the bands are even below the knee and logarithmic above it
_REGISTERS = (0, 190, 600, 2400)  # hertz
_WHITENING = 0.75  # the share of the mean log spectrum that is taken out
_LEVEL_SECONDS = 12
_LEAST_LEVEL = 0.15  # of the mean level, so that the noise around the music stays faint
_CHANGE_SPANS = (1, 3, 7, 16)  # slow steps on either side of a change of harmony
_BASS = 24  # semitones


@dataclass(frozen=True, eq=False)
class Spectra:
    """Two magnitude spectrograms of the same audio, from the time 0. Their scales are arbitrary."""

    bands: np.ndarray  # (frames, BANDS) at BAND_RATE
    notes: np.ndarray  # (frames, 60) at NOTE_RATE


def band_corners() -> np.ndarray:
    """(BANDS + 2,): the frequencies in hertz at which the triangular filters start, peak and end."""
    return np.geomspace(_LOW + _KNEE, COMMON_TOP + _KNEE, BANDS + 2) - _KNEE


def spectra_of(samples: Signal, rate: int, low: Signal | None = None) -> Spectra:
    """The spectrograms of audio at 44.1 kHz or half that. ``low`` may give the same audio at ``LOW_RATE``."""
    bank = triangles(band_corners(), np.fft.rfftfreq(_WINDOW, 1 / FULL_RATE))
    centres = frame_centres(samples, rate, FULL_RATE // BAND_RATE)
    window = window_at(hann(_WINDOW), rate)
    bands = band_spectra(samples, centres, window, bank / bank.sum(axis=1, keepdims=True), power=False)
    times = np.arange(0, len(samples) / rate, 1 / NOTE_RATE)
    notes = semitones(samples, rate, times) if low is None else semitones(low, LOW_RATE, times)
    return Spectra(bands, np.expm1(notes))


def onsets_of(bands: np.ndarray) -> np.ndarray:
    """(frames, 4): the positive flux of the log spectrum in four registers."""
    levels = np.log(1 + bands * (2 / max(float(bands.mean()), 1e-12)))
    rises = np.maximum(np.diff(levels, axis=0, prepend=np.zeros_like(levels[:1])), 0)
    return np.add.reduceat(rises, np.searchsorted(band_corners()[1:-1], _REGISTERS), axis=1)


def network_inputs(spectra: Spectra) -> tuple[np.ndarray, np.ndarray]:
    """The inputs of the fast layers, (STRIDE * steps, features), and of the slow layers, (steps, features)."""
    steps = -(-len(spectra.bands) // STRIDE)
    bands = _levelled(_padded(spectra.bands, STRIDE * steps), BAND_RATE)
    usual = bands.mean(axis=0) + np.float32(1e-3)
    levels = np.log(1 + bands * (5 / usual**_WHITENING))
    rises = np.maximum(np.diff(levels, axis=0, prepend=np.zeros_like(levels[:1])), 0)
    notes = np.log(1 + _levelled(_padded(spectra.notes, 2 * steps), NOTE_RATE))
    return np.c_[levels / 2 - 0.6, 3 * rises], _harmonic_changes((notes[::2] + notes[1::2]) / 2)


def _padded(frames: np.ndarray, length: int) -> np.ndarray:
    return np.pad(frames[:length], ((0, max(0, length - len(frames))), (0, 0)))


def _levelled(magnitudes: np.ndarray, rate: int) -> np.ndarray:
    """The magnitudes in units of their mean over the seconds around each frame."""
    loudness = magnitudes.mean(axis=1)
    before, after = _means_around(loudness[:, None], _LEVEL_SECONDS * rate // 2, "symmetric")
    return magnitudes / ((before + after) / 2 + _LEAST_LEVEL * loudness.mean() + np.float32(1e-20))


def _means_around(values: np.ndarray, span: int, ends: str = "edge") -> tuple[np.ndarray, np.ndarray]:
    """The means of the ``span`` rows before each row, and of the ``span`` rows from it on."""
    sums = np.cumsum(np.pad(values, ((span + 1, span - 1), (0, 0)), ends), axis=0, dtype=np.float64)  # type: ignore[call-overload]
    means = ((sums[span:] - sums[:-span]) / span).astype(np.float32)
    return means[:-span], means[span:]


def _harmonic_changes(notes: np.ndarray) -> np.ndarray:
    """The chroma of bass and treble, and over each span their change and each octave's rise and fall."""
    chroma = np.c_[pitch_classes(notes[:, :_BASS]), pitch_classes(notes[:, _BASS:])]
    both, features = np.c_[chroma, notes], [chroma]
    octaves, registers = (np.repeat(np.eye(count, dtype=np.float32), 12, axis=0) for count in (5, 2))
    for span in _CHANGE_SPANS:
        before, after = _means_around(both, span)
        change = after[:, 24:] - before[:, 24:]
        features += [np.maximum(sign * change, 0) @ octaves / 3 for sign in (1, -1)]
        pair = (before[:, :24], after[:, :24])
        old, new = (rows / (np.sqrt(rows**2 @ registers) + 0.1).repeat(12, axis=1) for rows in pair)
        features.append(3 * np.sqrt((new - old) ** 2 @ registers) - 1)
    return np.concatenate(features, axis=1)
