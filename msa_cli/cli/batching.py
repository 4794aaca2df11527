"""What commands that take many files share: their options, their progress and their closing count."""

import functools
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from msa_cli.batch.finding import NOT_MEDIA
from msa_cli.batch.inputs import Inputs
from msa_cli.batch.running import Batch
from msa_cli.batch.tally import Tally
from msa_cli.batch.workers import TIMEOUT, Workers
from msa_cli.cli import options, talk
from msa_cli.cli.output import to_stdout
from msa_cli.storage.outputs import Outputs

if TYPE_CHECKING:
    from msa_cli.config import Config

_MOST_REPEATED = 20  # failures


class PrintedTally(Tally):
    """A failure is told at once, and again at the end, since it may have scrolled away."""

    def show(self, content: bytes) -> None:
        with talk.progress_hidden():
            to_stdout(content)

    def progress(self, total: int, doing: str = "") -> AbstractContextManager[Callable[[], None]]:
        return talk.progress(total, doing)

    def prepare_tracker(self, config: "Config") -> None:
        options.prepare_tracker(config)

    @contextmanager
    def summed_up(self) -> Iterator[None]:
        """Print the count when the block ends, however it does, unless the reader has gone."""
        began = time.monotonic()
        try:
            yield
        except BaseException as error:
            if self.done and not isinstance(error, BrokenPipeError):
                self._sum_up("Stopped: ", began)
            raise
        self._sum_up("", began)

    def _sum_up(self, prefix: str, began: float) -> None:
        counts = f"{self.done} done, {self.skipped.total()} skipped, {len(self.failed)} failed"
        talk.note(f"{prefix}{counts} in {talk.duration(time.monotonic() - began)}")
        for cause, count in self.skipped.items():
            talk.note(f"  skipped {count}: {cause}")
        if self.hinted:
            talk.note(f"  kept the hints of {self.hinted}; --force drops them")
        for cause, paths in self.passed_over.items():
            example = max(paths, key=lambda path: (path.is_dir(), not path.name.startswith(("._", ".DS_"))))
            talk.note(f"  passed over {len(paths)}: {cause}" + ("" if cause == NOT_MEDIA else f", such as {example}"))
        for line in self.failed[:_MOST_REPEATED]:
            talk.note(f"  failed: {line}")
        if (more := len(self.failed) - _MOST_REPEATED) > 0:
            talk.note(f"  failed: {more} more, each on an `error:` line above")


def _seconds(_context: click.Context, _option: click.Parameter, value: float | None) -> float | None:
    if value is not None and not value > 0:
        raise click.BadParameter(f"{value:g} is not a positive number of seconds")
    return value


def worker_options(command: options.Command) -> options.Command:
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


def batch_options(command: options.Command) -> options.Command:
    """``AUDIO...``, ``--from-list``, ``--root``, ``--force`` and the workers' options, as the argument ``batch``."""

    @functools.wraps(command)
    def wrapper(
        *,
        audio: tuple[Path, ...],
        from_list: Path | None,
        root: Path | None,
        outputs: Outputs,
        workers: Workers,
        **arguments: Any,
    ) -> Any:
        inputs, tally = Inputs(audio, from_list, root), PrintedTally()
        with tally.summed_up() if inputs.several else nullcontext():
            return command(batch=Batch(inputs, workers, outputs, tally), **arguments)

    decorated = options.force(worker_options(wrapper), "Redo and overwrite all, even what is edited; drop kept hints.")
    for add in (
        click.option("--root", type=options.PATH, metavar="DIR", help="Mirror the inputs' tree from this folder."),
        click.option("--from-list", type=options.PATH, metavar="FILE", help="Paths, one a line; - for stdin."),
        click.argument("audio", nargs=-1, type=options.PATH),
    ):
        decorated = add(decorated)
    return decorated


def list_failures(command: options.Command) -> options.Command:
    """``--list-failures``, below ``batch_options``, for a command that can write JSON Lines."""

    @click.option("--list-failures", is_flag=True, help="In JSON Lines, give a file that fails a line with its error.")
    @functools.wraps(command)
    def wrapper(*, batch: Batch, list_failures: bool, **arguments: Any) -> Any:
        return command(batch=replace(batch, list_failures=list_failures), **arguments)

    return wrapper
