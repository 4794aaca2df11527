"""Singers made from speakers: a vocoder holds the vowels of recorded speech on the notes of a random tune."""

import numpy as np
import soxr
from scipy import fft, ndimage, signal

from msa_cli.structure.learned.voice import HOP
from msa_cli.training.examples import VoiceClip

_RATE, _WINDOW, _HOP = 16000, 512, 128
_FRAME_RATE = _RATE / _HOP
_STFT = signal.ShortTimeFFT(signal.windows.hann(_WINDOW, sym=False), _HOP, _RATE)
_SCALE = np.array([0, 2, 4, 5, 7, 9, 11, 12, 14, 16])


def solo(utterances: list[np.ndarray], random: np.random.Generator, *, played: bool = False) -> VoiceClip:
    """A voice alone, from 44.1 kHz speech: lines with rests between them, mostly sung, sometimes left spoken.

    If ``played``, a horn or a fiddle has the tune: it slides and trembles as a singer does, but forms no words.
    """
    spoken, lowest, hold = random.random() < 0.2 and not played, random.uniform(45, 60), 4 * random.random() ** 2
    body = None
    if played:
        bins, lowest = np.arange(_WINDOW // 2 + 1), random.uniform(46, 72)
        body = (
            ndimage.gaussian_filter1d(random.normal(0, 3, len(bins)), 7)
            - random.uniform(0.3, 1) * np.abs(bins - random.uniform(10, 50)) / 35
        )
    parts, pitches, lines, length = [], [], [], 0
    for utterance in utterances:
        speech = _trimmed(soxr.resample(utterance, 44100, _RATE))
        if len(speech) < 2 * _WINDOW:
            continue
        sound, notes = (speech, np.full(len(speech), np.nan)) if spoken else _sung(speech, lowest, hold, body, random)
        rest = round(_RATE * random.choice([0, 0, 0.1, 0.4, 0.8, 2]))
        parts.append(np.pad(sound / sound.std() * random.uniform(0.7, 1.3), (0, rest)))
        pitches.append(np.pad((notes - 57) / 12, (0, rest), constant_values=np.nan))
        lines.append((length / _RATE, (length + len(sound)) / _RATE))
        length += len(sound) + rest
    times = np.arange(_RATE) / _RATE
    room = random.normal(size=_RATE) * np.exp(-times / random.uniform(0.05, 0.3))
    room *= random.uniform(0.02, 0.4) / np.linalg.norm(room)
    room[0] = 1
    samples = soxr.resample(signal.oaconvolve(np.concatenate(parts), room)[:length].astype(np.float32), _RATE, 44100)
    at_frames = np.minimum(np.arange(0, len(samples), HOP) * _RATE // 44100, length - 1)
    return VoiceClip.of(samples, [] if played else lines, np.concatenate(pitches)[at_frames].astype(np.float32))


def _trimmed(speech: np.ndarray) -> np.ndarray:
    """Without its pauses."""
    frames = speech[: len(speech) // 256 * 256].reshape(-1, 256)
    power = np.square(frames).mean(axis=1)
    return frames[ndimage.binary_dilation(power > 3e-3 * power.max(initial=0), iterations=2)].ravel()


def _sung(
    speech: np.ndarray, lowest: float, hold: float, body: np.ndarray | None, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The sound, and its MIDI pitch at each sample; NaN in consonants. Vowels last about ``1 + hold`` times as long.

    ``body`` is the log spectral envelope of an instrument that takes the place of the mouth.
    """
    power = np.abs(_STFT.stft(speech).T) ** 2
    cepstra = fft.irfft(np.log(ndimage.uniform_filter1d(power, 7) + 1e-7 * power.mean() + 1e-20) / 2)
    cepstra[:, 40:-39] = 0
    envelopes = fft.rfft(cepstra).real
    low, high = power[:, 3:50].sum(axis=1), power[:, 100:].sum(axis=1)
    voiced = low / (low + 3 * high + 3e-3 * low.max())
    if body is not None:  # the louder it plays, the brighter
        force = np.log(ndimage.gaussian_filter1d(low / low.max(), 1) + 1e-3)[:, None] / 2
        envelopes, voiced = body + force * (1 + np.linspace(0, random.uniform(0, 1.5), len(body))), np.ones(len(low))

    # Each syllable gets a note and a length.
    loudness = ndimage.gaussian_filter1d(np.sqrt(low), 3)
    syllables = np.searchsorted(signal.argrelmin(loudness)[0], np.arange(len(low)))
    count = syllables[-1] + 1
    tune = lowest + _SCALE[np.abs((random.integers(18) + random.integers(-2, 3, count).cumsum()) % 18 - 9)]
    holds = hold * random.exponential(1, count) * np.where(np.arange(count) == count - 1, 2, 1)
    nucleus = loudness / ndimage.maximum_filter1d(loudness, 21)
    clock = np.cumsum(1 + holds[syllables] * voiced * nucleus**4)
    places = np.interp(np.arange(clock[0], clock[-1]), clock, np.arange(len(low)))
    nearest, frames = places.round().astype(int), len(places)

    slides = 1.0 if body is None else random.uniform(0, 0.8)

    def wander(seconds: float) -> np.ndarray:
        noise = ndimage.gaussian_filter1d(random.normal(size=frames), seconds * _FRAME_RATE)
        return noise * np.sqrt(3.5 * seconds * _FRAME_RATE)

    notes = ndimage.gaussian_filter1d(
        tune[syllables[nearest]] - 4 * slides * (1 - nucleus[nearest]) ** 2, random.uniform(2, 6)
    )
    vibrato = np.sin(2 * np.pi * random.uniform(4.5, 6.5) * np.arange(frames) / _FRAME_RATE) * random.uniform(-0.3, 0.5)
    notes += slides * (random.uniform(0.1, 0.6) * wander(0.05) + 0.06 * wander(0.01)) + vibrato * wander(0.3).clip(
        0, 1.5
    )
    pitch = np.interp(np.arange(frames * _HOP) / _HOP, np.arange(frames), notes)
    hertz = 440 * 2 ** ((pitch - 69) / 12)
    phase, harmonics = np.pi * np.cumsum(hertz / _RATE) + 1e-3, np.floor(_RATE / 2 / hertz)
    pulses = (np.sin((2 * harmonics + 1) * phase) / np.sin(phase) - 1) / np.sqrt(2 * harmonics)

    sources = [_STFT.stft(source, p0=0, p1=frames).T for source in (pulses, random.normal(size=len(pulses)))]
    breath = random.uniform(0, 0.8) * np.linspace(0.02, 1, power.shape[1]) ** 1.5
    noisy = np.clip(1 - 1.3 * voiced[nearest, None] + 0.002, 0.002, 1) ** 2 + breath**2
    excitation = np.sqrt(1 - noisy.clip(max=1)) * sources[0] + np.sqrt(noisy) * sources[1]
    formants = np.minimum(np.arange(power.shape[1]) * random.uniform(0.88, 1.12), power.shape[1] - 1)
    shapes = ndimage.map_coordinates(envelopes, np.meshgrid(places, formants, indexing="ij"), order=1, mode="nearest")
    shapes -= random.uniform(0, 0.5) * np.log(np.exp(2 * shapes).sum(axis=1, keepdims=True)) / 2  # a compressor
    spectra = np.pad(excitation * np.exp(shapes), ((-_STFT.p_min, 2), (0, 0)))
    sound = _STFT.istft(spectra.T, k1=len(pulses) - _HOP)
    return sound, np.where(np.repeat(voiced[nearest], _HOP) > 0.6, pitch, np.nan)[: len(sound)]
