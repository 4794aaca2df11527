"""What commands print: results on stdout; errors, warnings, notes and progress on stderr."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

import click

from msa_cli.errors import LOG, OutputError, reason
from msa_cli.storage.text import clock, one_line

if TYPE_CHECKING:
    from rich.progress import Progress

_FIRST_LINE = 5.0  # seconds before a line of progress, where there is no terminal for a bar
_NEXT_LINE = 60.0
_bars: list["Progress"] = []


class _Stderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _to_stderr(record.getMessage())


def _to_stderr(line: str) -> None:
    with _progress_hidden():
        click.echo(one_line(line), err=True)


def to_stdout(content: bytes) -> None:
    try:
        with _progress_hidden():
            sys.stdout.flush()
            sys.stdout.buffer.write(content)
            sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise
    except OSError as failure:
        raise OutputError(f"stdout: cannot write: {reason(failure)}") from None


def set_verbosity(*, quiet: bool, verbose: bool) -> None:
    LOG.handlers[:] = [_Stderr()]
    LOG.propagate = False
    LOG.setLevel(logging.ERROR if quiet else logging.INFO if verbose else logging.WARNING)


def is_quiet() -> bool:
    return not LOG.isEnabledFor(logging.WARNING)


def shows_bars() -> bool:
    return sys.stderr.isatty() and not is_quiet()


def error(message: str) -> None:
    _to_stderr(f"error: {message}")


def note(message: str) -> None:
    LOG.warning("%s", message)


def duration(seconds: float) -> str:
    """``m:ss`` or ``h:mm:ss``."""
    return clock(round(seconds)).removesuffix(".00")


@contextmanager
def progress(total: int, doing: str = "") -> Iterator[Callable[[], None]]:
    """Give a function to call as each of ``total`` files is finished: it shows the rate and the time left.

    A terminal gets a bar, and a log a line now and then.
    """
    began = time.monotonic()
    done = 0
    due = began + _FIRST_LINE
    bar = _files_bar() if total and shows_bars() else None

    def advance() -> None:
        nonlocal done, due
        done += 1
        now = time.monotonic()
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


def new_bar(*columns: Any, **options: Any) -> "Progress":
    """A progress display of rich's on stderr."""
    from rich import console, progress

    return progress.Progress(*columns, console=console.Console(file=sys.stderr), **options)


def _files_bar() -> "Progress":
    from rich.progress import BarColumn

    streams = {"redirect_stdout": False, "redirect_stderr": False}
    return new_bar(BarColumn(), "{task.description}", refresh_per_second=2, transient=True, **streams)


@contextmanager
def _progress_hidden() -> Iterator[None]:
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
        from rich.progress import BarColumn, DownloadColumn, TimeRemainingColumn, TransferSpeedColumn

        click.echo(notice, err=True)
        bar = new_bar(BarColumn(), DownloadColumn(), TransferSpeedColumn(), TimeRemainingColumn(), disable=is_quiet())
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
