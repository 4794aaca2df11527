"""``msa segment``, ``msa bars`` and ``msa metre``: the commands that analyse audio and write the result."""

import functools
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from msa_cli.batch.destination import Destination
from msa_cli.batch.extras import Extras
from msa_cli.batch.job import AnalysisJob
from msa_cli.batch.resuming import ADDITIONS
from msa_cli.batch.running import Batch
from msa_cli.cli import console, options
from msa_cli.cli.batching import batch_options
from msa_cli.cli.help import Command
from msa_cli.config import Config
from msa_cli.errors import ConfigError
from msa_cli.formats import BAR_FORMATS, FORMATS
from msa_cli.formats.write.table import summary
from msa_cli.results import Result

_list_failures = click.option("--list-failures", is_flag=True, help="In JSON Lines, give each failed file a line.")


def _sections_output(command: options.Function) -> options.Function:
    """The output options, as the arguments ``destination`` and ``extras``. Put it below ``batch_options``."""

    @options.output(FORMATS)
    @options.offset
    @options.fps
    @_list_failures
    @click.option("--save-arrays", type=options.PATH, metavar="FILE", help="The arrays behind the result, as .npz.")
    @click.option("--plot", type=options.PATH, metavar="FILE", help="A figure of the result: PNG, SVG or PDF.")
    @click.option("--reference", type=options.PATH, metavar="FILE", help="An annotation to compare with in the figure.")
    @click.option("--sonify", type=options.PATH, metavar="FILE", help="The song with a click on each boundary.")
    @click.option("--sonify-downbeats", is_flag=True, help="Add a lower click on each downbeat to --sonify.")
    @functools.wraps(command)
    def wrapper(*, batch: Batch, output: str | None, formats: tuple[str, ...], **arguments: Any) -> Any:
        extras = Extras(**{field.name: arguments.pop(field.name, None) for field in fields(Extras)})
        extras.validate()
        destination = Destination.choose(output, formats, batch.outputs, several=batch.several)
        destination = destination.shifted(arguments.pop("offset"), arguments.pop("fps"))
        return command(batch=batch, destination=destination, extras=extras, **arguments)

    return wrapper


@click.command(cls=Command)
@click.option("--key", is_flag=True, help="Find the key too. Tables also give its Camelot code.")
@click.option("--energy", is_flag=True, help="Give each section an energy from 0 to 1.")
@options.saved_result("A result or an annotation: keep what you set there, and find the rest anew.")
@click.option("--plot-factors", type=options.PATH, metavar="FILE", help="A figure of W, H, Q and the core of the NTD.")
@options.analysis_settings
@batch_options
@_sections_output
def segment(
    batch: Batch,
    destination: Destination,
    config: Config,
    bars_file: Path | None,
    saved: Path | None,
    extras: Extras,
    cache: bool,
    **additions: bool,
) -> int:
    """Find the sections of a song: intro, verse, chorus and so on.

    AUDIO is any number of audio or video files or folders, or - for stdin. With a folder for -o, a rerun does only
    what is missing or out of date. With several inputs, put {name} in each FILE, as in --plot figures/{name}.png.

    \b
      msa segment song.mp3
      msa segment song.mp3 -o song.json --plot song.png
      msa segment music/ -o results/
    """
    if extras.plot_factors and config.similarity.kind != "ntd":
        raise ConfigError(f"--plot-factors: similarity.kind is {config.similarity.kind}, so nothing is decomposed")
    from msa_cli.tasks.segment.task import analyze

    asked = {name: True for name in ADDITIONS if additions[name]}
    job = AnalysisJob(
        analyze,
        "structure",
        config,
        destination,
        files={"bars": bars_file, "sections": saved},
        arguments=asked,
        extras=extras,
        cache=cache,
    )
    return batch.run(job, back_up=saved is not None)


@click.command(cls=Command)
@options.output(BAR_FORMATS)
@options.tracking
@options.settings("bars")
@batch_options
@_list_failures
def bars(
    batch: Batch, output: str | None, formats: tuple[str, ...], config: Config, bars_file: Path | None, cache: bool
) -> int:
    """Find the beats, downbeats and tempo.

    Prints each beat's time and its position in the bar. Correct them if need be, and give them back with --bars.
    The inputs and batch options are those of `msa segment`.
    """
    destination = Destination.choose(output, formats, batch.outputs, several=batch.several, known=BAR_FORMATS)
    from msa_cli.tasks.segment.task import track_bars

    track = track_bars if batch.several else functools.partial(_with_summary, track_bars)
    job = AnalysisJob(track, "bars", config, destination, files={"bars": bars_file}, cache=cache)
    return batch.run(job, back_up=not batch.several)


def _with_summary(track: Callable[..., Result], *arguments: Any, **keywords: Any) -> Result:
    result = track(*arguments, **keywords)
    console.note(summary(result))
    return result


@click.command(cls=Command)
@options.settings("metre")
@batch_options
@_sections_output
def metre(batch: Batch, destination: Destination, config: Config, extras: Extras, cache: bool) -> int:
    """Find where the metre or the tempo changes, and to what.

    A label returns when its metre does. The inputs, outputs and batch options are those of `msa segment`.
    """
    if extras.sonify_downbeats:
        raise ConfigError("msa metre tracks no downbeats: hear them with `msa segment --set metre.guide_bars=true`")
    from msa_cli.tasks.metre.task import analyze_metre

    return batch.run(AnalysisJob(analyze_metre, "metre", config, destination, extras=extras, cache=cache))
