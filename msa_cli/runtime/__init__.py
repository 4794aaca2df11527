"""How the program runs: compilation of kernels, threads, the limits of the machine, and timing."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from msa_cli.errors import LOG


@contextmanager
def timed(stage: str) -> Iterator[None]:
    """Log the time of a stage, for ``-v``."""
    began = time.perf_counter()
    yield
    LOG.info("%s: %.3f s", stage, time.perf_counter() - began)
