"""The singing voice: a small convolutional network on a mel spectrogram, after Schlüter and Grill (2015).

For each frame it says whether somebody sings or raps, and it estimates the cepstrum and the pitch that the voice would
have without its accompaniment.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from msa_cli.features.scaling import sigmoid
from msa_cli.features.sliding import around, mean_within
from msa_cli.features.spectra import FULL_RATE, band_spectra, frame_centres, hann, triangles, window_at
from msa_cli.features.viterbi import true_runs
from msa_cli.runtime.threads import thread_map
from msa_cli.storage.spool import Signal
from msa_cli.structure.learned.model import Thresholds

WINDOW, HOP = 2048, 1024  # samples at 44.1 kHz
FRAME_RATE = FULL_RATE / HOP / 2  # of the network's outputs
BANDS, CEPSTRA = 96, 10
STRIDES = ((1, 2), (2, 2), (1, 2))  # of the three convolutions, in time and in frequency
DILATIONS = (1, 2, 4, 8, 16)  # of the residual convolutions in time; the cepstrum is read after the first
REGISTERS = 4  # over each, the strongest response to a filter is kept

_LOW, _HIGH, _KNEE = 100.0, 8000.0, 500.0  # hertz; the bands are even below the knee and logarithmic above
_FLOOR = 3e-3  # of a band's usual power
_SPAN_FRAMES, _SURE_FRAMES = 3, 32  # on each side, over which the log odds are averaged
_SURE_LOG_ODDS = 1.75
_STILL = (0.2, 0.3)  # of ``_movement``: drones lie below this range, and real singing above it
_BLOCK, _MARGIN = 256, 8  # input frames that go through the convolutions at once, and their context


@dataclass(frozen=True, eq=False)
class Voice:
    """The network's outputs for each frame. Frame n is centred on ``n / FRAME_RATE`` seconds."""

    log_odds: np.ndarray  # (frames,) that somebody sings
    cepstra: np.ndarray  # (frames, CEPSTRA) of the voice alone; the first is its level
    pitch: np.ndarray  # (frames,) half octaves above 220 Hz
    level: np.ndarray  # (frames,) of the whole mix


def voice_bank(warp: float = 1.0) -> np.ndarray:
    """(BANDS, bins): filters of unit sum. Under a ``warp`` of 2, everything seems an octave lower."""
    corners = np.geomspace(_LOW + _KNEE, _HIGH + _KNEE, BANDS + 2) - _KNEE
    bank = triangles(corners * warp, np.fft.rfftfreq(WINDOW, 1 / FULL_RATE))
    return (bank / np.maximum(bank.sum(axis=1, keepdims=True), 1e-6)).astype(np.float32)


def voice_spectrogram(samples: Signal, bank: np.ndarray | None = None, rate: int = FULL_RATE) -> np.ndarray:
    """(frames, bands): the power of the ``samples`` in each filter of ``bank``."""
    centres, window = frame_centres(samples, rate, HOP), window_at(hann(WINDOW), rate)
    return band_spectra(samples, centres, window, voice_bank() if bank is None else bank, power=True)


def usual_spectrum(power: np.ndarray) -> np.ndarray:
    """The median power of each band while there is sound, smoothed so that it holds no notes."""
    loudness = power.sum(axis=1)
    medians = np.median(power[loudness >= 1e-3 * loudness.mean()][::3], axis=0)
    logs = np.log(medians + 1e-5 * medians.max() + 1e-20)
    return np.exp(np.convolve(np.pad(logs, 5, "edge"), np.hanning(13)[1:-1] / 6, "valid")).astype(np.float32)


