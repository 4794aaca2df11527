"""Where results go: stdout, a file or a folder."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path

from msa_cli.batch.naming import InputFile, free_name
from msa_cli.errors import LOG, ConfigError
from msa_cli.formats import FORMATS, Format, format_of, render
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

    def rendered(self, result: Result, stem: str) -> list[bytes]:
        """The result in each format. In a batch, this runs in the worker."""
        if self.terminal and (in_colour := self.formats[0].in_colour):
            return [in_colour(result).encode()]
        return [render(result, chosen, path) for chosen, path in zip_longest(self.formats, self.paths(stem))]

    @contextmanager
    def stream(self, outputs: Outputs, show: Show) -> Iterator[Show]:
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

            yield write
        if add and self.file and self.formats[0].name == "rekordbox" and "rekordbox" not in self.file.name.lower():
            LOG.warning("%s: is rekordbox's XML; -f premiere gives Premiere's", self.file)
