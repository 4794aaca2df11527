"""``msa excerpt``."""

from typing import Any

import click

from msa_cli.cli.editing import edit_command, seconds


@click.command("excerpt")
@click.option("--length", default="30", show_default=True, callback=seconds, metavar="TIME", help="Such as 15 or 1:30.")
@click.option("--fade", callback=seconds, metavar="TIME", help="Of the fade-out; 0 for no fades. [default: a bar]")
@edit_command
def command(length: float, fade: float | None) -> dict[str, Any]:
    """Cut out the most representative seconds of a piece: as a rule its best chorus.

    The excerpt starts on a bar or its sung pickup. With several inputs, put {name} in each FILE.
    """
    return {"length": length, "fade": fade}
