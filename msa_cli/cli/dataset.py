"""``msa dataset``."""

from pathlib import Path

import click

from msa_cli.batch.workers import Workers
from msa_cli.cli import documents, options, talk
from msa_cli.cli.batching import worker_options
from msa_cli.errors import ConfigError
from msa_cli.runtime.machine import shell_word
from msa_cli.storage.text import one_line

NAMES = click.Choice(["rwc-pop", "salami", "harmonix", "beatles", "folder"])

data_dir = click.option(
    "--data-dir",
    type=options.PATH,
    metavar="DIR",
    help="Holds the audio and labels, at any depth. [default: the dataset's folder in `msa dataset list`]",
)
annotations = click.option(
    "--annotations",
    metavar="NAME",
    help="For rwc-pop, mirex10 (the default), aist or semlab; for salami, uppercase, lowercase or functions.",
)


@click.group("dataset")
def command() -> None:
    """Get and verify the datasets of `msa evaluate`."""


@command.command("list")
def list_datasets() -> None:
    """List the datasets, and how much of each is on this machine."""
    from msa_cli.evaluation.datasets import DATASETS, find, home
    from msa_cli.formats.write.table import columns

    rows = [("name", "about", "annotations", "tracks here", "folder")]
    for name, dataset in DATASETS.items():
        here = (f"{len(find(dataset).tracks)} of {dataset.size}", str(home(dataset))) if dataset.size else ("", "")
        rows.append((name, dataset.about, ", ".join(dataset.annotations), here[0], one_line(here[1])))
    click.echo("\n".join(columns(rows, "<<<><")))


@command.command()
@click.argument("name", type=NAMES, metavar="NAME")
@data_dir
@click.option("--labels-only", is_flag=True, help="Fetch no audio: you have your own copy.")
@options.verbosity
def download(name: str, data_dir: Path | None, labels_only: bool) -> None:
    """Fetch a dataset from its publishers. Run it again to resume."""
    from msa_cli.evaluation import sources
    from msa_cli.evaluation.datasets import DATASETS, home

    if name not in sources.SOURCES:
        wanted = DATASETS[name].wanted
        raise ConfigError(f"{name} has no audio to download; give --data-dir a folder with files such as {wanted}")
    for part, source in sources.SOURCES[name].items():
        if part == "labels" or not labels_only:
            with talk.download_progress() as announce:
                sources.download(source, data_dir or home(DATASETS[name]), announce, talk.note)
    where = f" --data-dir {shell_word(data_dir)}" if data_dir else ""
    talk.note(f"Next: msa evaluate --dataset {name}{where} --table1")


@command.command()
@click.argument("name", type=NAMES, metavar="NAME")
@data_dir
@annotations
@documents.annotator
@worker_options
@options.verbosity
def check(name: str, data_dir: Path | None, annotations: str | None, annotator: int | None, workers: Workers) -> int:
    """Read every file of a dataset, and list what is missing, damaged or of the wrong length."""
    from msa_cli.evaluation.datasets import find_tracks
    from msa_cli.evaluation.experiment import check_tracks
    from msa_cli.evaluation.tables import check_text

    found, faults = find_tracks(name, data_dir, annotations, annotator), {}
    with talk.progress(len(found.tracks)) as advance:
        for track, fault in check_tracks(found, workers):
            if fault:
                faults[track.id] = fault
            advance()
    click.echo(check_text(found, faults))
    return 1 if faults or found.problems else 0
