"""``msa excerpt``, ``msa fit`` and ``msa loop``, and the job that writes their files."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from msa_cli.batch.destination import Destination
from msa_cli.batch.extras import Extras
from msa_cli.batch.job import Job, JobResult, as_piped
from msa_cli.batch.naming import InputFile
from msa_cli.batch.running import Batch
from msa_cli.cli import console, options
from msa_cli.cli.batching import batch_options
from msa_cli.cli.help import Command
from msa_cli.config import Config
from msa_cli.errors import ConfigError
from msa_cli.runtime import timed
from msa_cli.tasks.editing import writing
from msa_cli.tasks.editing.writing import (
    AUDIO_FORMATS,
    EDIT_FORMATS,
    MARKER_FORMATS,
    TIMELINE_FORMATS,
    check_points,
    edit_format,
)


@dataclass(frozen=True)
class EditJob(Job):
    """Writes the ``Edit`` that the job's function gives, with its alternatives, its plan and its figure."""

    writes_audio = True

    fps: float | None = None
    points: bool = False

    @property
    def tracks_bars(self) -> bool:
        saved = self.files.get("result")
        return super().tracks_bars and not (saved and saved.suffix.lower() == ".json")

    def targets(self, source: InputFile) -> list[tuple[Path, bool]]:
        files = [(path, name in AUDIO_FORMATS) for path, name in self._files(source, 0)]
        return files + [(path, False) for path in self.extras.targets]

    def options(self) -> dict[str, Any]:
        names = sorted(chosen.name for chosen in self.destination.formats)
        arguments = {name: value for name, value in self.arguments.items() if name != "at" or value}
        return {**arguments, "formats": names, "fps": self.fps, "points": self.points}

    def work(self, source: InputFile, outcome: JobResult) -> None:
        from msa_cli.formats.figures.drawing import save_figure

        others = (file for n in range(1, 1 + self.arguments["alternatives"]) for file in self._files(source, n))
        self.outputs.for_workers(None).check([*(path for path, _ in others), *self.extras.targets], audio=True)
        edit = self.function(source.path, config=self.config, cache=self.cache, **self.files, **self.arguments)
        outcome.hints = edit.result.hints
        if source.piped:
            song = replace(edit.song, result=as_piped(edit.result))
            edit = replace(edit, song=song, alternatives=[replace(other, song=song) for other in edit.alternatives])
        for number, one in enumerate([edit, *edit.alternatives]):
            outcome.warnings += [f"alternative {number}: " * bool(number) + warning for warning in one.warnings]
            plan = [(self.extras.plan, "json")] if self.extras.plan and not number else []
            files = sorted(self._files(source, number), key=lambda file: file[1] not in AUDIO_FORMATS)
            audio = next((path for path, name in files if name in AUDIO_FORMATS), None)  # some markers point to it
            for path, name in files + plan:
                with timed("writing"), self.writing(source, outcome, path, audio=name in AUDIO_FORMATS) as due:
                    if due:
                        writing.write_edit(one, path, name, fps=self.fps, points=self.points, audio=audio)
                if name == "premiere" and "premiere" not in path.name.lower():
                    console.note(f"{path}: is Premiere's XML")
        if self.extras.plot:
            with self.writing(source, outcome, self.extras.plot) as due:
                if due:
                    save_figure(self.extras.plot, edit.plot())
        shown = "table" if self._files(source, 0) else self.destination.formats[0].name
        outcome.printed = writing.rendered(edit, shown, fps=self.fps, points=self.points)
        outcome.printed += b"\n" * bool(self.destination.folder)

    def validate(self) -> None:
        names = [chosen.name for chosen in self.destination.formats]
        if self.fps is not None and not any(chosen.for_video for chosen in self.destination.formats):
            raise ConfigError("--fps is for a timeline: write edl or premiere")
        if any(name in TIMELINE_FORMATS for name in names) and self.arguments.get("stretch"):
            raise ConfigError("a timeline of cuts cannot hold a stretch; leave out --stretch")
        for name in names if self.points else ():
            check_points(name)
        self.extras.validate()

    def _files(self, source: InputFile, number: int) -> list[tuple[Path, str]]:
        """The paths and formats of edit ``number``, where 0 is the best. Only the best has a plan, which lists all."""
        mark = f"-alt{number}" if number else ""
        paths = self.destination.paths(f"{source.name}.{self.task}{mark}")
        if file := self.destination.file:
            [chosen] = self.destination.formats
            is_marked = chosen.name in MARKER_FORMATS and file.name.endswith(chosen.suffix)
            suffix = chosen.suffix if is_marked else file.suffix
            paths = [file.with_name(file.name.removesuffix(suffix) + mark + suffix)]
        files = zip(paths, (chosen.name for chosen in self.destination.formats), strict=False)
        return [(path, name) for path, name in files if not number or name not in ("json", "table")]


