"""The count of a run over many files."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from msa_cli.config import Config

LOG = logging.getLogger("msa_cli")


class Tally:
    """Warnings and failures also go to the log, as they happen. A front end overrides the last three methods."""

    def __init__(self) -> None:
        self.done = 0
        self.hinted = 0  # inputs with hints from an earlier run
        self.skipped: Counter[str] = Counter()  # by cause
        self.passed_over: defaultdict[str, list[Path]] = defaultdict(list)  # what is no input, by cause
        self.failed: list[str] = []

    def fail(self, line: str) -> None:
        self.failed.append(line)
        LOG.error("error: %s", line)

    def warn(self, line: str) -> None:
        LOG.warning("warning: %s", line)

    def show(self, content: bytes) -> None:
        """Take a result that goes to no file."""

    def progress(self, total: int, doing: str = "") -> AbstractContextManager[Callable[[], None]]:
        """Give a function to call as each of ``total`` files is finished."""
        return nullcontext(lambda: None)

    def prepare_tracker(self, config: "Config") -> None:
        """Get the networks once, before each worker would."""
