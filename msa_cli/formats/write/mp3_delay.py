"""How much later rekordbox and Traktor count a sound in an MP3 file than our decoder does.

Most MP3s open with a header frame that holds no music, and then with the encoder's delay. FFmpeg skips the frame, and
the delay too if the header states it. Both programs play the delay. Traktor always plays the frame, as 26 ms of
silence, but rekordbox skips a Xing or Info frame unless it has a LAME tag with a true checksum.

Neither maker documents this. The difference between the two programs is that of the cases A to D in
digital-dj-tools/dj-data-converter, and rekordbox's own place follows from the offsets with which Mixxx imports it.
"""

import re
from contextlib import suppress
from pathlib import Path

from msa_cli.audio.decode import open_container, open_media
from msa_cli.audio.joins import after_id3
from msa_cli.errors import InputError

_LONGEST_FRAME = 1441  # bytes
_HEADER_FRAME = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb].{11,36}?(Xing|Info|VBRI)", re.DOTALL)
_XING_FIELDS = (4, 4, 100, 4)  # bytes of the frame count, the size, the seek table and the quality; a flag for each
_LAME_TAG = 34  # bytes before its checksum


def mp3_delay(path: Path, program: str) -> float:
    """The seconds to add to our times for ``rekordbox`` or ``traktor``; 0 if the file is no MP3, or cannot be read."""
    import av

    unreadable = suppress(InputError, av.FFmpegError, OSError, ValueError, IndexError, StopIteration)
    with unreadable, open_media(path) as file, open_container(file) as container:
        stream = container.streams.audio[0]
        if container.format.name != "mp3" or not (rate := stream.codec_context.sample_rate):
            return 0.0
        delay = float((stream.start_time or 0) * stream.time_base)
        first_sound = next(container.demux(stream)).pos
        start = file.seek(after_id3(file))
        header = _HEADER_FRAME.search(file.read(_LONGEST_FRAME * 2))
        if header is None:
            return delay
        we_skip = first_sound > start + header.start()
        they_skip = program == "rekordbox" and header[1] != b"VBRI" and not _has_true_lame_tag(header)
        frame = 1152 if rate >= 32_000 else 576  # samples, in MPEG-1 and MPEG-2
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
