"""Options that mean the same in every command that has them."""

import functools
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from msa_cli.cli import console
from msa_cli.config import Config
from msa_cli.config.loading import config_files, load_for_task, named_files, parse_override
from msa_cli.formats.video.timecode import USUAL_FPS, frame_rate
from msa_cli.storage.outputs import Outputs

Function = Callable[..., Any]
Decorator = Callable[[Function], Function]

PATH = click.Path(path_type=Path, readable=False)


def stacked(*decorators: Decorator) -> Decorator:
    """Several decorators as one, in the order in which they would stand above a function."""
    return lambda command: functools.reduce(lambda inner, add: add(inner), reversed(decorators), command)


def shortcut(key: str, *flags: str, parse: Callable[[Any], Any] = lambda given: given, **attributes: Any) -> Decorator:
    """An option that stands for ``--set key=VALUE``. The command gets no argument for it."""

    def keep(context: click.Context, _option: click.Parameter, given: Any) -> None:
        if (value := parse(given)) is not None:
            context.meta.setdefault("shortcuts", {})[key] = value

    return click.option(*flags, callback=keep, expose_value=False, **attributes)


def correction(keyword: str, flag: str, metavar: str, meaning: str) -> Decorator:
    """A repeatable option for ``corrections``. The command gets no argument for it."""

    def keep(context: click.Context, _option: click.Parameter, texts: tuple[str, ...]) -> None:
        pairs = [text.split("=", 1) for text in texts] if "=" in metavar else []
        if broken := [pair[0] for pair in pairs if len(pair) < 2]:
            raise click.BadParameter(f"{broken[0]!r} is not {metavar}")
        if texts:
            context.meta.setdefault("corrections", {})[keyword] = dict(pairs) or list(texts)

    return click.option(flag, multiple=True, callback=keep, expose_value=False, metavar=metavar, help=meaning)


def corrections() -> dict[str, Any]:
    """The values of ``--name``, ``--boundary`` and ``--chord``, by the keywords of the task's function."""
    return click.get_current_context().meta.get("corrections", {})


def _set_verbosity(context: click.Context, option: click.Parameter, given: bool) -> None:
    context.meta[str(option.name)] = given
    console.set_verbosity(quiet=context.meta.get("quiet", False), verbose=context.meta.get("verbose", False))


