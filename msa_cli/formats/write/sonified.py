"""A result as sound: the song with clicks."""

from pathlib import Path

from msa_cli.audio.encode import unclipped, write_blocks
from msa_cli.audio.native import open_stream
from msa_cli.audio.tags import FileMetadata, speaker_mask
from msa_cli.results import Result, without_slivers
from msa_cli.synthesis.clicks import with_clicks


def save_sonified(path: Path, result: Result, audio: Path, *, downbeats: bool) -> None:
    song = unclipped(lambda: open_stream(audio), path, subtype="PCM_16")
    boundaries = [section.start for section in without_slivers(result.sections)[1:]]
    blocks = with_clicks(song.blocks, song.rate, boundaries, result.downbeats if downbeats else ())
    layout = FileMetadata(speakers=speaker_mask(audio) if song.channels > 2 else 0)
    write_blocks(path, blocks, song.rate, song.channels, subtype="PCM_16", metadata=layout)
