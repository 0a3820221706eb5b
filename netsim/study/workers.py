"""The engines. Each has named workers, and a worker is one process that does one run at a time.

Named workers, and not one shared queue, let a drop's runs go to the process that already holds its beams.
"""

import abc
import contextlib
import gc
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any

import loky

from netsim.errors import RunError, ScenarioError
from netsim.feedback import logger, note

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# A worker keeps a drop's beams on purpose. loky would take that for a leak, warn, and start it anew.
_NO_LEAK_CHECK = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
_CONNECT_S = 5


class WorkerDied(Exception):
    """The process that had this run is gone."""


class Workers(abc.ABC):
    tries: int  # of a run whose worker dies

    @abc.abstractmethod
    def names(self) -> list[str]: ...

    @abc.abstractmethod
    def submit(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Any: ...

    @abc.abstractmethod
    def result(self, worker: str, future: Any) -> Any: ...

    def close(self) -> None:
        """End whatever was started."""
        return


@contextlib.contextmanager
def open_workers(jobs: int | None, scheduler: str | None) -> Iterator[Workers]:
    if jobs and scheduler:
        note("--jobs has no effect: with --scheduler, the cluster's workers do the runs.")
    workers: Workers
    if scheduler:
        workers = _Cluster(scheduler)
    elif multiprocessing.current_process().daemon:
        if jobs and jobs > 1:
            note("--jobs has no effect: a daemonic process can start no others, so it does the runs itself.")
        workers = _ThisProcess()
    else:
        workers = _Processes(jobs or loky.cpu_count())
    with contextlib.closing(workers):
        yield workers


class _ThisProcess(Workers):
    tries = 1

    def names(self) -> list[str]:
        return ["here"]

    def submit(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Any:
        """The work waits for `result`, so that the run before it is saved first."""
        future: Future[Callable[[], Any]] = Future()
        future.set_result(lambda: function(*arguments))
        return future

    def result(self, worker: str, future: Any) -> Any:
        return future.result()()


class _Processes(Workers):
    tries = 2

    def __init__(self, count: int) -> None:
        self._count = count
        self._executors: dict[str, Any] = {}
        self._earlier_threads = set(threading.enumerate())

    def names(self) -> list[str]:
        return [str(worker) for worker in range(self._count)]

    def submit(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Any:
        if worker in self._executors:
            try:
                return self._executors[worker].submit(function, *arguments)
            except loky.BrokenProcessPool:  # it died while it was idle
                self._discard(worker)
        with _ignoring_interrupts():  # the worker inherits this, and leaves Ctrl-C to its parent
            self._executors[worker] = loky.ProcessPoolExecutor(
                1,
                initializer=_start_worker,
                initargs=(os.getpid(), worker == "0"),
                env=_ONE_THREAD | _NO_LEAK_CHECK,
            )
            return self._executors[worker].submit(function, *arguments)

    def result(self, worker: str, future: Any) -> Any:
        try:
            return future.result()
        except loky.BrokenProcessPool:
            self._discard(worker)
            raise WorkerDied from None

    def close(self) -> None:
        for worker in list(self._executors):
            self._discard(worker)
        # These threads free the queues' semaphores. If the program ends meanwhile, loky warns of a leak.
        for thread in set(threading.enumerate()) - self._earlier_threads:
            if thread.name == "QueueFeederThread":
                thread.join(1)

    def _discard(self, worker: str) -> None:
        self._executors.pop(worker).shutdown(kill_workers=True)


class _Cluster(Workers):
    tries = 5  # its workers also end for reasons of their own, such as a time limit

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise ScenarioError("--scheduler needs Dask. Install netsim with its extra 'cluster'.") from None
        self._address, self._killed = address, distributed.KilledWorker
        try:
            distributed.comm.get_address_host_port(address, strict=False)
            self._client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except ValueError as error:
            raise ScenarioError(f"--scheduler {address}: {error}. Write it as tcp://HOST:PORT.") from None
        except OSError:
            raise RunError(
                f"no Dask scheduler answered at {address} within {_CONNECT_S} s. Check the address, and "
                "that `dask scheduler` is running."
            ) from None

    def names(self) -> list[str]:
        with self._reporting():
            return sorted(self._client.nthreads())

    def submit(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Any:
        with self._reporting():
            return self._client.submit(function, *arguments, workers=[worker], pure=False)

    def result(self, worker: str, future: Any) -> Any:
        """A result stays on its worker until it is fetched, and is lost with it."""
        patience_s = _CONNECT_S
        while True:
            with self._reporting(), contextlib.suppress(TimeoutError):
                return future.result(timeout=patience_s)
            if worker not in self.names():
                future.cancel()
                raise WorkerDied
            patience_s *= 2

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._client.close(timeout=_CONNECT_S)

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except self._killed:
            raise WorkerDied from None
        except RunError:
            raise
        except Exception as error:
            raise RunError(
                f"the cluster at {self._address} failed: {type(error).__name__}: {error}. "
                "Check that it is up and has netsim installed, then repeat the command."
            ) from None


@contextlib.contextmanager
def _ignoring_interrupts() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _start_worker(parent: int, speaks: bool) -> None:
    def watch_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.25)
        os._exit(1)

    for number in (signal.SIGINT, signal.SIGTERM):  # the parent saves what is finished, then ends its workers
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=watch_parent, daemon=True).start()
    gc.set_threshold(50_000)  # the imports make many objects and no garbage
    if not speaks:  # one note on compiling is enough
        logger.setLevel(logging.ERROR)
