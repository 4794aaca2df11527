"""``msa split``."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from msa_cli.cli import options, talk
from msa_cli.cli.output import refuse_overwriting, to_stdout
from msa_cli.cli.saved import read_saved
from msa_cli.errors import ConfigError, InputError
from msa_cli.results import Section
from msa_cli.storage.text import clock, one_line

if TYPE_CHECKING:
    from msa_cli.config import Config

_KINDS = ("wav", "flac", "aiff", "mp3", "m4a", "opus")


@click.command("split")
@click.argument("audio", type=options.PATH)
@click.option("-o", "--output", "folder", type=options.PATH, required=True, metavar="DIR", help="Where the files go.")
@click.option("--only", multiple=True, metavar="NAME", help="A label or a function, such as B or chorus. Repeatable.")
@click.option("--from", "source", type=options.PATH, metavar="FILE", help="Saved or edited sections to cut at.")
@click.option("--audio-format", type=click.Choice(_KINDS), default="wav", show_default=True, help="Of the files.")
@options.analysis_settings
@options.bars
@options.no_cache
@options.verbosity
def command(
    audio: Path,
    folder: Path,
    only: tuple[str, ...],
    source: Path | None,
    audio_format: str,
    config: "Config",
    bars_file: Path | None,
    no_cache: bool,
) -> None:
    """Write an audio file for each section, named by its order and label.

    WAV files keep the rate, channels and depth of the source, and join to it sample for sample.
    """
    if folder.exists() and not folder.is_dir():
        raise ConfigError(f"{folder}: is a file, but the sections need a folder")
    if source and bars_file:
        raise ConfigError("--bars shapes an analysis, and with --from there is none")

    from msa_cli.audio.native import open_stream
    from msa_cli.formats.write.pieces import pieces, write_pieces

    stream = open_stream(audio)
    frames = sum(map(len, stream.blocks))  # no header is trusted for the length
    if source:
        for warning in stream.warnings:
            talk.warn(f"{audio}: {warning}")
        sections = read_saved(source, frames / stream.rate).sections
    else:
        sections = _found_sections(audio, config, bars_file, cache=not no_cache)
    every = pieces(sections, stream.rate, frames)
    if not every:
        raise InputError(f"{source or audio}: no section lies within the audio's {clock(frames / stream.rate)}")
    for name in only:
        if not any(piece.is_called(name) for piece in every):
            names = dict.fromkeys(filter(None, (n for p in every for n in (p.section.label, p.section.function))))
            raise InputError(f"{source or audio}: no section is called {name!r}; there are {', '.join(names)}")
    paths = {folder / f"{piece.stem}.{audio_format}": piece for piece in every}
    targets = {path: piece for path, piece in paths.items() if not only or any(map(piece.is_called, only))}
    for path in targets:
        refuse_overwriting(path, [audio, source, bars_file])
    write_pieces(open_stream(audio), targets)
    to_stdout("".join(f"{one_line(str(path))}\n" for path in targets).encode())
    if others := sorted(set(folder.glob(f"[0-9][0-9]*-*.{audio_format}")) - set(paths)):
        talk.warn(f"{folder}: also holds numbered files that are not of these sections, such as {others[0].name}")


def _found_sections(audio: Path, config: "Config", bars_file: Path | None, *, cache: bool) -> list[Section]:
    from msa_cli import api

    if bars_file is None:
        options.prepare_tracker(config)
    analysis = api.analyze(audio, config, bars=bars_file, cache=cache)
    for warning in analysis.warnings:
        talk.warn(f"{audio}: {warning}")
    return analysis.sections
