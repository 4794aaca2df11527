"""Worker processes on a Dask cluster.

Each thread of a Dask worker hands its calls to a process of its own, so a file that hangs or crashes costs what
it does on one machine, and not the Dask worker.
"""

import logging
import pickle
import secrets
import threading
import time
from collections.abc import Callable, Generator, Sequence
from itertools import islice
from typing import Any

from msa_cli._version import __version__
from msa_cli.batch.workers.child import Reply, WorkerError
from msa_cli.batch.workers.pool import Call, WorkerProcess
from msa_cli.errors import LOG, ConfigError, MsaError, reason

_RETRIES = 2
_IN_FLIGHT = 3  # inputs for each thread of the cluster
_CONNECT = 15.0  # seconds
_LOOK = 5.0  # seconds between looks at the cluster's size
_POLL = 0.05
_LINGER = 5.0  # seconds for which an idle process keeps its models

_local = threading.local()


def map_on_cluster(
    function: Callable[[Any], Any], items: Sequence[Any], address: str, timeout: float
) -> Generator[tuple[int, Reply], None, None]:
    """Each item's index and reply. Dask reruns the work of a lost worker; any other fault of its is retried."""
    client = _connect(address)
    import distributed

    call, run = Call(function, timeout), secrets.token_hex(4)
    waiting, running = iter(enumerate(items)), dict[Any, int]()
    threads, looked = -1, -_LOOK
    try:
        while True:
            if time.monotonic() > looked + _LOOK:
                before, threads, looked = threads, sum(client.nthreads().values()), time.monotonic()
                if before and not threads:
                    LOG.warning("%s has no workers; waiting for one", address)
            for index, item in islice(waiting, max(0, _IN_FLIGHT * max(threads, 1) - len(running))):
                key = f"msa-{run}-{index}"
                running[client.submit(_run, __version__, pickle.dumps((call, item)), key=key, retries=_RETRIES)] = index
            if not running:
                return
            time.sleep(_POLL)
            for future in [future for future in running if future.done()]:
                if (reply := _collect(future)) is not None:
                    yield running.pop(future), reply
    except (OSError, RuntimeError, distributed.CancelledError, distributed.client.ClosedClientError):
        raise MsaError(f"{address}: the scheduler was lost; run the command again to do the rest") from None
    finally:
        client.close(timeout=_CONNECT)


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise ConfigError("--scheduler needs Dask: pip install --prefer-binary distributed") from None
    # Dask's tracebacks repeat what we say in a line, and it gives some of its loggers a level of their own.
    for name in ("distributed", *logging.root.manager.loggerDict):
        if name.partition(".")[0] == "distributed":
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        return distributed.Client(address, timeout=_CONNECT, set_as_default=False)
    except ValueError as error:
        raise ConfigError(f"{address}: is not the address of a scheduler: {reason(error)}") from None
    except (OSError, RuntimeError):
        raise MsaError(f"{address}: no Dask scheduler answers there") from None


def _collect(future: Any) -> Reply | None:
    """The reply of a finished future; None if it was lost with its worker, and is being made again."""
    import distributed

    if future.status == "error":
        error = future.exception()
        if isinstance(error, distributed.KilledWorker):
            return Reply(error=WorkerError("several Dask workers were lost while they had it"))
        return Reply(error=WorkerError(f"it failed on the cluster: {reason(error)}"))
    try:
        return future.result(timeout=_CONNECT)
    except TimeoutError:
        return None


def _run(version: str, request: bytes) -> Reply:
    """What a Dask worker's thread does. As bytes, the call and its item are safe from Dask's search for tasks."""
    if version != __version__:
        raise MsaError(f"a worker has msa {__version__}, not {version}")
    if not hasattr(_local, "process"):
        _local.process = WorkerProcess()
    else:
        _local.idle.cancel()
        _local.idle.join()
    try:
        return _local.process.run(*pickle.loads(request))
    finally:
        _local.idle = threading.Timer(_LINGER, _local.process.stop)
        _local.idle.daemon = True
        _local.idle.start()
