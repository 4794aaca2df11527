"""The fitted weights of the bar tracker, which ``scripts/train bars`` writes."""

import hashlib
import json
from functools import cache
from importlib import resources

import numpy as np


@cache
def _stored() -> bytes:
    return resources.files(__package__).joinpath("weights.json").read_bytes()


@cache
def shipped_weights(*, networks: bool) -> dict[str, np.ndarray]:
    """Those for use with madmom's networks, or those for onset strength alone."""
    own = json.loads(_stored())["networks" if networks else "onsets"]
    return {name: np.array(values, np.float32) for name, values in own.items()}


def weights_digest() -> str:
    """Names the weights in a cache key."""
    return hashlib.sha256(_stored()).hexdigest()[:16]
