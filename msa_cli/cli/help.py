"""Help pages with headings: the commands by purpose, and each command's options with the common ones first."""

import click

# The options that several commands share, in the order shown. A command's own options follow -o and -f.
_HEADINGS = {
    "Options": "--output --format",
    "More outputs": "--plan --plot --plot-factors --reference --sonify --sonify-downbeats --save-arrays --estimates",
    "For DJ and video programs": "--audio --offset --fps",
    "Correcting the analysis": "--from --name --boundary --chord --lyrics --detail --sections "
    "--bpm --beats-per-bar --downbeat --bars --mix",
    "Settings": "--config --set --vary --model --features",
    "Many files": "--from-list --root --jobs --timeout --scheduler --list-failures",
    "General": "--force --no-cache --quiet --verbose --help",
}
_PLACES = {flag: (heading, n) for heading, flags in _HEADINGS.items() for n, flag in enumerate(flags.split())}
_OWN_OPTION = ("Options", len(_PLACES))


class Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows: dict[str, list[tuple[str, str]]] = {heading: [] for heading in _HEADINGS}
        for option in sorted(self.get_params(ctx), key=_place):
            if row := option.get_help_record(ctx) if isinstance(option, click.Option) else None:
                rows[_place(option)[0]].append(row)
        for heading in filter(rows.get, rows):
            with formatter.section(heading):
                formatter.write_dl(rows[heading])


def _place(option: click.Parameter) -> tuple[str, int]:
    return _PLACES.get(next((flag for flag in option.opts if flag.startswith("--")), ""), _OWN_OPTION)


class Group(click.Group):
    """A group that lists its commands under the headings of ``purposes``."""

    def __init__(self, name: str, purposes: dict[str, list[click.Command]], help: str) -> None:
        settings = {"help_option_names": ["-h", "--help"], "max_content_width": 100}
        commands = [command for listed in purposes.values() for command in listed]
        super().__init__(name, commands, help=help, context_settings=settings)
        self._purposes = purposes

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for purpose, commands in self._purposes.items():
            with formatter.section(purpose):
                formatter.write_dl([(f"{one.name:{width}}", one.get_short_help_str(100)) for one in commands])
        click.Command.format_options(self, ctx, formatter)
