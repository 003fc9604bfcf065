"""Where simulation tasks run: on threads here, or on a Dask cluster."""

import os
import queue
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from typing import Any, ClassVar

from ..runtime.errors import SnrxError, quoted
from ..runtime.urgency import give_way

MOST_WORKERS = 1024
CONNECT_SECONDS = 10.0
_NICENESS = 10


class Engine(ABC):
    """Runs tasks. Its futures have `add_done_callback`."""

    # How long a task should take: enough to hide the cost of sending it.
    task_seconds: ClassVar[float]

    @property
    @abstractmethod
    def workers(self) -> int:
        """How many tasks can run at once."""

    @abstractmethod
    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Start a task. An argument that is a finished future stands for its result."""

    def result(self, future: Any) -> Any:
        """A finished task's result, or its exception."""
        return future.result()

    def cancel(self, future: Any) -> None:
        future.cancel()

    @abstractmethod
    def close(self) -> None:
        """Let the workers go, without waiting for them."""


class Threads(Engine):
    """A first-come pool. Unlike the standard library's, it never holds up the program's exit."""

    task_seconds = 0.02

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for _ in range(workers):
            threading.Thread(target=self._serve, name="snrx-simulation", daemon=True).start()

    @property
    def workers(self) -> int:
        return self._workers

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._tasks.put((future, function, arguments))
        return future

    def close(self) -> None:
        for _ in range(self._workers):
            self._tasks.put(None)

    def _serve(self) -> None:
        if sys.platform == "linux":  # elsewhere this would slow the whole process
            with suppress(OSError):
                thread = threading.get_native_id()
                niceness = os.getpriority(os.PRIO_PROCESS, thread) + _NICENESS
                os.setpriority(os.PRIO_PROCESS, thread, niceness)
        while self._run_next():
            pass

    def _run_next(self) -> bool:
        task = self._tasks.get()
        if task is None:
            return False
        give_way()
        future, function, arguments = task
        if future.set_running_or_notify_cancel():
            try:
                given = [item.result() if isinstance(item, Future) else item for item in arguments]
                future.set_result(function(*given))
            except BaseException as error:  # the caller would otherwise wait for ever
                future.set_exception(error)
        return True


class Cluster(Engine):
    """A Dask cluster, which runs a lost worker's tasks again elsewhere."""

    task_seconds = 0.2

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise SnrxError(
                f"The scheduler {quoted(address)} needs Dask, which is not installed. "
                "Install snrx with its dask extra, or leave the scheduler out.",
                "scheduler",
            ) from None
        self._address = address
        self._lost = (distributed.KilledWorker, CancelledError, OSError, ImportError)
        try:
            if not address.strip():  # Dask would fall back on an address of its own
                raise ValueError("blank address")
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
            self._threads = sum(self._client.nthreads().values())
        except (OSError, ValueError) as error:
            raise SnrxError(
                f"No Dask scheduler answers at {quoted(address)}. Check that it is running, and "
                "give its address in the form tcp://HOST:PORT.",
                "scheduler",
            ) from error

    @property
    def workers(self) -> int:
        return max(self._threads, 2)  # a cluster that scales on demand may have none yet

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with self._explained():
            return self._client.submit(function, *arguments, pure=False)

    def result(self, future: Any) -> Any:
        with self._explained():
            return future.result()

    def cancel(self, future: Any) -> None:
        with suppress(SnrxError), self._explained():  # a lost cluster has nothing left to stop
            future.cancel()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, self._lost):
                raise
            raise SnrxError(
                f"The Dask cluster at {quoted(self._address)} could not finish the simulation "
                f"({type(error).__name__}). Check that it is still running and that every worker "
                "has this version of snrx.",
                "scheduler",
            ) from error

    def close(self) -> None:
        self._client.close()


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


# By process, because a forked child inherits the pool but not its threads.
_shared: dict[int, Threads] = {}
_shared_lock = threading.Lock()


def _shared_pool() -> Threads:
    with _shared_lock:
        if os.getpid() not in _shared:
            _shared[os.getpid()] = Threads(usable_cores())
        return _shared[os.getpid()]


@contextmanager
def open_engine(workers: int | None = None, scheduler: str | None = None) -> Iterator[Engine]:
    """The cluster at `scheduler`, or else `workers` threads, or else the pool that all share."""
    if workers is not None and not 1 <= workers <= MOST_WORKERS:
        raise SnrxError(
            f"workers is {quoted(workers)}. Use a whole number from 1 to {MOST_WORKERS:,}, "
            "or leave it out to use every core.",
            "workers",
        )
    if scheduler is not None:
        engine: Engine = Cluster(scheduler)
    elif workers is not None:
        engine = Threads(workers)
    else:
        yield _shared_pool()
        return
    try:
        yield engine
    finally:
        engine.close()
