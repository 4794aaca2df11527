"""``msa train``."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from msa_cli.batch.workers import Workers
from msa_cli.cli import dataset, documents, options, talk
from msa_cli.cli.batching import worker_options
from msa_cli.errors import ConfigError
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.record import real

if TYPE_CHECKING:
    from msa_cli.config import Config


@click.command("train")
@click.option(
    "--dataset", "name", type=dataset.NAMES, default="folder", help="See `msa dataset list`. [default: folder]"
)
@dataset.data_dir
@dataset.annotations
@documents.annotator
@click.option("-o", "--output", type=options.PATH, required=True, metavar="MODEL.npz", help="The model to write.")
@click.option("--folds", type=int, default=4, metavar="N", help="Of the cross-validation; 0 skips it. [default: 4]")
@click.option("--from-scratch", is_flag=True, help="Learn the boundaries anew. It takes a hundred songs or so.")
@click.option("--licence", default="not stated", metavar="TEXT", help="Of your data, to be recorded in the model.")
@options.model_options
@options.settings(**options.MODEL_SETTINGS)
@options.force
@worker_options
@options.no_cache
@options.verbosity
def command(
    name: str,
    data_dir: Path | None,
    annotations: str | None,
    annotator: int | None,
    output: Path,
    folds: int,
    from_scratch: bool,
    licence: str,
    config: "Config",
    outputs: Outputs,
    workers: Workers,
    no_cache: bool,
) -> int:
    """Fit a model to labelled audio, for --model.

    It starts from the shipped model, or from that of --model, and prints scores that are cross-validated by artist.
    """
    if output.suffix.lower() != ".npz" or output.is_dir():
        raise ConfigError(f"{output}: a model is a file whose name ends in .npz")
    from msa_cli.evaluation import tables
    from msa_cli.evaluation.datasets import find_tracks
    from msa_cli.storage.archives import check_room
    from msa_cli.training.train import check_training, train_model

    check_training(config, folds)
    found = find_tracks(name, data_dir, annotations, annotator)
    outputs.reads(*(path for track in found.tracks for path in track.files))
    outputs.check([output])
    check_room(real(output).parent, 5 << 20)
    options.prepare_tracker(config)
    done = train_model(
        found,
        config,
        output.stem,
        folds=folds,
        licence=licence,
        from_scratch=from_scratch,
        cache=not no_cache,
        workers=workers,
        progress=talk.progress,
    )
    outputs.write(output, done.model.to_bytes())
    if done.evaluation:
        click.echo(tables.text(done.evaluation), nl=False)
    talk.note(
        f"Use it with: msa segment AUDIO --model {output}" + " --features FILE" * bool(config.segmentation.features)
    )
    return 1 if done.failed else 0
