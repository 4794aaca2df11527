"""The name of each input's result: its place in the mirrored tree, without a suffix."""

import os
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from msa_cli.errors import ConfigError, OutputError
from msa_cli.runtime.machine import shell_word
from msa_cli.storage.record import Origin

_NAME = "{name}"


@dataclass(frozen=True, slots=True)
class InputFile:
    path: Path
    name: str  # such as ``album/song``
    full_name: str  # with the audio's extension: what keeps ``song.mp3`` and ``song.flac`` apart
    piped: bool = False  # whether ``path`` only holds what came on stdin
    # What the output folder keeps for it from earlier runs:
    hints: dict[str, Any] = field(default_factory=dict, compare=False)  # what the user has set
    additions: tuple[str, ...] = ()  # such as ``key``
    checksums: frozenset[str] = frozenset()  # of our own files
    edited: frozenset[Path] = frozenset()  # the files to leave alone

    def origin(self, sha256: str | None = None) -> Origin:
        return Origin(self.path, sha256, piped=self.piped)

    @property
    def shown(self) -> str:
        return "stdin" if self.piped else str(self.path)

    def filled(self, path: Path) -> Path:
        """``path`` with this input's name in place of ``{name}``."""
        return Path(str(path).replace(_NAME, self.name))


def require_name_in(paths: Sequence[Path]) -> None:
    """Refuse a path that would be the same for several inputs."""
    for path in paths:
        if _NAME not in str(path):
            example = path.with_name(_NAME + path.suffix) if path.name else path / _NAME
            raise ConfigError(f"{path}: is one file for several inputs; put {_NAME} in it, as in {shell_word(example)}")


def fixed_folder(pattern: Path) -> Path | None:
    """The folder above all files that a path with ``{name}`` stands for; None if it has no ``{name}``."""
    before, found, _ = str(pattern).partition(_NAME)
    return Path(before + "x").parent if found else None


def free_name(source: InputFile, is_taken: Callable[[str], bool], *, force: bool) -> str:
    """The input's name, or else its name with its extension, if the output of other audio has taken the first."""
    name = next((name for name in (source.name, source.full_name) if not is_taken(name)), None)
    if name is None and not force:
        raise OutputError(f"its output would replace that of other audio called {source.name}; keep the folders apart")
    return name or source.full_name


def absolute(path: Path) -> str:
    """Without ``..``, but with links left as the user sees them."""
    return os.path.abspath(path)  # noqa: PTH100


def common_folder(paths: Sequence[Path]) -> Path:
    try:
        return Path(os.path.commonpath([Path(absolute(path)).parent for path in paths]))
    except ValueError:
        raise ConfigError("the inputs lie on several drives: give them one drive at a time") from None


def named(found: Sequence[tuple[Path, Path]], root: Path | None = None) -> list[InputFile]:
    """Name each ``(file, base)`` by its path below ``root``, or else below its base. A file counts once.

    If two files would share a name, all are named from the folder that they have in common.
    """
    unique: dict[str, tuple[Path, Path]] = {}
    for path, base in found:
        unique.setdefault(absolute(path), (path, base))
    paths = [path for path, _ in unique.values()]
    places = [_below(path, root or base) for path, base in unique.values()]
    if len(set(places)) < len(places):
        common = common_folder(paths)
        places = [_below(path, common) for path in paths]
    stems = [os.path.splitext(place)[0] for place in places]  # noqa: PTH122
    # Full names count too: `a.mp3.wav` must not take the name of an `a.mp3` that keeps its extension.
    uses = Counter(_folded(name) for pair in zip(stems, places, strict=True) for name in set(pair))
    return [
        InputFile(path, stem if uses[_folded(stem)] == 1 else place, place)
        for path, stem, place in zip(paths, stems, places, strict=True)
    ]


def _below(path: Path, base: Path) -> str:
    try:
        return Path(absolute(path)).relative_to(absolute(base)).as_posix()
    except ValueError:
        raise ConfigError(f"{path}: is not below --root {base}") from None


def _folded(name: str) -> str:
    """As the file systems of macOS and Windows compare names."""
    return unicodedata.normalize("NFC", name).casefold()
