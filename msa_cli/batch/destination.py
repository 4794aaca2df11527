"""Where results go: stdout, a file or a folder."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

from msa_cli.batch.naming import InputFile, free_name
from msa_cli.errors import LOG, ConfigError
from msa_cli.formats import FORMATS, Collection, Format, format_by_suffix, format_of, render
from msa_cli.formats.write import display
from msa_cli.results import Result
from msa_cli.storage.atomic import atomic_file
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.record import Origin, entries_of, real
from msa_cli.storage.stamps import stamp_of

Show = Callable[[bytes], object]  # prints on stdout


def names_a_folder(output: str) -> bool:
    return output.endswith(("/", os.sep)) or os.path.isdir(real(Path(output)))  # noqa: PTH112  (never raises)


@dataclass(frozen=True)
class Destination:
    """What ``-o`` and ``-f`` ask for. With neither a ``file`` nor a ``folder``, it is stdout."""

    formats: list[Format]
    file: Path | None = None
    folder: Path | None = None
    terminal: bool = False  # whether stdout takes colour: a worker cannot tell
    collection: Collection | None = None  # which puts the results of a batch in the one file, or on stdout

    @classmethod
    def choose(
        cls,
        output: str | None,
        names: Sequence[str],
        outputs: Outputs,
        *,
        several: bool = False,
        known: dict[str, Format] = FORMATS,
        usual: str = "json",
        format_of: Callable[[Path, dict[str, Format]], str] = format_of,
    ) -> "Destination":
        """Apply the rules of ``-o`` and ``-f``. ``several`` says that there is more than one result.

        ``usual`` is the format for a folder, and ``format_of`` finds the one that a file's name asks for.
        """
        names = list(dict.fromkeys(names))
        if several and (book := _one_file_for_all(output, names, known)):
            return cls([book], Path(output) if output and output != "-" else None, collection=book.collection)
        if output is None or output == "-":
            if len(names) > 1:
                raise ConfigError("several formats need a folder: give -o DIR")
            name = names[0] if names else "table"
            if several and known[name].separator is None:
                advice = ", or use -f jsonl" if "jsonl" in known else ""
                raise ConfigError(f"several results as {name} need a folder: give -o DIR{advice}")
            return cls([known[name]], terminal=display.has_colour())
        path = Path(output)
        in_one_file = path.suffix.lower() == ".jsonl" and names in ([], ["jsonl"]) and "jsonl" in known
        if (several and not in_one_file) or len(names) > 1 or names_a_folder(output):
            return cls([known[name] for name in names or [usual]], folder=outputs.folder(output))
        return cls([known[names[0] if names else format_of(path, known)]], file=path)

    def shifted(self, offset: float | None, fps: float | None = None) -> "Destination":
        """Apply ``--offset`` and ``--fps``."""
        if offset and not any(chosen.takes_offset for chosen in self.formats):
            raise ConfigError("--offset is for exports: json and jsonl always count from the start of the audio")
        if fps is not None and not any(chosen.for_video for chosen in self.formats):
            raise ConfigError("--fps is for video editors: give -f edl or -f premiere")
        formats = [replace(chosen, offset=offset) if chosen.takes_offset else chosen for chosen in self.formats]
        return replace(self, formats=[replace(chosen, fps=fps) if chosen.for_video else chosen for chosen in formats])

    def paths(self, stem: str) -> list[Path]:
        """The files that a result named ``stem`` goes to."""
        if self.folder is not None:
            return [self.folder / (stem + chosen.suffix) for chosen in self.formats]
        return [self.file] if self.file else []

    def free_name(self, source: InputFile, origin: Origin, outputs: Outputs) -> str:
        """A name for this input under which the folder holds no output of other audio."""

        def is_taken(name: str) -> bool:
            paths = filter(stamp_of, self.paths(name) if self.folder else ())
            return any(not origin.fits(record) for path in paths for record, _ in entries_of(path))

        return free_name(source, is_taken, force=outputs.force)

    def rendered(self, result: Result, stem: str) -> list[Any]:
        """The result as bytes in each format, or its entry in the ``collection``. In a batch, a worker runs this."""
        if self.collection:
            return [self.collection.track(result)]
        if self.terminal and (in_colour := self.formats[0].in_colour):
            return [in_colour(result).encode()]
        return [render(result, chosen, path) for chosen, path in zip_longest(self.formats, self.paths(stem))]

    @contextmanager
    def stream(self, outputs: Outputs, show: Show) -> Iterator[Callable[[Any], object]]:
        """Give a function that adds a result to stdout, or to the file, which appears when the block ends well."""
        add: Show | None = None
        with ExitStack() as stack:

            def write(content: bytes) -> None:
                nonlocal add
                if add is None and self.file:
                    stack.enter_context(outputs.writing([self.file]))
                    add = stack.enter_context(atomic_file(self.file)).write
                elif add is None:
                    add = show
                else:
                    content = (self.formats[0].separator or b"") + content
                add(content)

            entries: list[Any] = []
            yield entries.append if self.collection else write
            if self.collection and entries:
                write(self.collection.content(entries))
        if add and self.file and self.formats[0].name == "rekordbox" and "rekordbox" not in self.file.name.lower():
            LOG.warning("%s: is rekordbox's XML; -f premiere gives Premiere's", self.file)


def _one_file_for_all(output: str | None, names: Sequence[str], known: dict[str, Format]) -> Format | None:
    """The format asked for, if it collects the results of a batch and ``output`` is stdout or a file of its kind."""
    asked = names or [format_by_suffix(Path(output or ""), known) or ""]
    chosen = known.get(asked[0]) if len(asked) == 1 else None
    if not (chosen and chosen.collection and chosen.collection.in_batches):
        return None
    if output is None or output == "-":
        return chosen
    return chosen if chosen.suffix.endswith(Path(output).suffix.lower() or "/") and not names_a_folder(output) else None
