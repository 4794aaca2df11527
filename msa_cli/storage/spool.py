"""Samples too many to hold in memory, in a temporary file that has no name and so is never left behind."""

import math
import os
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from msa_cli.errors import OutputError, reason
from msa_cli.storage.folders import cache_dir, is_writable

MOST_IN_MEMORY = 1 << 25  # frames of one or two channels: nearly 13 minutes at 44.1 kHz, or 134 MB a channel
_PIECE = 1 << 20  # frames


class _SampleFile:
    """Any thread may read it. It is deleted with the last ``Spool`` that refers to it."""

    def __init__(self, blocks: Iterable[np.ndarray], like: np.ndarray) -> None:
        self.dtype = like.dtype
        self.channels = like.shape[1:]
        # Unless the user has chosen it, the folder for temporary files may well be in memory itself.
        in_cache = not os.environ.get("TMPDIR") and cache_dir().is_dir() and is_writable(cache_dir())
        folder = cache_dir() if in_cache else None
        self._lock = threading.Lock()
        self.length = 0
        try:
            self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
            for block in blocks:
                unwritten = np.ascontiguousarray(block, self.dtype).ravel().view(np.uint8).data
                while unwritten:
                    unwritten = unwritten[self._file.write(unwritten) :]
                self.length += len(block)
        except OSError as error:
            place = folder or tempfile.tempdir or "the folder for temporary files"
            raise OutputError(
                f"{place}: cannot hold a long recording while it is analysed ({reason(error)}); "
                "set TMPDIR to a folder with 2 GB free for each hour"
            ) from None

    def read(self, first: int, last: int) -> np.ndarray:
        samples = np.empty((last - first, *self.channels), self.dtype)
        unread = samples.ravel().view(np.uint8).data
        with self._lock:
            self._file.seek(first * samples.itemsize * math.prod(self.channels))
            while unread and (count := self._file.readinto(unread)):
                unread = unread[count:]
        return samples


@dataclass(frozen=True, eq=False)
class Spool:
    """Like an array of frames: a slice of it costs nothing, and ``numpy.asarray`` of a slice reads those samples."""

    _file: _SampleFile
    _span: range
    _offset: float = 0.0
    _gain: float = 1.0

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self), *self._file.channels

    @property
    def dtype(self) -> np.dtype:
        return self._file.dtype

    def __len__(self) -> int:
        return len(self._span)

    def __getitem__(self, part: slice) -> "Spool":
        return replace(self, _span=self._span[part])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if self._span.step != 1:
            raise ValueError("a spool is read in unbroken slices")
        samples = self._file.read(self._span.start, self._span.start + len(self))
        samples -= self._offset
        samples *= self._gain
        return samples.astype(dtype or self.dtype, copy=False)


Signal = np.ndarray | Spool  # samples of any length: (frames,), or where it says so (frames, channels)


def collected(blocks: Iterable[np.ndarray], channels: int | None = None, dtype: DTypeLike = np.float32) -> Signal:
    """The ``blocks`` end to end: in memory if they fit in ``MOST_IN_MEMORY``."""
    shape = (MOST_IN_MEMORY,) if channels is None else (2 * MOST_IN_MEMORY // max(2, channels), channels)
    held, count, rest = np.empty(shape, dtype), 0, iter(blocks)  # only what is written takes memory
    for block in rest:
        if count + len(block) > len(held):
            waiting, like = [block, held[:count]], held[:0].copy()
            del held  # so that it is freed once it is written
            file = _SampleFile(chain((waiting.pop() for _ in range(2)), rest), like)
            return Spool(file, range(file.length))
        held[count : count + len(block)] = block
        count += len(block)
    held.resize((count, *shape[1:]), refcheck=False)
    return held


def rescaled(fresh: Signal, offset: float, gain: float) -> Signal:
    """(``fresh`` - ``offset``) * ``gain``, in place, for samples that nobody else holds."""
    if isinstance(fresh, Spool):
        return replace(fresh, _offset=offset, _gain=gain)
    fresh -= offset
    fresh *= gain
    return fresh


def pieces(samples: Signal, frame: int = 1) -> Iterator[np.ndarray]:
    """The samples in turn, a few megabytes at a time. Each piece but the last holds whole frames of this size."""
    size = max(1, _PIECE // frame) * frame
    return (np.asarray(samples[first : first + size]) for first in range(0, len(samples), size))


def zero_padded(samples: Signal, first: int, last: int) -> np.ndarray:
    """``samples[first:last]``, with silence beyond the ends. It is a view where it can be."""
    inside = np.asarray(samples[max(0, first) : max(0, last)])
    if len(inside) == last - first:
        return inside
    padded = np.zeros((last - first, *inside.shape[1:]), inside.dtype)
    padded[max(0, -first) :][: len(inside)] = inside
    return padded
