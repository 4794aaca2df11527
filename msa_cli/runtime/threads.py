"""Threads for the stages of one song.

BLAS is held to one thread and work is cut into pieces that do not depend on the number of cores, so a result
is the same to the last bit however many threads made it.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import copy_context
from functools import cache
from typing import Any, TypeVar

from msa_cli.runtime.machine import usable_cores

Item = TypeVar("Item")
Value = TypeVar("Value")

_MOST_THREADS = 8  # no stage has more large pieces
_M_ARENA_MAX = -8  # from malloc.h
_limit: int | None = None
_inside = threading.local()

_blas_turn = threading.Lock()
_blas_users: list[int] = []  # the threads inside ``serial_blas``
_blas_limit = ExitStack()  # closing it gives BLAS its threads back


def limit_threads(count: int | None) -> None:
    """Set how many threads a song may use in this process; None means one for each usable core."""
    global _limit
    _limit = count


def share_one_heap() -> None:
    """For a process of our own. glibc gives each thread a heap that no other reuses: 80 MB more a song on two cores."""
    if sys.platform == "linux":
        import ctypes

        with suppress(OSError, AttributeError):  # another C library
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _threads_allowed() -> int:
    return 1 if getattr(_inside, "pool", False) else _limit or usable_cores()


def thread_map(function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    """``function`` of each item, in order. A call from inside another runs on that one's thread."""
    work = list(items)
    count = min(_threads_allowed(), _MOST_THREADS, len(work))
    if count <= 1:
        return [function(item) for item in work]
    pool = ThreadPoolExecutor(count, initializer=setattr, initargs=(_inside, "pool", True))
    try:
        return list(pool.map(function, work))
    finally:
        pool.shutdown(cancel_futures=True)


def side_by_side(first: Callable[[], Item], second: Callable[[], Value]) -> tuple[Item, Value]:
    """The values of two independent steps, at once if a second thread may be used. Each may use threads itself."""
    if _threads_allowed() < 2:
        return first(), second()
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(second)
        return first(), other.result()


def in_halves(function: Callable[[slice], object], count: int, *, worth_it: bool) -> None:
    """Call ``function`` on all of ``range(count)``: on both halves at once if a second thread may be used.

    It is for jobs of about a millisecond, for which ``thread_map`` starts too slowly.
    """
    if not worth_it or count < 2 or _threads_allowed() < 2:
        function(slice(None))
        return
    # The context carries NumPy's handling of floating-point errors.
    other = _second_thread(os.getpid()).submit(copy_context().run, function, slice(count // 2, None))
    try:
        function(slice(count // 2))
    finally:
        other.result()


@cache
def _second_thread(_process: int) -> ThreadPoolExecutor:
    """A forked process inherits no threads, so each has its own."""
    return ThreadPoolExecutor(1)


@cache
def _blas() -> Any:
    import numpy  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread. Blocks may overlap in several threads; the last to end restores the host's setting.

    Some BLAS libraries have one limit for the process, and others one for each thread. A passing thread sets and
    restores the first kind, since it cannot touch the second kind for anyone else. Each block sets the second itself.
    """

    def limit_process() -> None:
        _blas_limit.callback(_blas().limit(limits=1, user_api="blas").restore_original_limits)

    with _blas_turn:
        if not _blas_users:
            _in_passing_thread(limit_process)
        _blas_users.append(threading.get_ident())
    try:
        with _blas().limit(limits=1, user_api="blas"):
            yield
    finally:
        with _blas_turn:
            _blas_users.remove(threading.get_ident())
            if not _blas_users:
                _in_passing_thread(_blas_limit.close)


def _in_passing_thread(function: Callable[[], None]) -> None:
    thread = threading.Thread(target=function)
    thread.start()
    thread.join()


def _forget_other_threads() -> None:
    """In a forked process, their blocks of ``serial_blas`` never end."""
    if _blas_users:
        _blas_users[:] = [user for user in _blas_users if user == threading.get_ident()]
        if not _blas_users:
            _in_passing_thread(_blas_limit.close)


def make_fork_wait_for(lock: Any) -> None:
    """A process forked while another thread holds ``lock`` would otherwise wait for it for ever.

    A fork takes the locks in reverse order of registration. So it holds those of ``logging`` and
    ``concurrent.futures``, which this module has imported, only after ours, whose holder may need them.
    """
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)


make_fork_wait_for(_blas_turn)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_other_threads)
