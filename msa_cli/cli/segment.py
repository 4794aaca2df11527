"""``msa segment``."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from msa_cli.batch.destination import Destination
from msa_cli.batch.extras import Extras
from msa_cli.batch.job import AnalysisJob
from msa_cli.batch.running import Batch
from msa_cli.cli import options
from msa_cli.cli.batching import batch_options, list_failures
from msa_cli.cli.extras import extra_outputs
from msa_cli.cli.fps import fps_option
from msa_cli.cli.offset import offset_option
from msa_cli.formats import FORMATS

if TYPE_CHECKING:
    from msa_cli.config import Config


@click.command("segment")
@options.output(FORMATS)
@offset_option
@fps_option
@options.analysis_settings
@options.bars
@click.option("--key", is_flag=True, help="Find the key too. Tables also give its Camelot code.")
@click.option("--energy", is_flag=True, help="Give each section an energy from 0 to 1.")
@extra_outputs
@batch_options
@list_failures
@options.no_cache
@options.verbosity
def command(
    batch: Batch,
    output: str | None,
    formats: tuple[str, ...],
    offset: float | None,
    fps: float | None,
    config: "Config",
    bars_file: Path | None,
    key: bool,
    energy: bool,
    extras: Extras,
    no_cache: bool,
) -> int:
    """Find the sections of audio or video files, of all those in folders, or of stdin (-).

    With a folder for -o, a rerun does only what is missing or out of date. With several inputs, put {name} in the
    FILE of --bars and of further outputs.
    """
    destination = Destination.choose(output, formats, batch.outputs, several=batch.several).shifted(offset, fps)
    job = AnalysisJob(
        analyse="analyze",
        task="structure",
        config=config,
        destination=destination,
        files={"bars": bars_file},
        arguments={name: True for name, asked in (("key", key), ("energy", energy)) if asked},
        extras=extras,
        cache=not no_cache,
    )
    return batch.run(job)
