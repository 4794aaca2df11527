"""What a media file says about itself, and what of that goes into audio that is cut from it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from msa_cli.audio.decode import open_container, open_media
from msa_cli.storage.text import one_line

# Tags about the container, the encoder, or positions and levels in the whole: they would be false of a part.
_NOT_INHERITED = re.compile(
    r"encoder|encoded_by|major_brand|minor_version|compatible_brands|handler_name|vendor_id|creation_time|"
    r"itun(smpb|norm|pgap)|replaygain_.*|r128_.*|mp3gain_.*|tlen|length|duration|loop_?(start|length|end)|cuesheet|"
    r"chapter\d.*|time_reference|coding_history|timecode|id3v2_priv\..*|serato.*|traktor.*|acoustid_fingerprint|"
    r"waveformatextensible_channel_mask|metadata_block_picture"
)
_COVER_TYPES = {"mjpeg": "image/jpeg", "png": "image/png"}


@dataclass(frozen=True)
class Tags:
    title: str = ""
    artist: str = ""
    album: str = ""
    genre: str = ""


@dataclass(frozen=True)
class Cover:
    content: bytes = field(repr=False)
    codec: str  # as FFmpeg names it
    width: int
    height: int

    @property
    def media_type(self) -> str:
        return _COVER_TYPES[self.codec]


@dataclass(frozen=True)
class FileMetadata:
    """All that a written file holds besides its samples. ``fields`` have FFmpeg's names, such as ``album_artist``."""

    fields: Mapping[str, str] = field(default_factory=dict)
    cover: Cover | None = None
    loop: tuple[int, int] | None = None  # its first frame, and the frame after its last


def read_tags(path: Path) -> Tags:
    """The chief tags, each on one line."""
    found = {name.lower(): value for name, value in read_metadata(path).fields.items()}
    return Tags(*(one_line(found.get(name, "")).strip() for name in ("title", "artist", "album", "genre")))


def read_metadata(path: Path) -> FileMetadata:
    """The ID3, Vorbis, MP4 or RIFF tags that hold for any part of a file, and its cover. A damaged file has none."""
    import av

    try:
        with open_media(path) as file, open_container(file) as container:
            # Ogg keeps its tags on the stream; in other containers a stream's title names only that track.
            holders = [*container.streams.audio[:1]] if container.format.name == "ogg" else []
            found = {key: value for holder in (container, *holders) for key, value in holder.metadata.items()}
            cover = _cover(container)
    except (av.FFmpegError, OSError, ValueError):
        return FileMetadata()
    kept = {_valid(name): _valid(value) for name, value in found.items() if not _NOT_INHERITED.fullmatch(name.lower())}
    return FileMetadata({name: value for name, value in kept.items() if name and value}, cover)


def _valid(text: str) -> str:
    """``text`` without the stray bytes of a tag that was not UTF-8."""
    return re.sub("[\ud800-\udfff]", "\ufffd", text).replace("\0", " ")


def _cover(container: Any) -> Cover | None:
    import av

    for stream in container.streams.video:
        picture = stream.codec_context
        if stream.disposition & av.stream.Disposition.attached_pic and picture and picture.name in _COVER_TYPES:
            packet = next(container.demux(stream), None)
            if packet is not None and packet.size and picture.width:
                return Cover(bytes(packet), picture.name, picture.width, picture.height)
    return None
