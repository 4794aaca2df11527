"""Replacing the comments of an Ogg Vorbis file, which leaves its audio pages and their positions as they are."""

import struct
import zlib
from collections.abc import Iterator, Mapping
from typing import NamedTuple

_HEADER = struct.Struct("<4sBBqIIIB")  # "OggS", version, flags, granule position, serial, sequence, checksum, segments
_CONTINUED = 1
_FULL = 255  # bytes in a segment, and segments in a page
_SERIAL = 1
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_VORBIS_NAMES = {"track": "TRACKNUMBER", "disc": "DISCNUMBER", "album_artist": "ALBUMARTIST"}  # by FFmpeg's


class _OggPage(NamedTuple):
    flags: int
    granule: int
    lacing: bytes  # the sizes of its segments; one below 255 ends a packet
    body: bytes


def with_comments(content: bytes, fields: Mapping[str, str]) -> Iterator[bytes]:
    """The pages of a file fresh from libvorbis, with these tags."""
    first, *pages = _pages(content)
    headers: list[_OggPage] = []  # they hold two packets: the comments, then the codebooks
    while sum(size < _FULL for page in headers for size in page.lacing) < 2:
        headers.append(pages.pop(0))
    lacing, body = b"".join(page.lacing for page in headers), b"".join(page.body for page in headers)
    old_size = sum(lacing[: 1 + next(n for n, size in enumerate(lacing) if size < _FULL)])
    vendor_end = 11 + int.from_bytes(body[7:11], "little")
    comments = [f"{_VORBIS_NAMES.get(name, name)}={value}".encode() for name, value in fields.items()]
    listed = b"".join(struct.pack("<I", len(comment)) + comment for comment in comments)
    packet = body[:vendor_end] + struct.pack("<I", len(comments)) + listed + b"\1"
    for number, page in enumerate([first, *_paged(packet), *_paged(body[old_size:]), *pages]):
        head = _HEADER.pack(b"OggS", 0, page.flags, page.granule, _SERIAL, number, 0, len(page.lacing))
        whole = head + page.lacing + page.body
        yield whole[:22] + _checksum(whole) + whole[26:]


def _pages(content: bytes) -> Iterator[_OggPage]:
    start = 0
    while start < len(content):
        _, _, flags, granule, *_, count = _HEADER.unpack_from(content, start)
        lacing = content[start + _HEADER.size : (body := start + _HEADER.size + count)]
        start = body + sum(lacing)
        yield _OggPage(flags, granule, lacing, content[body:start])


def _paged(packet: bytes) -> Iterator[_OggPage]:
    """A header packet on pages of its own. A page on which no packet ends has the position -1."""
    lacing = bytes([_FULL] * (len(packet) // _FULL) + [len(packet) % _FULL])
    for first in range(0, len(lacing), _FULL):
        sizes, body = lacing[first : first + _FULL], packet[first * _FULL : (first + _FULL) * _FULL]
        yield _OggPage(_CONTINUED if first else 0, -1 if sizes[-1] == _FULL else 0, sizes, body)


def _checksum(page: bytes) -> bytes:
    """Ogg's CRC is zlib's with every bit order mirrored, and with no inversion at either end."""
    mirrored = zlib.crc32(page.translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return mirrored.to_bytes(4, "big").translate(_MIRRORED)
