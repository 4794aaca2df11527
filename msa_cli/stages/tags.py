"""The artist and the title of a file, for its result."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from msa_cli.audio.chunks import is_untagged
from msa_cli.audio.decode import open_media
from msa_cli.audio.tags import read_tags
from msa_cli.results import AudioInfo
from msa_cli.storage.cache import Arrays, Cache


def with_tags(audio: AudioInfo, path: Path, cache: Cache) -> AudioInfo:
    """Reading tags loads FFmpeg's libraries, which takes 0.1 s: a plain WAV file or a cached song is spared that."""

    def read() -> Arrays:
        tags = read_tags(path)
        return {"names": np.array([tags.artist, tags.title])}

    with open_media(path) as file:
        if is_untagged(file):
            return audio
    artist, title = cache.get("tags", audio.sha256, read)["names"].tolist()
    return replace(audio, artist=artist or None, title=title or None)
