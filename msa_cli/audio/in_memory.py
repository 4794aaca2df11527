"""Audio as programs give it: a path, the content of a file as bytes or an open file, or samples."""

import io
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from msa_cli.errors import ConfigError, InputError, OutputError, reason


@dataclass(frozen=True, eq=False)
class EncodedAudio:
    content: bytes
    name: str  # for messages

    @contextmanager
    def as_file(self) -> Iterator[Path]:
        """A temporary copy, because the decoders open a file several times. Errors name the original instead."""
        with ExitStack() as stack:
            try:
                path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="msa-")), "audio")
                path.write_bytes(self.content)
            except OSError as error:
                raise OutputError(f"{self.name}: a temporary copy cannot be written: {reason(error)}") from None
            try:
                yield path
            except InputError as error:
                raise InputError(str(error).replace(str(path), self.name)) from None


def audio_file(audio: Any, sample_rate: float | None) -> Path | EncodedAudio | None:
    """The path or the content of a file; None for samples, which alone have a ``sample_rate``.

    An open file is read from its start if it can seek, so one that has just been written needs no rewinding.
    """
    is_buffer = isinstance(audio, bytearray | memoryview) and sample_rate is None
    if not (is_buffer or isinstance(audio, str | os.PathLike | bytes) or hasattr(audio, "read")):
        if sample_rate is None:
            raise ConfigError("samples need a sample_rate")
        return None
    if sample_rate is not None:
        raise ConfigError("sample_rate is for samples; a file has its own")
    if isinstance(audio, str | os.PathLike):
        return Path(audio)
    if not hasattr(audio, "read"):
        return EncodedAudio(bytes(audio), "bytes")
    name = audio.name if isinstance(getattr(audio, "name", None), str) else "the open file"
    try:
        if getattr(audio, "seekable", bool)():
            audio.seek(0)
        content = None if isinstance(audio, io.TextIOBase) else audio.read()
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot be read: {reason(error)}") from None
    if not isinstance(content, bytes | bytearray):
        raise InputError(f'{name}: does not give bytes; open it with the mode "rb"')
    return EncodedAudio(bytes(content), name)
