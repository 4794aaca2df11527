"""What commands say on stderr: errors, warnings, notes and progress."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING

import click

from msa_cli.storage.text import clock, one_line

if TYPE_CHECKING:
    from rich.progress import Progress

_LOG = logging.getLogger("msa_cli")
_FIRST_LINE, _NEXT_LINE = 5.0, 60.0  # seconds before a line of progress, where there is no terminal for a bar
_bars: list["Progress"] = []


class _Stderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _say(record.getMessage())


def _say(line: str) -> None:
    with progress_hidden():
        click.echo(one_line(line), err=True)


def set_verbosity(*, quiet: bool, verbose: bool) -> None:
    _LOG.handlers[:] = [_Stderr()]
    _LOG.propagate = False
    _LOG.setLevel(logging.ERROR if quiet else logging.INFO if verbose else logging.WARNING)


def is_quiet() -> bool:
    return not _LOG.isEnabledFor(logging.WARNING)


def complain(message: str) -> None:
    _say(f"error: {message}")


def warn(message: str) -> None:
    _LOG.warning("warning: %s", message)


def note(message: str) -> None:
    _LOG.warning("%s", message)


def duration(seconds: float) -> str:
    """``m:ss`` or ``h:mm:ss``."""
    return clock(round(seconds)).removesuffix(".00")


@contextmanager
def progress(total: int, doing: str = "") -> Iterator[Callable[[], None]]:
    """Give a function to call as each of ``total`` files is finished: it shows the rate and the time left.

    A terminal gets a bar, and a log a line now and then.
    """
    began = time.monotonic()
    done, due = 0, began + _FIRST_LINE
    bar = _bar() if total and sys.stderr.isatty() and not is_quiet() else None

    def advance() -> None:
        nonlocal done, due
        done, now = done + 1, time.monotonic()
        rate = done / max(now - began, 1e-3)
        line = f"{doing} {done}/{total}, {60 * rate:.1f} files/min, {duration((total - done) / rate)} left".lstrip()
        if bar:
            bar.update(bar.task_ids[0], completed=done, description=line)
        elif now >= due and done < total:
            due = now + _NEXT_LINE
            note(line)

    if bar:
        bar.add_task(f"{doing} 0/{total}".lstrip(), total=total)
        _bars.append(bar)
    try:
        with bar or nullcontext():
            yield advance
    finally:
        _bars.clear()


def _bar() -> "Progress":
    from rich import console, progress

    return progress.Progress(
        progress.BarColumn(),
        progress.TextColumn("{task.description}"),
        console=console.Console(file=sys.stderr),
        refresh_per_second=2,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )


@contextmanager
def progress_hidden() -> Iterator[None]:
    """Take the bar off the terminal while something else is printed."""
    for bar in _bars:
        bar.stop()
    yield
    for bar in _bars:
        bar.start()


@contextmanager
def download_progress() -> Iterator[Callable[[str], Callable[[int, int], None]]]:
    """Give a function that shows a notice, even under ``-q``, and returns one that follows the download."""
    bars = []

    def announce(notice: str) -> Callable[[int, int], None]:
        from rich import console, progress

        click.echo(notice, err=True)
        bar = progress.Progress(
            progress.BarColumn(),
            progress.DownloadColumn(),
            progress.TransferSpeedColumn(),
            progress.TimeRemainingColumn(),
            console=console.Console(file=sys.stderr),
            disable=is_quiet(),
        )
        task = bar.add_task("")
        bars.append(bar)

        def advance(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)
            bar.start()

        return advance

    try:
        yield announce
    finally:
        for bar in bars:
            if bar.live.is_started:
                bar.stop()
