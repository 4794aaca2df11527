"""Worker processes on this machine, seen from their owner."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO, Any

from msa_cli.batch.workers.child import Reply, WorkerError
from msa_cli.errors import LOG, reason
from msa_cli.runtime.machine import usable_cores, usable_memory

STALL = 60.0  # seconds in which a busy worker must use the processor at all
_MEMORY_A_JOB = 600e6  # bytes
_TICK = 0.25  # seconds
_START = (
    "import sys; sys.path[:] = sys.argv[2:]; from msa_cli.batch.workers.child import serve; serve(int(sys.argv[1]))"
)
_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")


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
        except Exception as error:  # such as an item that does not pickle: raised in the caller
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


def _folder() -> str | None:
    with suppress(OSError):
        return os.getcwd()  # noqa: PTH109
    return None


@dataclass(frozen=True)
class Call:
    """A function, with the surroundings in which it was asked for."""

    function: Callable[[Any], Any]
    timeout: float
    threads: int = 1
    stall: float = field(default_factory=lambda: STALL)
    folder: str | None = field(default_factory=_folder)
    log_level: int = field(default_factory=LOG.getEffectiveLevel)


class WorkerProcess:
    """Runs calls one at a time in a child, which is started when needed and replaced when lost.

    On Linux the child dies with the thread that started it, so one thread, not the main one, makes the calls.
    """

    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None
        self._messages: queue.SimpleQueue[Reply | None] = queue.SimpleQueue()
        self._cancelled = False

    def run(self, call: Call, item: Any) -> Reply:
        request = pickle.dumps(pickle.dumps((call, item)))  # the child can skip a request that it cannot load
        try:
            if self._child is None or self._child.poll() is not None:
                self._start()
        except OSError as error:
            return Reply(error=WorkerError(f"a worker cannot be started: {reason(error)}"))
        assert self._child is not None
        threading.Thread(target=_send, args=(self._child.stdin, request), daemon=True).start()
        # Ticks are counted, not the clock: a suspended job or a sleeping laptop is not a hang.
        waited = silent = 0.0
        while waited < call.timeout and silent < call.stall and not self._cancelled:
            began = time.monotonic()
            try:
                message = self._messages.get(timeout=_TICK)
            except queue.Empty:
                silent += _TICK
                continue
            finally:
                waited += min(time.monotonic() - began, 4 * _TICK)
            if message is _ENDED:
                return Reply(error=WorkerError(f"its worker {_ending(self.stop(grace=5))}"))
            if message is not None:
                return message
            silent = 0.0
        self.stop()
        if silent >= call.stall:
            return Reply(error=WorkerError(f"its worker hung: it did nothing for {call.stall:g} s"))
        return Reply(error=WorkerError(f"it was not done after {call.timeout:g} s; --timeout raises the limit"))

    def cancel(self) -> None:
        """From another thread: make ``run`` return now."""
        self._cancelled = True
        self._messages.put(None)

    def stop(self, grace: float = 0.0) -> int | None:
        """End the child, and give its exit status."""
        child, self._child = self._child, None
        if child is None:
            return None
        with suppress(subprocess.TimeoutExpired):
            child.wait(grace)
        child.kill()
        with suppress(subprocess.TimeoutExpired):  # a read from a lost network disk can outlast even this
            child.wait(5)
        with suppress(OSError):
            child.stdin.close()  # type: ignore[union-attr]
        return child.returncode

    def _start(self) -> None:
        self.stop()
        single = {f"{library}_NUM_THREADS": "1" for library in _THREAD_VARIABLES} | {"VECLIB_MAXIMUM_THREADS": "1"}
        if hasattr(signal, "pthread_sigmask"):  # inherited, so a Ctrl-C cannot catch the child as it starts
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        self._child = subprocess.Popen(
            [sys.executable, "-c", _START, str(os.getpid()), *map(os.path.abspath, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | single,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # Windows' way to the same end
        )
        self._messages = queue.SimpleQueue()
        threading.Thread(target=_receive, args=(self._child.stdout, self._messages), daemon=True).start()


_ENDED = Reply()


def _send(pipe: IO[bytes], request: bytes) -> None:
    with suppress(OSError, ValueError):  # the child is gone, as _receive will find
        pipe.write(request)
        pipe.flush()


def _receive(pipe: IO[bytes], messages: queue.SimpleQueue[Reply | None]) -> None:
    """Pass on the child's replies, and None for each sign of life."""
    try:
        with pipe, suppress(OSError, EOFError, pickle.UnpicklingError):
            while True:
                messages.put(pickle.load(pipe))
    finally:
        messages.put(_ENDED)


def _ending(status: int | None) -> str:
    if status is None or status >= 0:
        return f"ended with status {status}"
    if status == -9:
        return "was killed, perhaps for lack of memory"
    return f"crashed ({signal.strsignal(-status)})"
