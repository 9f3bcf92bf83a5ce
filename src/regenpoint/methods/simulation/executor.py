"""Where replications run: threads on this machine, or a Dask cluster. The outcomes are the same."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from regenpoint.methods.simulation.engine import Engine, Observations, Replication, StoppingRule
from regenpoint.methods.simulation.intervals import REPLICATIONS
from regenpoint.methods.workers import MOST_JOBS, Workers, open_workers

Task: TypeAlias = tuple[Replication, StoppingRule]

# A task of fewer steps is over before another thread, or another machine, has it.
_STEPS_FOR_THREADS = 10_000
_STEPS_FOR_CLUSTER = 100_000


@dataclass(frozen=True)
class Executor:
    workers: Workers
    least_steps: int

    def run(self, engine: Engine, tasks: Sequence[Task]) -> Iterator[Observations]:
        """The observations of each task, in order."""
        workers = self.workers if tasks[0][1].steps >= self.least_steps else Workers()
        size = max(1, len(tasks) // (8 * workers.size))
        groups = (tasks[start : start + size] for start in range(0, len(tasks), size))
        for observations in workers.map(_advance_all, engine, groups):
            yield from observations


@contextmanager
def open_executor(jobs: int | None, scheduler: str | None) -> Iterator[Executor]:
    """With neither argument, all the cores that this process may use."""
    if jobs is None and scheduler is None:
        from joblib import cpu_count

        jobs = min(cpu_count(), REPLICATIONS)
    if scheduler is None and isinstance(jobs, int) and 1 < jobs <= MOST_JOBS:
        with closing(_Threads(min(jobs, REPLICATIONS))) as threads:
            yield Executor(threads, _STEPS_FOR_THREADS)
    else:
        with open_workers(jobs, scheduler) as workers:
            yield Executor(workers, _STEPS_FOR_CLUSTER)


class _Threads(Workers):
    """The inner loops release Python's lock, and threads start at once and share the model."""

    def __init__(self, count: int) -> None:
        self._count, self._executor = count, ThreadPoolExecutor(count)

    @property
    def size(self) -> int:
        return self._count

    def map(self, function: Callable[..., Any], shared: Any, tasks: Iterable[Any]) -> Iterator[Any]:
        return self._executor.map(partial(function, shared), tasks)

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


def _advance_all(engine: Engine, tasks: Sequence[Task]) -> list[Observations]:
    return [engine.advance(replication, rule) for replication, rule in tasks]
