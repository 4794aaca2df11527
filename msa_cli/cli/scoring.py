"""``msa score`` and ``msa evaluate``."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from msa_cli.batch.finding import is_folder
from msa_cli.batch.workers import Workers
from msa_cli.batch.workers.pool import default_jobs
from msa_cli.cli import console, dataset, options, warming
from msa_cli.cli.batching import worker_options
from msa_cli.cli.help import Command
from msa_cli.config.loading import named_files
from msa_cli.errors import ConfigError, InputError
from msa_cli.evaluation.output import SCORE_FORMATS, DocumentOutput
from msa_cli.formats import FORMATS, render
from msa_cli.storage.folders import check_room
from msa_cli.storage.outputs import Outputs

if TYPE_CHECKING:
    from msa_cli.evaluation.experiment import Experiment

_ANALYSES_TO_TIME = 100  # before the time left is estimated
_SECONDS_AN_ANALYSIS = 0.6  # on one core, with the bars known: the guess before anything is measured
_output = options.output(SCORE_FORMATS)
_trim = click.option("--trim", is_flag=True, help="Leave the first and last boundary out of the boundary scores.")


@click.command(cls=Command)
@click.argument("reference", type=options.PATH)
@click.argument("estimates", type=options.PATH, nargs=-1, required=True, metavar="ESTIMATE...")
@_output
@_trim
@dataset.annotator
@click.option("--quick", is_flag=True, help="Skip the slow scores: hierarchy, Rand, mutual information.")
@options.force()
@worker_options
@options.verbosity
def score(
    reference: Path,
    estimates: tuple[Path, ...],
    output: str | None,
    formats: tuple[str, ...],
    outputs: Outputs,
    workers: Workers,
    **protocol: Any,
) -> int:
    """Score sections against a reference annotation.

    Give two files, or two folders. Each further folder of estimates is compared with the first, track by track.
    """
    destination = DocumentOutput(output, formats, "scores", outputs, console.to_stdout)
    from msa_cli.evaluation import comparing

    paths = [reference, *estimates]
    if len(paths) == 2 and not any(map(is_folder, paths)):
        destination.check(paths)
        destination.write_pair(comparing.score(reference, estimates[0], **protocol), trim=protocol["trim"])
        return 0

    if files := [path for path in paths if not is_folder(path)]:
        if not files[0].exists():
            raise InputError(f"{files[0]}: No such file or directory")
        raise ConfigError("give two files or two folders, not one of each; several estimates must be folders")
    scoring = comparing.FolderScoring(reference, estimates, **protocol)
    destination.check(scoring.files)
    with closing(scoring.steps(workers)) as steps, console.progress(scoring.size) as advance:
        for _ in steps:
            advance()
    destination.write(scoring.document())
    return 1 if any(run.failed for run in scoring.runs) else 0


@click.command(cls=Command)
@click.option("--dataset", "name", type=dataset.NAMES, metavar="NAME", help="See `msa dataset list`.")
@click.option(
    "--task",
    type=click.Choice(["structure", "metre"]),
    default="structure",
    help="Score the sections of `msa segment` (the default) or the segments of `msa metre`.",
)
@dataset.labelled_audio
@click.option(
    "-c",
    "--config",
    "sources",
    multiple=True,
    metavar="NAME_OR_FILE",
    help="A preset or a YAML file. Repeat it for a paired comparison with the first.",
)
@options.overrides
@click.option("--vary", multiple=True, metavar="KEY=A,B,C", help="Compare these values of a setting. Repeatable.")
@options.model
@click.option(
    "--grid",
    "grid_name",
    metavar="NAME_OR_FILE",
    help="Choose settings by two-fold cross-validation: paper, small, none or a YAML file.",
)
@click.option("--table1", is_flag=True, help="Run the nine rows of the paper's Table 1, by default with --grid paper.")
@click.option("--reference-bars", is_flag=True, help="Use the annotated downbeats, in place of tracking.")
@_trim
@click.option("--all-scores", is_flag=True, help="Add the slow scores: hierarchy, Rand, mutual information.")
@click.option("--estimates", type=options.PATH, metavar="DIR", help="Save each track's result there, as JSON.")
@click.option("--plot", type=options.PATH, metavar="FILE", help="A figure of each track's scores: PNG, SVG or PDF.")
@_output
@options.force()
@worker_options
@options.no_cache
@options.verbosity
def evaluate(
    name: str | None,
    task: str,
    sources: tuple[str, ...],
    overrides: tuple[str, ...],
    vary: tuple[str, ...],
    grid_name: str | None,
    table1: bool,
    reference_bars: bool,
    trim: bool,
    all_scores: bool,
    estimates: Path | None,
    plot: Path | None,
    output: str | None,
    formats: tuple[str, ...],
    outputs: Outputs,
    workers: Workers,
    cache: bool,
    **selection: Any,
) -> int:
    """Segment the tracks of a dataset and score them against its labels.

    Name a --dataset, or give --data-dir a folder of audio files, each with an annotation of the same name.
    """
    if task == "metre":
        if table1:
            raise ConfigError("--table1 is not for --task metre")
        trim = True
    elif name is None and selection["folder"] is None:
        raise ConfigError("give --dataset NAME (see `msa dataset list`), or --data-dir with a folder of your own")
    if table1 and vary:
        raise ConfigError("--table1 has rows of its own; give --vary a config, such as -c paper")
    destination = DocumentOutput(output, formats, "evaluation", outputs, console.to_stdout, plot)
    from msa_cli.evaluation import published
    from msa_cli.evaluation.experiment import named_configs, plan
    from msa_cli.evaluation.measuring import Protocol
    from msa_cli.evaluation.varying import parse_variations, varied

    protocol = Protocol(trim, reference_bars, all_scores, cache, task)
    named = named_configs([*(published.TABLE_1 if table1 else ()), *sources] or ["default"])
    configs = {title: options.checked_config(task, source, overrides) for title, source in named.items()}
    variations = parse_variations(vary)
    configs = varied(configs, variations, task)
    outputs.reads(*(path for config in configs.values() for path in named_files(config)))
    grid_name = grid_name or ("paper" if table1 else "none")
    found = dataset.tracks_or_download(name or "folder", **selection)
    experiment = plan(found, configs, protocol, grid_name, variations)

    destination.check([*(path for track in found.tracks for path in track.files), Path(grid_name)])
    if estimates:
        estimates = outputs.folder(estimates)
        check_room(estimates)
        outputs.check(estimates / experiment.estimate_path(run, t) for run in experiment.runs for t in found.tracks)
    if task == "structure" and not reference_bars and not workers.scheduler:
        for config in {config.bars: config for config in experiment.configs}.values():
            warming.prepare_tracker(config)

    _follow(experiment, workers, estimates, outputs)
    destination.write(experiment.document(table1=table1), table1=table1)
    return 1 if found.problems or any(run.failed for run in experiment.runs) else 0


def _follow(experiment: "Experiment", workers: Workers, estimates: Path | None, outputs: Outputs) -> None:
    """Run the experiment, with progress, and save the estimates as they come."""
    jobs = workers.jobs or default_jobs()
    left = experiment.analyses
    timed = 0
    seconds = 0.0
    if experiment.searched:
        again = "the same command resumes it" if experiment.protocol.cache else "with --no-cache it cannot be resumed"
        guess = _roughly(left * _SECONDS_AN_ANALYSIS / jobs)
        console.note(f"The grid takes {left:,} analyses, roughly {guess} with --jobs {jobs}; if interrupted, {again}")
    with closing(experiment.steps(workers)) as steps, console.progress(experiment.size) as advance:
        for step in steps:
            left -= step.analyses
            if step.seconds and timed < _ANALYSES_TO_TIME:
                timed += step.analyses
                seconds += step.seconds
                if timed >= _ANALYSES_TO_TIME:
                    console.note(f"At the pace so far, about {_roughly(left * seconds / timed / jobs)} to go")
            if step.estimate and estimates:
                path = estimates / experiment.estimate_path(step.run, step.track)
                outputs.write(path, render(step.estimate, FORMATS["json"]))
            advance()


def _roughly(seconds: float) -> str:
    return f"{seconds / 3600:.1f} h" if seconds >= 5400 else f"{max(1, round(seconds / 60))} min"
