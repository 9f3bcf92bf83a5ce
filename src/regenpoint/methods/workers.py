"""This process, local cores or a Dask cluster, behind one ordered map."""

from __future__ import annotations

import os
import pickle
import signal
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, TypeVar

from regenpoint.errors import InputError, LimitError, Place, SolverError, shorten
from regenpoint.version import __version__

MOST_JOBS = 1024
_CONNECT_SECONDS = 5
_WORKERLESS_SECONDS = 60
_TASKS_AHEAD = 3  # for each worker

_Shared = TypeVar("_Shared")
_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")


class Workers:
    """Runs tasks in this process. The subclasses run them elsewhere."""

    @property
    def size(self) -> int:
        """How many tasks can run at once."""
        return 1

    def map(
        self,
        function: Callable[[_Shared, _Task], _Outcome],
        shared: _Shared,
        tasks: Iterable[_Task],
    ) -> Iterator[_Outcome]:
        """Yield ``function(shared, task)`` for each task, in order.

        Only a few tasks are drawn ahead, so ``tasks`` may be endless, and closing the iterator
        drops the rest. A worker unpickles ``shared`` once, so what it caches on it lasts.
        """
        for task in tasks:
            yield function(shared, task)

    def close(self) -> None:
        pass


@contextmanager
def open_workers(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """``jobs`` local processes, or the cluster of a Dask scheduler, or else this process."""
    if jobs is not None and (isinstance(jobs, bool) or not isinstance(jobs, int) or jobs < 1):
        raise InputError(f"jobs is {shorten(repr(jobs))}, but must be a whole number, 1 or more")
    if jobs is not None and jobs > MOST_JOBS:
        raise LimitError(f"jobs may be {MOST_JOBS:,} at most. For more, use a Dask scheduler")
    if jobs is not None and scheduler is not None:
        raise InputError("give jobs for local cores or a scheduler for a cluster, not both")
    workers = Workers()
    if scheduler is not None:
        workers = _Cluster(scheduler)
    elif jobs is not None and jobs > 1:
        workers = _Cores(jobs)
    try:
        yield workers
    finally:
        workers.close()


class _Remote(Workers):
    def map(
        self,
        function: Callable[[_Shared, _Task], _Outcome],
        shared: _Shared,
        tasks: Iterable[_Task],
    ) -> Iterator[_Outcome]:
        work = pickle.dumps((function, shared))
        ahead = _TASKS_AHEAD * self.size
        pending: deque[Any] = deque()
        try:
            for task in tasks:
                pending.append(self._submit(__version__, work, pickle.dumps(task)))
                if len(pending) >= ahead:
                    yield self._outcome(pending.popleft())
            while pending:
                yield self._outcome(pending.popleft())
        finally:
            for future in pending:
                self._drop(future)

    def _submit(self, *arguments: object) -> Any:
        raise NotImplementedError

    def _outcome(self, future: Any) -> Any:
        raise NotImplementedError

    def _drop(self, future: Any) -> None:
        """Give up a task whose outcome nobody will ask for."""


class _Cores(_Remote):
    def __init__(self, jobs: int) -> None:
        # Unlike multiprocessing's, these processes do not run the user's script again.
        from joblib.externals.loky import ProcessPoolExecutor

        one_thread = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"], "1")
        self._jobs = min(jobs, max(2, os.cpu_count() or 1))
        self._executor = ProcessPoolExecutor(
            self._jobs, initializer=_leave_interrupts_to_parent, env=one_thread
        )

    @property
    def size(self) -> int:
        return self._jobs

    def _submit(self, *arguments: object) -> Any:
        with _lost_process_reported():
            return self._executor.submit(_run, *arguments)

    def _outcome(self, future: Any) -> Any:
        with _lost_process_reported():
            return future.result()

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


class _Cluster(_Remote):
    """The scheduler gives the tasks of a worker that is lost to the others."""

    def __init__(self, address: str) -> None:
        place = Place("--scheduler")
        try:
            from distributed import Client
        except ImportError:
            message = "this needs Dask. Install the extra, in a clone with: pip install '.[dask]'"
            raise InputError(message, place) from None
        host, _, port = str(address).rpartition("://")[2].rpartition(":")
        if not host or not port.isdecimal():
            message = f"cannot read '{shorten(address)}'. Write it as tcp://HOST:8786"
            raise InputError(message, place)
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, OverflowError) as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {shorten(address)} ({shorten(error, 100)}). "
                "Check the address that 'dask scheduler' printed",
                place,
            ) from None

    @property
    def size(self) -> int:
        return max(1, self._threads())

    def _threads(self) -> int:
        with _lost_cluster_reported(self._client):
            return int(sum(self._client.nthreads().values()))

    def _submit(self, *arguments: object) -> Any:
        with _lost_cluster_reported(self._client):
            return self._client.submit(_run, *arguments, pure=False)

    def _outcome(self, future: Any) -> Any:
        last_worker_seen = time.monotonic()
        while True:
            with _lost_cluster_reported(self._client):
                try:
                    return future.result(timeout=2)
                except TimeoutError:
                    pass
            if self._threads():
                last_worker_seen = time.monotonic()
            elif time.monotonic() - last_worker_seen > _WORKERLESS_SECONDS:
                raise SolverError(
                    f"the cluster has had no worker for {_WORKERLESS_SECONDS} s. "
                    "Start one with 'dask worker ADDRESS' and run again"
                )

    def _drop(self, future: Any) -> None:
        future.release()

    def close(self) -> None:
        self._client.close()


@contextmanager
def _lost_process_reported() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor:
        message = "a worker process died, perhaps for lack of memory. Run again with fewer jobs"
        raise SolverError(message) from None


@contextmanager
def _lost_cluster_reported(client: Any) -> Iterator[None]:
    from distributed import KilledWorker

    try:
        yield
    except KilledWorker:
        message = "one task killed several workers in turn, perhaps for lack of memory"
        raise SolverError(f"{message}. Give each worker more") from None
    except Exception as error:
        # A client that has lost its scheduler closes, and then fails in several ways.
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        message = f"the connection to the scheduler was lost ({shorten(error, 100)})"
        raise SolverError(f"{message}. Start it again and run again") from None


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _run(version: str, work: bytes, task: bytes) -> Any:
    if version != __version__:
        raise SolverError(
            f"a worker has regenpoint {__version__}, but this machine has {version}. "
            "Install the same version everywhere"
        )
    function, shared = _unpickled(work)
    return function(shared, pickle.loads(task))


@lru_cache(maxsize=2)
def _unpickled(work: bytes) -> Any:
    return pickle.loads(work)
