"""Where runs happen: in local processes, or on a Dask cluster."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import partial
from numbers import Integral
from typing import Any

from stackelberg.common.errors import InputError
from stackelberg.common.release import on_this_release

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
CONNECT_SECONDS = 10


@contextmanager
def open_executor(workers: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    """The cluster at ``scheduler`` or else ``workers`` local processes, by default one a core.

    Leaving the block abandons whatever has not finished.
    """
    if workers is not None and not (isinstance(workers, Integral) and 1 <= workers <= 1024):
        raise InputError(f"workers: should be a whole number from 1 to 1,024, not {workers!r}")
    with _cluster(scheduler) if scheduler is not None else LocalProcesses(workers) as executor:
        try:
            yield executor
        finally:
            executor.shutdown(wait=False, cancel_futures=True)


def chosen_executor(
    workers: int | None, scheduler: str | None, executor: Executor | None
) -> AbstractContextManager[Executor]:
    """The caller's own ``executor``, which is left open, or else `open_executor`."""
    if sum(choice is not None for choice in (workers, scheduler, executor)) > 1:
        raise InputError("give only one of workers, scheduler and executor")
    if executor is None:
        return open_executor(workers, scheduler)
    if not isinstance(executor, Executor):
        raise InputError(
            "executor: should be a concurrent.futures executor; for Dask, give scheduler"
        )
    return nullcontext(executor)


def submit_safely(
    executor: Executor, function: Callable[..., Any], /, *arguments: Any, **keywords: Any
) -> Future:
    """A task that cannot be sent fails in its future, like any other."""
    try:
        return executor.submit(function, *arguments, **keywords)
    except Exception as error:  # the executor has broken, or the task cannot be pickled
        refused: Future = Future()
        refused.set_exception(error)
        return refused


class LocalProcesses(Executor):
    """A process pool in which a dying process costs only its own task, which is tried once more.

    In an ordinary pool one death fails every task, so each thread here drives a pool of one.
    They are loky's, which take lambdas and need no ``__main__`` guard in the caller's script.
    """

    def __init__(self, workers: int | None = None) -> None:
        import loky

        self._drivers = ThreadPoolExecutor(workers or loky.cpu_count())
        self._pools: dict[int, Any] = {}
        self._lock = threading.Lock()
        self._abandoned = False

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future:
        def attempt() -> Any:
            return self._send(function, *arguments, **keywords).result()

        return self._drivers.submit(self._twice, attempt)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Without ``wait``, tasks in progress are killed."""
        self._drivers.shutdown(wait, cancel_futures=cancel_futures)
        with self._lock:
            self._abandoned = True
            pools, self._pools = self._pools, {}
        for pool in pools.values():
            pool.shutdown(kill_workers=not wait)

    def _twice(self, attempt: Callable[[], Any]) -> Any:
        for _ in range(2):
            try:
                return attempt()
            except BrokenExecutor as error:
                cause = error
                with self._lock:
                    self._pools.pop(threading.get_ident(), None)
        raise BrokenExecutor("its process died twice, by a crash or for lack of memory") from cause

    def _send(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future:
        import loky

        driver = threading.get_ident()
        with self._lock:
            if self._abandoned:
                raise CancelledError
            if driver not in self._pools:
                self._pools[driver] = loky.ProcessPoolExecutor(
                    1, initializer=_serve, initargs=(os.getpid(),), env=ONE_THREAD
                )
            return self._pools[driver].submit(function, *arguments, **keywords)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    import psutil

    def watch() -> None:
        # Not by `os.getppid`, which on Windows goes on naming a dead parent.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class _Cluster(Executor):
    """Dask's executor, made to take the standard arguments."""

    def __init__(self, client: Any) -> None:
        self._executor = client.get_executor(pure=False)

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future:
        # Bound in a partial, or Dask would take keywords such as ``workers`` for its own.
        return self._executor.submit(on_this_release(partial(function, *arguments, **keywords)))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._executor.shutdown(wait=wait and not cancel_futures)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "scheduler: needs Dask; install stackelberg with its 'cluster' extra"
        ) from None
    if not address.strip():
        raise InputError("scheduler: should be an address such as tcp://127.0.0.1:8786")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot reach '{address}': {error}") from None
    with client:
        if not client.nthreads():
            logging.getLogger("stackelberg").warning(
                "The scheduler has no worker yet. Waiting for: dask worker %s --nthreads 1", address
            )
        yield _Cluster(client)
