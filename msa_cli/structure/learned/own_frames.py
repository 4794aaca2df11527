"""A user's own frames of a recording, such as a foundation model's: ``--features``."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from msa_cli.audio.decode import open_media
from msa_cli.errors import ConfigError, InputError
from msa_cli.recording import Recording
from msa_cli.storage.archives import DAMAGED_ARRAYS, TooLargeError, open_arrays
from msa_cli.storage.text import clock
from msa_cli.structure.learned.model import Model

_LONGEST_GAP = 10.0  # seconds of sound at either end that may lack frames
_LONGEST_PADDING = 10.0  # seconds by which frames may reach beyond the audio; more is another unit, rate or file


@dataclass(frozen=True, eq=False)
class OwnFrames:
    path: Path
    times: np.ndarray  # (frames,) seconds, rising
    values: np.ndarray  # (frames, dimensions)

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.times.tobytes() + self.values.tobytes()).hexdigest()

    def means(self, edges: np.ndarray) -> np.ndarray:
        """(len(edges) - 1, dimensions): the mean between each two times; the nearest frame where there is none."""
        firsts = np.searchsorted(self.times, edges)
        nearest = np.interp((edges[:-1] + edges[1:]) / 2, self.times, np.arange(len(self.times))).round().astype(int)
        spans = zip(firsts[:-1], firsts[1:], nearest, strict=True)
        return np.array(
            [self.values[low:high].mean(axis=0) if high > low else self.values[at] for low, high, at in spans]
        )


def own_frames_for(model: Model, name: str | None, recording: Recording) -> OwnFrames | None:
    """The frames in the file ``name``, if any, checked against those that the ``model`` was trained with."""
    wanted, own = model.about.own_dimensions, read_own_frames(name, recording) if name else None
    if wanted and own is None:
        raise ConfigError(f"the model {model.about.name} was trained with a user's own frames: give --features")
    if wanted and own and own.values.shape[1] != wanted:
        raise InputError(f"{own.path}: has {own.values.shape[1]} values a frame, but the model was trained on {wanted}")
    return own


def read_own_frames(name: str, recording: Recording) -> OwnFrames:
    """The ``times`` and ``values`` of an ``.npz`` file."""
    path = Path(name).expanduser()
    with open_media(path) as file:
        try:
            arrays = open_arrays(file)
            times = arrays["times"].astype(np.float64, copy=False)
            values = arrays["values"].astype(np.float32, copy=False)
        except TooLargeError as error:
            raise InputError(f"{path}: {error}") from None
        except DAMAGED_ARRAYS:
            raise InputError(f"{path}: is not an .npz file with arrays of numbers named times and values") from None
    if times.ndim != 1 or len(times) < 2 or values.shape[:1] != times.shape or not values.size:
        raise InputError(f"{path}: values need a row for each time, but the shapes are {values.shape}, {times.shape}")
    if not np.isfinite(values).all() or not np.isfinite(times).all() or (np.diff(times) <= 0).any():
        raise InputError(f"{path}: times must rise, and all times and values must be finite")
    covered = f"{path}: its times run from {times[0]:g} to {times[-1]:g} s"
    if times[0] < -_LONGEST_PADDING or times[-1] > recording.file_duration + _LONGEST_PADDING:
        raise InputError(f"{covered}, but the audio lasts {recording.file_duration:.1f} s; are they seconds?")
    start = recording.start + recording.level.start
    stop = recording.start + recording.level.stop
    if (
        times[0] > start + _LONGEST_GAP
        or times[-1] < stop - _LONGEST_GAP
        or not ((times >= start) & (times <= stop)).any()
    ):
        raise InputError(f"{covered}, but the music from {clock(start)} to {clock(stop)}")
    return OwnFrames(path, times - recording.start, values.reshape(len(times), -1))
