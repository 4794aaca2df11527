"""``msa split``."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from msa_cli.batch.destination import Destination
from msa_cli.batch.editing import SplitJob
from msa_cli.batch.running import Batch
from msa_cli.cli import options
from msa_cli.cli.batching import batch_options
from msa_cli.errors import ConfigError
from msa_cli.formats import Format
from msa_cli.tasks.editing.writing import AUDIO_FORMATS

if TYPE_CHECKING:
    from msa_cli.config import Config

_KINDS = click.Choice(list(AUDIO_FORMATS))


@click.command("split")
@click.option("-o", "--output", "folder", required=True, metavar="DIR", help="Where the files go.")
@click.option("--only", multiple=True, metavar="NAME", help="A label or a function, such as B or chorus. Repeatable.")
@click.option("--from", "source", type=options.PATH, metavar="FILE", help="Saved or edited sections to cut at.")
@click.option("--audio-format", type=_KINDS, default="wav", show_default=True, help="Of the files.")
@options.analysis_settings
@options.bars
@batch_options
@options.no_cache
@options.verbosity
def command(
    batch: Batch,
    folder: str,
    only: tuple[str, ...],
    source: Path | None,
    audio_format: str,
    config: "Config",
    bars_file: Path | None,
    no_cache: bool,
) -> int:
    """Write an audio file for each section, named by its order and label.

    WAV files keep the rate, channels, depth and tags of the source, and join to it sample for sample. Of several
    inputs, each gets a folder of its own; put {name} in the FILE of --from and --bars.
    """
    if source and bars_file:
        raise ConfigError("--bars shapes an analysis, and with --from there is none")
    job = SplitJob(
        task="split",
        config=config,
        destination=Destination(
            [Format(audio_format, AUDIO_FORMATS[audio_format])], folder=batch.outputs.folder(folder)
        ),
        files={"result": source, "bars": bars_file},
        cache=not no_cache,
        only=only,
        subfolders=batch.several,
    )
    return batch.run(job, back_up=not batch.several)
