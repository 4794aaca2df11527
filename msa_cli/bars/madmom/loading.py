"""The weights of madmom's networks: from a local copy, from the cache, or from one download of its source archive."""

import io
import os
import pickle
import tarfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO

import numpy as np

from msa_cli.bars.madmom.pickles import CHORDS, DOWNBEATS, MadmomModel, Weights
from msa_cli.errors import LOG, ModelError, OutputError, reason
from msa_cli.storage.archives import DAMAGED_ARRAYS, TooLargeError, open_arrays
from msa_cli.storage.atomic import atomic_file
from msa_cli.storage.folders import cache_dir, locked, writable_cache_dir
from msa_cli.storage.index import Progress, release_file

Announce = Callable[[str], Progress]  # shows the notice of a download, and returns what follows its progress

_ARCHIVE = "madmom-0.16.1.tar.gz"
_SHA256 = "64a86a29106e7c4e0c5f4ec96801c2d1a8492db710e4fe27e097da5517d68cb2"
_SIZE = 20_040_947
_NOTICE = (
    "Fetching madmom's networks for downbeats and chords (Böck, Korzeniowski, Krebs and Widmer; 20 MB, once). "
    "Their licence is CC BY-NC-SA 4.0: no commercial use. The default preset does without them."
)
_MODELS = (DOWNBEATS, CHORDS)
_LARGEST = 64 << 20  # bytes of a local copy's arrays, or of one pickle
_UNREADABLE = (*DAMAGED_ARRAYS, TooLargeError, AttributeError, IndexError, pickle.UnpicklingError, tarfile.TarError)

_loaded: dict[Path, Weights | ModelError] = {}


def log_notice(notice: str) -> Progress:
    LOG.warning(notice)
    return lambda _done, _total: None


def load_weights(
    model: MadmomModel, local_copy: str | None = None, announce: Announce = log_notice, *, retry: bool = False
) -> Weights:
    """The weights, read once a process. Raises ``ModelError`` if they cannot be had.

    A failed download is repeated only with ``retry``. Otherwise each song would wait for an unreachable index.
    """
    if local_copy:
        return _read_once(model, Path(local_copy).expanduser().absolute())
    path = kept_path(model)
    if path not in _loaded or (retry and isinstance(_loaded[path], ModelError)):
        try:
            _loaded[path] = _kept_or_downloaded(model, announce)
        except ModelError as error:
            _loaded[path] = error
    if isinstance(found := _loaded[path], ModelError):
        raise ModelError(str(found))
    return found


def kept_path(model: MadmomModel) -> Path:
    inside = Path("models", model.file_name)
    return (cache_dir() if os.access(cache_dir() / inside, os.R_OK) else writable_cache_dir()) / inside


def source_archive(progress: Progress) -> bytes:
    """Download madmom's official release."""
    return release_file("madmom", _ARCHIVE, _SHA256, _SIZE, progress)


def _kept_or_downloaded(model: MadmomModel, announce: Announce) -> Weights:
    with suppress(ModelError):
        return _read(model, kept_path(model))
    with locked(kept_path(model).with_name("madmom.lock"), patience=600):  # concurrent first runs share one download
        with suppress(ModelError):
            return _read(model, kept_path(model))
        downloaded = _from_archive(io.BytesIO(source_archive(announce(_NOTICE))), *_MODELS)
        for each, weights in downloaded.items():
            with suppress(OutputError), atomic_file(kept_path(each)) as stream:
                np.savez(stream, **weights)  # type: ignore[arg-type]
    return downloaded[model]


def _read(model: MadmomModel, path: Path) -> Weights:
    """Read madmom's source archive, our own ``.npz``, or a folder that holds that or madmom's pickles."""
    if model is CHORDS and path.suffix == ".npz":  # ``bars.models`` names the file of the downbeat networks
        path = path.with_name(model.file_name)
    try:
        if path.is_dir():
            if first := next(path.rglob(model.pickles[0]), None):
                return model.unpickled(lambda name: first.with_name(name).open("rb"))
            path = next(path.rglob(model.file_name), path / model.file_name)
        with path.open("rb") as stream:
            if path.suffix == ".npz":
                return model.checked(dict(open_arrays(stream, _LARGEST)))
            return _from_archive(stream, model)[model]
    except _UNREADABLE as error:
        cause = "it is not madmom's source archive" if isinstance(error, tarfile.TarError) else reason(error)
        raise ModelError(f"{path}: cannot read {model.title}: {cause}") from None


_read_once = cache(_read)


def _from_archive(stream: IO[bytes], *models: MadmomModel) -> dict[MadmomModel, Weights]:
    wanted = {name for model in models for name in model.pickles}
    found = {}
    with tarfile.open(fileobj=stream, mode="r:*") as archive:
        for member in archive:
            name = member.name.rpartition("/")[2]
            if name in wanted and (content := archive.extractfile(member)):
                found[name] = io.BytesIO(content.read(_LARGEST))
    return {model: model.unpickled(found.__getitem__) for model in models}
