"""What ``msa score`` and ``msa evaluate`` share: their options, and where their documents go."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from msa_cli.batch.destination import Destination
from msa_cli.cli import options, talk
from msa_cli.cli.output import to_stdout
from msa_cli.formats import FORMATS
from msa_cli.storage.outputs import Outputs

if TYPE_CHECKING:
    from msa_cli.evaluation.runs import Run

_KNOWN = {name: FORMATS[name] for name in ("table", "json", "csv")}
_NAMES = {chosen: name for name, chosen in _KNOWN.items()}

output = options.output(_KNOWN)
trim = click.option("--trim", is_flag=True, help="Leave the first and last boundary out of the boundary scores.")
annotator = click.option(
    "--annotator", type=click.IntRange(1), metavar="N", help="Whose reference, where there are several. [default: 1]"
)


class Outlet:
    def __init__(self, output: str | None, formats: Sequence[str], stem: str, outputs: Outputs) -> None:
        self._outputs = outputs
        destination = Destination.choose(output, formats, outputs, known=_KNOWN)
        self.paths = destination.paths(stem)
        self._names = [_NAMES[chosen] for chosen in destination.formats]

    def spare(self, inputs: Iterable[Path | None]) -> None:
        """Refuse, before any work, an output that is an input or has nowhere to go."""
        from msa_cli.storage.archives import check_room

        self._outputs.reads(*inputs)
        self._outputs.check(self.paths)
        for path in self.paths:
            if not path.exists():
                check_room(path.parent, 0)

    def write(self, document: Mapping[str, Any], *, table: Callable[[], str], csv: Callable[[], str]) -> None:
        writers = {"table": table, "csv": csv, "json": lambda: json.dumps(document, indent=1, allow_nan=False) + "\n"}
        contents = [writers[name]().encode(errors="backslashreplace") for name in self._names]
        if not self.paths:
            to_stdout(contents[0])
        for path, content in zip(self.paths, contents, strict=False):
            self._outputs.write(path, content)


def tell(run: "Run", track: str, said: set[str]) -> None:
    """Say what went wrong with a track, unless another config has met the same."""
    measured = run.measured.get(track)
    lines = [(talk.warn, line) for line in (*measured.warnings, measured.misfit) if line] if measured else []
    for say, line in lines + ([(talk.complain, run.failed[track])] if track in run.failed else []):
        named = line if Path(line.partition(": ")[0]).stem == track else f"{track}: {line}"
        if named not in said:
            said.add(named)
            say(named)
