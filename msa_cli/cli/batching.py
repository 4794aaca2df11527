"""What commands that take many files share: their options, their progress and their closing count."""

import functools
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import click

from msa_cli.batch.finding import NOT_MEDIA
from msa_cli.batch.inputs import Inputs, Tally
from msa_cli.batch.running import Batch
from msa_cli.batch.workers import TIMEOUT, Workers
from msa_cli.cli import console, options, warming
from msa_cli.storage.outputs import Outputs

_MOST_REPEATED = 20  # failures


@contextmanager
def _summed_up(tally: Tally) -> Iterator[None]:
    """Print the counts when the block ends, however it does. Failures are repeated, since they scroll away."""
    began = time.monotonic()
    try:
        yield
    except BaseException as error:
        if tally.done and not isinstance(error, BrokenPipeError):
            _sum_up(tally, "Stopped: ", began)
        raise
    _sum_up(tally, "", began)


def _sum_up(tally: Tally, prefix: str, began: float) -> None:
    counts = f"{tally.done} done, {tally.skipped.total()} skipped, {len(tally.failed)} failed"
    console.note(f"{prefix}{counts} in {console.duration(time.monotonic() - began)}")
    for cause, count in tally.skipped.items():
        console.note(f"  skipped {count}: {cause}")
    if tally.hinted:
        console.note(f"  kept the hints of {tally.hinted}; --force drops them")
    for cause, paths in tally.passed_over.items():
        example = max(paths, key=lambda path: (path.is_dir(), not path.name.startswith(("._", ".DS_"))))
        console.note(f"  passed over {len(paths)}: {cause}" + ("" if cause == NOT_MEDIA else f", such as {example}"))
    for line in tally.failed[:_MOST_REPEATED]:
        console.note(f"  failed: {line}")
    if (more := len(tally.failed) - _MOST_REPEATED) > 0:
        console.note(f"  failed: {more} more, each on an `error:` line above")


def _seconds(_context: click.Context, _option: click.Parameter, value: float | None) -> float | None:
    if value is not None and not value > 0:
        raise click.BadParameter(f"{value:g} is not a positive number of seconds")
    return value


def worker_options(command: options.Function) -> options.Function:
    """``--jobs``, ``--scheduler`` and ``--timeout``, as the one argument ``workers``."""

    @click.option(
        "-j", "--jobs", type=click.IntRange(1, 1024), metavar="N", help="Files at once. [default: one for each core]"
    )
    @click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster of this scheduler.")
    @click.option(
        "--timeout",
        type=float,
        callback=_seconds,
        metavar="SECONDS",
        help=f"Give up on a file after this long. [default: {TIMEOUT:g} in a batch]",
    )
    @functools.wraps(command)
    def wrapper(*, jobs: int | None, scheduler: str | None, timeout: float | None, **arguments: Any) -> Any:
        return command(workers=Workers(jobs, scheduler, timeout), **arguments)

    return wrapper


def batch_options(command: options.Function) -> options.Function:
    """``AUDIO...`` and the options for many files, as the argument ``batch``; also ``--no-cache`` and verbosity."""

    @functools.wraps(command)
    def wrapper(*, audio: tuple[Path, ...], outputs: Outputs, workers: Workers, **arguments: Any) -> Any:
        inputs = Inputs(audio, arguments.pop("from_list"), arguments.pop("root"))
        tally = Tally(console.to_stdout, console.progress)
        list_failures = arguments.pop("list_failures", False)
        batch = Batch(inputs, workers, outputs, tally, warming.prepare_tracker, list_failures, options.corrections())
        with _summed_up(tally) if inputs.several else nullcontext():
            return command(batch=batch, **arguments)

    return options.stacked(
        click.argument("audio", nargs=-1, type=options.PATH),
        click.option("--from-list", type=options.PATH, metavar="FILE", help="Input paths, one a line; - for stdin."),
        click.option("--root", type=options.PATH, metavar="DIR", help="Mirror the inputs' tree from this folder."),
        options.force("Redo and overwrite all, even what is edited; drop kept hints."),
        worker_options,
        options.no_cache,
        options.verbosity,
    )(wrapper)
