"""The options that ``msa excerpt``, ``msa fit`` and ``msa loop`` share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from msa_cli.batch.destination import Destination
from msa_cli.batch.editing import EditJob
from msa_cli.batch.extras import Extras
from msa_cli.batch.running import Batch
from msa_cli.cli import options
from msa_cli.cli.batching import batch_options
from msa_cli.cli.fps import fps_option
from msa_cli.errors import ConfigError
from msa_cli.formats import FORMATS, Format
from msa_cli.tasks.editing.writing import AUDIO_FORMATS, EDIT_FORMATS, TIMELINE_FORMATS, check_points, edit_format

if TYPE_CHECKING:
    from msa_cli.config import Config

_OPTIONS = (
    click.option(
        "-o",
        "--output",
        metavar="PATH",
        help="A file, whose extension picks the format, or a folder. Without it, the edit is only described.",
    ),
    click.option(
        "-f",
        "--format",
        "--audio-format",
        "formats",
        type=click.Choice(list(EDIT_FORMATS)),
        multiple=True,
        metavar="NAME",
        help=f"{', '.join(EDIT_FORMATS)}. Repeatable for a folder. [default in a folder: wav]",
    ),
    fps_option,
    click.option("--plan", type=options.PATH, metavar="FILE", help="Also save what is played, as JSON."),
    click.option("--plot", type=options.PATH, metavar="FILE", help="Also draw it, as .png, .svg or .pdf."),
    click.option(
        "--alternatives",
        type=click.IntRange(0, 20),
        default=0,
        metavar="N",
        help="Also offer the next best, in files whose names end in -alt1, -alt2 and so on.",
    ),
    click.option("--from", "saved", type=options.PATH, metavar="FILE", help="Saved or edited sections to go by."),
    options.analysis_settings,
    options.bars,
    batch_options,
    options.no_cache,
    options.verbosity,
)


def edit_command(arguments_of: Callable[..., dict[str, Any]]) -> options.Command:
    """Add the shared options to a function that turns a command's own into the arguments of its task."""

    @functools.wraps(arguments_of)
    def wrapper(*, batch: Batch, config: "Config", bars_file: Path | None, no_cache: bool, **given: Any) -> int:
        output, formats, fps, plan, plot, alternatives, saved = (
            given.pop(name) for name in ("output", "formats", "fps", "plan", "plot", "alternatives", "saved")
        )
        arguments = arguments_of(**given) | {"alternatives": alternatives}
        points = arguments.pop("points", False)
        job = EditJob(
            task=click.get_current_context().command.name or "",
            config=config,
            destination=_destination(output, formats, batch),
            files={"result": saved, "bars": bars_file},
            arguments=arguments,
            extras=Extras(plan=plan, plot=plot),
            cache=not no_cache,
            fps=fps,
            points=points,
        )
        _validate(job)
        return batch.run(job, back_up=not batch.several)

    command: options.Command = wrapper
    for add in reversed(_OPTIONS):
        command = add(command)
    return command


def _destination(output: str | None, names: tuple[str, ...], batch: Batch) -> Destination:
    known = {name: Format(name, suffix) for name, suffix in EDIT_FORMATS.items()} | {"table": FORMATS["table"]}
    destination = Destination.choose(
        output,
        names,
        batch.outputs,
        several=batch.several,
        known=known,
        usual="wav",
        format_of=lambda path, _: edit_format(path),
    )
    name = destination.formats[0].name
    if destination.file:
        edit_format(destination.file, name)
    elif output is None and name in AUDIO_FORMATS:
        raise ConfigError("audio needs a place: give -o FILE, or -o - for stdout")
    return destination


def _validate(job: EditJob) -> None:
    names = [chosen.name for chosen in job.destination.formats]
    timeline = any(name in TIMELINE_FORMATS for name in names)
    if job.fps is not None and not timeline:
        raise ConfigError("--fps is for a timeline: write edl or premiere")
    if timeline and job.arguments.get("stretch"):
        raise ConfigError("a timeline of cuts cannot hold a stretch; leave out --stretch")
    for name in names if job.points else ():
        check_points(name)
    job.extras.validate()


def seconds(_context: click.Context, option: click.Parameter, text: str | None) -> float | None:
    """A callback for a time, so that a wrong one is refused before any input is read."""
    if text is None:
        return None
    from msa_cli.tasks.editing.arguments import SHORTEST, checked_seconds

    return checked_seconds(option.opts[0], text, least=0 if option.name == "fade" else SHORTEST)
