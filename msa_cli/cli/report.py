"""``msa report``."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from msa_cli.batch.destination import Destination
from msa_cli.batch.naming import InputFile
from msa_cli.cli import options, talk
from msa_cli.cli.output import to_stdout
from msa_cli.errors import ConfigError
from msa_cli.formats import Format
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.record import Origin

if TYPE_CHECKING:
    from msa_cli.config import Config


@click.command("report")
@click.argument("audio", type=options.PATH)
@click.option("-o", "--output", required=True, metavar="PATH", help="An .html file, a folder, or - for stdout.")
@click.option("--from", "source", type=options.PATH, metavar="FILE", help="Saved or edited sections and bars to show.")
@click.option("--no-patterns", is_flag=True, help="Leave the patterns out: a smaller page, made sooner.")
@click.option("--chords", is_flag=True, help="Find the key, and show the chord under the playhead.")
@options.analysis_settings
@options.bars
@options.force
@options.no_cache
@options.verbosity
def command(
    audio: Path,
    output: str,
    source: Path | None,
    no_patterns: bool,
    chords: bool,
    config: "Config",
    bars_file: Path | None,
    outputs: Outputs,
    no_cache: bool,
) -> None:
    """Write one page to see, hear and edit a song's form. It works offline."""
    outputs.reads(audio, source, bars_file)
    target, origin = _target(output, audio, outputs)
    if target:
        outputs.check([target])

    from msa_cli.tasks.page.task import make_page

    if bars_file is None and audio.is_file():
        options.prepare_tracker(config)
    page = make_page(
        audio, config, sections=source, bars=bars_file, patterns=not no_patterns, chords=chords, cache=not no_cache
    )
    for warning in page.warnings:
        talk.warn(warning)
    content = page.html.encode()
    if target:
        outputs.write(target, content, origin=origin)
        talk.note(f"{target}: {len(content) / 1e6:.1f} MB; open it in a browser")
    else:
        to_stdout(content)


def _target(output: str, audio: Path, outputs: Outputs) -> tuple[Path | None, Origin | None]:
    """The page's file, if it has one; and its origin, if the file is named after the audio."""
    if output == "-":
        return None, None
    destination = Destination.choose(output, ["html"], outputs, known={"html": Format("html", ".html")})
    if destination.file and destination.file.suffix.lower() not in (".html", ".htm"):
        raise ConfigError(f"{output}: end the name in .html, or in / for a folder")
    origin = Origin(audio)
    [target] = destination.paths(destination.free_name(InputFile(audio, audio.stem, audio.name), origin, outputs))
    return target, origin if destination.folder else None
