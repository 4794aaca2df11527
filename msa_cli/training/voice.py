"""Fit the network of ``structure.learned.voice``, on songs and on mixtures of a lone voice with instrumental music."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from scipy import fft
from torch import nn
from torch.nn import functional

from msa_cli.features.spectra import triangles
from msa_cli.structure.learned import voice
from msa_cli.training.descent import descend
from msa_cli.training.examples import BINS, VoiceClip

_FRAMES = 192  # in an excerpt: 4.5 s
_BATCH = 16
_FILTERS, _STATE = (12, 24, 32), 48


@dataclass(frozen=True)
class VoiceData:
    songs: Sequence[Sequence[VoiceClip]] = ()  # by artist, so that each is drawn as often
    instrumentals: Sequence[VoiceClip] = ()
    solos: Sequence[VoiceClip] = ()


class VoiceNetwork(nn.Module):
    """``voice.detect_voice``, for training."""

    def __init__(self, weights: Mapping[str, np.ndarray] | None) -> None:
        super().__init__()
        shapes = zip((1, *_FILTERS), _FILTERS, ((3, 5), (3, 3), (3, 3)), voice.STRIDES, strict=False)
        self.spectral = nn.ModuleList(
            nn.Conv2d(inputs, outputs, size, stride, (size[0] // 2, size[1] // 2))
            for inputs, outputs, size, stride in shapes
        )
        self.pooled = nn.Conv1d(voice.REGISTERS * _FILTERS[-1], _STATE, 1)
        self.whole = nn.Conv1d(voice.BANDS // 8 * _FILTERS[-1], _STATE, 1)
        self.temporal = nn.ModuleList(nn.Conv1d(_STATE, _STATE, 3, 1, step, step) for step in voice.DILATIONS)
        self.alone = nn.Conv1d(_STATE, voice.CEPSTRA + 1, 1)
        self.sung = nn.Conv1d(_STATE, 1, 1)
        for convolution in self.spectral:
            nn.init.kaiming_normal_(convolution.weight)  # type: ignore[arg-type]
        self.spectral.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        if weights:
            self.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})

    def forward(self, inputs: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """From (batch, frames, bands): log odds (batch, frames / 2), and the voice alone (batch, frames / 2, 11)."""
        maps = inputs[:, None].contiguous(memory_format=torch.channels_last)
        for convolution in self.spectral:
            maps = convolution(maps).relu_()
        strongest = functional.max_pool2d(maps, (1, maps.shape[3] // voice.REGISTERS))
        strongest, whole = (values.permute(0, 2, 3, 1).flatten(2).transpose(1, 2) for values in (strongest, maps))
        state, states = self.pooled(strongest) + self.whole(whole), []
        for convolution in self.temporal:
            state = state + convolution(state.relu())
            states.append(state.relu())
        return self.sung(states[-1])[:, 0], self.alone(states[0]).transpose(1, 2)


def fit_voice(
    data: VoiceData, start: Mapping[str, np.ndarray] | None, *, steps: int, rate: float
) -> dict[str, np.ndarray]:
    """The weights after so many ``steps`` from ``start``, or from random ones."""
    torch.manual_seed(0)
    network = VoiceNetwork(start)
    excerpts = _Excerpts(data)

    def loss() -> torch.Tensor:
        columns = zip(*(excerpts.draw() for _ in range(_BATCH)), strict=True)
        inputs, sung, alone = (torch.from_numpy(np.array(column, np.float32)) for column in columns)
        log_odds, estimate = network(inputs)
        errors = functional.smooth_l1_loss(estimate, alone.nan_to_num(), reduction="none") * alone.isfinite()
        detection = functional.binary_cross_entropy_with_logits(log_odds, 0.02 + 0.96 * sung)
        return detection + 2 * errors.sum() / alone.isfinite().sum().clamp(min=1)

    descend(network.parameters(), loss, steps=steps, rate=rate, decay=0.05)
    return {name: tensor.numpy().copy() for name, tensor in network.state_dict().items()}


class _Excerpts:
    """Random excerpts, each at another speed, pitch and equalisation."""

    def __init__(self, data: VoiceData) -> None:
        self._data, self._random = data, np.random.default_rng(0)
        self._banks = [voice.voice_bank(warp)[:, :BINS].T.copy() for warp in np.geomspace(0.8, 1.25, 25)]
        self._broad = triangles(np.linspace(-4, 92, 22), np.arange(voice.BANDS)).T.astype(np.float32)

    def draw(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The network's input, whether each output frame is sung, and the voice alone or NaN."""
        data, random = self._data, self._random
        alone = np.full((_FRAMES, voice.CEPSTRA + 1), np.nan)
        if data.songs and (not data.instrumentals or random.random() < 0.5):
            artist = data.songs[int(random.integers(len(data.songs)))]
            power, usual, sung, _ = self._excerpt(artist)
            if data.instrumentals and random.random() < 0.5:  # another band plays along
                more, more_usual, _, _ = self._excerpt(data.instrumentals)
                gain = self._random_gain(-12, 0) * _level(usual) / _level(more_usual)
                power, usual = power + gain * more, usual + gain * more_usual
        else:
            power, usual, sung, _ = self._excerpt(data.instrumentals)
            if data.solos and random.random() < 0.8:
                solo, solo_usual, sung, pitch = self._excerpt(data.solos)
                colour = self._equaliser(0.6) * (self._narrow_band((0, 35), (30, 75)) if random.random() < 0.15 else 1)
                solo, solo_usual = solo * colour, solo_usual * colour
                broad = np.log(solo @ self._broad / (solo.mean(axis=0) @ self._broad + 1e-9) + 0.02)
                cepstra = fft.dct(broad, norm="ortho")[:, : voice.CEPSTRA] / np.geomspace(4, 0.8, voice.CEPSTRA)
                alone = np.where(sung[:, None] > 0, np.column_stack([cepstra, 2 * pitch]), np.nan)
                for _ in range(random.choice([0, 0, 0, 1, 2])):  # others sing along, as in a chorus
                    shift = int(random.integers(3)), int(random.integers(-6, 7))
                    solo = (solo + self._random_gain(-6, 0) * np.roll(solo, shift, (0, 1))) / np.float32(1.3)
                if random.random() < 0.3:  # an echo
                    solo = solo + self._random_gain(-14, -3) * np.roll(solo, random.integers(3, 20), 0)
                gain = self._random_gain(-11, 4) * _level(usual) / _level(solo_usual)
                power, usual = power + gain * solo, usual + random.uniform(0, 0.6) * gain * solo_usual
        if random.random() < 0.15:  # an old record: a narrow band, and hiss
            band = self._narrow_band((0, 55), (12, 85))
            hiss = usual.mean() * self._random_gain(-40, -18)
            power = power * band + hiss * random.standard_gamma(3, power.shape, np.float32) / 3
            usual = usual * band + hiss
        usual = usual * self._equaliser(0.4) * self._random_gain(-4, 6)
        return voice.network_input(power, usual), sung[::2], alone[::2]

    def _excerpt(self, clips: Sequence[VoiceClip]) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        random = self._random
        clip, number = clips[int(random.integers(len(clips)))], random.integers(len(self._banks))
        slowest = -0.8 if random.random() < 0.25 else -0.2  # for long notes
        steps = np.arange(_FRAMES) * np.exp(random.uniform(slowest, 0.2))
        frames = (steps + random.uniform(0, max(1, len(clip.sung) - steps[-1]))).astype(int) % len(clip.sung)
        warp, bands = 0.8 * (1.25 / 0.8) ** (number / (len(self._banks) - 1)), np.arange(voice.BANDS)
        power = torch.from_numpy(clip.magnitudes[frames]).float().square_().numpy() @ self._banks[number]
        centres = [np.arange(BINS) @ bank for bank in (self._banks[number], self._banks[len(self._banks) // 2])]
        usual = clip.usual[np.interp(centres[0], centres[1], bands).round().astype(int)]
        pitch = np.full(_FRAMES, np.nan) if clip.pitch is None else clip.pitch[frames] - np.log2(warp)
        return power, usual, clip.sung[frames], pitch

    def _narrow_band(self, lowest: tuple[int, int], highest: tuple[int, int]) -> np.ndarray:
        """A band-pass filter, whose lower and upper edges lie between these bands."""
        edges = np.arange(voice.BANDS) - self._random.uniform(lowest, highest)[:, None]
        return (np.exp(np.minimum(edges[0], 0) - np.maximum(edges[1], 0) / 2) + 1e-9).astype(np.float32)

    def _random_gain(self, low: float, high: float) -> np.float32:
        return np.float32(10 ** (self._random.uniform(low, high) / 10))

    def _equaliser(self, spread: float) -> np.ndarray:
        gains = np.interp(np.linspace(0, 6, voice.BANDS), np.arange(7), self._random.normal(0, spread, 7))
        return np.exp(gains).astype(np.float32)


def _level(usual: np.ndarray) -> np.float32:
    """Of the bands in which a voice and its accompaniment compete."""
    return np.sqrt(usual[8:70]).mean() ** 2