def _offset(_context: click.Context, _option: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    match = re.fullmatch(r"([-+]?(?:\d{1,6}\.?\d*|\.\d+)) ?(ms|s|)", text.strip().lower(), re.ASCII)
    if not match:
        raise click.BadParameter(f"{text!r} is not a time such as 26ms or -0.5s")
    number, unit = match.groups()
    if not unit and abs(float(number)) >= 1:
        raise click.BadParameter(f"say {number}ms or {number}s")
    return float(number) / (1000 if unit == "ms" else 1)


def _rate(_context: click.Context, _option: click.Parameter, text: str | None) -> float | None:
    return None if text is None else float(frame_rate(text))


_verbosity_flag = functools.partial(click.option, is_flag=True, expose_value=False, callback=_set_verbosity)
verbosity = stacked(
    _verbosity_flag("-q", "--quiet", help="Print no warnings, notes or progress."),
    _verbosity_flag("-v", "--verbose", help="Show each stage and its time."),
)
no_cache = click.option(
    "--no-cache", "cache", flag_value=False, default=True, help="Neither use nor keep intermediate results."
)
preset = click.option(
    "-c", "--config", default="default", metavar="NAME_OR_FILE", help="A preset (`msa config list`) or a YAML file."
)
overrides = click.option(
    "--set", "overrides", multiple=True, metavar="KEY=VALUE", help="A setting from `msa config show`. Repeatable."
)
model = stacked(
    shortcut("segmentation.model", "--model", metavar="FILE", help="A model from `msa train`, not the shipped one."),
    shortcut("segmentation.features", "--features", metavar="FILE", help="Your own features: .npz of times, values."),
    shortcut("segmentation.lyrics", "--lyrics", metavar="FILE", help="Timed lyrics: LRC, SRT, WebVTT or tagged audio."),
)
offset = click.option(
    "--offset",
    callback=_offset,
    metavar="TIME",
    help="Add this to exported times, such as 26ms or -0.5s. For rekordbox and Traktor it replaces each MP3's shift.",
)
fps = click.option(
    "--fps",
    callback=_rate,
    metavar="N",
    help=f"For edl and premiere: the video's frame rate, such as 29.97. [default: the source's, or {USUAL_FPS}]",
)


def saved_result(meaning: str) -> Decorator:
    """``--from``, as the argument ``saved``."""
    return click.option("--from", "saved", type=PATH, metavar="FILE", help=meaning)


def formats(names: Iterable[str], meaning: str, *aliases: str, **more: Any) -> Decorator:
    """``-f``. Its help is the list of ``names``, and then ``meaning``."""
    choices = list(names)
    text = f"{', '.join(choices)}. {meaning}"
    return click.option("-f", "--format", *aliases, type=click.Choice(choices), metavar="NAME", help=text, **more)


def output(
    names: Iterable[str], without: str = "[default: stdout]", usual: str = "table, or json in a folder"
) -> Decorator:
    """``-o`` and ``-f``, as the arguments ``output`` and ``formats``."""
    where = f"A file, whose extension picks the format, or a folder. {without}"
    return stacked(
        click.option("-o", "--output", metavar="PATH", help=where),
        formats(names, f"Repeatable for a folder. [default: {usual}]", "formats", multiple=True),
    )


def force(meaning: str = "Overwrite edited or foreign files, and keep no backup.") -> Decorator:
    """``--force``, as the argument ``outputs``, through which the command writes."""

    def outputs(context: click.Context, _option: click.Parameter, given: bool) -> Outputs:
        return context.meta.setdefault("outputs", Outputs(context.command.name or "msa", force=given))

    return click.option("--force", "outputs", is_flag=True, callback=outputs, help=meaning)


def changed_settings(overrides: Iterable[str]) -> dict[str, Any]:
    """The values of ``--set`` and of the shortcuts, by their keys."""
    return dict(map(parse_override, overrides)) | click.get_current_context().meta.get("shortcuts", {})


def checked_config(task: str, source: str, overrides: Iterable[str]) -> Config:
    """The settings. The files that they come from are protected from being overwritten."""
    config = load_for_task(task, source, changed_settings(overrides))
    click.get_current_context().meta["outputs"].reads(*config_files(source), *named_files(config))
    return config


def settings(task: str) -> Decorator:
    """``-c``, ``--set`` and the shortcuts, as the one argument ``config``."""

    def decorate(command: Function) -> Function:
        @preset
        @overrides
        @functools.wraps(command)
        def wrapper(*, config: str, overrides: tuple[str, ...], **arguments: Any) -> Any:
            return command(config=checked_config(task, config, overrides), **arguments)

        return wrapper

    return decorate


def _times(texts: tuple[str, ...]) -> list[float] | None:
    if not texts:
        return None
    from msa_cli.formats.read.rows import seconds

    times = set()
    for text in texts:
        if (time := seconds(text.strip().removesuffix("s"))) is None or not 0 <= time < float("inf"):
            raise click.BadParameter(f"{text!r} is not a time such as 83.5 or 1:23.5")
        times.add(time)
    return sorted(times)


tracking = stacked(
    shortcut("bars.bpm", "--bpm", type=float, metavar="N", help="The rough tempo, if it was found half or double."),
    shortcut("bars.beats_per_bar", "--beats-per-bar", type=int, metavar="N", help="Such as 3 for a waltz."),
    shortcut(
        "bars.downbeats",
        "--downbeat",
        parse=_times,
        multiple=True,
        metavar="TIME",
        help="A bar starts here, such as 83.5 or 1:23.5. Repeatable.",
    ),
    shortcut(
        "audio.mix",
        "--mix/--no-mix",
        default=None,
        help="A DJ set, a concert or an album: find its tracks. [default: above 12 minutes, if it has several]",
    ),
    click.option("--bars", "bars_file", type=PATH, metavar="FILE", help="Your own downbeats, in place of tracking."),
)
_DETAIL = click.Choice(["coarse", "normal", "fine"])
analysis_settings = stacked(
    correction("names", "--name", "TIME=NAME", "Name that section and its repeats, as in 1:23=chorus. Repeatable."),
    correction("boundaries", "--boundary", "TIME", "A section starts here, and likewise in the repeats. Repeatable."),
    shortcut("segmentation.detail", "--detail", type=_DETAIL, help="Fewer sections, or more."),
    shortcut("segmentation.sections", "--sections", type=int, metavar="N", help="Find exactly this many sections."),
    tracking,
    model,
    settings("structure"),
)