_edit_options = options.stacked(
    options.output(EDIT_FORMATS, "Without it, the edit is only described.", "wav in a folder"),
    click.option("--plan", type=options.PATH, metavar="FILE", help="Also save what is played, as JSON."),
    click.option("--plot", type=options.PATH, metavar="FILE", help="Also draw it, as .png, .svg or .pdf."),
    click.option(
        "--alternatives",
        type=click.IntRange(0, 20),
        default=0,
        metavar="N",
        help="Also offer the next best, in files whose names end in -alt1, -alt2 and so on.",
    ),
    options.fps,
    options.saved_result("Saved or edited sections to go by."),
    options.analysis_settings,
    batch_options,
)


def _run(
    function: Callable[..., Any],
    *,
    batch: Batch,
    output: str | None,
    formats: tuple[str, ...],
    config: Config,
    cache: bool,
    points: bool = False,
    **arguments: Any,
) -> int:
    """Make an edit of each input. The ``arguments`` that are not taken out here go to the task's ``function``."""
    files = {"result": arguments.pop("saved"), "bars": arguments.pop("bars_file")}
    extras = Extras(plan=arguments.pop("plan"), plot=arguments.pop("plot"))
    fps = arguments.pop("fps")
    destination = _destination(output, formats, batch)
    job = EditJob(
        function, function.__name__, config, destination, files, arguments, extras, cache, fps=fps, points=points
    )
    job.validate()
    return batch.run(job, back_up=not batch.several)


def _destination(output: str | None, names: tuple[str, ...], batch: Batch) -> Destination:
    destination = Destination.choose(
        output,
        names,
        batch.outputs,
        several=batch.several,
        known=EDIT_FORMATS,
        usual="wav",
        format_of=lambda path, _: edit_format(path),
    )
    name = destination.formats[0].name
    if destination.file:
        edit_format(destination.file, name)
    elif output is None and name in AUDIO_FORMATS:
        raise ConfigError("audio needs a place: give -o FILE, or -o - for stdout")
    return destination


def _seconds(_context: click.Context, option: click.Parameter, text: str | None) -> float | None:
    """A callback for a time, so that a wrong one is refused before any input is read."""
    if text is None:
        return None
    from msa_cli.tasks.editing.arguments import SHORTEST, checked_seconds

    return checked_seconds(option.opts[0], text, least=0 if option.name == "fade" else SHORTEST)


def _one_cue(_context: click.Context, _option: click.Parameter, texts: tuple[str, ...]) -> str | None:
    if len(texts) > 1:
        raise ConfigError("--at can be given only once: whole bars cannot be made to fill the time between two")
    return texts[0] if texts else None


@click.command(cls=Command)
@click.option(
    "--length", default="30", show_default=True, callback=_seconds, metavar="TIME", help="Such as 15 or 1:30."
)
@click.option("--fade", callback=_seconds, metavar="TIME", help="The fade-out's length; 0 for none. [default: a bar]")
@_edit_options
def excerpt(**given: Any) -> int:
    """Cut out the most representative part, usually the best chorus.

    The excerpt starts on a bar or its sung pickup. With several inputs, put {name} in each FILE.
    """
    from msa_cli.tasks.editing import task

    return _run(task.excerpt, **given)


@click.command(cls=Command)
@click.option("--length", callback=_seconds, metavar="TIME", help="Such as 60, 1:30 or 10m.")
@click.option("--keep", multiple=True, metavar="WHAT", help="Play this unbroken: B, chorus or 1:00-1:20. Repeatable.")
@click.option("--drop", multiple=True, metavar="WHAT", help="Leave this out; named as for --keep. Repeatable.")
@click.option("--form", metavar="NAMES", help='The sections in order, such as "A B C C E". Needs no --length.')
@click.option("--at", multiple=True, callback=_one_cue, metavar="WHAT=TIME", help="Start this then, as in chorus=0:20.")
@click.option(
    "--stretch", type=float, default=0.0, metavar="PERCENT", help="Allow this much change of tempo, up to 10."
)
@_edit_options
def fit(**given: Any) -> int:
    """Shorten or lengthen a piece to an exact length.

    It keeps the opening and the ending, and jumps between similar bars, as seldom as it can.
    A short edit, or one with --at, may start later. With several inputs, put {name} in each FILE.
    """
    from msa_cli.tasks.editing import arguments, task

    arguments.check_fit(given["length"], given["keep"], given["drop"], given["form"], given["stretch"], given["at"])
    return _run(task.fit, **given)


@click.command(cls=Command)
@click.option("--length", callback=_seconds, metavar="TIME", help="Find a loop near this length, such as 20 or 1:30.")
@click.option("--section", metavar="WHAT", help="Loop this: a label, a function, or a span such as 1:00-1:20.")
@click.option(
    "--repeat", type=click.IntRange(1, 10_000), default=1, metavar="N", help="Write the loop this many times."
)
@click.option("--points", is_flag=True, help="Write the whole piece, with loop points for games and samplers.")
@_edit_options
def loop(**given: Any) -> int:
    """Cut out whole bars that play as a seamless loop.

    With several inputs, put {name} in each FILE.
    """
    if given["points"] and given["repeat"] > 1:
        raise ConfigError("--points keeps the whole piece, and leaves the repeating to the player; leave out --repeat")
    from msa_cli.tasks.editing import task

    return _run(task.loop, **given)
