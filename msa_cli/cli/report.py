"""``msa report``."""

from dataclasses import replace
from pathlib import Path

import click

from msa_cli.batch.destination import Destination
from msa_cli.batch.naming import InputFile
from msa_cli.batch.resuming import ResultFolder
from msa_cli.cli import console, options, warming
from msa_cli.cli.help import Command
from msa_cli.config import Config
from msa_cli.errors import ConfigError, warn
from msa_cli.formats import Format
from msa_cli.hints import Hints
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.record import Origin


@click.command(cls=Command)
@click.argument("audio", type=options.PATH)
@click.option("-o", "--output", required=True, metavar="PATH", help="An .html file, a folder, or - for stdout.")
@options.saved_result("Saved or edited sections and bars to show.")
@click.option("--no-patterns", is_flag=True, help="Leave the patterns out: a smaller page, made sooner.")
@click.option("--chords", is_flag=True, help="Find the key, and show the chord under the playhead.")
@options.analysis_settings
@options.force()
@options.no_cache
@options.verbosity
def report(
    audio: Path,
    output: str,
    saved: Path | None,
    no_patterns: bool,
    chords: bool,
    config: Config,
    bars_file: Path | None,
    outputs: Outputs,
    cache: bool,
) -> None:
    """Write a web page on which to see, hear and correct a song's form.

    It is one file, which holds the audio and works offline.
    """
    outputs.reads(audio, saved, bars_file)
    target, origin, hints = _target(output, audio, outputs)
    if target:
        outputs.check([target])

    from msa_cli.tasks.page.task import make_page

    if bars_file is None and audio.is_file():
        warming.prepare_tracker(config)
    page = make_page(
        audio,
        config,
        sections=saved,
        bars=bars_file,
        patterns=not no_patterns,
        chords=chords,
        cache=cache,
        hints=hints,
        **options.corrections(),
    )
    for warning in page.warnings:
        warn(warning)
    content = page.html.encode()
    if target:
        outputs.write(target, content, origin=origin)
        console.note(f"{target}: {len(content) / 1e6:.1f} MB; open it in a browser")
    else:
        console.to_stdout(content)


def _target(output: str, audio: Path, outputs: Outputs) -> tuple[Path | None, Origin | None, Hints]:
    """The page's file, if it has one. In a folder, also its origin, and the hints that the folder keeps for it."""
    if output == "-":
        return None, None, {}
    destination = Destination.choose(output, ["html"], outputs, known={"html": Format("html", ".html")})
    if destination.file and destination.file.suffix.lower() not in (".html", ".htm"):
        raise ConfigError(f"{output}: end the name in .html, or in / for a folder")
    if not destination.folder:
        return destination.file, None, {}
    source = InputFile(audio, audio.stem, audio.name)
    name = destination.free_name(source, source.origin(), outputs)
    kept = ResultFolder(destination.folder, outputs).recalled(replace(source, name=name))
    return destination.paths(name)[0], source.origin(), kept.hints
