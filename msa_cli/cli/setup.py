"""``msa demo``, ``msa config`` and ``msa cache``: trying msa, and looking after its settings and its cache."""

from pathlib import Path

import click

from msa_cli.cli import console, options
from msa_cli.cli.help import Command
from msa_cli.config import preset_paths
from msa_cli.config.loading import as_yaml, load_config, parse_override
from msa_cli.errors import OutputError, reason
from msa_cli.formats.write.table import columns
from msa_cli.storage.outputs import Outputs

_EVERYDAY_PRESETS = ("default", "model-free", "paper", "cbm")


@click.command(cls=Command)
@click.option("-o", "--output", type=options.PATH, required=True, metavar="FILE", help="A WAV, FLAC or AIFF file.")
@options.force()
@options.verbosity
def demo(output: Path, outputs: Outputs) -> None:
    """Synthesise a short song of known form, to try msa on."""
    from msa_cli.audio.encode import check_audio_name, write_audio
    from msa_cli.storage.text import clock
    from msa_cli.tasks.segment.demo import RATE, form, song

    check_audio_name(output)
    with outputs.writing([output], audio=True):
        write_audio(output, song(), RATE)
    console.note(f"{output}: " + ", ".join(f"{name} {clock(start)}" for start, name in form()))


@click.group("config")
def config() -> None:
    """List the presets and show their settings."""


@config.command("list")
def list_presets() -> None:
    """List the presets."""
    groups: dict[str, list[tuple[str, str]]] = {
        "To choose from, with -c": [],
        "The defaults of other commands": [],
        "Rows of the papers' tables, for `msa evaluate`": [],
    }
    everyday, defaults, published = groups.values()
    paths = preset_paths()
    for name in dict.fromkeys([*_EVERYDAY_PRESETS, *paths]):
        rows = (
            everyday if name in _EVERYDAY_PRESETS else published if name.startswith(("table1-", "metre-")) else defaults
        )
        rows.append((f"  {name}", paths[name].read_text("utf-8").partition("\n")[0].lstrip("# ")))
    click.echo("\n\n".join("\n".join([f"{heading}:", *columns(rows, "<<")]) for heading, rows in groups.items()))


@config.command()
@click.argument("name", default="default")
@options.overrides
def show(name: str, overrides: tuple[str, ...]) -> None:
    """Print every setting of a preset or a YAML file, as a file that -c reads."""
    click.echo(as_yaml(load_config(name, dict(map(parse_override, overrides)))), nl=False)


@click.group("cache")
def cache() -> None:
    """Show or clear the intermediate results that are kept on disk."""


@cache.command()
def info() -> None:
    """Show where the cache is and how much it holds."""
    from msa_cli.storage.cache import Cache

    kept = Cache()
    sizes = kept.entries().values()
    click.echo(f"{kept.folder.parent}: {len(sizes)} intermediate results, {sum(sizes) / 1e6:.1f} MB")
    click.echo(f"The limit is {kept.limit / 1e6:.0f} MB; MSA_CACHE_LIMIT sets it.")


@cache.command()
def clear() -> None:
    """Delete the intermediate results. The downloaded networks stay."""
    from msa_cli.storage.cache import Cache

    entries = Cache(enabled=False).entries()
    for path in entries:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise OutputError(f"{path}: cannot delete: {reason(error)}") from None
    click.echo(f"Deleted {len(entries)} intermediate results.")
