"""Running a function over many inputs: in this process, in a pool of processes, or on a Dask cluster.

An input that crashes or hangs must cost only itself. Neither Pebble 5.2 nor loky 3.7 keeps that promise:

- Neither can start a process inside a Dask worker, which is a daemon.
- Neither notices a worker that has stopped using the processor.
- Pebble runs a user's script again in each worker, unless the script has a ``__main__`` guard.
- Under loky, as under ``concurrent.futures``, one crash fails all pending inputs.
"""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Generic, TypeVar

from msa_cli.batch.workers.child import Reply, attempt
from msa_cli.batch.workers.cluster import map_on_cluster
from msa_cli.batch.workers.pool import map_in_pool
from msa_cli.errors import LOG, MsaError

TIMEOUT = 3600.0  # seconds for one input

Item = TypeVar("Item")
Value = TypeVar("Value")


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


@dataclass(frozen=True)
class Workers:
    """Where work runs: in ``jobs`` processes (None: one a core), or on the Dask ``scheduler`` at an address."""

    jobs: int | None = None
    scheduler: str | None = None
    timeout: float | None = None

    def map(
        self, function: Callable[[Item], Value], items: Sequence[Item], *, isolate: bool = True
    ) -> Generator[Outcome[Item, Value], None, None]:
        """An outcome for each item, as each finishes. Closing the generator ends the workers.

        An item that raises, hangs or kills its process gives an outcome with an error, and the rest go on.
        ``function``, the items and the values must pickle. Without ``isolate`` the work is done in this process,
        which starts sooner, unless a scheduler or a timeout was asked for.
        """
        if not items:
            return
        timeout = self.timeout or TIMEOUT
        replies: Generator[tuple[int, Reply], None, None]
        if self.scheduler:
            replies = map_on_cluster(function, items, self.scheduler, timeout)
        elif isolate or self.timeout:
            replies = map_in_pool(function, items, self.jobs, timeout)
        else:
            replies = ((index, attempt(function, item)) for index, item in enumerate(items))
        with closing(replies):
            for index, reply in replies:
                for level, text in reply.log:
                    LOG.log(level, "%s", text)
                yield Outcome(index, items[index], reply.value, reply.error)


def in_order(outcomes: Iterable[Outcome[Item, Value]]) -> Iterator[Outcome[Item, Value]]:
    """The outcomes in the order of their items, each as soon as those before it are in."""
    early, due = {}, 0
    for outcome in outcomes:
        early[outcome.index] = outcome
        while due in early:
            yield early.pop(due)
            due += 1
