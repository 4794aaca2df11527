"""``msa evaluate``."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import click

from msa_cli.batch.workers import Workers
from msa_cli.cli import dataset, documents, options, talk
from msa_cli.cli.batching import worker_options
from msa_cli.errors import ConfigError
from msa_cli.storage.outputs import Outputs

if TYPE_CHECKING:
    from msa_cli.evaluation.experiment import Experiment

_ENOUGH_TO_TELL = 100  # analyses
_SECONDS_AN_ANALYSIS = 0.6  # on one core, with the bars known: the guess before anything is measured


@click.command("evaluate")
@click.option("--dataset", "name", type=dataset.NAMES, help="See `msa dataset list`. [required, but for --task metre]")
@click.option(
    "--task",
    type=click.Choice(["structure", "metre"]),
    default="structure",
    help="Score the sections of `msa segment` (the default) or the segments of `msa metre`.",
)
@dataset.data_dir
@dataset.annotations
@documents.annotator
@click.option(
    "-c",
    "--config",
    "sources",
    multiple=True,
    metavar="NAME_OR_FILE",
    help="A preset or a YAML file. Repeat it for a paired comparison with the first.",
)
@options.overrides
@options.model_options
@click.option(
    "--grid",
    "grid_name",
    metavar="NAME_OR_FILE",
    help="Choose settings by two-fold cross-validation: paper, small, none or a YAML file.",
)
@click.option("--table1", is_flag=True, help="Run the nine rows of the paper's Table 1, by default with --grid paper.")
@click.option("--reference-bars", is_flag=True, help="Use the annotated downbeats, in place of tracking.")
@documents.trim
@click.option("--all-scores", is_flag=True, help="Add the slow scores: hierarchy, Rand, mutual information.")
@click.option("--estimates", type=options.PATH, metavar="DIR", help="Save each track's result there, as JSON.")
@documents.output
@options.force
@worker_options
@options.no_cache
@options.verbosity
def command(
    name: str | None,
    task: str,
    data_dir: Path | None,
    annotations: str | None,
    annotator: int | None,
    sources: tuple[str, ...],
    overrides: tuple[str, ...],
    model: str | None,
    features: str | None,
    grid_name: str | None,
    table1: bool,
    reference_bars: bool,
    trim: bool,
    all_scores: bool,
    estimates: Path | None,
    output: str | None,
    formats: tuple[str, ...],
    outputs: Outputs,
    workers: Workers,
    no_cache: bool,
) -> int:
    """Segment the tracks of a dataset and score them against its labels."""
    if task == "metre":
        if table1:
            raise ConfigError("--table1 is not for --task metre")
        name, trim = name or "folder", True
    if name is None:
        raise ConfigError("give --dataset NAME; see `msa dataset list`")
    destination = documents.DocumentOutput(output, formats, "evaluation", outputs)
    from msa_cli.evaluation import published, tables
    from msa_cli.evaluation.datasets import find_tracks
    from msa_cli.evaluation.experiment import named_configs, plan
    from msa_cli.evaluation.measuring import Protocol
    from msa_cli.storage.archives import check_room

    protocol = Protocol(trim, reference_bars, all_scores, not no_cache, task)
    named = named_configs([*(published.TABLE_1 if table1 else ()), *sources] or ["default"])
    files = {key: path for key, path in zip(options.MODEL_SETTINGS.values(), (model, features), strict=True) if path}
    configs = {title: options.checked_config(source, overrides, files) for title, source in named.items()}
    grid_name = grid_name or ("paper" if table1 else "none")
    found = find_tracks(name, data_dir, annotations, annotator)
    experiment = plan(found, configs, protocol, grid_name)

    destination.check([*(path for track in found.tracks for path in track.files), Path(grid_name)])
    if estimates:
        estimates = outputs.folder(estimates)
        check_room(estimates, 0)
        outputs.check(estimates / experiment.estimate_path(run, t) for run in experiment.runs for t in found.tracks)
    if task == "structure" and not reference_bars and not workers.scheduler:
        for config in {config.bars: config for config in experiment.configs}.values():
            options.prepare_tracker(config)

    _follow(experiment, workers, estimates, outputs)
    document = experiment.document(table1=table1)
    destination.write(document, table=lambda: tables.text(document, table1=table1), csv=lambda: tables.csv(document))
    return 1 if found.problems or any(run.failed for run in experiment.runs) else 0


def _follow(experiment: "Experiment", workers: Workers, estimates: Path | None, outputs: Outputs) -> None:
    """Run it, with progress, and save the estimates as they come."""
    from msa_cli.batch.workers.pool import default_jobs
    from msa_cli.formats import FORMATS, render

    jobs, left = workers.jobs or default_jobs(), experiment.analyses
    timed, seconds = 0, 0.0
    if experiment.searched:
        again = "the same command resumes it" if experiment.protocol.cache else "with --no-cache it cannot be resumed"
        guess = _roughly(left * _SECONDS_AN_ANALYSIS / jobs)
        talk.note(f"The grid takes {left:,} analyses, roughly {guess} with --jobs {jobs}; if interrupted, {again}")
    with closing(experiment.steps(workers)) as steps, talk.progress(experiment.size) as advance:
        for step in steps:
            left -= step.analyses
            if step.seconds and timed < _ENOUGH_TO_TELL:
                timed, seconds = timed + step.analyses, seconds + step.seconds
                if timed >= _ENOUGH_TO_TELL:
                    talk.note(f"At the pace so far, about {_roughly(left * seconds / timed / jobs)} to go")
            if step.estimate and estimates:
                path = estimates / experiment.estimate_path(step.run, step.track)
                outputs.write(path, render(step.estimate, FORMATS["json"]))
            advance()


def _roughly(seconds: float) -> str:
    return f"{seconds / 3600:.1f} h" if seconds >= 5400 else f"{max(1, round(seconds / 60))} min"
