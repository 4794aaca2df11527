"""What ``msa score`` and ``msa evaluate`` share: their options, and where their documents go."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from msa_cli.batch.destination import Destination
from msa_cli.cli import options
from msa_cli.cli.output import to_stdout
from msa_cli.formats import FORMATS
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.record import real

_KNOWN = {name: FORMATS[name] for name in ("table", "json", "csv")}
_NAMES = {chosen: name for name, chosen in _KNOWN.items()}

output = options.output(_KNOWN)
trim = click.option("--trim", is_flag=True, help="Leave the first and last boundary out of the boundary scores.")
annotator = click.option(
    "--annotator", type=click.IntRange(1), metavar="N", help="Whose reference, where there are several. [default: 1]"
)


class DocumentOutput:
    """Where ``-o`` and ``-f`` send a document of scores. ``stem`` names its files in a folder."""

    def __init__(self, output: str | None, formats: Sequence[str], stem: str, outputs: Outputs) -> None:
        self._outputs = outputs
        destination = Destination.choose(output, formats, outputs, known=_KNOWN)
        self.paths = destination.paths(stem)
        self._names = [_NAMES[chosen] for chosen in destination.formats]

    def check(self, inputs: Iterable[Path | None]) -> None:
        """Refuse, before any work, an output that is an input or has nowhere to go."""
        from msa_cli.storage.archives import check_room

        self._outputs.reads(*inputs)
        self._outputs.check(self.paths)
        for path in self.paths:
            if not path.exists():
                check_room(real(path).parent, 0)

    def write(self, document: Mapping[str, Any], *, table: Callable[[], str], csv: Callable[[], str]) -> None:
        writers = {"table": table, "csv": csv, "json": lambda: json.dumps(document, indent=1, allow_nan=False) + "\n"}
        contents = [writers[name]().encode(errors="backslashreplace") for name in self._names]
        if not self.paths:
            to_stdout(contents[0])
        for path, content in zip(self.paths, contents, strict=False):
            self._outputs.write(path, content)
