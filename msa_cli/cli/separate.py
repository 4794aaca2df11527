"""``msa separate``, with its progress by stages and a Ctrl-C that keeps the work."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from msa_cli.cli import console, options
from msa_cli.cli.help import Command
from msa_cli.config.loading import config_files
from msa_cli.errors import OutputError, warn
from msa_cli.formats.write.table import columns
from msa_cli.runtime.machine import shell_word
from msa_cli.storage.folders import is_writable
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.record import real

if TYPE_CHECKING:
    from msa_cli.tasks.separation.result import Separation

_SECONDS_BETWEEN_LINES = 5
_FIGURE = "separation.png"
_ENDINGS = {"iterations": "done", "tolerance": "converged", "time": "out of time", "interrupted": "interrupted"}


@click.command(cls=Command)
@click.argument("audio", type=options.PATH)
@click.option("-o", "--output", "folder", type=options.PATH, required=True, metavar="DIR", help="The folder to fill.")
@options.shortcut(
    "separation.components", "-k", "--components", type=int, metavar="K", help="About twice the notes. [default: 8]"
)
@options.shortcut(
    "separation.method", "--method", metavar="NAME", help="quasi-newton (the default), jacobi, gradient, dct or fixed."
)
@options.shortcut(
    "separation.max_iter", "--iterations", type=int, metavar="N", help="At most this many. [default: 100]"
)
@options.shortcut(
    "separation.seconds", "--time", type=float, metavar="SECONDS", help="Stop learning after this long, if not before."
)
@click.option("--resume", type=options.PATH, metavar="PATH", help="Go on from a state.npz, or from its folder.")
@click.option(
    "--transform", type=options.PATH, metavar="PATH", help="Use a saved transform.npz; with --method, learn on from it."
)
@click.option("--plot", type=options.PATH, metavar="FILE", help=f"A PNG, SVG or PDF figure. [default: DIR/{_FIGURE}]")
@options.preset
@options.overrides
@options.force()
@options.verbosity
def separate(
    audio: Path,
    folder: Path,
    resume: Path | None,
    transform: Path | None,
    plot: Path | None,
    config: str,
    overrides: tuple[str, ...],
    outputs: Outputs,
) -> int:
    """Split a simple recording into note-like components.

    It is for a few notes on an instrument or two. It does not make vocal, drum or bass stems.

    Transform-learning NMF finds the components together with the transform that suits them. The folder gets a WAV
    file for each, which sum to the input, and the factors, the transform and a figure. Ctrl-C stops the learning
    and writes the best result so far.
    """
    from msa_cli.formats.figures.drawing import figure_format
    from msa_cli.tasks.separation import stored, task
    from msa_cli.tasks.separation.figure import draw_separation
    from msa_cli.tasks.separation.result import write_folder

    changes = options.changed_settings(overrides)
    figure_format(plot := plot or folder / _FIGURE)
    outputs.reads(audio, transform and stored.locate(transform, stored.TRANSFORM), *config_files(config))
    _check_targets(folder, plot, outputs)

    with _Interruption() as interruption:
        with _stage_progress() as show:

            def progress(stage: str, done: int, total: int, cost: float) -> None:
                interruption.defer()  # from here on there is something to keep
                show(stage, done, total, f"cost {cost:,.0f}")

            result = task.separate(
                audio,
                config,
                overrides=changes,
                transform=transform,
                resume=resume,
                progress=progress,
                stop=lambda: interruption.asked,
            )
            write_folder(result, folder, outputs, lambda done: show("writing", done, len(result), ""))
        with outputs.writing([plot]):
            draw_separation(result, plot, audio.name)
    _report(result, audio, folder)
    return 130 if interruption.asked else 0


def _check_targets(folder: Path, plot: Path, outputs: Outputs) -> None:
    """Refuse, before the work, any target that cannot be written."""
    from msa_cli.tasks.separation import result, stored

    for place in (outputs.folder(folder), outputs.folder(f"{plot.parent}/")):
        if not is_writable(place):
            raise OutputError(f"{place}: cannot write: the folder is read-only")
    targets = [folder / name for name in (stored.STATE, stored.TRANSFORM, result.FACTORS, result.SUMMARY)]
    for target in (plot, *targets, *_component_files(real(folder))):
        outputs.check([target], audio=True)
        if target.is_dir():
            raise OutputError(f"{target}: cannot write: it is a folder")


def _component_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("component-[0-9][0-9].wav"))


def _report(result: "Separation", audio: Path, folder: Path) -> None:
    from msa_cli.tasks.separation.result import component_name

    names = [component_name(index) for index in range(len(result))]
    for warning in result.warnings:
        warn(f"{audio}: {warning}")
    if stale := [path.name for path in _component_files(folder) if path.name not in names]:
        warn(f"{folder}: left from an earlier run, and no part of this result: {', '.join(stale)}")
    advice = f"; go on with --resume {shell_word(folder)}" if result.stopped in ("time", "interrupted") else ""
    console.note(f"{_ENDINGS[result.stopped]} after {len(result.cost_terms) - 1} iterations{advice}")
    rows = zip(names, result.shares, result.frequencies, strict=True)
    table = [("file", "energy", "peak"), *((name, f"{share:.1%}", f"{peak:.0f} Hz") for name, share, peak in rows)]
    console.to_stdout(("\n".join(columns(table, "<>>")) + "\n").encode())


class _Interruption(contextlib.AbstractContextManager["_Interruption"]):
    """After ``defer``, the first Ctrl-C only sets ``asked`` and says so. The second interrupts."""

    asked = False
    _deferred = False

    def __exit__(self, *_: object) -> None:
        if self._deferred:
            signal.signal(signal.SIGINT, self._previous)

    def defer(self) -> None:
        if not self._deferred and threading.current_thread() is threading.main_thread():
            self._previous: Any = signal.signal(signal.SIGINT, self._handle)
            self._deferred = True

    def _handle(self, *_: object) -> None:
        if self.asked:
            raise KeyboardInterrupt
        self.asked = True
        if not console.is_quiet():
            with contextlib.suppress(OSError):  # past the buffer, which the interrupted code may be writing to
                os.write(2, b"\nFinishing with the best result so far; Ctrl-C again abandons it.\n")


@contextlib.contextmanager
def _stage_progress() -> Iterator[Callable[[str, int, int, str], None]]:
    """Give a function of a stage, the steps done and planned, and a remark: a bar on a terminal, else some lines."""
    if not console.shows_bars():
        due: dict[str, float] = {}

        def line(stage: str, done: int, total: int, remark: str) -> None:
            if done == total or time.monotonic() >= due.get(stage, 0):
                due[stage] = time.monotonic() + _SECONDS_BETWEEN_LINES
                console.note(f"{stage} {done}/{total} {remark}".rstrip())

        yield line
        return

    from rich import progress

    counts = progress.MofNCompleteColumn(), progress.TimeRemainingColumn(elapsed_when_finished=True)
    with console.new_bar("{task.description}", progress.BarColumn(), *counts, "{task.fields[remark]}") as bars:
        tasks: dict[str, progress.TaskID] = {}

        def advance(stage: str, done: int, total: int, remark: str) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage, total=total, remark="")
            bars.update(tasks[stage], completed=done, remark=remark)

        yield advance
