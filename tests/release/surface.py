"""What the installed msa offers to users and their programs, as plain data."""

import dataclasses
import importlib
import inspect

import click

PUBLIC_MODULES = ("msa_cli", "msa_cli.factorize")


def commands(command=None, name="msa"):
    """For each command, its options by every flag and its arguments in order."""
    command = command or importlib.import_module("msa_cli.cli").msa
    found = {name: {"options": {}, "arguments": []}}
    for parameter in command.params:
        facts = {"required": parameter.required, "many": bool(parameter.multiple or parameter.nargs == -1)}
        facts["choices"] = list(parameter.type.choices) if isinstance(parameter.type, click.Choice) else None
        if isinstance(parameter, click.Argument):
            found[name]["arguments"].append(facts)
        else:
            flags = parameter.opts + parameter.secondary_opts
            found[name]["options"] |= dict.fromkeys(flags, facts | {"takes_value": not parameter.is_flag})
    if isinstance(command, click.Group):
        context = click.Context(command)
        for child in command.list_commands(context):
            found |= commands(command.get_command(context, child), f"{name} {child}")
    return found


def python_names():
    """Each public name, and each public member of a class, with its parameters if it can be called."""
    found = {}
    for module in map(importlib.import_module, PUBLIC_MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = {"parameters": _parameters(value)}
            if inspect.isclass(value):
                found[path]["bases"] = [base.__name__ for base in value.__mro__]
            if dataclasses.is_dataclass(value):
                for member in sorted({*dir(value), *(field.name for field in dataclasses.fields(value))}):
                    if not member.startswith("_"):
                        found[f"{path}.{member}"] = {"parameters": _parameters(getattr(value, member, None))}
    return found


def _parameters(value):
    """[name, kind, default] of each, where a default of None means that it is required."""
    if not (inspect.isfunction(value) or dataclasses.is_dataclass(value)):
        return None
    return [
        [name, parameter.kind.name, None if parameter.default is parameter.empty else repr(parameter.default)]
        for name, parameter in inspect.signature(value).parameters.items()
        if not name.startswith("_")
    ]
