"""Files that are several files end to end: a chained Ogg, or MP3s joined with ``cat``.

FFmpeg stops where an Ogg's rate or channels change, and takes the tags between two MP3s for damage. So each link is
decoded as a file of its own.
"""

import io
import os
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, BinaryIO

_FIRST_OGG_PAGE = b"OggS\0\2" + bytes(8)  # the flag "beginning of stream", and a granule position of 0
_ID3_HEADER = re.compile(rb"ID3[\2-\4]\0.[\0-\x7f]{4}", re.DOTALL)
_LAYER_III = rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb].."
_LENGTH_FRAME = re.compile(_LAYER_III + rb"(?:..)?(?:\0{9}|\0{17}|\0{32})(?:Xing|Info)\Z", re.DOTALL)
_INDEPENDENT_FRAME = re.compile(rb"\xff(?:[\xe3\xf3\xfb]..|[\xe2\xf2\xfa]....)\0", re.DOTALL)  # needs no earlier bytes
_SHORTEST_MP3 = 1 << 12  # bytes
_CHUNK = 1 << 20


class Link(io.RawIOBase):
    """The bytes of ``file`` from ``start`` to ``stop``, as a file. It has no name whose extension could sway FFmpeg."""

    def __init__(self, file: BinaryIO, start: int, stop: int) -> None:
        self._file, self._start, self._size, self._at = file, start, stop - start, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = max(0, offset + (0, self._at, self._size)[whence])
        return self._at

    def read(self, size: Any = -1) -> bytes:
        left = max(0, self._size - self._at)
        self._file.seek(self._start + min(self._at, self._size))
        content = self._file.read(left if size is None or size < 0 else min(size, left))
        self._at += len(content)
        return content


def links(file: BinaryIO) -> list[Link]:
    """The files that ``file`` was joined from, in order. Most files are one link."""
    head = _read(file, 0, 4)
    starts = [0]
    if head == b"OggS":
        starts += _ogg_joins(file)
    elif head.startswith(b"ID3") or re.match(_LAYER_III, head, re.DOTALL):
        starts += _mp3_joins(file)
    return [Link(file, start, stop) for start, stop in pairwise([*starts, file.seek(0, os.SEEK_END)])]


def after_id3(file: Any, at: int = 0) -> int:
    """The offset after the ID3v2 tags that stand at ``at``, if any do."""
    while _ID3_HEADER.fullmatch(head := _read(file, at, 10)):
        at += 10 + sum(byte << 7 * n for n, byte in enumerate(head[:5:-1])) + (10 if head[5] & 0x10 else 0)
    return at


def _ogg_joins(file: BinaryIO) -> Iterator[int]:
    """A link opens with the first page of each of its streams, one directly after the other (RFC 3533)."""
    following = 0
    for at, _ in _occurrences(file, 0, _FIRST_OGG_PAGE):
        if at != following:
            yield at
        segments = _read(file, at + 26, 256) or b"\0"
        following = at + 27 + segments[0] + sum(segments[1 : 1 + segments[0]])


def _mp3_joins(file: BinaryIO) -> Iterator[int]:
    """A link opens with a tag or a length frame. A tag within one stream is no join: the next frame looks back."""
    sound = after_id3(file)
    if _length_frame_covers(file, sound):
        return
    for at, word in _occurrences(file, sound, b"ID3", b"Xing", b"Info"):
        if at < sound + _SHORTEST_MP3:
            continue
        if word == b"ID3":
            if (after := after_id3(file, at)) > at and _INDEPENDENT_FRAME.match(_read(file, after, 7)):
                yield at
                sound = after
        elif frame := _LENGTH_FRAME.search(_read(file, at - 38, 42)):
            sound = at - 38 + frame.start()
            yield sound


def _length_frame_covers(file: BinaryIO, at: int) -> bool:
    """Whether the frame at ``at`` counts the bytes up to the file's end, which spares the search for joins."""
    counts = re.search(rb"(?:Xing|Info)\0\0\0[\3\7\x0b\x0f]....(....)", _read(file, at, 64), re.DOTALL)
    return counts is not None and abs(at + int.from_bytes(counts[1], "big") - file.seek(0, os.SEEK_END)) < _SHORTEST_MP3


def _occurrences(file: BinaryIO, start: int, *words: bytes) -> Iterator[tuple[int, bytes]]:
    """The offset of each of ``words`` from ``start`` on, in order."""
    while chunk := _read(file, start, _CHUNK + max(map(len, words))):
        found = []
        for word in words:
            at = -1
            while 0 <= (at := chunk.find(word, at + 1)) < _CHUNK:
                found.append((start + at, word))
        yield from sorted(found)
        start += _CHUNK


def _read(file: Any, at: int, size: int) -> bytes:
    file.seek(at)
    return file.read(size)
