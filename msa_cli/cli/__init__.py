"""The ``msa`` command. Its modules import numeric libraries only when they run."""

import contextlib
import gc
import os
import signal
import sys

import click

from msa_cli._version import __version__
from msa_cli.cli import (
    analysis,
    chart,
    console,
    convert,
    dataset,
    editing,
    patterns,
    report,
    scoring,
    separate,
    setup,
    split,
)
from msa_cli.cli.help import Group
from msa_cli.errors import ConfigError, MsaError
from msa_cli.runtime.threads import share_one_heap

msa = Group(
    "msa",
    {
        "Find the form": [analysis.segment, analysis.bars, analysis.metre],
        "See it, play it, export it": [report.report, chart.chart, convert.convert],
        "Cut audio by its form": [editing.excerpt, editing.fit, editing.loop, split.split],
        "Hear what it is made of": [patterns.patterns, separate.separate],
        "Measure and train": [scoring.score, scoring.evaluate, dataset.dataset, dataset.train],
        "Try and set up": [setup.demo, setup.config, setup.cache],
    },
    help="Find the form of a piece of music: its sections, its repeats, its chorus.\n\n"
    "Start with `msa segment song.mp3`. `msa COMMAND --help` explains a command.",
)
click.version_option(__version__, prog_name="msa")(msa)


def run(arguments: list[str] | None = None) -> int:
    """Run a command and return its exit status: 0 done, 1 an input failed, 2 wrong usage, 130 interrupted."""
    try:
        status = msa.main(arguments, prog_name="msa", standalone_mode=False)
        sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.ClickException as error:
        console.error(error.format_message())
        return error.exit_code
    except MsaError as error:
        console.error(str(error))
        return 2 if isinstance(error, ConfigError) else 1
    except (click.Abort, KeyboardInterrupt):
        return 130
    except MemoryError:
        console.error("there is not enough memory")
        return 1
    except BrokenPipeError:
        with contextlib.suppress(OSError):  # or Python would complain again as it flushes at exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return status if isinstance(status, int) else 0


def main() -> None:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed, as a daemon may leave it
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115, PTH123
    # What ends a cluster's job or a container gets the same tidying up as Ctrl-C.
    signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))
    # BLAS is held to one thread anyway. Its others would spin for a while as NumPy is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make a great many objects that never die, and need not be scanned again and again, and once more at exit.
    gc.set_threshold(200_000)
    share_one_heap()
    status = run()
    gc.freeze()
    sys.exit(status)
