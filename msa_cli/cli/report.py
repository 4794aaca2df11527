"""``msa report``."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

from msa_cli.cli import options, talk
from msa_cli.cli.output import refuse_overwriting, to_stdout
from msa_cli.cli.saved import read_saved
from msa_cli.errors import ConfigError
from msa_cli.runtime.timing import timed
from msa_cli.storage.atomic import write_atomically

if TYPE_CHECKING:
    from msa_cli.config import Config


@click.command("report")
@click.argument("audio", type=options.PATH)
@click.option("-o", "--output", required=True, metavar="PATH", help="An .html file, a folder, or - for stdout.")
@click.option("--from", "source", type=options.PATH, metavar="FILE", help="Saved or edited sections to show.")
@click.option("--no-patterns", is_flag=True, help="Leave the patterns out: a smaller page, made sooner.")
@options.analysis_settings
@options.bars
@options.no_cache
@options.verbosity
def command(
    audio: Path,
    output: str,
    source: Path | None,
    no_patterns: bool,
    config: "Config",
    bars_file: Path | None,
    no_cache: bool,
) -> None:
    """Write one page to see, hear and edit a song's form. It works offline."""
    if target := _target(output, audio):
        refuse_overwriting(target, [audio, source, bars_file])

    from msa_cli import api
    from msa_cli.audio import native
    from msa_cli.config import load_config
    from msa_cli.report.given_sections import with_sections
    from msa_cli.report.page import render_page
    from msa_cli.runtime.threads import serial_blas
    from msa_cli.stages.patterns import decompose_spectra

    given = api.given_beats(bars_file)
    if given is None and audio.is_file():
        options.prepare_tracker(config)
    analysis = api.analyze(audio, config, bars=given, cache=not no_cache)
    for warning in analysis.warnings:
        talk.warn(f"{audio}: {warning}")
    if source:
        analysis = with_sections(analysis, read_saved(source, analysis.duration))

    recording, patterns = api.open_recording(audio, None, config, not no_cache).at_own_level(), None
    with serial_blas():
        if analysis.bar_edges is not None and not no_patterns:
            patterns = decompose_spectra(recording, analysis.bar_edges, load_config("patterns"))
        with timed("page"):
            page = render_page(analysis, native.open_stream(audio), recording.samples, patterns).encode()
    if target:
        write_atomically(target, page)
        talk.note(f"{target}: {len(page) / 1e6:.1f} MB; open it in a browser")
    else:
        to_stdout(page)


def _target(output: str, audio: Path) -> Path | None:
    if output == "-":
        return None
    path = Path(output)
    if path.is_dir() or output.endswith(("/", os.sep)):
        return path / f"{audio.stem}.html"
    if path.suffix.lower() not in (".html", ".htm"):
        raise ConfigError(f"{path}: end the name in .html, or in / for a folder")
    return path
