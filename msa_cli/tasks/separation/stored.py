"""A learned transform, and a state from which learning can go on, as ``.npz`` files."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from msa_cli.audio.decode import open_media
from msa_cli.config import load_config
from msa_cli.config.schema import SeparationSettings
from msa_cli.errors import InputError
from msa_cli.factorize.transform.learning import LearningState, is_orthogonal
from msa_cli.storage.archives import DAMAGED_ARRAYS, TooLargeError, open_arrays
from msa_cli.storage.atomic import atomic_file

SCHEMA = 1
TRANSFORM, STATE = "transform.npz", "state.npz"


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """All that ``--resume`` needs besides the audio."""

    state: LearningState
    settings: SeparationSettings
    rate: int  # of the transform
    chosen: np.ndarray  # the indices of the frames that it learns from
    fingerprint: str  # of the audio


def write_arrays(path: Path, kind: str, **arrays: Any) -> None:
    with atomic_file(path) as stream:
        np.savez(stream, schema=SCHEMA, kind=kind, **arrays)


def locate(path: str | os.PathLike[str], name: str) -> Path:
    """``path``, or the file of that ``name`` if it is an output folder."""
    return Path(path, name) if os.path.isdir(path) else Path(path)  # noqa: PTH112  (it never raises)


def write_transform(path: Path, transform: np.ndarray, rate: int) -> None:
    write_arrays(path, "transform", transform=transform, rate=rate)


def read_transform(path: Path) -> tuple[np.ndarray, int]:
    """The transform and its rate, from a file of either kind."""
    with _opened(path, "transform", "state") as arrays:
        return _transform(arrays)


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    state = checkpoint.state
    write_arrays(
        path,
        "state",
        transform=state.transform,
        rate=checkpoint.rate,
        W=state.w,
        H=state.h,
        terms=state.terms,
        length=state.length,
        chosen=checkpoint.chosen,
        settings=json.dumps(checkpoint.settings.as_dict()),
        fingerprint=checkpoint.fingerprint,
    )


def read_checkpoint(path: Path) -> Checkpoint:
    with _opened(path, "state") as arrays:
        transform, rate = _transform(arrays)
        settings = load_config({"separation": json.loads(str(arrays["settings"]))}).separation
        w, h, terms = (arrays[name].astype(np.float64) for name in ("W", "H", "terms"))
        chosen, length = arrays["chosen"].astype(np.int64), float(arrays["length"].item())
        shapes = (len(transform), settings.components), (settings.components, len(chosen)), (len(terms), 2), 1
        if (w.shape, h.shape, terms.shape, chosen.ndim) != shapes or settings.frame_size(rate) != len(transform):
            raise ValueError("its arrays do not fit each other")
        if not all(np.isfinite(array).all() for array in (w, h, terms, length)) or not len(terms):
            raise ValueError("some values are missing or infinite")
        if min(w.min(), h.min()) <= 0 or min(length, chosen.min()) < 0:
            raise ValueError("some values are negative")
        return Checkpoint(
            LearningState(transform, w, h, terms, length), settings, rate, chosen, str(arrays["fingerprint"])
        )


def _transform(arrays: Any) -> tuple[np.ndarray, int]:
    transform, rate = arrays["transform"].astype(np.float64), int(arrays["rate"].item())
    if not is_orthogonal(transform) or len(transform) % 2:
        raise ValueError("the transform is not an orthogonal matrix of even size")
    if rate <= 0:
        raise ValueError(f"its rate is {rate} Hz")
    return transform, rate


@contextmanager
def _opened(path: Path, *kinds: str) -> Iterator[Any]:
    """The arrays of a file of one of these kinds. What goes wrong in reading them becomes an ``InputError``."""
    with open_media(path) as file:
        try:
            arrays = open_arrays(file)
            schema, kind = int(arrays["schema"].item()), str(arrays["kind"])
        except TooLargeError as error:
            raise InputError(f"{path}: {error}") from None
        except DAMAGED_ARRAYS:
            schema, kind = 0, ""
        if schema > SCHEMA:
            raise InputError(f"{path}: has format {schema}, from a later version of msa; this one reads {SCHEMA}")
        if kind not in kinds:
            raise InputError(f"{path}: is not a {kinds[0]} that `msa separate` saved")
        try:
            yield arrays
        except DAMAGED_ARRAYS as error:
            raise InputError(f"{path}: is damaged: {error.args[0] if error.args else 'it cannot be read'}") from None
