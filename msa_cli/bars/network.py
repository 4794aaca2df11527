"""The beat network: residual convolutions in time at two frame rates, after Davies and Böck (2019).

Fast layers find the onsets, slow layers weigh the rhythm and harmony of 8 s on either side, and fast layers again
place the beats. ``scripts/train beats`` makes the weights.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from msa_cli.bars.network_inputs import BAND_RATE, STRIDE, Spectra, network_inputs
from msa_cli.features.scaling import softmax
from msa_cli.runtime.threads import thread_map

EARLY_DILATIONS = (1, 2, 4)
SLOW_DILATIONS = (1, 2, 3, 5, 8, 12, 18, 4, 27, 1)
LATE_DILATIONS = (1, 3)
STEP_RATE = BAND_RATE // STRIDE  # steps of the slow layers in a second

# The classes of the slow outputs. One more class of place, the last, stands for all bars of other lengths.
PLACES = tuple((length, position) for length in (2, 3, 4, 5, 7) for position in range(1, length + 1))
TEMPI = 35 * 2 ** (np.arange(30) / 10)  # BPM

_LARGEST_BLOCK, _MARGIN = 1400, 100  # steps that go through the layers at once, and their context on either side


@dataclass(frozen=True, eq=False)
class Outputs:
    beat: np.ndarray  # (frames,) at BAND_RATE: the log odds of a beat
    downbeat: np.ndarray  # (frames,): the log odds that a beat there is a downbeat
    places: np.ndarray  # (steps, PLACES + 1) at STEP_RATE: the probabilities of the nearest beat's place in its bar
    tempi: np.ndarray  # (steps, TEMPI): the probabilities of the tempo


def run_network(spectra: Spectra, weights: Mapping[str, np.ndarray]) -> Outputs:
    """The outputs for a whole piece. It goes through the layers in blocks, which bounds the memory."""
    bands, harmony = network_inputs(spectra)
    size = math.ceil(len(harmony) / math.ceil(len(harmony) / _LARGEST_BLOCK))

    def block(start: int) -> tuple[np.ndarray, np.ndarray]:
        first, stop = max(0, start - _MARGIN), start + size + _MARGIN
        fast, slow = _layers(bands[STRIDE * first : STRIDE * stop], harmony[first:stop], weights)
        return fast[STRIDE * (start - first) :][: STRIDE * size], slow[start - first :][:size]

    fast_blocks, slow_blocks = zip(*thread_map(block, range(0, len(harmony), size)), strict=True)
    beat, downbeat = np.concatenate(fast_blocks)[: len(spectra.bands)].T
    places, tempi = np.split(np.concatenate(slow_blocks), [len(PLACES) + 1], axis=1)
    return Outputs(beat, downbeat, softmax(places), softmax(tempi))


def _layers(bands: np.ndarray, harmony: np.ndarray, weights: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    def layer(name: str, values: np.ndarray) -> np.ndarray:
        return values @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]

    def convolved(name: str, state: np.ndarray, dilations: tuple[int, ...]) -> np.ndarray:
        for number, dilation in enumerate(dilations):
            active = np.maximum(state, 0)
            earlier, own, later = np.split(weights[f"{name}.{number}.taps.weight"].T, 3)
            state = state + active @ own + weights[f"{name}.{number}.taps.bias"]
            state[dilation:] += active[:-dilation] @ earlier
            state[:-dilation] += active[dilation:] @ later
        return state

    fast = convolved("early", layer("onsets", np.maximum(layer("bands", bands), 0)), EARLY_DILATIONS)
    stacked = np.c_[fast.reshape(len(harmony), -1), layer("harmony", harmony)]
    slow = np.maximum(convolved("slow", layer("down", np.maximum(stacked, 0)), SLOW_DILATIONS), 0)
    slow /= np.sqrt(np.mean(slow**2, axis=1, keepdims=True) + 1e-3)
    fast = np.maximum(convolved("late", fast + layer("up", slow).reshape(fast.shape), LATE_DILATIONS), 0)
    return np.c_[layer("beat", fast)[:, 0], layer("downbeat", fast)], layer("bar", slow)
