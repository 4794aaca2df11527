"""The trained weights of the bar tracker, which ``scripts/train beats`` and ``scripts/train bars`` write."""

import hashlib
import io
import json
from functools import cache
from importlib import resources

import numpy as np


@cache
def _stored(name: str) -> bytes:
    return resources.files(__package__).joinpath(name).read_bytes()


@cache
def own_weights() -> dict[str, np.ndarray]:
    """Those of our network, and those of the decoder for its activations."""
    with np.load(io.BytesIO(_stored("weights.npz"))) as arrays:
        return {name: array.astype(np.float32) for name, array in arrays.items()}


@cache
def weights_for_madmom() -> dict[str, np.ndarray]:
    """Those of the decoder for the activations of madmom's networks."""
    return {name: np.array(values, np.float32) for name, values in json.loads(_stored("madmom/decoder.json")).items()}


@cache
def weights_digest() -> str:
    """Names the weights in a cache key."""
    return hashlib.sha256(_stored("weights.npz") + _stored("madmom/decoder.json")).hexdigest()[:16]
