"""``msa metre``."""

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
from msa_cli.errors import ConfigError
from msa_cli.formats import FORMATS

if TYPE_CHECKING:
    from msa_cli.config import Config


@click.command("metre")
@options.output(FORMATS)
@offset_option
@fps_option
@options.settings()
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
    extras: Extras,
    no_cache: bool,
) -> int:
    """Find where the metre or the tempo changes, and to what.

    A label returns when its metre does. The inputs, outputs and batch options are those of `msa segment`.
    """
    if extras.sonify_downbeats:
        raise ConfigError("msa metre tracks no downbeats: hear them with `msa segment --set metre.guide_bars=true`")
    destination = Destination.choose(output, formats, batch.outputs, several=batch.several).shifted(offset, fps)
    job = AnalysisJob(
        analyse="analyze_metre", task="metre", config=config, destination=destination, extras=extras, cache=not no_cache
    )
    return batch.run(job)
