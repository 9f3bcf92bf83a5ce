"""The work behind one view: its last good result, and what is being done to replace it."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from regenpoint import Cancelled, InputError
from regenpoint.frontend import Problem
from regenpoint.workbench.worker import Job, Worker

_Value = TypeVar("_Value")
_QUIET_SECONDS = 0.4


class Computation(Generic[_Value]):
    """Of several requests in quick succession, only the last is sure to be computed."""

    def __init__(self, worker: Worker, changed: Callable[[], None]) -> None:
        self.result: _Value | None = None
        self.basis: tuple[Any, ...] = ()  # the arguments that gave the result
        self.problems: tuple[Problem, ...] = ()
        self._worker, self._changed = worker, changed
        self._wanted: Job | None = None
        self._asked_at = 0.0
        self._loop: asyncio.Task[None] | None = None

    @property
    def is_running(self) -> bool:
        return self._wanted is not None

    @property
    def is_long(self) -> bool:
        """Whether it has run long enough for its progress to be worth showing."""
        return self.is_running and time.monotonic() - self._asked_at > _QUIET_SECONDS

    @property
    def progress(self) -> float | None:
        return self._wanted.progress if self._wanted else None

    def start(self, task: Callable[..., _Value], *arguments: Any) -> None:
        self.cancel()
        was_running = self.is_running
        self._wanted, self._asked_at = Job(task, arguments), time.monotonic()
        if not was_running:
            self._loop = asyncio.create_task(self._follow())

    def cancel(self) -> None:
        if self._wanted is not None:
            self._wanted.is_cancelled = True

    async def run(self, task: Callable[..., _Value], *arguments: Any) -> _Value:
        """Start, and wait for the result. A later request cancels this one."""
        self.start(task, *arguments)
        job = self._wanted
        assert job is not None and self._loop is not None
        await asyncio.shield(self._loop)
        if self.basis is job.arguments and self.result is not None:
            return self.result
        raise Cancelled if job.is_cancelled else InputError(self.problems)

    async def _follow(self) -> None:
        while (job := self._wanted) is not None:
            try:
                self.result = await self._worker.run(job)
                self.basis, self.problems = job.arguments, ()
            except InputError as error:
                self.problems = error.problems if job is self._wanted else self.problems
            except Cancelled:
                self.problems = ()
            if job is self._wanted:
                self._wanted = None
            self._changed()
