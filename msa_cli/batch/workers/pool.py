"""Worker processes on this machine."""

import queue
import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from typing import Any

from msa_cli.batch.workers.outcome import Reply
from msa_cli.batch.workers.process import Call, WorkerProcess
from msa_cli.runtime.machine import usable_cores, usable_memory

_MEMORY_A_JOB = 600e6


def default_jobs() -> int:
    """One for each core, or as many as there is memory for."""
    return max(1, int(min(usable_cores(), usable_memory() / _MEMORY_A_JOB)))


def _next(done: "queue.SimpleQueue[Any]") -> Any:
    """Wait in short spells: on Windows, Ctrl-C cannot break into a wait."""
    while True:
        with suppress(queue.Empty):
            return done.get(timeout=0.2)


def map_in_pool(
    function: Callable[[Any], Any], items: Sequence[Any], jobs: int | None, timeout: float
) -> Generator[tuple[int, Reply], None, None]:
    """Each item's index and reply. The cores are shared out, so that all threads together do not exceed them."""
    count = min(jobs or default_jobs(), len(items))
    call = Call(function, timeout, threads=max(1, usable_cores() // count))
    todo: queue.SimpleQueue[int | None] = queue.SimpleQueue()
    done: queue.SimpleQueue[tuple[int, Reply] | Exception] = queue.SimpleQueue()
    closing = threading.Event()

    def attend(process: WorkerProcess) -> None:
        try:
            while (index := todo.get()) is not None and not closing.is_set():
                done.put((index, process.run(call, items[index])))
        except Exception as error:  # such as an item that does not pickle: the caller's to hear of
            done.put(error)
        finally:
            process.stop()

    processes = [WorkerProcess() for _ in range(count)]
    threads = [threading.Thread(target=attend, args=(process,), daemon=True) for process in processes]
    ahead = 2 * count  # so that replies cannot pile up before a slow reader
    try:
        for index in range(min(ahead, len(items))):
            todo.put(index)
        for thread in threads:
            thread.start()
        for index in range(ahead, ahead + len(items)):
            finished = _next(done)
            if isinstance(finished, Exception):
                raise finished
            todo.put(index if index < len(items) else None)
            yield finished
    finally:
        closing.set()
        for process in processes:
            todo.put(None)
            process.cancel()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()
