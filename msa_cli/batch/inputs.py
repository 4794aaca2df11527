"""The inputs of a batch: files, folders, a list of paths, and audio on stdin; and their tally."""

import os
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from msa_cli.batch import finding, naming
from msa_cli.batch.naming import InputFile
from msa_cli.errors import LOG, ConfigError, InputError, reason

_LARGEST_STREAM = 32 << 30  # bytes
_LONGEST_LIST = 1 << 30


@dataclass
class Tally:
    """What became of the inputs. Warnings and failures also go to the log, as they happen."""

    show: Callable[[bytes], None]  # prints a result that goes to no file
    progress: Callable[..., AbstractContextManager[Callable[[], None]]]  # takes the number of files, and a title
    done: int = 0
    hinted: int = 0  # inputs with hints from an earlier run
    skipped: Counter[str] = field(default_factory=Counter)  # by cause
    passed_over: defaultdict[str, list[Path]] = field(default_factory=lambda: defaultdict(list))  # no inputs, by cause
    failed: list[str] = field(default_factory=list)

    def fail(self, line: str) -> None:
        self.failed.append(line)
        LOG.error("error: %s", line)


@dataclass(frozen=True)
class Inputs:
    audio: Sequence[Path]
    from_list: Path | None
    root: Path | None

    def __post_init__(self) -> None:
        if not self.audio and self.from_list is None:
            raise ConfigError("give an audio file, a folder, - for stdin, or --from-list FILE")
        if len(self._streams) + (str(self.from_list) == "-" and bool(self._streams)) > 1:
            raise ConfigError("only one input can come from stdin or a pipe")

    @property
    def several(self) -> bool:
        """True for a folder or a list even if it holds one file, so that a command always treats them alike."""
        return self.from_list is not None or len(self.audio) > 1 or any(map(_is_folder, self.audio))

    @property
    def _streams(self) -> list[Path]:
        return [path for path in self.audio if is_stream(path)]

    @contextmanager
    def found(self, tally: Tally, is_output: Callable[[Path], bool]) -> Iterator[list[InputFile]]:
        """Every input with its name, without the outputs that a search or a list brings up.

        Piped audio is kept in a temporary file, since decoders seek.
        """
        walk = finding.Walk(passed_over=tally.passed_over)
        given = [path for path in self.audio if not is_stream(path)]
        alone = len(given) == 1 and self.from_list is None
        tops = [(path, path if alone and _is_folder(path) else Path(naming.absolute(path)).parent) for path in given]
        if listed := self._listed():
            common = naming.common_folder(listed)
            tops += [(path, common) for path in listed]
        files: list[tuple[Path, Path]] = []
        for top, base in tops:
            inside = list(walk.audio_in(top)) if finding.is_folder(top) else [top]
            for path in inside:
                if is_output(path) and path not in given:
                    tally.passed_over[finding.OWN_OUTPUT].append(path)
                else:
                    files.append((path, base))
        for problem in walk.problems:
            tally.fail(problem)
        if self.audio and not (files or self._streams or walk.problems or finding.OWN_OUTPUT in walk.passed_over):
            hidden = walk.passed_over.get(finding.HIDDEN)
            apart = f", unless in what is hidden, such as {hidden[0]}" if hidden else ""
            raise InputError(f"{', '.join(map(str, self.audio))}: holds no audio or video files{apart}")
        with ExitStack() as stack:
            piped = [InputFile(stack.enter_context(spooled(path)), "stdin", "stdin", True) for path in self._streams]
            yield piped + naming.named(files, self.root)

    def _listed(self) -> list[Path]:
        if self.from_list is None:
            return []
        name = "stdin" if str(self.from_list) == "-" else str(self.from_list)
        return finding.listed_paths(b"".join(_chunks(self.from_list, name, _LONGEST_LIST)), name)


def is_stream(path: Path) -> bool:
    return bool(re.fullmatch(r"-|/dev/stdin|(/dev|/proc/self)/fd/\d+", str(path)))


def _is_folder(path: Path) -> bool:
    return not is_stream(path) and finding.is_folder(path)


def _chunks(path: Path, name: str, limit: int) -> Iterator[bytes]:
    """The content of a file, or of stdin for ``-``."""
    piped = str(path) == "-"
    if piped and (sys.stdin is None or sys.stdin.isatty()):
        raise ConfigError("- stands for stdin, but nothing is piped in")
    try:
        with os.fdopen(sys.stdin.fileno(), "rb", closefd=False) if piped else path.open("rb") as file:
            size = 0
            while chunk := file.read(1 << 20):
                if (size := size + len(chunk)) > limit:
                    raise InputError(f"{name}: is larger than the limit of {limit >> 30} GB")
                yield chunk
    except OSError as error:
        raise InputError(f"{name}: {reason(error)}") from None


@contextmanager
def spooled(stream: Path) -> Iterator[Path]:
    """A temporary file with what comes on stdin or through a pipe."""
    import tempfile

    with ExitStack() as stack:
        try:
            path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="msa-")), "stdin")
            with path.open("wb") as file:
                file.writelines(_chunks(stream, "stdin", _LARGEST_STREAM))
        except OSError as error:
            raise InputError(f"stdin: cannot be kept in a temporary file: {reason(error)}") from None
        yield path
