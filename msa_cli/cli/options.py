"""Options that mean the same in every command that has them."""

import functools
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from msa_cli.cli import talk
from msa_cli.storage.outputs import Outputs

if TYPE_CHECKING:
    from msa_cli.config import Config

Command = Callable[..., Any]

PATH = click.Path(path_type=Path, readable=False)
MODEL_SETTINGS = {"model": "segmentation.model", "features": "segmentation.features"}

bars = click.option("--bars", "bars_file", type=PATH, metavar="FILE", help="Your own downbeats, in place of tracking.")
no_cache = click.option("--no-cache", is_flag=True, help="Neither use nor keep intermediate results.")
overrides = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="One setting, such as ntd.beta=0. Repeatable.",
)


def output(formats: Iterable[str]) -> Callable[[Command], Command]:
    """``-o`` and ``-f``, as the arguments ``output`` and ``formats``."""
    names = list(formats)
    where = click.option(
        "-o",
        "--output",
        metavar="PATH",
        help="A file, whose extension picks the format, or a folder. [default: stdout]",
    )
    how = click.option(
        "-f",
        "--format",
        "formats",
        type=click.Choice(names),
        multiple=True,
        metavar="NAME",
        help=f"{', '.join(names)}. Repeatable for a folder. [default: table, or json in a folder]",
    )
    return lambda command: where(how(command))


def force(command: Command, meaning: str = "Overwrite edited or foreign files, and keep no backup.") -> Command:
    """``--force``, as the argument ``outputs``, through which the command writes. It knows the files of ``-c``."""

    @click.option("--force", is_flag=True, help=meaning)
    @functools.wraps(command)
    def wrapper(*, force: bool, **arguments: Any) -> Any:
        outputs = _outputs()
        outputs.force = force
        return command(outputs=outputs, **arguments)

    return wrapper


def _outputs() -> Outputs:
    context = click.get_current_context()
    return context.meta.setdefault("outputs", Outputs(context.command.name or "msa"))


def verbosity(command: Command) -> Command:
    """``-q`` and ``-v``, which the command does not see."""

    @click.option("-q", "--quiet", is_flag=True, help="Say nothing but errors.")
    @click.option("-v", "--verbose", is_flag=True, help="Show each stage and its time.")
    @functools.wraps(command)
    def wrapper(*, quiet: bool, verbose: bool, **arguments: Any) -> Any:
        talk.set_verbosity(quiet=quiet, verbose=verbose)
        return command(**arguments)

    return wrapper


def checked_config(source: str, overrides: Iterable[str], shortcuts: dict[str, Any] | None = None) -> "Config":
    from msa_cli.config.loading import config_files, load_config, named_files, parse_override

    config = load_config(source, dict(map(parse_override, overrides)) | (shortcuts or {}))
    _outputs().reads(*config_files(source), *named_files(config))
    return config


def settings(**shortcuts: str) -> Callable[[Command], Command]:
    """``-c`` and ``--set``, as the one argument ``config``.

    ``shortcuts`` maps the arguments of further options to the settings that they stand for.
    """

    def decorate(command: Command) -> Command:
        @click.option(
            "-c",
            "--config",
            default="default",
            metavar="NAME_OR_FILE",
            help="A preset (`msa config list`) or a YAML file.",
        )
        @overrides
        @functools.wraps(command)
        def wrapper(*, config: str, overrides: tuple[str, ...], **arguments: Any) -> Any:
            given = {key: value for name, key in shortcuts.items() if (value := arguments.pop(name)) is not None}
            return command(config=checked_config(config, overrides, given), **arguments)

        return wrapper

    return decorate


def _times(_context: click.Context, _option: click.Parameter, texts: tuple[str, ...]) -> list[float] | None:
    if not texts:
        return None
    from msa_cli.formats.read.rows import seconds

    times = set()
    for text in texts:
        if (time := seconds(text.strip().removesuffix("s"))) is None or not 0 <= time < float("inf"):
            raise click.BadParameter(f"{text!r} is not a time such as 83.5 or 1:23.5")
        times.add(time)
    return sorted(times)


def tracking_settings(command: Command, **shortcuts: str) -> Command:
    """``settings``, with the hints for the tracker."""
    command = click.option(
        "--downbeat",
        "downbeats",
        multiple=True,
        callback=_times,
        metavar="TIME",
        help="A hint: a bar starts here, such as 83.5 or 1:23.5. Repeatable.",
    )(command)
    mix = "A DJ set, a concert or an album: find its tracks. [default: above 12 minutes]"
    command = click.option("--mix/--no-mix", default=None, help=mix)(command)
    command = click.option("--beats-per-bar", type=int, metavar="N", help="A hint for the tracker.")(command)
    command = click.option("--bpm", type=float, metavar="N", help="A hint: the tempo, roughly.")(command)
    hints = {"bpm": "bars.bpm", "beats_per_bar": "bars.beats_per_bar", "downbeats": "bars.downbeats"}
    return settings(mix="audio.mix", **hints, **shortcuts)(command)


def model_options(command: Command) -> Command:
    """``--model`` and ``--features``, whose arguments stand for the ``MODEL_SETTINGS``."""
    model = click.option("--model", metavar="FILE", help="A model from `msa train`, in place of the shipped one.")
    features = click.option(
        "--features",
        metavar="FILE",
        help="Your own frames, as one more input: .npz of times and values; {name} for many.",
    )
    return model(features(command))


def analysis_settings(command: Command) -> Command:
    """``settings``, with every shortcut that shapes an analysis."""
    count = click.option("--sections", "section_count", type=int, metavar="N", help="Find exactly this many sections.")
    detail = click.option("--detail", type=click.Choice(["coarse", "normal", "fine"]), help="Fewer sections, or more.")
    return tracking_settings(
        detail(count(model_options(command))),
        detail="segmentation.detail",
        section_count="segmentation.sections",
        **MODEL_SETTINGS,
    )


def prepare_tracker(config: "Config") -> None:
    """Get the networks now, with their licence and a progress bar, if this is their first use. Compile meanwhile."""
    from msa_cli.bars.stage import choose_tracker
    from msa_cli.cli.warming import start_warming

    start_warming(config)
    with talk.download_progress() as announce:
        choose_tracker(config.bars, announce)
