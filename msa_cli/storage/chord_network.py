"""madmom's chord network: getting it, reading it without running any of its code, keeping it."""

import tarfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import numpy as np

from msa_cli.errors import ModelError, reason
from msa_cli.storage import models
from msa_cli.storage.index import Progress

KEPT_NAME = "madmom-chords-2016.npz"
NOTICE = (
    "Fetching madmom's chord network (Korzeniowski and Widmer; 20 MB, once). Its licence is "
    "CC BY-NC-SA 4.0: no commercial use. `-c model-free` needs no networks."
)
_NAMES = ("chords_cnnfeat.pkl", "chords_cnncrf.pkl")
# Frames, bands, inputs and outputs of each layer.
_KERNELS = [(3, 3, 1, 32), *[(3, 3, 32, 32)] * 3, (3, 3, 32, 64), (3, 3, 64, 64), (9, 12, 64, 128)]
_SHAPES = {
    **{f"kernels{n}": shape for n, shape in enumerate(_KERNELS)},
    **{f"bias{n}": shape[-1:] for n, shape in enumerate(_KERNELS)},
    "output": (128, 25),
    "output_bias": (25,),
}


def read_network(path: Path) -> models.Weights:
    """Read a local copy: madmom's source archive, a folder with its pickles or our ``.npz``, or a file beside that."""
    try:
        if path.suffix == ".npz":
            with np.load(path.with_name(KEPT_NAME)) as stored:
                return _checked(dict(stored))
        if not path.is_dir():
            with path.open("rb") as stream:
                return _from_archive(stream)
        if (first := next(path.rglob(_NAMES[0]), None)) is None:
            return read_network(next(path.rglob(KEPT_NAME), path / KEPT_NAME))
        with first.open("rb") as network, first.with_name(_NAMES[1]).open("rb") as crf:
            return _converted(_unpickled(network), _unpickled(crf))
    except models.UNREADABLE as error:
        raise ModelError(f"{path}: cannot read the chord network: {reason(error)}") from None


def kept_network() -> Path:
    return models.kept_file(KEPT_NAME)


def chord_network(announce: Callable[[str], Progress]) -> models.Weights:
    """The kept network, downloaded first if need be. ``announce`` gets the notice and follows the download."""
    return models.kept_weights(kept_network(), read_network, _from_archive, lambda: announce(NOTICE))


def _unpickled(stream: IO[bytes]) -> Any:
    return models.ArraysOnly(stream, encoding="latin1").load()


def _from_archive(stream: IO[bytes]) -> models.Weights:
    found = {}
    with tarfile.open(fileobj=stream, mode="r:*") as archive:
        for member in archive:
            if (name := member.name.rpartition("/")[2]) in _NAMES and (content := archive.extractfile(member)):
                found[name] = _unpickled(content)
    return _converted(*(found[name] for name in _NAMES))


def _converted(network: Any, crf: Any) -> models.Weights:
    """Each batch normalisation is folded into its convolution, whose kernels are turned round for correlating."""
    convolutions = [layer for layer in network.layers if hasattr(layer, "weights")]
    normalisations = [layer for layer in network.layers if hasattr(layer, "gamma")]
    weights = {"output": crf.W, "output_bias": crf.c}
    for n, (convolution, norm) in enumerate(zip(convolutions, normalisations, strict=True)):
        scale = norm.gamma * norm.inv_std
        weights[f"kernels{n}"] = convolution.weights.transpose(2, 3, 0, 1)[::-1, ::-1] * scale
        weights[f"bias{n}"] = (convolution.bias - norm.mean) * scale + norm.beta
    return _checked({name: np.ascontiguousarray(array, np.float32) for name, array in weights.items()})


def _checked(weights: models.Weights) -> models.Weights:
    if {name: array.shape for name, array in weights.items()} != _SHAPES:
        raise ValueError("its arrays do not have the network's shapes")
    return weights
