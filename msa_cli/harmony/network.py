"""Our own two networks, for chords and for keys. ``scripts/train harmony`` makes their weights.

Both are perceptrons on (12 pitch classes, channels) whose weights depend only on the interval between two pitch
classes. So music that is transposed gets exactly the transposed answer.
"""

import hashlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

WEIGHTS = Path(__file__).with_name("weights.npz")
INTERVALS = (np.arange(12)[:, None] - np.arange(12)) % 12  # from each output's pitch class up to each input's

Layers = list[tuple[np.ndarray, np.ndarray]]  # weights (12 intervals, inputs, outputs), and biases (outputs,)


@dataclass(frozen=True, eq=False)
class HarmonyModel:
    chords: Layers
    keys: Layers
    sha256: str

    @classmethod
    def read(cls, path: Path) -> "HarmonyModel":
        with np.load(path, allow_pickle=False) as stored:

            def layers(name: str) -> Layers:
                count = sum(array.startswith(f"{name}_bias") for array in stored)
                return [(stored[f"{name}_weights{n}"], stored[f"{name}_bias{n}"]) for n in range(count)]

            return cls(layers("chords"), layers("keys"), hashlib.sha256(path.read_bytes()).hexdigest())


@cache
def own_model() -> HarmonyModel:
    return HarmonyModel.read(WEIGHTS)


def forward(layers: Layers, features: np.ndarray) -> np.ndarray:
    """(n, 12, outputs) from (n, 12, inputs), with rectifiers between the layers."""
    values = features.reshape(len(features), -1).astype(np.float32)
    for n, (weights, bias) in enumerate(layers):
        dense = weights[INTERVALS].transpose(0, 2, 1, 3).reshape(values.shape[1], -1)
        values = (np.maximum(values, 0) if n else values) @ dense + np.tile(bias, 12)
    return values.reshape(len(features), 12, -1)
