"""Inference for madmom's downbeat networks (Böck, Krebs and Widmer, 2016).

Eight networks, each three bidirectional layers of 25 peephole LSTM units, read filtered spectrograms at three
resolutions. The weights are those of ``pickles.DOWNBEATS``.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from msa_cli.features.spectra import FULL_RATE, band_spectra, frame_centres, logarithmic_bank, window_at
from msa_cli.runtime.jit import inlined, kernel
from msa_cli.runtime.threads import thread_map
from msa_cli.storage.spool import Signal

COUNT, FRAME_RATE = 8, 100
_RESOLUTIONS = ((1024, 3, 1), (2048, 6, 1), (4096, 12, 2))  # window, bands an octave, lag of the difference
_INPUTS, _UNITS = 314, 25
_PADDED = 32  # a gate's units fill whole vector registers
_BLOCK = 2048  # frames whose inputs are worked out at a time
_F = np.float32


def network_input(samples: Signal, rate: int, top: float = np.inf) -> np.ndarray:
    """(frames, 314): logarithmic band magnitudes and their rises, 100 frames a second; zero above ``top`` hertz."""
    centres = frame_centres(samples, rate, FULL_RATE // FRAME_RATE)
    features, column = np.zeros((len(centres), _INPUTS), _F), 0
    for size, per_octave, lag in _RESOLUTIONS:
        bank = logarithmic_bank(size, FULL_RATE, per_octave, 30, 17000)
        bank *= (np.fft.rfftfreq(size, 1 / FULL_RATE) < top) / bank.sum(1, keepdims=True)
        bands = np.log10(1 + band_spectra(samples, centres, window_at(np.hanning(size), rate), bank, power=False))
        middle, end = column + len(bank), column + 2 * len(bank)
        features[:, column:middle] = bands
        features[lag:, middle:end] = np.maximum(bands[lag:] - bands[:-lag], 0)
        column = end
    return features


@inlined
def _tanh(x: np.float32) -> np.float32:
    """The [9/8] Padé approximant, clipped where it reaches ±1: off by under 1e-5, and it vectorises."""
    x = _F(7) if x > _F(7) else _F(-7) if x < _F(-7) else x
    s = x * x
    above = _F(34459425) + s * (_F(4729725) + s * (_F(135135) + s * (_F(990) + s)))
    below = _F(34459425) + s * (_F(16216200) + s * (_F(945945) + s * (_F(13860) + s * _F(45))))
    y = x * above / below
    return _F(1) if y > _F(1) else _F(-1) if y < _F(-1) else y


@inlined
def _sigmoid(x: np.float32) -> np.float32:
    return _F(0.5) + _F(0.5) * _tanh(_F(0.5) * x)


@kernel
def _recur(
    inputs: np.ndarray,
    bias: np.ndarray,
    recurrent: np.ndarray,
    peephole: np.ndarray,
    side: int,
    state: np.ndarray,
    out: np.ndarray,
) -> None:
    """Run one direction (``side`` 0 is forwards) over ``inputs``, into its half of ``out``.

    ``state`` is (4, len(bias)): zeros at first, and then what the block before has left there.
    """
    width = bias.shape[0] // 4  # not a constant: the compiler would unroll the loops and not vectorise them
    driven, gates, hidden, cell = state[0], state[1], state[2], state[3]
    admit, forget, fresh, emit = gates[:width], gates[width:], gates[2 * width :], gates[3 * width :]
    for step in range(len(inputs)):
        t = len(inputs) - 1 - step if side else step
        for gate in range(4):
            for j in range(_UNITS):
                driven[gate * _PADDED + j] = inputs[t, gate * _UNITS + j]
        for j in range(4 * width):
            total = driven[j] + bias[j]
            for k in range(_UNITS):
                total += hidden[k] * recurrent[k, j]
            gates[j] = total
        for j in range(width):
            kept = _sigmoid(forget[j] + peephole[1, j] * cell[j]) * cell[j]
            memory = kept + _sigmoid(admit[j] + peephole[0, j] * cell[j]) * _tanh(fresh[j])
            cell[j] = memory if abs(memory) > _F(1e-12) else _F(0)  # denormal numbers are slow
        for j in range(width):
            hidden[j] = _sigmoid(emit[j] + peephole[2, j] * cell[j]) * _tanh(cell[j])
        for j in range(_UNITS):
            out[t, side * _UNITS + j] = hidden[j]


def _pad_gates(array: np.ndarray) -> np.ndarray:
    gates = array.reshape(*array.shape[:-1], -1, _UNITS)
    padded = np.pad(gates, [(0, 0)] * (gates.ndim - 1) + [(0, _PADDED - _UNITS)])
    return padded.reshape(*array.shape[:-1], -1)


def activations(
    features: np.ndarray, weights: Mapping[str, np.ndarray], chosen: Sequence[int] = range(COUNT)
) -> np.ndarray:
    """(frames, 2): the ``chosen`` networks' mean probability of a beat that is not a downbeat, and of a downbeat."""
    bias, recurrent, peephole = (_pad_gates(weights[name]) for name in ("bias", "recurrent", "peephole"))

    def run(n: int) -> np.ndarray:
        hidden, blocks = features, [slice(first, first + _BLOCK) for first in range(0, len(features), _BLOCK)]
        for layer, both_sides in enumerate([weights["first"][n], *weights["deeper"][n]]):
            below, hidden = hidden, np.empty((len(features), 2 * _UNITS), _F)
            for side, matrix in enumerate(np.hsplit(both_sides, 2)):
                at, state = (n, layer, side), np.zeros((4, 4 * _PADDED), _F)
                for block in blocks[::-1] if side else blocks:
                    _recur(below[block] @ matrix, bias[at], recurrent[at], peephole[at], side, state, hidden[block])
        scores = weights["output"][n].T @ hidden.T + weights["output_bias"][n, :, None]
        odds = np.exp(scores - scores.max(axis=0))
        return (odds[1:] / odds.sum(axis=0)).T

    return np.mean(thread_map(run, chosen), axis=0)
