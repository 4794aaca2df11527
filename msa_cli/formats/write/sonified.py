"""A result as sound: the song with clicks."""

from pathlib import Path

from msa_cli.audio.encode import write_blocks
from msa_cli.audio.native import open_stream
from msa_cli.results import Result, without_slivers
from msa_cli.synthesis.clicks import with_clicks


def save_sonified(path: Path, result: Result, audio: Path, *, downbeats: bool) -> None:
    song = open_stream(audio)
    boundaries = [section.start for section in without_slivers(result.sections)[1:]]
    blocks = with_clicks(song.blocks, song.rate, boundaries, result.downbeats if downbeats else ())
    write_blocks(path, blocks, song.rate, song.channels, subtype="PCM_16")
