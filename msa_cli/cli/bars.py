"""``msa bars``."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from msa_cli.cli import options, talk
from msa_cli.cli.output import Destination, refuse_overwriting
from msa_cli.formats import BAR_FORMATS
from msa_cli.formats.write.table import summary

if TYPE_CHECKING:
    from msa_cli.config import Config


@click.command("bars")
@click.argument("audio", type=options.PATH)
@options.output(BAR_FORMATS)
@options.tracking_settings
@options.bars
@options.no_cache
@options.verbosity
def command(
    audio: Path,
    output: str | None,
    formats: tuple[str, ...],
    config: "Config",
    bars_file: Path | None,
    no_cache: bool,
) -> None:
    """Find the beats, downbeats and tempo.

    Prints each beat's time and its position in the bar. Correct them if need be, and give them back with --bars.
    """
    destination = Destination.choose(output, formats, known=BAR_FORMATS)
    for target in destination.paths(audio.stem):
        refuse_overwriting(target, [audio])

    from msa_cli import api

    if bars_file is None and audio.is_file():
        options.prepare_tracker(config)
    result = api.track_bars(audio, config, bars=bars_file, cache=not no_cache)
    for warning in result.warnings:
        talk.warn(f"{audio}: {warning}")
    talk.note(summary(result))
    destination.write(result, audio.stem)
