"""Where results go: stdout, a file or a folder."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path

from msa_cli.errors import ConfigError, OutputError, reason
from msa_cli.formats import FORMATS, Format, format_of, render, with_offset
from msa_cli.formats.write import terminal
from msa_cli.results import Result
from msa_cli.storage.atomic import atomic_file, write_atomically


def to_stdout(content: bytes) -> None:
    try:
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OutputError(f"stdout: cannot write: {reason(error)}") from None


def refuse_overwriting(target: Path, inputs: Iterable[Path | None]) -> None:
    if target.exists() and any(source and source.exists() and target.samefile(source) for source in inputs):
        raise ConfigError(f"{target}: is an input; it would be overwritten")


@dataclass(frozen=True)
class Destination:
    formats: list[Format]
    file: Path | None = None
    folder: Path | None = None
    terminal: bool = False  # whether stdout takes colour: a worker cannot tell

    @classmethod
    def choose(
        cls,
        output: str | None,
        names: Sequence[str],
        *,
        several: bool = False,
        known: dict[str, Format] = FORMATS,
    ) -> "Destination":
        """Apply the rules of ``-o`` and ``-f``. ``several`` says that there is more than one result."""
        names = list(dict.fromkeys(names))
        if output in (None, "-"):
            if len(names) > 1:
                raise ConfigError("several formats need a folder: give -o DIR")
            if several and names and names[0] not in ("table", "jsonl"):
                raise ConfigError(f"several results as {names[0]} need a folder: give -o DIR, or use -f jsonl")
            return cls([known[names[0] if names else "table"]], terminal=terminal.has_colour())
        path = Path(output or ".")
        in_one_file = path.suffix.lower() == ".jsonl" and names in ([], ["jsonl"])
        if (several and not in_one_file) or len(names) > 1 or path.is_dir() or str(output).endswith(("/", os.sep)):
            if path.exists() and not path.is_dir():
                raise ConfigError(f"{path}: is a file, but these results need a folder")
            return cls([known[name] for name in names or ["json"]], folder=path)
        return cls([known[names[0] if names else format_of(path, known)]], file=path)

    def shifted(self, offset: float) -> "Destination":
        """Apply ``--offset``."""
        return replace(self, formats=with_offset(self.formats, offset))

    def paths(self, stem: str) -> list[Path]:
        """The files that a result named ``stem`` goes to."""
        if self.folder is not None:
            return [self.folder / (stem + chosen.suffix) for chosen in self.formats]
        return [self.file] if self.file else []

    def rendered(self, result: Result, stem: str) -> list[bytes]:
        """The result in each format. In a batch, this runs in the worker."""
        if self.terminal and self.formats[0].module == "table":
            return [terminal.render(result).encode()]
        return [render(result, chosen, path) for chosen, path in zip_longest(self.formats, self.paths(stem))]

    def write(self, result: Result, stem: str) -> None:
        contents = self.rendered(result, stem)
        if not (paths := self.paths(stem)):
            to_stdout(contents[0])
        for path, content in zip(paths, contents, strict=False):
            write_atomically(path, content)

    @contextmanager
    def stream(self) -> Iterator[Callable[[bytes], None]]:
        """Give a function that adds a result to stdout, or to the file, which appears when the block ends well."""
        with ExitStack() as stack:
            add: Callable[[bytes], object] | None = None

            def write(content: bytes) -> None:
                nonlocal add
                if add is None:
                    add = stack.enter_context(atomic_file(self.file)).write if self.file else to_stdout
                elif self.formats[0].suffix != ".jsonl":
                    content = b"\n" + content  # a blank line between tables
                add(content)

            yield write
