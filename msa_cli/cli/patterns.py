"""``msa patterns``."""

from pathlib import Path

import click

from msa_cli.cli import console, options, warming
from msa_cli.cli.help import Command
from msa_cli.config import Config
from msa_cli.errors import ConfigError, warn
from msa_cli.storage.outputs import Outputs

_METHODS = ("griffin-lim", "soft-mask")


@click.command(cls=Command, context_settings={"default_map": {"config": "patterns"}})
@click.argument("audio", type=options.PATH)
@click.option("-o", "--output", "folder", type=options.PATH, required=True, metavar="DIR", help="The folder to fill.")
@options.shortcut(
    "ntd.beta",
    "--beta",
    type=float,
    metavar="N",
    help="The divergence: 2 is Euclidean, 1 Kullback-Leibler, 0 Itakura-Saito. [default: 1]",
)
@click.option("--method", type=click.Choice(_METHODS), help="How the patterns are turned into sound. [default: both]")
@click.option(
    "--split-bar",
    "split_bars",
    type=click.IntRange(1),
    multiple=True,
    metavar="N",
    help="Also write each pattern's part of this bar; the parts sum to it. Repeatable.",
)
@options.tracking
@options.settings("patterns")
@options.force()
@options.no_cache
@options.verbosity
def patterns(
    audio: Path,
    folder: Path,
    method: str | None,
    split_bars: tuple[int, ...],
    config: Config,
    bars_file: Path | None,
    outputs: Outputs,
    cache: bool,
) -> None:
    """Hear and see the one-bar patterns that a song is made of.

    The folder gets audio and figures of the patterns that a nonnegative Tucker decomposition of the bars finds.
    """
    outputs.reads(audio, bars_file)
    folder = outputs.folder(folder)

    from msa_cli.runtime.threads import serial_blas
    from msa_cli.tasks.inputs import given_beats
    from msa_cli.tasks.patterns.task import find_patterns, pattern_files, table

    given = given_beats(bars_file)
    if given is None and audio.is_file():
        warming.prepare_tracker(config)
    found = find_patterns(audio, config, bars=given, cache=cache)
    if max(split_bars, default=0) > (bar_count := len(found.patterns.edges) - 1):
        raise ConfigError(f"--split-bar {max(split_bars)}: {audio} has {bar_count} bars")
    for warning in found.bars.warnings:
        warn(f"{audio}: {warning}")
    with serial_blas():
        files = pattern_files(found.patterns, found.samples, found.bars, [method] if method else _METHODS, split_bars)
        outputs.check((folder / name for name in files), audio=True)
        with console.progress(len(files), "Writing") as advance:
            for name, write in files.items():
                with outputs.writing([folder / name], audio=True):
                    write(folder / name)
                advance()
    earlier = (path for path in folder.glob("*pattern-[0-9][0-9]*") if path.suffix in (".wav", ".png"))
    if stale := sorted(path.name for path in earlier if path.name not in files):
        warn(f"{folder}: {len(stale)} files, such as {stale[0]}, are from an earlier run")
    console.to_stdout(table(found.patterns).encode())
