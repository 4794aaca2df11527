"""``msa loop``."""

from typing import Any

import click

from msa_cli.cli.editing import edit_command, seconds
from msa_cli.errors import ConfigError


@click.command("loop")
@click.option("--length", callback=seconds, metavar="TIME", help="Find a loop near this length, such as 20 or 1:30.")
@click.option("--section", metavar="WHAT", help="Loop this: a label, a function, or a span such as 1:00-1:20.")
@click.option(
    "--repeat", type=click.IntRange(1, 10_000), default=1, metavar="N", help="Write the loop this many times."
)
@click.option("--points", is_flag=True, help="Write the whole piece, with loop points for games and samplers.")
@edit_command
def command(**arguments: Any) -> dict[str, Any]:
    """Find whole bars whose end leads into their start, and write them as a seamless loop.

    With several inputs, put {name} in each FILE.
    """
    if arguments["points"] and arguments["repeat"] > 1:
        raise ConfigError("--points keeps the whole piece, and leaves the repeating to the player; leave out --repeat")
    return arguments
