"""Telling audio and video files from others, without decoding them."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

_AUDIO = (
    "aac ac3 aif aifc aiff alac amr ape au awb bwf caf dsf dts eac3 ec3 flac m4a m4b m4r mka mp1 mp2 mp3 mpa mpc "
    "oga ogg opus ra rf64 spx tak tta w64 wav wave weba wma wv"
)
_VIDEO = "3g2 3gp asf avi f4v flv m2t m2ts m4v mkv mov mp4 mpeg mpg ogv rm rmvb vob webm wmv"
SUFFIXES = frozenset(f".{suffix}" for suffix in f"{_AUDIO} {_VIDEO}".split())

_HEAD = 1024  # bytes
# MPEG transport streams go by their sync bytes alone, since .ts and .mts are TypeScript's extensions too.
_SIGNATURE = re.compile(
    rb"(RIFF|RIFX|RF64)....(WAVE|AVI )|FORM....AIF[FC]|fLaC|OggS|ID3[\2-\4]\0|\xff[\xfb\xfa\xf3\xf2\xe3\xf1\xf9]"
    rb"|....ftyp(M4[ABV] |iso[m2-6]|mp4[12]|qt  |3g[p2]|dash)|\x1a\x45\xdf\xa3|\x30\x26\xb2\x75|FLV\1|\0\0\1\xba"
    rb"|caff\0|wvpk|\.snd\0|riff\x2e\x91|(?=[^\0]*\0)((G.{187}){3}|(.{4}G.{187}){3})",
    re.DOTALL,
)


def starts_as_media(content: bytes) -> bool:
    return bool(_SIGNATURE.match(content[:_HEAD]))


def looks_like_media(path: Path) -> bool:
    """By its extension, or else by its first bytes."""
    return path.suffix.lower() in SUFFIXES or starts_as_media(_head(path))


def holds_media(path: Path) -> bool:
    """Whether the file is there, and is audio or video. Text is not, whatever its name."""
    head = _head(path)
    with suppress(UnicodeDecodeError):
        if "\0" not in codecs.getincrementaldecoder("utf-8")().decode(head):
            return False
    return path.suffix.lower() in SUFFIXES or starts_as_media(head)


def _head(path: Path) -> bytes:
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb", buffering=0) as file:
                return file.read(_HEAD)
    return b""
