"""``msa demo``."""

from pathlib import Path

import click

from msa_cli.cli import options, talk
from msa_cli.storage.outputs import Outputs


@click.command("demo")
@click.option("-o", "--output", type=options.PATH, required=True, metavar="FILE", help="A WAV, FLAC or AIFF file.")
@options.force
@options.verbosity
def command(output: Path, outputs: Outputs) -> None:
    """Synthesise a short song of known form, to try msa on."""
    from msa_cli.audio.encode import check_audio_name, write_audio
    from msa_cli.storage.text import clock
    from msa_cli.tasks.segment import demo

    check_audio_name(output)
    with outputs.writing([output], audio=True):
        write_audio(output, demo.song(), demo.RATE)
    talk.note(f"{output}: " + ", ".join(f"{name} {clock(start)}" for start, name in demo.form()))
