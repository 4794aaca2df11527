"""Printing results."""

import sys
from collections.abc import Iterable
from pathlib import Path

from msa_cli.errors import ConfigError, OutputError, reason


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
