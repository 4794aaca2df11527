"""Media files to blocks of samples.

WAV and AIFF go through libsndfile, and all else through FFmpeg's libraries: libsndfile stops halfway through some
ordinary MP3s, and early in a FLAC file of unstated length. The content picks the reader, not the name, and no header
is trusted for length.
"""

import math
import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np

from msa_cli.audio import joins, video
from msa_cli.audio.chunks import Length, declared_length
from msa_cli.errors import InputError, reason

Block = tuple[np.ndarray, int]  # float32 (frames, channels), and their rate
Found = TypeVar("Found")

# Each limit is above what people record, and below what would exhaust a machine.
MOST_CHANNELS = 64
MOST_SECONDS = 12 * 3600
RATES = range(1_000, 768_001)

_BLOCK_FRAMES = 1 << 16
_UNSAFE_PLANES = 8  # before 18.1.1, PyAV reads past its list of planes if there are this many, and crashes
# Given what it does not know, libsndfile would look for a resource fork in other files.
_FOR_LIBSNDFILE = re.compile(rb"(RIFF|RIFX|RF64)....WAVE|FORM....AIF[FC]|riff\x2e\x91\xcf\x11", re.DOTALL)
LOSSLESS = re.compile(_FOR_LIBSNDFILE.pattern + b"|fLaC", re.DOTALL)
# Only containers that hold their own media: a playlist would open other files or addresses.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,matroska,mov,mp3,mpc,mpc8,mpeg,mpegts,ogg,"
    "rm,tak,tta,w64,wav,wv"
)
_CUT_SHORT = "the file is cut short or damaged; only the part that decodes was used"
_UNDERSTATED = "the file holds more than its header says; "
UNSTATED_LENGTH = "the header gives no length, so the file may be unfinished; it was read to its end"


def check_layout(name: object, rate: int, channels: int) -> None:
    if rate not in RATES:
        raise InputError(f"{name}: a sample rate of {rate} Hz is outside {RATES[0]} to {RATES[-1]} Hz")
    if channels > MOST_CHANNELS:
        raise InputError(f"{name}: has {channels} channels; the limit is {MOST_CHANNELS}")


def check_duration(name: object, seconds: float) -> None:
    if seconds > MOST_SECONDS:
        raise InputError(f"{name}: lasts longer than the limit of {MOST_SECONDS // 3600} hours; cut it into parts")


