"""The learned weights, as ``scripts/train`` writes them to ``weights.json``."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

import numpy as np

from msa_cli.structure.series import Cues


@dataclass(frozen=True, eq=False)
class Scorer:
    """A weighted sum of named cues, plus a weighted sum of a few rectified ones."""

    names: list[str]
    weights: np.ndarray  # (names, 1 + hidden)
    bias: np.ndarray  # (1 + hidden,)
    mix: np.ndarray  # (hidden,)

    def __call__(self, cues: Cues) -> np.ndarray:
        sums = self.weights.T @ np.array([cues[name] for name in self.names], np.float32) + self.bias[:, None]
        return (sums[0] + self.mix @ np.maximum(sums[1:], 0)).astype(np.float64)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Scorer":
        arrays = (list(stored["cues"].values()), stored["bias"], stored["mix"])
        return cls(list(stored["cues"]), *(np.array(values, np.float32) for values in arrays))


@dataclass(frozen=True, eq=False)
class Model:
    scorers: dict[str, Scorer]
    priors: dict[str, Any]  # of the functions of a song's sections
    trained_on: frozenset[str] = frozenset()

    def __getitem__(self, name: str) -> Scorer:
        return self.scorers[name]

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Model":
        scorers = {name: Scorer.from_dict(scorer) for name, scorer in stored["scorers"].items()}
        return cls(scorers, stored["priors"], frozenset(stored["trained_on"]))


@cache
def shipped() -> Model:
    return Model.from_dict(json.loads(resources.files(__package__).joinpath("weights.json").read_bytes()))


def trained_on(track_id: str) -> bool:
    """Whether the shipped weights were fitted to this piece, named as in ``RWC_P001``."""
    return track_id in shipped().trained_on
