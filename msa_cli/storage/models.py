"""madmom's downbeat networks: getting them, reading them without running any of their code, keeping them."""

import os
import pickle
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np

from msa_cli.errors import ModelError, OutputError, reason
from msa_cli.storage.atomic import atomic_file
from msa_cli.storage.folders import cache_dir, writable_cache_dir
from msa_cli.storage.index import Progress, release_file
from msa_cli.storage.locks import locked

Weights = dict[str, np.ndarray]

_ARCHIVE = "madmom-0.16.1.tar.gz"
_SHA256 = "64a86a29106e7c4e0c5f4ec96801c2d1a8492db710e4fe27e097da5517d68cb2"
_SIZE = 20_040_947
_NAMES = [f"downbeats_blstm_{n}.pkl" for n in range(1, 9)]
_FOLDER = "madmom/models/downbeats/2016"
NOTICE = (
    "Fetching madmom's downbeat networks (Böck, Krebs and Widmer; 20 MB, once). Their licence is "
    "CC BY-NC-SA 4.0: no commercial use. `-c model-free` needs no networks."
)

# Axes: network, then layer and direction where present. Gates are in the order input, forget, cell, output.
_SHAPES = {
    "first": (8, 314, 200),
    "deeper": (8, 2, 50, 200),
    "bias": (8, 3, 2, 100),
    "recurrent": (8, 3, 2, 25, 100),
    "peephole": (8, 3, 2, 3, 25),
    "output": (8, 50, 3),
    "output_bias": (8, 3),
}
_DAMAGED = (OSError, ValueError, EOFError, KeyError, AttributeError, TypeError, IndexError, zlib.error)
_GARBLED_NPZ = (zipfile.BadZipFile, RuntimeError, SyntaxError, TokenError)
UNREADABLE = (*_DAMAGED, *_GARBLED_NPZ, pickle.UnpicklingError, tarfile.TarError)


class _Inert:
    """Stands in for any class or function of madmom: it only holds attributes."""


class ArraysOnly(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if module.startswith(("madmom.ml.nn", "madmom.ml.crf")):
            return _Inert
        if (module, name) == ("numpy.core.multiarray", "_reconstruct"):
            return np.empty(0).__reduce__()[0]
        if module == "numpy" and name in ("ndarray", "dtype"):
            return getattr(np, name)
        raise pickle.UnpicklingError(f"{module}.{name} has no place in a network")


def _network(stream: IO[bytes]) -> dict[str, Any]:
    *layers, output = ArraysOnly(stream, encoding="latin1").load().layers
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


def _stacked(networks: list[dict[str, Any]]) -> Weights:
    return _checked({name: np.array([network[name] for network in networks], np.float32) for name in _SHAPES})


def _checked(weights: Weights) -> Weights:
    if {name: array.shape for name, array in weights.items()} != _SHAPES:
        raise ValueError("its arrays do not have the shapes of the eight networks")
    return weights


def _from_archive(stream: IO[bytes]) -> Weights:
    found = {}
    with tarfile.open(fileobj=stream, mode="r:*") as archive:
        for member in archive:
            folder, _, name = member.name.rpartition("/")
            if folder.endswith(_FOLDER) and name in _NAMES and (content := archive.extractfile(member)):
                found[name] = _network(content)
    return _stacked([found[name] for name in _NAMES])


def read_networks(path: Path) -> Weights:
    """Read a local copy: madmom's source archive, a folder that holds its pickles, or our own ``.npz``."""
    try:
        if path.is_dir():
            first = next(path.rglob(_NAMES[0]), None)
            if first is None:
                return read_networks(next(path.rglob(kept_networks().name), path / _NAMES[0]))
            networks = []
            for name in _NAMES:
                with first.with_name(name).open("rb") as stream:
                    networks.append(_network(stream))
            return _stacked(networks)
        if path.suffix == ".npz":
            with np.load(path) as stored:
                return _checked(dict(stored))
        with path.open("rb") as stream:
            return _from_archive(stream)
    except UNREADABLE as error:
        cause = "it is not madmom's source archive" if isinstance(error, tarfile.TarError) else reason(error)
        raise ModelError(f"{path}: cannot read the downbeat networks: {cause}") from None


def source_archive(progress: Progress) -> AbstractContextManager[IO[bytes]]:
    """Download madmom's official release."""
    return release_file("madmom", _ARCHIVE, _SHA256, _SIZE, progress)


def kept_file(name: str) -> Path:
    inside = Path("models", name)
    return (cache_dir() if os.access(cache_dir() / inside, os.R_OK) else writable_cache_dir()) / inside


def kept_networks() -> Path:
    return kept_file("madmom-downbeats-2016.npz")


def downbeat_networks(announce: Callable[[str], Progress]) -> Weights:
    """The kept networks, downloaded first if need be. ``announce`` gets the notice and follows the download."""
    return kept_weights(kept_networks(), read_networks, _from_archive, lambda: announce(NOTICE))


def kept_weights(
    path: Path, read: Callable[[Path], Weights], extract: Callable[[IO[bytes]], Weights], begin: Callable[[], Progress]
) -> Weights:
    """``read(path)``, or else what ``extract`` finds in madmom's archive, which is then kept at ``path``."""
    with suppress(ModelError):
        return read(path)
    with locked(path.with_suffix(".lock"), patience=600):  # concurrent first runs share one download
        with suppress(ModelError):
            return read(path)
        with source_archive(begin()) as archive:
            weights = extract(archive)
        with suppress(OutputError), atomic_file(path) as stream:
            np.savez(stream, **weights)  # type: ignore[arg-type]
    return weights
