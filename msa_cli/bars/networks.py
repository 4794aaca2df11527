"""Inference for madmom's downbeat networks (Böck, Krebs and Widmer, 2016).

Eight networks, each three bidirectional layers of 25 peephole LSTM units, read filtered spectrograms at three
resolutions. The weights are those of ``storage.models``.
"""

from collections.abc import Mapping

import numpy as np

from msa_cli.features.spectra import band_spectra, logarithmic_bank
from msa_cli.runtime.jit import kernel
from msa_cli.runtime.threads import thread_map

FRAME_RATE = 100
_RESOLUTIONS = ((1024, 3, 1), (2048, 6, 1), (4096, 12, 2))  # window, bands an octave, lag of the difference
_UNITS = 25
_PADDED = 32  # a gate's units fill whole vector registers
_F = np.float32


def network_input(samples: np.ndarray, rate: int, top: float = np.inf) -> np.ndarray:
    """(frames, 314): logarithmic band magnitudes and their rises, 100 frames a second; zero above ``top`` hertz."""
    centres = np.arange(0, len(samples), rate // FRAME_RATE)
    parts = []
    for size, per_octave, lag in _RESOLUTIONS:
        bank = logarithmic_bank(size, rate, per_octave, 30, 17000)
        bank *= (np.fft.rfftfreq(size, 1 / rate) < top) / bank.sum(1, keepdims=True)
        bands = band_spectra(samples, centres, np.hanning(size), bank, power=False)
        bands = np.log10(1 + bands)
        rises = np.zeros_like(bands)
        np.maximum(bands[lag:] - bands[:-lag], 0, out=rises[lag:])
        parts += [bands, rises]
    return np.hstack(parts)


@kernel
def _tanh(x: np.float32) -> np.float32:
    """The [9/8] Padé approximant, clipped where it reaches ±1: off by under 1e-5, and it vectorises."""
    x = _F(7) if x > _F(7) else _F(-7) if x < _F(-7) else x
    s = x * x
    above = _F(34459425) + s * (_F(4729725) + s * (_F(135135) + s * (_F(990) + s)))
    below = _F(34459425) + s * (_F(16216200) + s * (_F(945945) + s * (_F(13860) + s * _F(45))))
    y = x * above / below
    return _F(1) if y > _F(1) else _F(-1) if y < _F(-1) else y


@kernel
def _sigmoid(x: np.float32) -> np.float32:
    return _F(0.5) + _F(0.5) * _tanh(_F(0.5) * x)


@kernel
def _recur(
    inputs: np.ndarray,
    bias: np.ndarray,
    recurrent: np.ndarray,
    peephole: np.ndarray,
    side: int,
    out: np.ndarray,
) -> None:
    """Run one direction (``side`` 0 is forwards) over its half of ``inputs``, into its half of ``out``."""
    width = bias.shape[0] // 4  # not a constant: the compiler would unroll the loops and not vectorise them
    gates, hidden, cell = np.zeros(4 * width, _F), np.zeros(width, _F), np.zeros(width, _F)
    admit, forget, fresh, emit = gates[:width], gates[width:], gates[2 * width :], gates[3 * width :]
    driven = np.zeros(4 * width, _F)
    for step in range(len(inputs)):
        t = len(inputs) - 1 - step if side else step
        row = inputs[t, side * 4 * _UNITS :]
        for gate in range(4):
            for j in range(_UNITS):
                driven[gate * _PADDED + j] = row[gate * _UNITS + j]
        for j in range(4 * width):
            total = driven[j] + bias[j]
            for k in range(_UNITS):
                total += hidden[k] * recurrent[k, j]
            gates[j] = total
        for j in range(width):
            kept = _sigmoid(forget[j] + peephole[1, j] * cell[j]) * cell[j]
            state = kept + _sigmoid(admit[j] + peephole[0, j] * cell[j]) * _tanh(fresh[j])
            cell[j] = state if abs(state) > _F(1e-12) else _F(0)  # denormal numbers are slow
        for j in range(width):
            hidden[j] = _sigmoid(emit[j] + peephole[2, j] * cell[j]) * _tanh(cell[j])
        target = out[t, side * _UNITS :]
        for j in range(_UNITS):
            target[j] = hidden[j]


def _pad_gates(array: np.ndarray) -> np.ndarray:
    gates = array.reshape(*array.shape[:-1], -1, _UNITS)
    padded = np.pad(gates, [(0, 0)] * (gates.ndim - 1) + [(0, _PADDED - _UNITS)])
    return padded.reshape(*array.shape[:-1], -1)


def activations(features: np.ndarray, weights: Mapping[str, np.ndarray]) -> np.ndarray:
    """(frames, 2): the mean probability of a beat that is not a downbeat, and of a downbeat."""
    bias, recurrent, peephole = (_pad_gates(weights[name]) for name in ("bias", "recurrent", "peephole"))

    def run(n: int) -> np.ndarray:
        hidden = np.empty((len(features), 2 * _UNITS), _F)
        inputs = features @ weights["first"][n]
        for layer in range(3):
            if layer:
                np.matmul(hidden, weights["deeper"][n, layer - 1], out=inputs)
            for side in (0, 1):
                at = n, layer, side
                _recur(inputs, bias[at], recurrent[at], peephole[at], side, hidden)
        scores = weights["output"][n].T @ hidden.T + weights["output_bias"][n, :, None]
        odds = np.exp(scores - scores.max(axis=0))
        return (odds[1:] / odds.sum(axis=0)).T

    return np.mean(thread_map(run, range(len(bias))), axis=0)
