"""The audio under analysis. It is decoded only if a stage finds nothing in the cache."""

import hashlib
import threading
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from msa_cli.audio import decode, level, mono
from msa_cli.audio.chunks import is_untagged
from msa_cli.audio.fingerprint import fingerprint
from msa_cli.audio.in_memory import EncodedAudio
from msa_cli.audio.tags import read_tags
from msa_cli.errors import InputError, reason
from msa_cli.features.spectra import HALF_RATE, resampled
from msa_cli.features.spectrograms import at_low_rate
from msa_cli.results import AudioInfo
from msa_cli.storage.cache import Arrays, Cache
from msa_cli.storage.spool import Signal, pieces, rescaled

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Record = TypeVar("Record", bound="DataclassInstance")


class Recording:
    """The samples that the stages analyse: mono at 44.1 kHz, scaled to ``rms`` unless that is None.

    ``read`` decodes it anew each time. ``sha256`` names its content in the cache. ``start`` is the time in the file
    at which an excerpt starts, which may be up to 10 ms before the file does.
    """

    rate = mono.RATE
    start = 0.0

    def __init__(
        self, read: Callable[[], mono.Mono], path: str | None, sha256: str, *, rms: float | None, cache: Cache
    ) -> None:
        self._read, self._rms, self._cache, self.name = read, rms, cache, path or "samples"
        self._signals: dict[str, Signal] = {}
        self._locks = {name: threading.Lock() for name in ("samples", "halved", "low")}
        decoded: list[Signal] = []

        def measure() -> Arrays:
            sound = read()
            decoded.append(sound.samples)
            found = level.measure(sound.samples, self.rate)
            return {
                "duration": np.array(sound.duration),
                "level": np.array([found.offset, found.rms, found.start, found.stop]),
                "fingerprint": np.array(fingerprint(sound.samples)),
                "warnings": np.array(sound.warnings, str),
            }

        facts = cache.get("sound", sha256, measure)
        self.level = level.Level(*facts["level"].tolist())
        self.warnings: list[str] = facts["warnings"].tolist()
        self.info = AudioInfo(path, round(float(facts["duration"]), 6), sha256, fingerprint=str(facts["fingerprint"]))
        self.file_duration = self.info.duration  # in an excerpt too, that of the whole
        self._sha256 = sha256
        if decoded:
            self._signals["samples"] = self._scaled(decoded.pop())

    @classmethod
    def from_file(
        cls, path: Path, *, rms: float | None, cache: Cache, read: Callable[[], mono.Mono] | None = None
    ) -> "Recording":
        """Give ``read`` if the file's samples are at hand, so that it is not decoded again."""
        recording = cls(read or (lambda: mono.from_file(path)), str(path), _file_hash(path), rms=rms, cache=cache)
        recording.info = _with_tags(recording.info, path, cache)
        return recording

    @classmethod
    def from_encoded(cls, audio: EncodedAudio, *, rms: float | None, cache: Cache) -> "Recording":
        def read() -> mono.Mono:
            with audio.as_file() as path:
                return mono.from_file(path)

        recording = cls(read, None, hashlib.sha256(audio.content).hexdigest(), rms=rms, cache=cache)
        with audio.as_file() as path:
            recording.name, recording.info = audio.name, _with_tags(recording.info, path, cache)
        return recording

    @classmethod
    def from_samples(cls, samples: ArrayLike, rate: float, *, rms: float | None, cache: Cache) -> "Recording":
        unread = [mono.from_samples(samples, rate)]  # mixed once for the hash, which saves the first reading
        digest = hashlib.sha256()
        for piece in pieces(unread[0].samples):
            digest.update(piece.data)
        sha256 = digest.hexdigest()
        return cls(
            lambda: unread.pop() if unread else mono.from_samples(samples, rate), None, sha256, rms=rms, cache=cache
        )

    @property
    def samples(self) -> Signal:
        """The samples at ``rate``. No stage may change them. Those of a long recording lie on disk."""
        return self._made_once("samples", lambda: self._scaled(self._read().samples))

    @property
    def halved(self) -> Signal:
        """The samples at ``HALF_RATE``, for the stages that ignore the treble."""
        return self._made_once("halved", lambda: resampled(self.samples, self.rate, HALF_RATE))

    @property
    def low(self) -> Signal:
        """The samples at ``LOW_RATE``, for notes and chords."""
        return self._made_once("low", lambda: at_low_rate(self.halved, HALF_RATE))

    def between(self, start: float, stop: float) -> Signal:
        """A view of the samples between two times."""
        return self.samples[max(0, round(start * self.rate)) : round(stop * self.rate)]

    def at_own_level(self) -> "Recording":
        """The same audio, not scaled."""
        return Recording(self._read, self.info.path, self._sha256, rms=None, cache=self._cache)

    def excerpt(self, start: float, stop: float, *, last_use: bool = False) -> "Recording":
        """The audio between two times as a recording of its own, scaled by its own level. Beyond the ends is silence.

        With ``last_use``, this recording lets go of its samples once the excerpt has copied them.
        """
        first, last = round(start * self.rate), round(stop * self.rate)

        def read() -> mono.Mono:
            samples = np.zeros(last - first, np.float32)
            inside = self.between(start, stop)
            samples[max(0, -first) :][: len(inside)] = np.asarray(inside)
            if last_use:
                self._signals.pop("samples", None)
            return mono.Mono(samples, stop - start, [])

        name = f"{self._sha256}[{first}:{last}] at {self._rms}"
        excerpt = Recording(read, self.info.path, name, rms=self._rms, cache=self._cache)
        excerpt.start = self.start + start
        excerpt.file_duration = self.file_duration
        return excerpt

    def cached(self, stage: str, settings: object, compute: Callable[[], Arrays]) -> Arrays:
        """``compute()``, or what it gave before for the same audio at the same level with these settings."""
        return self._cache.get(stage, [self._sha256, self._rms, settings], compute)

    def cached_array(self, stage: str, settings: object, compute: Callable[[], np.ndarray]) -> np.ndarray:
        """``cached``, for one array."""
        (array,) = self.cached(stage, settings, lambda: {"array": compute()}).values()
        return array

    def cached_record(self, kind: type[Record], stage: str, settings: object, compute: Callable[[], Record]) -> Record:
        """``cached``, for a dataclass of arrays."""
        return kind(**self.cached(stage, settings, lambda: asdict(compute())))

    def _made_once(self, name: str, make: Callable[[], Signal]) -> Signal:
        """Stages run side by side, and the second to ask for a signal waits for the first to make it."""
        with self._locks[name]:
            if name not in self._signals:
                self._signals[name] = make()
            return self._signals[name]

    def _scaled(self, fresh: Signal) -> Signal:
        if self._rms is None or self.level.silent:
            return fresh
        return rescaled(fresh, self.level.offset, self._rms / self.level.rms)


def _file_hash(path: Path) -> str:
    with decode.open_media(path) as file:
        try:
            return hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]
        except OSError as error:
            raise InputError(f"{path}: {reason(error)}") from None


def _with_tags(audio: AudioInfo, path: Path, cache: Cache) -> AudioInfo:
    """``audio`` with the file's artist and title.

    Reading tags loads FFmpeg's libraries, which takes 0.1 s: a plain WAV file or a cached song is spared that.
    """

    def read() -> Arrays:
        tags = read_tags(path)
        return {"names": np.array([tags.artist, tags.title])}

    with decode.open_media(path) as file:
        if is_untagged(file):
            return audio
    artist, title = cache.get("tags", audio.sha256, read)["names"].tolist()
    return replace(audio, artist=artist or None, title=title or None)