def network_input(power: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Logarithmic power against the ``usual`` spectrum, which takes out the level and the equalisation."""
    return np.log(power / usual + np.float32(_FLOOR)) / np.float32(2)


def detect_voice(power: np.ndarray, weights: Mapping[str, np.ndarray]) -> Voice:
    """Run the network on a ``voice_spectrogram``."""
    inputs = network_input(power, usual_spectrum(power))[..., None]

    def convolved(first: int) -> np.ndarray:
        before = min(first, _MARGIN)
        maps = inputs[first - before : first + _BLOCK + _MARGIN]
        for layer, stride in enumerate(STRIDES):
            maps = _convolve(maps, weights[f"spectral.{layer}.weight"], stride) + weights[f"spectral.{layer}.bias"]
            np.maximum(maps, 0, out=maps)
        return maps[before // 2 :][: _BLOCK // 2]

    maps = np.concatenate(thread_map(convolved, range(0, len(inputs), _BLOCK)))  # (frames, heights, filters)

    def layer(name: str, values: np.ndarray, dilation: int = 1) -> np.ndarray:
        kernel = weights[f"{name}.weight"]  # (outputs, inputs, taps)
        padded = np.pad(values, ((dilation * (kernel.shape[2] // 2),) * 2, (0, 0)))
        taps = [padded[tap * dilation :][: len(values)] @ kernel[..., tap].T for tap in range(kernel.shape[2])]
        return sum(taps, weights[f"{name}.bias"])

    strongest = maps.reshape(len(maps), REGISTERS, -1, maps.shape[-1]).max(axis=2).reshape(len(maps), -1)
    state = layer("pooled", strongest) + layer("whole", maps.reshape(len(maps), -1))
    states = []
    for number, dilation in enumerate(DILATIONS):
        state = state + layer(f"temporal.{number}", np.maximum(state, 0), dilation)
        states.append(np.maximum(state, 0))
    alone = layer("alone", states[0])
    # The network was trained on no drones, and takes their harmonics for a held note. But a voice never stands still.
    log_odds = layer("sung", states[-1])[:, 0] - np.interp(_movement(power), _STILL, (12, 0)).astype(np.float32)
    return Voice(log_odds, alone[:, :CEPSTRA], alone[:, CEPSTRA], inputs[::2].mean(axis=(1, 2)))


def _movement(power: np.ndarray) -> np.ndarray:
    """For each output frame, the share of the voice's bands' magnitude that changes in 0.2 s, over 3 s around it."""
    magnitudes = np.sqrt(power[::2, 10:70])
    change = np.abs(magnitudes - np.roll(magnitudes, 4, axis=0)).sum(axis=1)
    changed, total = (around(values, -_SURE_FRAMES, _SURE_FRAMES)[:-1] for values in (change, magnitudes.sum(axis=1)))
    return changed / (total + 1e-20)


def has_singer(voice: Voice, thresholds: Thresholds) -> bool:
    """Whether enough of the piece is surely sung. A horn or a violin may pass for a voice, but not surely."""
    return bool(np.mean(around(voice.log_odds, -_SURE_FRAMES, _SURE_FRAMES) > _SURE_LOG_ODDS) > thresholds.singer)


def sung_spans(voice: Voice, thresholds: Thresholds) -> list[tuple[float, float]]:
    """Where somebody sings, in seconds. In a piece with no singer, only what is surely a voice counts."""
    smooth = mean_within(voice.log_odds, _SPAN_FRAMES)
    spans = true_runs(sigmoid(smooth) > thresholds.voice)
    if has_singer(voice, thresholds):
        kept = [(first, last) for first, last in spans if last - first > _SPAN_FRAMES]
    else:
        kept = [(a, b) for a, b in spans if b - a > _SURE_FRAMES and smooth[a:b].mean() > _SURE_LOG_ODDS]
    return [(first / FRAME_RATE, last / FRAME_RATE) for first, last in kept]


def _convolve(maps: np.ndarray, kernel: np.ndarray, stride: tuple[int, int]) -> np.ndarray:
    """(frames, bands, inputs) through an (outputs, inputs, frames, bands) kernel, with zeros beyond the edges."""
    outputs, _, frames, bands = kernel.shape
    padded = np.pad(maps, ((frames // 2,) * 2, (bands // 2,) * 2, (0, 0)))
    patches = np.lib.stride_tricks.sliding_window_view(padded, (frames, bands), axis=(0, 1))[:: stride[0], :: stride[1]]
    rows = patches.transpose(0, 1, 3, 4, 2).reshape(-1, kernel[0].size)
    return (rows @ kernel.transpose(2, 3, 1, 0).reshape(-1, outputs)).reshape(*patches.shape[:2], outputs)
