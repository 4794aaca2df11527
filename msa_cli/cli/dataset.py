"""``msa dataset`` and ``msa train``, and the options by which they and ``msa evaluate`` find labelled audio."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from msa_cli.batch.workers import Workers
from msa_cli.cli import console, options, warming
from msa_cli.cli.batching import worker_options
from msa_cli.cli.help import Command
from msa_cli.config import Config
from msa_cli.errors import ConfigError
from msa_cli.formats.write.table import columns
from msa_cli.runtime.machine import shell_word
from msa_cli.storage.folders import check_room
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.record import real
from msa_cli.storage.text import one_line

if TYPE_CHECKING:
    from msa_cli.evaluation.datasets import DatasetFiles

NAMES = click.Choice(["rwc-pop", "salami", "harmonix", "beatles", "folder"])

data_dir = click.option(
    "--data-dir",
    "folder",
    type=options.PATH,
    metavar="DIR",
    help="The audio and its labels, at any depth. [default: the dataset's folder in `msa dataset list`]",
)
_annotations = click.option(
    "--annotations",
    metavar="NAME",
    help="For rwc-pop, mirex10 (the default), aist or semlab; for salami, uppercase, lowercase or functions.",
)
annotator = click.option(
    "--annotator", type=click.IntRange(1), metavar="N", help="Whose reference, where there are several. [default: 1]"
)
labelled_audio = options.stacked(data_dir, _annotations, annotator)  # arguments of ``find_tracks``


def tracks_or_download(
    name: str, folder: Path | None, annotations: str | None, annotator: int | None
) -> "DatasetFiles":
    """``find_tracks``. Where there are none, a user at a terminal is first offered the download."""
    from msa_cli.evaluation import sources
    from msa_cli.evaluation.datasets import DATASETS, find, find_tracks

    if name in sources.SOURCES and sys.stdin and sys.stdin.isatty() and sys.stderr.isatty():
        found = find(DATASETS[name], folder, annotations, annotator)
        if archives := found.downloads.values():
            offer = [f"{name} is not in {one_line(str(found.folder))}. It needs:"]
            offer += [f"  {one.about} ({one.size_text})\n    Licence: {one.licence}" for one in archives]
            if click.confirm("\n".join([*offer, "Download it now?"]), err=True):
                for archive in archives:
                    with console.download_progress() as announce:
                        sources.download(archive, found.folder, announce, console.note)
    return find_tracks(name, folder, annotations, annotator)


@click.group("dataset")
def dataset() -> None:
    """Get and verify the datasets of `msa evaluate`."""


@dataset.command("list")
def list_datasets() -> None:
    """List the datasets, and how much of each is on this machine."""
    from msa_cli.evaluation.datasets import DATASETS, find, home

    rows = [("name", "about", "annotations", "tracks here", "folder")]
    for name, dataset in DATASETS.items():
        here = (f"{len(find(dataset).tracks)} of {dataset.size}", str(home(dataset))) if dataset.size else ("", "")
        rows.append((name, dataset.about, ", ".join(dataset.annotations), here[0], one_line(here[1])))
    click.echo("\n".join(columns(rows, "<<<><")))


@dataset.command()
@click.argument("name", type=NAMES, metavar="NAME")
@data_dir
@click.option("--labels-only", is_flag=True, help="Fetch no audio: you have your own copy.")
@options.verbosity
def download(name: str, folder: Path | None, labels_only: bool) -> None:
    """Fetch a dataset from its publishers. Run it again to resume."""
    from msa_cli.evaluation import sources
    from msa_cli.evaluation.datasets import DATASETS, home

    if name not in sources.SOURCES:
        wanted = DATASETS[name].wanted
        raise ConfigError(f"{name} has no audio to download; give --data-dir a folder with files such as {wanted}")
    for part, source in sources.SOURCES[name].items():
        if part == "labels" or not labels_only:
            with console.download_progress() as announce:
                sources.download(source, folder or home(DATASETS[name]), announce, console.note)
    where = f" --data-dir {shell_word(folder)}" if folder else ""
    console.note(f"Next: msa evaluate --dataset {name}{where} --table1")


@dataset.command()
@click.argument("name", type=NAMES, metavar="NAME")
@labelled_audio
@worker_options
@options.verbosity
def check(workers: Workers, **selection: Any) -> int:
    """Read every file of a dataset, and list what is missing, damaged or of the wrong length."""
    from msa_cli.evaluation.datasets import find_tracks
    from msa_cli.evaluation.experiment import check_tracks
    from msa_cli.evaluation.tables import check_text

    found = find_tracks(**selection)
    faults = {}
    with console.progress(len(found.tracks)) as advance:
        for track, fault in check_tracks(found, workers):
            if fault:
                faults[track.id] = fault
            advance()
    click.echo(check_text(found, faults))
    return 1 if faults or found.problems else 0


@click.command(cls=Command)
@click.option("--dataset", "name", type=NAMES, default="folder", metavar="NAME", help="See `msa dataset list`.")
@labelled_audio
@click.option("-o", "--output", type=options.PATH, required=True, metavar="MODEL.npz", help="The model to write.")
@click.option("--folds", type=int, default=4, metavar="N", help="Cross-validation folds; 0 for none. [default: 4]")
@click.option("--from-scratch", is_flag=True, help="Learn the boundaries anew. It takes a hundred songs or so.")
@click.option("--licence", default="not stated", metavar="TEXT", help="Your data's licence, to record in the model.")
@options.model
@options.settings("structure")
@options.force()
@worker_options
@options.no_cache
@options.verbosity
def train(
    output: Path,
    folds: int,
    from_scratch: bool,
    licence: str,
    config: Config,
    outputs: Outputs,
    workers: Workers,
    cache: bool,
    **selection: Any,
) -> int:
    """Fit a model to labelled audio, for --model.

    Give --data-dir a folder of audio files, each with an annotation of the same name, or name a --dataset. It starts
    from the shipped model, or from that of --model, and prints scores that are cross-validated by artist.
    """
    if output.suffix.lower() != ".npz" or output.is_dir():
        raise ConfigError(f"{output}: a model is a file whose name ends in .npz")
    from msa_cli.evaluation import tables
    from msa_cli.evaluation.datasets import find_tracks
    from msa_cli.training.train import check_training, train_model

    check_training(config, folds)
    found = find_tracks(**selection)
    outputs.reads(*(path for track in found.tracks for path in track.files))
    outputs.check([output])
    check_room(real(output).parent, 5 << 20)
    warming.prepare_tracker(config)
    done = train_model(
        found,
        config,
        output.stem,
        folds=folds,
        licence=licence,
        from_scratch=from_scratch,
        cache=cache,
        workers=workers,
        progress=console.progress,
    )
    outputs.write(output, done.model.to_bytes())
    if done.evaluation:
        click.echo(tables.text(done.evaluation), nl=False)
    console.note(
        f"Use it with: msa segment AUDIO --model {output}" + " --features FILE" * bool(config.segmentation.features)
    )
    return 1 if done.failed else 0