def open_media(path: Path) -> BinaryIO:
    """Open a regular, non-empty file for reading, or raise an ``InputError`` that names it."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is a folder" if path.is_dir() else f"{path}: is not a regular file")
        if path.stat().st_size == 0:
            raise InputError(f"{path}: the file is empty")
        return path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: {reason(error)}") from None


def open_container(file: BinaryIO | joins.Link, **options: str) -> Any:
    """A PyAV container that can read ``file`` and nothing else."""
    import av

    options |= {"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"}
    nameless = file if isinstance(file, joins.Link) else joins.Link(file, 0, file.seek(0, os.SEEK_END))
    nameless.seek(0)
    # Before version 19, PyAV refuses a file whose tags are not UTF-8 unless told otherwise.
    lenient: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
    return av.open(nameless, "r", container_options=options, **lenient)


def probed(path: Path, read: Callable[[Any], Found]) -> Found | None:
    """What ``read`` finds in the PyAV container of a file, or None if the file is too damaged to tell."""
    import av

    with suppress(av.FFmpegError, OSError, ValueError), open_media(path) as file, open_container(file) as container:
        return read(container) if container.streams.audio else None
    return None


def blocks(path: Path, warnings: list[str], *, wide: bool = False) -> Iterator[Block]:
    """Decode the default audio stream of a file, at least one frame of it. Damage is told in ``warnings``.

    Time 0 is that of the picture, if there is one. ``wide`` gives float64, which holds 32-bit integers exactly.
    """
    with open_media(path) as file:
        try:
            readers = [_with_libsndfile] if _FOR_LIBSNDFILE.match(file.read(12)) else []
            for reader in (*readers, _with_ffmpeg):
                seconds = 0.0
                for samples, rate in reader(path, file, warnings, wide=wide):
                    check_layout(path, rate, samples.shape[1])
                    check_duration(path, seconds := seconds + len(samples) / rate)
                    yield finite(samples, warnings), rate
                if seconds:
                    return
                warnings.clear()
        except OSError as error:
            raise InputError(f"{path}: {reason(error)}") from None
    raise InputError(f"{path}: holds no audio samples")


def finite(samples: np.ndarray, warnings: list[str]) -> np.ndarray:
    """``samples``, with silence in place of NaNs and of values too large to be sound."""
    if samples.min() > -1e12 and samples.max() < 1e12:
        return samples
    _warn(warnings, "some samples are NaN or infinite; they were read as silence")
    return np.where(np.abs(samples) < 1e12, samples, 0)


def _warn(warnings: list[str], message: str) -> None:
    if message not in warnings:
        warnings.append(message)


def _with_libsndfile(path: Path, file: BinaryIO, warnings: list[str], *, wide: bool) -> Iterator[Block]:
    import soundfile

    length = declared_length(file)
    try:
        with soundfile.SoundFile(os.fsencode(path) if os.name == "posix" else path) as sound:
            if sound.subtype.startswith("MPEG") or (length is not Length.PLAUSIBLE and sound.format != "AIFF"):
                return  # FFmpeg can be told to ignore the length of a WAV file
            check_layout(path, sound.samplerate, sound.channels)
            check_duration(path, sound.frames / sound.samplerate)  # libsndfile holds it to the file's size
            lines = (line.strip() for line in sound.extra_info.splitlines())
            if length is not Length.PLAUSIBLE:
                _warn(warnings, UNSTATED_LENGTH if length is Length.UNSTATED else _UNDERSTATED + "that was left out")
            elif any(line.startswith(("data", "SSND")) and "should be" in line for line in lines):
                _warn(warnings, _CUT_SHORT)
            while len(samples := sound.read(_BLOCK_FRAMES, dtype="float64" if wide else "float32", always_2d=True)):
                yield samples, sound.samplerate
    except soundfile.LibsndfileError:
        _warn(warnings, _CUT_SHORT)


def _with_ffmpeg(path: Path, file: BinaryIO, warnings: list[str], *, wide: bool) -> Iterator[Block]:
    import av

    length = declared_length(file)
    file.seek(0)
    whole_wav = {"ignore_length": "1"} if length is not Length.PLAUSIBLE and file.read(3) == b"RIF" else {}
    links, unreadable = joins.links(file), []
    for link in links:
        try:
            container = open_container(link, **whole_wav)
        except (av.FFmpegError, OSError, ValueError):
            unreadable.append("is not audio or video, or is too damaged to open")
            continue
        with container:
            if not container.streams.audio:
                unreadable.append("has no audio stream")
                continue
            stream = video.default_audio(container)
            declared = float(stream.duration * stream.time_base) if stream.duration else 0.0
            if (declared or (container.duration or 0) / av.time_base or math.inf) > MOST_SECONDS:
                check_duration(path, _packet_seconds(path))
            seconds = 0.0
            for samples, rate in _gathered(video.with_gaps(container, _frames(container, stream, warnings)), wide):
                seconds += len(samples) / rate
                yield samples, rate
            if length is not Length.PLAUSIBLE:
                _warn(warnings, UNSTATED_LENGTH if length is Length.UNSTATED else _UNDERSTATED + "all of it was used")
            elif _is_cut_short(link, container.format.name, seconds < 0.98 * declared - 0.5):
                _warn(warnings, _CUT_SHORT)
    if len(unreadable) == len(links):
        raise InputError(f"{path}: {unreadable[0]}")
    if unreadable:
        _warn(warnings, _CUT_SHORT)


def _packet_seconds(path: Path) -> float:
    """The duration, up to the limit, without decoding: a small file can hold days of silence."""
    import av

    seconds = 0.0
    with suppress(av.FFmpegError, OSError, ValueError), open_media(path) as file, open_container(file) as container:
        stream = video.default_audio(container)
        tick = float(stream.time_base)
        for packet in container.demux(stream):
            if (seconds := seconds + (packet.duration or 0) * tick) > MOST_SECONDS:
                break
    return seconds


def _frames(container: Any, stream: Any, warnings: list[str]) -> Iterator[Any]:
    import av

    failures = 0
    try:
        for packet in container.demux(stream):
            try:
                yield from packet.decode()
            except av.FFmpegError:
                failures += 1
    except (av.FFmpegError, OSError):
        _warn(warnings, _CUT_SHORT)
    if failures > 2:  # a tag at either end of an MP3 often fails as a frame
        _warn(warnings, f"{failures} damaged frames were left out; later times may be early")


def _gathered(frames: Iterator[tuple[float, Any]], wide: bool) -> Iterator[Block]:
    """Join FFmpeg's short frames, and the silence before each, into blocks. The rate and the channels may change."""
    import av

    for _, run in groupby(frames, lambda item: (item[1].sample_rate, item[1].layout.nb_channels, item[1].format.name)):
        queue = av.AudioFifo()
        for gap, frame in run:
            if gap:
                if queue.samples:
                    yield _block(queue.read(), wide)
                yield from _silence(gap, frame.sample_rate, len(frame.layout.channels), wide)
            frame.pts = None  # or the queue would refuse a stream with gaps
            queue.write(frame)
            if queue.samples >= _BLOCK_FRAMES:
                yield _block(queue.read(), wide)
        if queue.samples:
            yield _block(queue.read(), wide)


def _block(frame: Any, wide: bool) -> Block:
    import av

    if frame.format.is_planar and len(frame.layout.channels) >= _UNSAFE_PLANES:
        (frame,) = av.AudioResampler(format=frame.format.packed).resample(frame)
    samples = frame.to_ndarray()
    samples = samples.T if frame.format.is_planar else samples.reshape(frame.samples, -1)
    return to_float(samples, wide), frame.sample_rate


def _silence(seconds: float, rate: int, channels: int, wide: bool) -> Iterator[Block]:
    for left in range(round(seconds * rate), 0, -_BLOCK_FRAMES):
        yield np.zeros((min(left, _BLOCK_FRAMES), channels), np.float64 if wide else np.float32), rate


def _is_cut_short(file: joins.Link, container: str, shorter_than_declared: bool) -> bool:
    if container == "ogg":  # no declared length, but the last page is marked
        file.seek(max(0, file.seek(0, os.SEEK_END) - 66_000))
        last_page = file.read().rpartition(b"OggS\0")[2]
        return not last_page or not last_page[0] & 4
    if container == "mp3" and shorter_than_declared:  # without a length header, FFmpeg only guessed
        file.seek(joins.after_id3(file))
        first_frame = file.read(256)
        return any(mark in first_frame for mark in (b"Xing", b"Info", b"VBRI"))
    return shorter_than_declared and container != "aac"


def to_float(samples: np.ndarray, wide: bool = False) -> np.ndarray:
    """float32 samples, or float64 if ``wide``; an integer type's full range becomes -1 to 1."""
    kind: Any = np.float64 if wide else np.float32
    if samples.dtype.kind == "f":
        return samples.astype(kind, copy=False)
    half = 2.0 ** (8 * samples.dtype.itemsize - 1)
    return (samples.astype(kind) - (half if samples.dtype.kind == "u" else 0)) / half
