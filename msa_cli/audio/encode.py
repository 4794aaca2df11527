"""Samples to files: WAV, AIFF and Vorbis through libsndfile, and the other formats through FFmpeg's libraries."""

import io
import math
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from msa_cli.audio.chunks import append_loop, set_speakers
from msa_cli.audio.joins import after_id3
from msa_cli.audio.native import Stream, conformed
from msa_cli.audio.tags import FileMetadata
from msa_cli.errors import ConfigError, OutputError, reason, warn
from msa_cli.storage.atomic import atomic_file


@dataclass(frozen=True)
class _Codec:
    container: str
    encoder: str
    rates: tuple[int, ...] = ()  # the first stands in for one that the encoder lacks
    options: dict[str, str] = field(default_factory=dict)  # of the container


@dataclass(frozen=True)
class _Sound:
    """What is to be written. ``blocks`` are float (frames, channels)."""

    blocks: Iterable[np.ndarray]
    rate: int
    channels: int
    subtype: str = "PCM_16"
    bit_rate: int | None = None
    metadata: FileMetadata = field(default_factory=FileMetadata)


_UNCOMPRESSED = {".wav": "WAV", ".aiff": "AIFF", ".aif": "AIFF"}
_EXACT = {"fflags": "+bitexact"}  # or Ogg gets a random serial number, and no two runs agree
_USUAL_RATES = (44100, 48000, 32000, 24000, 22050, 16000)
_COMPRESSED = {
    ".flac": _Codec("flac", "flac"),
    ".mp3": _Codec("mp3", "libmp3lame", _USUAL_RATES),
    ".m4a": _Codec("mp4", "aac", _USUAL_RATES, {"brand": "M4A "}),
    ".ogg": _Codec("ogg", "vorbis", (*_USUAL_RATES, 96000, 88200, 11025, 8000)),
    ".opus": _Codec("ogg", "libopus", (48000,), _EXACT),
}
SUFFIXES = (*_UNCOMPRESSED, *_COMPRESSED)
_FLAC_LAYOUTS = ("mono", "stereo", "3.0", "quad", "5.0(side)", "5.1(side)", "6.1", "7.1")
_INFO_FIELDS = {name: name for name in ("title", "artist", "album", "genre", "copyright")}
_INFO_FIELDS |= {"year": "date", "comments": "comment", "track": "tracknumber"}  # mediafile's names, and libsndfile's
_FLOATS = ("FLOAT", "DOUBLE")
_LOSSY_HEADROOM_DB = 1.0  # a lossy codec moves the peaks
_BITS = {"PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_BIT_RATE = 96_000  # a channel
_BLOCK_FRAMES = 1 << 16
_VORBIS_FRAMES = 1 << 13  # libvorbis puts each write on the stack
_LAME_DELAY = 576  # frames
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_LARGEST_RIFF = 2**32 - 2**25  # bytes of samples; WAV and AIFF count them and the tags in 32 bits


def check_audio_name(path: Path) -> None:
    """Refuse a name whose extension is of no format that can be written."""
    if path.suffix.lower() not in SUFFIXES:
        raise ConfigError(f"{path}: the name of an audio file must end in {', '.join(SUFFIXES)}")


def nearest_subtype(path: Path, subtype: str) -> str:
    """The depth in which this file best holds samples of ``subtype``. Few programs read AIFF of floats."""
    kind = _UNCOMPRESSED.get(path.suffix.lower())
    return subtype if kind == "WAV" or subtype == "PCM_16" or (kind, subtype) == ("AIFF", "PCM_32") else "PCM_24"


def written_layout(path: Path, rate: int, channels: int) -> tuple[int, int]:
    """The rate and the channels that such a file will have. A lossy format is mono or stereo, at one of a few rates."""
    codec = _COMPRESSED.get(path.suffix.lower())
    if codec is None or not codec.rates:
        return rate, channels
    return rate if rate in codec.rates else codec.rates[0], min(channels, 2)


def unclipped(open_source: Callable[[], Stream], path: Path, *, subtype: str = "", shown: str = "") -> Stream:
    """The source, lowered as a whole and with a warning if ``path`` would clip it. It may be read twice for that.

    Only floats pass full scale, so a source of integers stays exact. ``subtype`` is the file's, if not the nearest.
    The warning names ``shown``, or else the file.
    """
    source = open_source()
    if source.subtype not in _FLOATS or (subtype or nearest_subtype(path, source.subtype)) in _FLOATS:
        return source
    peak = max((float(np.abs(samples).max(initial=0)) for samples in open_source().blocks), default=0.0)
    if peak <= 1:
        return source
    decibels = math.ceil(10 * 20 * math.log10(peak)) / 10
    if (codec := _COMPRESSED.get(path.suffix.lower())) and codec.rates:
        decibels += _LOSSY_HEADROOM_DB
    warn(f"{shown or path}: the audio passes full scale, so all of it is lowered by {decibels:.1f} dB")
    return replace(source, blocks=(samples * 10 ** (-decibels / 20) for samples in source.blocks))


def write_audio(path: Path, samples: np.ndarray, rate: int, *, subtype: str = "PCM_16") -> None:
    """Write float (frames,) or (frames, channels) in the format of the extension.

    ``subtype`` is PCM_16, PCM_24 or PCM_32, which clip at full scale, or FLOAT or DOUBLE. Lossy formats have none.
    """
    blocks, channels = _in_blocks(samples)
    write_blocks(path, blocks, rate, channels, subtype=subtype)


def write_blocks(
    path: Path,
    blocks: Iterable[np.ndarray],
    rate: int,
    channels: int,
    *,
    subtype: str,
    metadata: FileMetadata | None = None,
) -> None:
    """``write_audio`` for (frames, channels) blocks that need not be in memory together, and with tags."""
    check_audio_name(path)
    with atomic_file(path) as file:
        target = file if file.readable() else io.BytesIO()  # a pipe or a device cannot go back to the headers
        _encode(target, path, _Sound(blocks, rate, channels, subtype, metadata=metadata or FileMetadata()))
        if isinstance(target, io.BytesIO):
            file.write(target.getvalue())


def encoded(
    samples: np.ndarray, rate: int, suffix: str, *, subtype: str = "PCM_16", bit_rate: int | None = None
) -> bytes:
    """What ``write_audio`` would put in a file that ends in ``suffix``. ``bit_rate`` is for all channels together."""
    blocks, channels = _in_blocks(samples)
    return encoded_stream(Stream(blocks, rate, channels, subtype, []), suffix, subtype=subtype, bit_rate=bit_rate)


def encoded_stream(
    stream: Stream,
    suffix: str,
    *,
    subtype: str = "PCM_16",
    bit_rate: int | None = None,
    metadata: FileMetadata | None = None,
) -> bytes:
    """``encoded`` for a file that is being decoded, and need not fit in memory."""
    content = io.BytesIO()
    sound = _Sound(stream.blocks, stream.rate, stream.channels, subtype, bit_rate, metadata or FileMetadata())
    _encode(content, Path(f"audio{suffix}"), sound)
    return content.getvalue()


def _in_blocks(samples: np.ndarray) -> tuple[Iterator[np.ndarray], int]:
    frames = samples[:, None] if samples.ndim == 1 else samples
    return (frames[start : start + _BLOCK_FRAMES] for start in range(0, len(frames), _BLOCK_FRAMES)), frames.shape[1]


class _GuardedFile:
    """A file for a C library's callbacks, where an exception would be lost. ``check`` raises it afterwards.

    Left to itself, libsndfile calls a full disk "System error".
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._error: OSError | None = None

    def write(self, content: bytes) -> int:
        self._attempt(self._file.write, content)
        return len(content)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._attempt(self._file.seek, offset, whence)

    def tell(self) -> int:
        return self._attempt(self._file.tell)

    def check(self) -> None:
        if self._error:
            raise self._error

    def _attempt(self, method: Any, *arguments: Any) -> int:
        try:
            return 0 if self._error else method(*arguments)
        except OSError as error:
            self._error = error
            return 0


def _encode(file: BinaryIO, path: Path, sound: _Sound) -> None:
    guarded, kind = _GuardedFile(file), _UNCOMPRESSED.get(path.suffix.lower())
    try:
        encode = _with_libsndfile if kind else _as_vorbis if path.suffix.lower() == ".ogg" else _with_ffmpeg
        encode(guarded, path, sound)
    finally:
        guarded.check()
    if path.suffix.lower() == ".mp3":
        _state_mp3_delay(file)
    metadata = sound.metadata
    if kind == "WAV" and (speakers := _surround_mask(sound)):
        set_speakers(file, speakers)
    if metadata.loop and kind:
        append_loop(file, *metadata.loop, sound.rate, aiff=kind == "AIFF")
    elif metadata.loop:  # in frames of the written rate, as game engines read it
        rate, _ = written_layout(path, sound.rate, sound.channels)
        start, stop = (frame * rate / sound.rate for frame in metadata.loop)
        points = {"LOOPSTART": [str(round(start))], "LOOPLENGTH": [str(round(stop - start))]}
        metadata = replace(metadata, custom={**metadata.custom, **points})
    if metadata.fields or metadata.custom or metadata.cover:
        from msa_cli.audio.tag_copying import write_tags

        write_tags(file, path, metadata)


def _state_mp3_delay(file: BinaryIO) -> None:
    """At 24 kHz or less, the FFmpeg of PyAV 19 understates the encoder's delay, and players would start 24 ms late."""
    start = file.seek(after_id3(file))
    if header := re.search(rb"(?:Info|Xing).{137}(..)", file.read(256), re.DOTALL):  # the delay is the top 12 bits
        file.seek(start + header.start(1))
        file.write((_LAME_DELAY << 4 | header[1][1] & 0xF).to_bytes(2))


def _surround_mask(sound: _Sound) -> int:
    """The channel mask that the file must state, or 0. Mono and stereo need none."""
    return sound.metadata.speakers if sound.metadata.speakers.bit_count() == sound.channels > 2 else 0


def _with_libsndfile(file: _GuardedFile, path: Path, sound: _Sound) -> None:
    import soundfile

    kind = _UNCOMPRESSED[path.suffix.lower()]
    variant = "WAVEX" if kind == "WAV" and _surround_mask(sound) else kind
    subtype = sound.subtype
    size = 0
    width = _BITS.get(subtype, 64 if subtype == "DOUBLE" else 32) // 8
    try:
        with soundfile.SoundFile(file, "w", sound.rate, sound.channels, subtype, format=variant) as target:
            for name, info_name in _INFO_FIELDS.items() if kind == "WAV" else ():
                value = sound.metadata.fields.get(name, "")
                text = "; ".join(value) if isinstance(value, list) else str(value)
                if 0 < len(text) < 500:  # for programs that do not read the ID3 chunk
                    setattr(target, info_name, text)
            for samples in sound.blocks:
                if (size := size + samples.size * width) > _LARGEST_RIFF:
                    raise OutputError(f"{path}: {kind} holds at most 4 GB; write FLAC instead")
                target.write(_quantised(samples, _BITS[subtype]) if subtype in _BITS else samples)
                file.check()
    except soundfile.LibsndfileError as error:
        layout = f"{sound.channels} channels at {sound.rate} Hz"
        raise OutputError(f"{path}: cannot write {layout}: {error.error_string}") from None


def _quantised(samples: np.ndarray, bits: int) -> np.ndarray:
    """The nearest steps of ``bits``, at the top of an int32: the exact inverse of decoding."""
    half = 2.0 ** (bits - 1)
    return np.clip(np.rint(samples.astype(np.float64) * half), -half, half - 1).astype(np.int32) << (32 - bits)


def _as_vorbis(file: Any, path: Path, sound: _Sound) -> None:
    """PyAV has no good Vorbis encoder."""
    import soundfile

    rate, channels = written_layout(path, sound.rate, sound.channels)
    bare = io.BytesIO()
    with soundfile.SoundFile(bare, "w", rate, channels, "VORBIS", format="OGG", compression_level=0.4) as target:
        for samples in conformed(((samples, sound.rate) for samples in sound.blocks), rate, channels):
            for start in range(0, len(samples), _VORBIS_FRAMES):
                target.write(samples[start : start + _VORBIS_FRAMES])
    bare.seek(0)
    while head := bare.read(27):  # libsndfile gives the pages a random serial number, and no two runs would agree
        sizes = bare.read(head[26])
        page = head[:14] + b"msa\0" + head[18:22] + bytes(4) + head[26:] + sizes + bare.read(sum(sizes))
        file.write(page[:22] + _ogg_checksum(page) + page[26:])


def _ogg_checksum(page: bytes) -> bytes:
    """Ogg's CRC is zlib's with every bit order mirrored, and with no inversion at either end."""
    mirrored = zlib.crc32(page.translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return mirrored.to_bytes(4, "big").translate(_MIRRORED)


def _with_ffmpeg(file: Any, path: Path, sound: _Sound) -> None:
    import av

    codec = _COMPRESSED[path.suffix.lower()]
    rate, channels = written_layout(path, sound.rate, sound.channels)
    if channels > len(_FLAC_LAYOUTS):
        raise OutputError(f"{path}: cannot write {channels} channels: FLAC holds {len(_FLAC_LAYOUTS)}; write WAV")
    layout = _FLAC_LAYOUTS[channels - 1]
    written = 0
    sample_format = "flt" if codec.rates else "s16" if sound.subtype == "PCM_16" else "s32"
    # MP4 would round its length to milliseconds.
    options = codec.options | ({"movie_timescale": str(rate)} if codec.container == "mp4" else {})
    try:
        with av.open(file, "w", format=codec.container, container_options=options) as container:
            stream = container.add_stream(codec.encoder, rate=rate, layout=layout)
            assert isinstance(stream, av.AudioStream)
            if codec.rates:
                stream.codec_context.bit_rate = sound.bit_rate or _BIT_RATE * channels * min(rate, 44100) // 44100
            else:
                stream.codec_context.format = sample_format
                if speakers := _surround_mask(sound):
                    container.metadata["WAVEFORMATEXTENSIBLE_CHANNEL_MASK"] = f"0x{speakers:04X}"
            for samples in conformed(((samples, sound.rate) for samples in sound.blocks), rate, channels):
                if len(samples):
                    frame = av.AudioFrame.from_ndarray(_packed(samples, sample_format), sample_format, layout)
                    frame.sample_rate, frame.pts = rate, written
                    container.mux(stream.encode(frame))
                    written += len(samples)
                    file.check()
            container.mux(stream.encode(None))
    except (av.FFmpegError, av.codec.codec.UnknownCodecError) as error:
        raise OutputError(f"{path}: cannot encode: {reason(error)}") from None


def _packed(samples: np.ndarray, sample_format: str) -> np.ndarray:
    """(1, frames × channels) in one of FFmpeg's interleaved formats. FLAC uses 24 bits of ``s32``."""
    if sample_format == "s16":
        samples = (_quantised(samples, 16) >> 16).astype(np.int16)
    else:
        samples = _quantised(samples, 24) if sample_format == "s32" else samples.astype(np.float32, copy=False)
    return np.ascontiguousarray(samples).reshape(1, -1)
