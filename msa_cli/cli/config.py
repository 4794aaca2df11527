"""``msa config``."""

import click

from msa_cli.cli import options


@click.group("config")
def command() -> None:
    """List the presets and show their settings."""


@command.command("list")
def list_presets() -> None:
    """List the presets."""
    from msa_cli.config import preset_paths
    from msa_cli.formats.write.table import columns

    firsts = {name: path.read_text("utf-8").partition("\n")[0] for name, path in preset_paths().items()}
    click.echo("\n".join(columns([(name, line.lstrip("# ")) for name, line in firsts.items()], "<<")))


@command.command()
@click.argument("name", default="default")
@options.overrides
def show(name: str, overrides: tuple[str, ...]) -> None:
    """Print every setting of a preset or a YAML file, as a file that -c reads."""
    from msa_cli.config.loading import as_yaml

    click.echo(as_yaml(options.checked_config(name, overrides)), nl=False)
