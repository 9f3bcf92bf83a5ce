"""The options of a computation, declared once for every method."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from regenpoint.errors import Cancelled


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to solve. With ``exact_only``, ``SolverError`` is raised if no exact method succeeds.

    The fields from ``seed`` to ``budget`` matter only if the answer is simulated.
    """

    method: str | None = None
    seed: int = 0
    precision: float = 0.01
    jobs: int | None = None
    scheduler: str | None = None
    budget: int | None = None  # events for each point
    measures: tuple[str, ...] | None = None  # None for all. Terms that none needs may be NaN.
    columns: tuple[str, ...] = ()  # over time: the probabilities and ``total_M`` that are asked for
    progress: Callable[[float], None] | None = None  # given the share done, from 0 to 1
    cancel: Callable[[], bool] | None = None  # true when the caller wants the work to stop
    interruptible: bool = False  # cancel or Ctrl-C ends a simulation with its estimate so far
    exact_only: bool = False
    hurried: bool = False  # over time: simulate what would take minutes to compute

    def __getstate__(self) -> dict[str, object]:
        """The caller's functions stay in the caller's process."""
        return {**vars(self), "progress": None, "cancel": None}

    def check_cancel(self) -> None:
        if self.cancel is not None and self.cancel():
            raise Cancelled("the computation was cancelled")

    def parts(self, count: int) -> list[Options]:
        """The options of equal parts of the work, each of which reports its own share."""

        def report(done: int, share: float) -> None:
            self.report((done + share) / count)

        return [replace(self, progress=partial(report, done)) for done in range(count)]

    def report(self, share: float) -> None:
        """Pass on the share of the work that is done, or raise ``Cancelled``."""
        self.check_cancel()
        if self.progress is not None:
            self.progress(share)
