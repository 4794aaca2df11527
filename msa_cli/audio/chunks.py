"""The chunks of a WAV or AIFF file: whether its length is true, whether it has tags, and its loop points."""

import os
import re
import struct
from collections.abc import Iterator
from enum import Enum
from typing import BinaryIO, Literal

ByteOrder = Literal["little", "big"]

_PLACEHOLDER = 0x7F000000  # programs that write to a pipe, and cannot go back, declare this much or more, or 0
_MOST_CHUNKS = 1000
_SPARE = 1 << 14  # bytes after the samples that are put down to a stray tag or padding
_MIDDLE_C = 60


class Length(Enum):
    PLAUSIBLE = "true, or that of a file that was cut short"
    UNSTATED = "left open"
    UNDERSTATED = "less than the file holds"


def declared_length(file: BinaryIO) -> Length:
    end = file.seek(0, os.SEEK_END)
    for name, size, order in _chunks(file):
        if name in (b"data", b"SSND"):
            after = file.tell() + size
            if size >= _PLACEHOLDER and after > end:
                return Length.UNSTATED
            if end - after > _SPARE and not any(_starts_metadata(file, after + pad, end, order) for pad in (0, 1)):
                return Length.UNDERSTATED if size else Length.UNSTATED
            break
    return Length.PLAUSIBLE


def is_untagged(file: BinaryIO) -> bool:
    """Whether it is a WAV or AIFF file with no chunk that can hold an artist or a title."""
    names = set()
    for name, size, _ in _chunks(file):
        if name != b"LIST" or re.search(b"IART|INAM", file.read(min(size, _SPARE))):
            names.add(name.upper())
    return bool(names) and names.isdisjoint((b"LIST", b"ID3 ", b"NAME", b"AUTH"))


def set_speakers(file: BinaryIO, mask: int) -> None:
    """Put a channel mask into an extensible WAV file, for which libsndfile has guessed one."""
    for name, _, _ in _chunks(file):
        if name == b"fmt ":
            file.seek(20, os.SEEK_CUR)
            file.write(struct.pack("<I", mask))


def append_loop(file: BinaryIO, start: int, stop: int, rate: int, *, aiff: bool) -> None:
    """Add an endless forward loop to a finished file. Neither libsndfile's binding nor mutagen writes one."""
    if aiff:  # two markers, which lie between frames, and an instrument whose sustain loop joins them
        markers = struct.pack(">H" + "HI6p" * 2, 2, 1, start, b"start", 2, stop, b"end  ")
        instrument = struct.pack(">6bh6H", _MIDDLE_C, 0, 0, 127, 1, 127, 0, 1, 1, 2, 0, 0, 0)
        chunks = {b"MARK": markers, b"INST": instrument}
    else:  # a sampler's loop ends on the last frame that is played
        sampler = struct.pack("<9I", 0, 0, round(1e9 / rate), _MIDDLE_C, 0, 0, 0, 1, 0)
        chunks = {b"smpl": sampler + struct.pack("<6I", 0, 0, start, stop - 1, 0, 0)}
    size = ">I" if aiff else "<I"
    file.write(bytes(file.seek(0, os.SEEK_END) % 2))
    for name, content in chunks.items():
        file.write(name + struct.pack(size, len(content)) + content)
    length = file.tell() - 8
    file.seek(4)
    file.write(struct.pack(size, length))


def _chunks(file: BinaryIO) -> Iterator[tuple[bytes, int, ByteOrder]]:
    """The name and the size of each chunk, with the file at the start of its content. Other formats have none."""
    file.seek(0)
    if (magic := file.read(4)) not in (b"RIFF", b"RIFX", b"FORM"):
        return
    order: ByteOrder = "little" if magic == b"RIFF" else "big"
    at = 12
    for _ in range(_MOST_CHUNKS):
        file.seek(at)
        if len(head := file.read(8)) < 8:
            return
        size = int.from_bytes(head[4:], order)
        yield head[:4], size, order
        at += 8 + size + size % 2


def _starts_metadata(file: BinaryIO, at: int, end: int, order: ByteOrder) -> bool:
    file.seek(at)
    head = file.read(8)
    is_chunk = re.match(rb"[\w][\w ]{3}", head) and at + int.from_bytes(head[4:], order) <= end
    return bool(is_chunk) or head.startswith((b"ID3", b"APETAGEX"))
