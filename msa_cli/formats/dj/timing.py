"""Time as DJ programs count it: the markers of a beat grid, and the delay of an MP3."""

import re
from bisect import bisect_left, bisect_right
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from msa_cli.errors import InputError

if TYPE_CHECKING:
    from msa_cli.bars.grid import Grid

_LONGEST_FRAME = 1441  # bytes
_HEADER_FRAME = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb].{11,36}?(Xing|Info|VBRI)", re.DOTALL)
_XING_FIELDS = (4, 4, 100, 4)  # bytes of the frame count, the size, the seek table and the quality; a flag for each
_LAME_TAG = 34  # bytes before its checksum


@dataclass(frozen=True)
class GridMarker:
    time: float  # seconds
    bpm: float
    beats: int  # until the next marker, or the last beat


def grid_markers(grid: "Grid | None", *, closed: bool = False) -> list[GridMarker]:
    """A grid as Traktor and Serato hold it: markers on downbeats, each with a tempo until the next.

    There is one on the first downbeat, and more around each change of tempo or of the length of a bar.
    A ``closed`` grid has one on the last downbeat too.
    """
    if grid is None:
        return []
    last = int(grid.knots[-1])
    bars = [(first, length) for first, length in grid.bars if 0 <= first < last] or [(0, last)]
    lines = [first for first, _ in bars]
    marked = {lines[0], *(first for (_, before), (first, length) in pairwise(bars[:-1]) if length != before)}
    marked.update(lines[-1:] if closed else [])
    for knot in grid.knots[1:-1].tolist():
        marked.update(lines[max(0, bisect_right(lines, knot) - 1) : bisect_left(lines, knot) + 1])
    return [
        GridMarker(max(0.0, grid.time(start)), 60 * (stop - start) / (grid.time(stop) - grid.time(start)), stop - start)
        for start, stop in pairwise([*sorted(marked), last])
    ]


def mp3_delay(path: Path, program: str) -> float:
    """The seconds to add to our times for ``rekordbox``, ``traktor`` or ``serato``; 0 unless it is a readable MP3.

    Most MP3s open with a header frame that holds no music, and then with the encoder's delay. FFmpeg skips the frame,
    and the delay too if the header states it. All three programs play the delay. Traktor always plays the frame, as
    26 ms of silence, but rekordbox skips a Xing or Info frame unless it has a LAME tag with a true checksum.

    No maker documents this. Traktor and rekordbox differ as in the cases A to D of digital-dj-tools/dj-data-converter,
    and rekordbox's own start follows from the offsets with which Mixxx imports it. Mixxx 2.3 adds a frame for Serato.
    """
    import av

    from msa_cli.audio.decode import open_container, open_media
    from msa_cli.audio.joins import after_id3

    unreadable = suppress(InputError, av.FFmpegError, OSError, ValueError, IndexError, StopIteration)
    with unreadable, open_media(path) as file, open_container(file) as container:
        stream = container.streams.audio[0]
        if container.format.name != "mp3" or not (rate := stream.codec_context.sample_rate):
            return 0.0
        delay = float((stream.start_time or 0) * stream.time_base)
        frame = 1152 if rate >= 32_000 else 576  # samples, in MPEG-1 and MPEG-2
        if program == "serato":
            return delay + frame / rate
        first_sound = next(container.demux(stream)).pos
        start = file.seek(after_id3(file))
        header = _HEADER_FRAME.search(file.read(_LONGEST_FRAME * 2))
        if header is None:
            return delay
        we_skip = first_sound > start + header.start()
        they_skip = program == "rekordbox" and header[1] != b"VBRI" and not _has_true_lame_tag(header)
        return delay + (we_skip - they_skip) * frame / rate
    return 0.0


def _has_true_lame_tag(header: re.Match[bytes]) -> bool:
    """FFmpeg's own tag has the same layout, but starts with ``Lavc`` or ``Lavf``, and does not count."""
    content = header.string
    flags = int.from_bytes(content[header.end() : header.end() + 4])
    tag = header.end() + 4 + sum(size for bit, size in enumerate(_XING_FIELDS) if flags >> bit & 1)
    end = tag + _LAME_TAG
    return content.startswith(b"LAME", tag) and content[end : end + 2] == _crc16(content[header.start() : end])


def _crc16(content: bytes) -> bytes:
    """CRC-16/ARC, with the high byte first."""
    crc = 0
    for byte in content:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc.to_bytes(2)
