"""``msa demo``."""

from pathlib import Path

import click

from msa_cli.cli import options, talk


@click.command("demo")
@click.option("-o", "--output", type=options.PATH, required=True, metavar="FILE", help="A WAV, FLAC or AIFF file.")
@options.verbosity
def command(output: Path) -> None:
    """Synthesise a short song of known form, to try msa on."""
    from msa_cli.audio.encode import write_audio
    from msa_cli.storage.text import clock
    from msa_cli.synthesis import demo

    write_audio(output, demo.song(), demo.RATE)
    talk.note(f"{output}: " + ", ".join(f"{name} {clock(start)}" for start, name in demo.form()))
