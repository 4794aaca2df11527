"""``msa separate``."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from msa_cli.cli import options, talk
from msa_cli.cli.output import to_stdout
from msa_cli.cli.watching import Interruption, stage_progress
from msa_cli.errors import ConfigError, OutputError
from msa_cli.runtime.machine import shell_word
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.record import real

if TYPE_CHECKING:
    from msa_cli.tasks.separation.result import Separation

_FIGURE = "separation.png"
_ENDINGS = {"iterations": "done", "tolerance": "converged", "time": "out of time", "interrupted": "interrupted"}


@click.command("separate")
@click.argument("audio", type=options.PATH)
@click.option("-o", "--output", "folder", type=options.PATH, required=True, metavar="DIR", help="The folder to fill.")
@click.option("-k", "--components", type=int, metavar="K", help="How many: about twice the notes. [default: 8]")
@click.option("--method", metavar="NAME", help="quasi-newton, jacobi, gradient, dct or fixed. [default: quasi-newton]")
@click.option("--iterations", "max_iter", type=int, metavar="N", help="Learn for at most so many. [default: 100]")
@click.option("--time", "seconds", type=float, metavar="SECONDS", help="Stop learning after this long, if not before.")
@click.option("--resume", type=options.PATH, metavar="PATH", help="Go on from a state.npz, or from its folder.")
@click.option(
    "--transform", type=options.PATH, metavar="PATH", help="Use a saved transform.npz; with --method, learn on from it."
)
@click.option("--plot", type=options.PATH, metavar="FILE", help=f"A PNG, SVG or PDF figure. [default: DIR/{_FIGURE}]")
@click.option("-c", "--config", default="default", metavar="NAME_OR_FILE", help="A preset or a YAML file.")
@click.option("--set", "overrides", multiple=True, metavar="KEY=VALUE", help="Such as separation.seed=1. Repeatable.")
@options.force
@options.verbosity
def command(
    audio: Path,
    folder: Path,
    resume: Path | None,
    transform: Path | None,
    plot: Path | None,
    config: str,
    overrides: tuple[str, ...],
    outputs: Outputs,
    **shortcuts: Any,
) -> int:
    """Split a simple recording into note-like components.

    It is for a few notes on an instrument or two. It does not make vocal, drum or bass stems.

    Transform-learning NMF finds the components together with the transform that suits them. The folder gets a WAV
    file for each, which sum to the input, and the factors, the transform and a figure. Ctrl-C stops the learning
    and writes the best result so far.
    """
    from msa_cli.config.loading import config_files, parse_override
    from msa_cli.formats.figures.drawing import figure_format
    from msa_cli.tasks.separation import stored
    from msa_cli.tasks.separation.figure import draw_separation
    from msa_cli.tasks.separation.result import write_folder
    from msa_cli.tasks.separation.task import separate

    changes = dict(map(parse_override, overrides))
    changes |= {f"separation.{name}": value for name, value in shortcuts.items() if value is not None}
    figure_format(plot := plot or folder / _FIGURE)
    outputs.reads(audio, transform and stored.locate(transform, stored.TRANSFORM), *config_files(config))
    _check_targets(folder, plot, outputs)

    with Interruption("Finishing with the best result so far; Ctrl-C again abandons it.") as interruption:
        with stage_progress() as show:

            def progress(stage: str, done: int, total: int, cost: float) -> None:
                interruption.defer()  # from here on there is something to keep
                show(stage, done, total, f"cost {cost:,.0f}")

            result = separate(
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
    """Find now what would go wrong after the work."""
    from msa_cli.tasks.separation import result, stored

    for place in (folder, plot.parent):
        nearest = next(path for path in (place, *place.absolute().parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise ConfigError(f"{nearest}: is a file, but these results need a folder")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise OutputError(f"{nearest}: cannot write: Permission denied")
    outputs.folder(folder)
    targets = [folder / name for name in (stored.STATE, stored.TRANSFORM, result.FACTORS, result.SUMMARY)]
    for target in (plot, *targets, *_component_files(real(folder))):
        outputs.check([target], audio=True)
        if target.is_dir():
            raise OutputError(f"{target}: cannot write: it is a folder")


def _component_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("component-[0-9][0-9].wav"))


def _report(result: "Separation", audio: Path, folder: Path) -> None:
    from msa_cli.formats.write.table import columns
    from msa_cli.tasks.separation.result import component_name

    names = [component_name(index) for index in range(len(result))]
    for warning in result.warnings:
        talk.warn(f"{audio}: {warning}")
    if stale := [path.name for path in _component_files(folder) if path.name not in names]:
        talk.warn(f"{folder}: left from an earlier run, and no part of this result: {', '.join(stale)}")
    advice = f"; go on with --resume {shell_word(folder)}" if result.stopped in ("time", "interrupted") else ""
    talk.note(f"{_ENDINGS[result.stopped]} after {len(result.cost_terms) - 1} iterations{advice}")
    rows = zip(names, result.shares, result.frequencies, strict=True)
    table = [("file", "energy", "peak"), *((name, f"{share:.1%}", f"{peak:.0f} Hz") for name, share, peak in rows)]
    to_stdout(("\n".join(columns(table, "<>>")) + "\n").encode())
