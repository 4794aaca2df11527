"""The time of each stage, logged for ``-v``."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def timed(stage: str) -> Iterator[None]:
    began = time.perf_counter()
    yield
    logging.getLogger("msa_cli").info("%s: %.3f s", stage, time.perf_counter() - began)
