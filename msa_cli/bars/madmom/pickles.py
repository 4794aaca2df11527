"""madmom's pickled networks as plain arrays, read without running any of their code."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

Weights = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class MadmomModel:
    """One of madmom's trained models."""

    title: str
    file_name: str  # of the ``.npz`` that msa keeps
    pickles: list[str]  # their names in madmom's archive
    convert: Callable[..., Weights]  # takes the unpickled objects, in that order
    shapes: dict[str, tuple[int, ...]]

    def checked(self, weights: Weights) -> Weights:
        if {name: array.shape for name, array in weights.items()} != self.shapes:
            raise ValueError("its arrays have the wrong shapes")
        return {name: np.ascontiguousarray(array, np.float32) for name, array in weights.items()}

    def unpickled(self, open_pickle: Callable[[str], IO[bytes]]) -> Weights:
        objects = []
        for name in self.pickles:
            with open_pickle(name) as stream:
                objects.append(_ArraysOnly(stream, encoding="latin1").load())
        return self.checked(self.convert(*objects))


class _Inert:
    """Stands in for any class or function of madmom: it only holds attributes."""


class _ArraysOnly(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if module.startswith(("madmom.ml.nn", "madmom.ml.crf")):
            return _Inert
        if (module, name) == ("numpy.core.multiarray", "_reconstruct"):
            return np.empty(0).__reduce__()[0]
        if module == "numpy" and name in ("ndarray", "dtype"):
            return getattr(np, name)
        raise pickle.UnpicklingError(f"{module}.{name} has no place in a network")


def _downbeat_weights(*networks: Any) -> Weights:
    each = [_lstm_weights(network) for network in networks]
    return {name: np.array([weights[name] for weights in each]) for name in each[0]}


def _lstm_weights(network: Any) -> dict[str, Any]:
    *layers, output = network.layers
    gates = [
        [(d.input_gate, d.forget_gate, d.cell, d.output_gate) for d in (layer.fwd_layer, layer.bwd_layer)]
        for layer in layers
    ]

    def joined(attribute: str) -> list[list[np.ndarray]]:
        return [[np.hstack([getattr(gate, attribute) for gate in d]) for d in layer] for layer in gates]

    inputs = [np.hstack(directions) for directions in joined("weights")]
    return {
        "first": inputs[0],
        "deeper": inputs[1:],
        "bias": joined("bias"),
        "recurrent": joined("recurrent_weights"),
        "peephole": [[[d[n].peephole_weights.ravel() for n in (0, 1, 3)] for d in layer] for layer in gates],
        "output": output.weights,
        "output_bias": output.bias,
    }


def _chord_weights(network: Any, crf: Any) -> Weights:
    """Each batch normalisation is folded into its convolution, whose kernels are turned round for correlating."""
    convolutions = [layer for layer in network.layers if hasattr(layer, "weights")]
    normalisations = [layer for layer in network.layers if hasattr(layer, "gamma")]
    weights = {"output": crf.W, "output_bias": crf.c}
    for n, (convolution, norm) in enumerate(zip(convolutions, normalisations, strict=True)):
        scale = norm.gamma * norm.inv_std
        weights[f"kernels{n}"] = convolution.weights.transpose(2, 3, 0, 1)[::-1, ::-1] * scale
        weights[f"bias{n}"] = (convolution.bias - norm.mean) * scale + norm.beta
    return weights


DOWNBEATS = MadmomModel(
    "the downbeat networks",
    "madmom-downbeats-2016.npz",
    [f"downbeats_blstm_{n}.pkl" for n in range(1, 9)],
    _downbeat_weights,
    # Axes: network, then layer and direction where present. Gates are in the order input, forget, cell, output.
    {
        "first": (8, 314, 200),
        "deeper": (8, 2, 50, 200),
        "bias": (8, 3, 2, 100),
        "recurrent": (8, 3, 2, 25, 100),
        "peephole": (8, 3, 2, 3, 25),
        "output": (8, 50, 3),
        "output_bias": (8, 3),
    },
)

# Frames, bands, inputs and outputs of each layer.
_KERNELS = [(3, 3, 1, 32), *[(3, 3, 32, 32)] * 3, (3, 3, 32, 64), (3, 3, 64, 64), (9, 12, 64, 128)]
CHORDS = MadmomModel(
    "the chord network",
    "madmom-chords-2016.npz",
    ["chords_cnnfeat.pkl", "chords_cnncrf.pkl"],
    _chord_weights,
    {
        **{f"kernels{n}": shape for n, shape in enumerate(_KERNELS)},
        **{f"bias{n}": shape[-1:] for n, shape in enumerate(_KERNELS)},
        "output": (128, 25),
        "output_bias": (25,),
    },
)
