"""What a media file says about itself."""

from dataclasses import dataclass
from pathlib import Path

from msa_cli.audio.decode import open_container, open_media
from msa_cli.storage.text import one_line


@dataclass(frozen=True)
class Tags:
    title: str = ""
    artist: str = ""
    album: str = ""
    genre: str = ""


def read_tags(path: Path) -> Tags:
    """ID3, Vorbis, MP4 or RIFF tags, each on one line. A file that cannot be read has none."""
    import av

    try:
        with open_media(path) as file, open_container(file) as container:
            # Ogg keeps its tags on the stream; in other containers a stream's title names only that track.
            holders = [*container.streams.audio[:1]] if container.format.name == "ogg" else []
            found = {key.lower(): value for holder in (container, *holders) for key, value in holder.metadata.items()}
    except (av.FFmpegError, OSError, ValueError):
        return Tags()
    return Tags(*(one_line(found.get(name, "")).strip() for name in ("title", "artist", "album", "genre")))
