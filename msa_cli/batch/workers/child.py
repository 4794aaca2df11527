"""A worker process, seen from inside: it answers pickled calls until its owner goes."""

import gc
import logging
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from msa_cli.errors import LOG, MsaError, reason
from msa_cli.runtime.threads import limit_threads, share_one_heap

_PULSE = 1.0  # seconds
_PR_SET_PDEATHSIG = 1


class WorkerError(MsaError):
    """The work on an input crashed, hung or met a fault of ``msa``. The message does not name the input."""


@dataclass(frozen=True)
class Reply:
    """What a call gave, as it travels between processes."""

    value: Any = None
    error: MsaError | None = None
    log: tuple[tuple[int, str], ...] = ()  # the level and text of what it logged


def attempt(function: Callable[[Any], Any], item: Any) -> Reply:
    """Call the function, and turn any exception into the reply's error."""
    try:
        return Reply(function(item))
    except MsaError as error:
        return Reply(error=error.with_traceback(None))
    except MemoryError:
        return Reply(error=WorkerError("there is not enough memory"))
    except Exception as error:  # a fault of ours must not cost the other inputs
        for line in traceback.format_exc().splitlines():
            LOG.info("%s", line)
        return Reply(error=WorkerError(f"internal error ({type(error).__name__}: {reason(error)}); -v shows where"))


class _Log(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[tuple[int, str]] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append((record.levelno, record.getMessage()))


def serve(owner: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the owner, which then ends us
    _die_with_owner()
    gc.set_threshold(200_000)  # as in the command itself
    share_one_heap()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # a library that prints must not garble the replies
    sending = threading.Lock()

    def send(message: Reply | None) -> None:
        content = pickle.dumps(message)
        with sending:
            try:
                replies.write(content)
                replies.flush()
            except OSError:
                os._exit(1)

    threading.Thread(target=_watch, args=(owner, send), daemon=True).start()
    log = _Log()
    logger = LOG
    logger.handlers[:] = [log]
    logger.propagate = False
    while True:
        try:
            request = pickle.load(requests)
        except (EOFError, pickle.UnpicklingError):
            os._exit(0)
        send(replace(attempt(_answer, request), log=tuple(log.lines)))
        log.lines.clear()
        gc.collect()  # cycles may hold a song's arrays
        if not gc.get_freeze_count():
            gc.freeze()  # what is left is modules and models, which need no second look


def _answer(request: bytes) -> Any:
    call, item = pickle.loads(request)
    LOG.setLevel(call.log_level)
    limit_threads(call.threads)
    if call.folder:
        with suppress(OSError):  # another machine may lack it, and still have the absolute paths
            os.chdir(call.folder)
    return call.function(item)


def _die_with_owner() -> None:
    """Linux can end us even while a hung library holds the GIL."""
    if sys.platform == "linux":
        import ctypes

        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))


def _watch(owner: int, send: Callable[[None], None]) -> None:
    """Give a sign of life while the other threads compute, and end the process once it is an orphan."""
    used = 0.0
    while os.name != "posix" or os.getppid() == owner:
        time.sleep(_PULSE)
        times = os.times()
        now = time.process_time() - time.thread_time() + times.children_user
        if now > used + 0.002:
            used = now
            send(None)
    os._exit(1)
