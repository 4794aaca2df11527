"""BeatNet (Heydari, Cwitkowitz and Duan, 2021), whose networks vote on the labels of recorded music."""

import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from models.beats.pieces import RATE
from msa_cli.bars.network_inputs import BAND_RATE
from msa_cli.features.spectra import band_spectra, triangles

_RELEASE = "1.1.3"
_WINDOW, _PADDED = 1411, 1440  # samples; BeatNet's own size makes a slow FFT
_UNITS = 150


class BeatNet:
    """The mean of two of the three networks in its makers' wheel, which is read and not installed."""

    def __init__(self, work: Path) -> None:
        wheel = work / "beatnet" / f"BeatNet-{_RELEASE}-py3-none-any.whl"
        if not wheel.exists():
            download = ["pip", "download", "--no-deps", f"BeatNet=={_RELEASE}", "-d", wheel.parent]
            subprocess.run([sys.executable, "-m", *download], check=True)
        with zipfile.ZipFile(wheel) as archive:
            self._weights = [
                torch.load(archive.open(f"BeatNet/models/model_{n}_weights.pt"), "cpu", weights_only=True)
                for n in (1, 2)
            ]
        bins = _WINDOW // 2
        pitches = 440 * 2 ** (np.arange(-92, 127) / 24)
        corners = np.unique(np.round(pitches * 2 * bins / RATE).clip(1, bins - 1))
        bank = triangles(corners, np.fft.rfftfreq(_PADDED, 1 / _WINDOW))
        self._bank = bank / bank.sum(axis=1, keepdims=True)

    @torch.no_grad()
    def activations(self, samples: np.ndarray) -> np.ndarray:
        """(frames, 2) at ``BAND_RATE``: the probabilities of a beat that is no downbeat, and of a downbeat."""
        window = np.pad(np.hanning(_WINDOW), (15, _PADDED - _WINDOW - 15))
        centres = np.arange(0, len(samples), RATE // BAND_RATE)
        bands = np.log10(1 + band_spectra(samples * (0.15 / samples.std()), centres, window, self._bank, power=False))
        inputs = torch.from_numpy(np.c_[bands, np.maximum(np.diff(bands, axis=0, prepend=bands[:1]), 0)])
        return np.mean([_probabilities(inputs, weights)[:, :2].numpy() for weights in self._weights], axis=0)


def _probabilities(inputs: torch.Tensor, weights: dict[str, torch.Tensor]) -> torch.Tensor:
    filtered = functional.conv1d(inputs[:, None], weights["conv1.weight"], weights["conv1.bias"])
    pooled = torch.maximum(filtered[..., :-1:2], filtered[..., 1::2]).relu().flatten(1)
    lstm = torch.nn.LSTM(_UNITS, _UNITS, 2)
    lstm.load_state_dict({name[5:]: value for name, value in weights.items() if name.startswith("lstm.")})
    states, _ = lstm(functional.linear(pooled, weights["linear0.weight"], weights["linear0.bias"]))
    return functional.linear(states, weights["linear.weight"], weights["linear.bias"]).softmax(1)
