"""What became of one input."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from msa_cli.errors import MsaError, reason

Item = TypeVar("Item")
Value = TypeVar("Value")


class WorkerError(MsaError):
    """The work on an input crashed, hung or met a fault of ``msa``. The message does not name the input."""


@dataclass(frozen=True)
class Reply:
    """What a call gave, as it travels between processes."""

    value: Any = None
    error: MsaError | None = None
    log: tuple[tuple[int, str], ...] = ()  # the level and text of what it logged


@dataclass(frozen=True)
class Outcome(Generic[Item, Value]):
    """The ``value`` for the ``index``-th item, or the ``error`` that there is instead."""

    index: int
    item: Item
    value: Value | None = None
    error: MsaError | None = None

    def cause(self, name: object) -> str:
        """The error on one line that starts with ``name``."""
        message = str(self.error)
        return message if message.startswith(f"{name}: ") else f"{name}: {message}"


def attempt(function: Callable[[Item], Any], item: Item) -> Reply:
    try:
        return Reply(function(item))
    except MsaError as error:
        return Reply(error=error.with_traceback(None))
    except MemoryError:
        return Reply(error=WorkerError("there is not enough memory"))
    except Exception as error:  # a fault of ours must not cost the other inputs
        import traceback

        for line in traceback.format_exc().splitlines():
            logging.getLogger("msa_cli").info("%s", line)
        return Reply(error=WorkerError(f"internal error ({type(error).__name__}: {reason(error)}); -v shows where"))
