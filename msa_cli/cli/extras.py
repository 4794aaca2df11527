"""The options for what ``msa segment`` and ``msa metre`` can write besides the sections."""

import functools
from dataclasses import fields
from typing import Any

import click

from msa_cli.batch.extras import Extras
from msa_cli.cli import options


def extra_outputs(command: options.Command) -> options.Command:
    """The options of ``Extras``, as the one argument ``extras``."""

    @click.option("--save-arrays", type=options.PATH, metavar="FILE", help="The arrays behind the result, as .npz.")
    @click.option("--plot", type=options.PATH, metavar="FILE", help="A figure of the result: PNG, SVG or PDF.")
    @click.option("--reference", type=options.PATH, metavar="FILE", help="An annotation to compare with in the figure.")
    @click.option("--sonify", type=options.PATH, metavar="FILE", help="The song with a click on each boundary.")
    @click.option("--sonify-downbeats", is_flag=True, help="Add a lower click on each downbeat to --sonify.")
    @functools.wraps(command)
    def wrapper(**arguments: Any) -> Any:
        extras = Extras(**{field.name: arguments.pop(field.name, None) for field in fields(Extras)})
        extras.validate()
        return command(extras=extras, **arguments)

    return wrapper
