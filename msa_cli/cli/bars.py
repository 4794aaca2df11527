"""``msa bars``."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from msa_cli.batch.destination import Destination
from msa_cli.batch.job import AnalysisJob
from msa_cli.batch.running import Batch
from msa_cli.cli import options, talk
from msa_cli.cli.batching import batch_options, list_failures
from msa_cli.formats import BAR_FORMATS
from msa_cli.formats.write.table import summary
from msa_cli.results import Result

if TYPE_CHECKING:
    from msa_cli.config import Config


@click.command("bars")
@options.output(BAR_FORMATS)
@options.tracking_settings
@options.bars
@batch_options
@list_failures
@options.no_cache
@options.verbosity
def command(
    batch: Batch, output: str | None, formats: tuple[str, ...], config: "Config", bars_file: Path | None, no_cache: bool
) -> int:
    """Find the beats, downbeats and tempo.

    Prints each beat's time and its position in the bar. Correct them if need be, and give them back with --bars.
    The inputs and batch options are those of `msa segment`.
    """
    destination = Destination.choose(output, formats, batch.outputs, several=batch.several, known=BAR_FORMATS)
    analyse = "track_bars" if batch.several else _track_and_sum_up
    job = AnalysisJob(
        analyse=analyse,
        task="bars",
        config=config,
        destination=destination,
        files={"bars": bars_file},
        cache=not no_cache,
    )
    return batch.run(job, back_up=not batch.several)


def _track_and_sum_up(audio: Path, config: "Config", **arguments: Any) -> Result:
    from msa_cli.tasks.segment.task import track_bars

    result = track_bars(audio, config, **arguments)
    talk.note(summary(result))
    return result
