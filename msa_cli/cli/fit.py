"""``msa fit``."""

from typing import Any

import click

from msa_cli.cli.editing import edit_command, seconds


@click.command("fit")
@click.option("--length", callback=seconds, metavar="TIME", help="Such as 60, 1:30 or 10m.")
@click.option(
    "--keep", multiple=True, metavar="WHAT", help="A label, a function or a span, such as 1:00-1:20. Repeatable."
)
@click.option("--drop", multiple=True, metavar="WHAT", help="The same, to be left out. Repeatable.")
@click.option("--form", metavar="NAMES", help='The sections in order, such as "A B C C E". Needs no --length.')
@click.option(
    "--stretch", type=float, default=0.0, metavar="PERCENT", help="Allow this much change of tempo, up to 10."
)
@edit_command
def command(**arguments: Any) -> dict[str, Any]:
    """Make a piece shorter or longer, to an exact length, with its own opening and ending.

    It jumps between like bars, as seldom as it can. With several inputs, put {name} in each FILE.
    """
    from msa_cli.tasks.editing.arguments import check_fit

    check_fit(**arguments)
    return arguments
