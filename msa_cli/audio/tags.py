"""What a media file says about itself, and what of that goes into audio that is cut from it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from msa_cli.audio.decode import probed
from msa_cli.audio.video import default_audio, is_marked
from msa_cli.storage.text import one_line

# FFmpeg's names for the bits of a channel mask, from the lowest
_SPEAKERS = "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR".split()  # noqa: SIM905


@dataclass(frozen=True)
class Tags:
    title: str = ""
    artist: str = ""
    album: str = ""
    genre: str = ""


@dataclass(frozen=True)
class FileMetadata:
    """All that a written file holds besides its samples."""

    fields: Mapping[str, Any] = field(default_factory=dict)  # by mediafile's names, such as ``albumartist``
    custom: Mapping[str, list[str]] = field(default_factory=dict)  # text that has no standard field
    cover: bytes | None = field(default=None, repr=False)
    speakers: int = 0  # the channel mask of a WAV file, or 0 if the layout is unknown
    loop: tuple[int, int] | None = None  # its first frame, and the frame after its last

    def at_speed(self, speed: float) -> "FileMetadata":
        """The tags of the same music played ``speed`` times as fast."""
        if "bpm" not in self.fields:
            return self
        return replace(self, fields={**self.fields, "bpm": self.fields["bpm"] * speed})


def read_tags(path: Path) -> Tags:
    """The chief tags, each on one line. This needs only FFmpeg, not mutagen."""
    found = probed(path, _text_tags) or {}
    return Tags(*(one_line(found.get(name, "")).strip() for name in ("title", "artist", "album", "genre")))


def read_tagged_lyrics(path: Path) -> list[str] | None:
    """The text of each tag that holds lyrics, with ID3's synchronised ones as LRC. None if it is no audio file."""
    if (found := probed(path, _text_tags)) is None:
        return None
    from msa_cli.audio.tag_copying import synchronised_lyrics

    texts = [re.sub(r"\r\n?", "\n", text) for name, text in found.items() if re.search("lyrics|^uslt", name)]
    return [*synchronised_lyrics(path), *texts]


def read_metadata(path: Path) -> FileMetadata:
    """The tags that hold for any part of a file, its cover and its channel layout. A damaged file has none."""
    from msa_cli.audio.tag_copying import inherited_tags

    metadata = inherited_tags(path, probed(path, _text_tags) or {})
    return replace(metadata, cover=metadata.cover or probed(path, _attached_picture), speakers=speaker_mask(path))


def speaker_mask(path: Path) -> int:
    """The speakers that a file's channels are for, as a WAV file's channel mask; 0 if no mask describes them."""
    channels = probed(path, lambda container: default_audio(container).codec_context.layout.channels) or ()
    bits = [_SPEAKERS.index(channel.name) for channel in channels if channel.name in _SPEAKERS]
    return sum(1 << bit for bit in bits) if bits == sorted(set(bits)) else 0


def _text_tags(container: Any) -> dict[str, str]:
    """By FFmpeg's names. Ogg keeps its tags on the stream; elsewhere a stream's title names only that track."""
    holders = [container, *container.streams.audio[:1]] if container.format.name == "ogg" else [container]
    return {_valid(name).lower(): _valid(text) for holder in holders for name, text in holder.metadata.items()}


def _valid(text: str) -> str:
    """``text`` without the stray bytes of a tag that was not UTF-8."""
    return re.sub("[\ud800-\udfff]", "\ufffd", text).replace("\0", " ")


def _attached_picture(container: Any) -> bytes | None:
    """The cover of a container that mutagen does not read, such as Matroska."""
    pictures = [stream for stream in container.streams.video if is_marked(stream, "attached_pic")]
    return bytes(next(container.demux(pictures[0]), b"")) if pictures else None
