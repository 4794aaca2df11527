"""Metadata that neither libsndfile nor FFmpeg writes: ID3 tags and loop points in WAV and AIFF, and Ogg's cover."""

import base64
import os
import struct
from typing import BinaryIO

from msa_cli.audio.tags import Cover, FileMetadata

_ID3_FRAMES = {
    "title": "TIT2",
    "artist": "TPE1",
    "album": "TALB",
    "album_artist": "TPE2",
    "performer": "TPE3",
    "composer": "TCOM",
    "genre": "TCON",
    "date": "TDRC",
    "track": "TRCK",
    "disc": "TPOS",
    "copyright": "TCOP",
    "publisher": "TPUB",
    "language": "TLAN",
    "grouping": "TIT1",
    "bpm": "TBPM",
    "tbpm": "TBPM",
    "tkey": "TKEY",
    "isrc": "TSRC",
    "tsrc": "TSRC",
}
_FRONT_COVER = 3
_UTF8 = b"\3"
_MIDDLE_C = 60


def append_chunks(file: BinaryIO, metadata: FileMetadata, rate: int, *, aiff: bool) -> None:
    """Add the tags and the loop to a finished WAV or AIFF file, and correct the length in its header."""
    chunks = [(b"ID3 " if aiff else b"id3 ", _id3(metadata))] if metadata.fields or metadata.cover else []
    if metadata.loop:
        chunks = [*(_aiff_loop(*metadata.loop) if aiff else _wav_loop(*metadata.loop, rate)), *chunks]
    if not chunks:
        return
    size = ">I" if aiff else "<I"
    file.write(bytes(file.seek(0, os.SEEK_END) % 2))
    for name, content in chunks:
        file.write(name + struct.pack(size, len(content)) + content + bytes(len(content) % 2))
    length = file.tell() - 8
    file.seek(4)
    file.write(struct.pack(size, length))


def picture_comment(cover: Cover) -> str:
    """The value of the Vorbis comment METADATA_BLOCK_PICTURE."""
    kind = cover.media_type.encode()
    head = struct.pack(f">2I{len(kind)}s5I", _FRONT_COVER, len(kind), kind, 0, cover.width, cover.height, 24, 0)
    return base64.b64encode(head + struct.pack(">I", len(cover.content)) + cover.content).decode()


def _wav_loop(start: int, stop: int, rate: int) -> list[tuple[bytes, bytes]]:
    """A sampler chunk with one endless forward loop. Its end is the last frame that is played."""
    head = struct.pack("<9I", 0, 0, round(1e9 / rate), _MIDDLE_C, 0, 0, 0, 1, 0)
    return [(b"smpl", head + struct.pack("<6I", 0, 0, start, stop - 1, 0, 0))]


def _aiff_loop(start: int, stop: int) -> list[tuple[bytes, bytes]]:
    """Two markers, which lie between frames, and an instrument whose sustain loop runs from one to the other."""
    markers = struct.pack(">H" + "HI6p" * 2, 2, 1, start, b"start", 2, stop, b"end  ")
    instrument = struct.pack(">6bh6H", _MIDDLE_C, 0, 0, 127, 1, 127, 0, 1, 1, 2, 0, 0, 0)
    return [(b"MARK", markers), (b"INST", instrument)]


def _id3(metadata: FileMetadata) -> bytes:
    """An ID3v2.4 tag."""
    frames = []
    for name, value in metadata.fields.items():
        if name.lower() in _ID3_FRAMES:
            frames.append((_ID3_FRAMES[name.lower()], value.encode()))
        elif name.lower() == "comment":
            frames.append(("COMM", b"XXX\0" + value.encode()))
        else:
            frames.append(("TXXX", f"{name}\0{value}".encode()))
    if cover := metadata.cover:
        frames.append(("APIC", cover.media_type.encode() + bytes([0, _FRONT_COVER, 0]) + cover.content))
    body = b"".join(name.encode() + _syncsafe(len(text) + 1) + b"\0\0" + _UTF8 + text for name, text in frames)
    return b"ID3\4\0\0" + _syncsafe(len(body)) + body


def _syncsafe(number: int) -> bytes:
    """Four bytes of seven bits."""
    return bytes(number >> shift & 0x7F for shift in (21, 14, 7, 0))
