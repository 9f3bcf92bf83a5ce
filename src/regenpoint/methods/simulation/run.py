"""One simulation of one model at one point: when it stops, and what it says of that."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping

from regenpoint.errors import Cancelled, LimitError
from regenpoint.methods.simulation.engine import Engine
from regenpoint.methods.simulation.executor import Executor
from regenpoint.methods.simulation.intervals import FEW_EPISODES, REPLICATIONS
from regenpoint.methods.simulation.replications import Session, Work

PRECISION, BUDGET, INTERRUPT = "precision", "budget", "interrupt"


class Estimator(ABC):
    def __init__(self, session: Session) -> None:
        self._session = session

    @abstractmethod
    def work(self) -> Work:
        """Ends when the figures that were asked of it are precise enough."""

    @abstractmethod
    def relative_errors(self) -> Mapping[str, float]:
        """Of the figures that were asked of it, by their names."""

    def error_ratio(self) -> float:
        """The worst of those errors, over the precision."""
        return max(self.relative_errors().values(), default=0.0) / self._session.precision


class Run:
    """Estimators take turns, and share one budget. ``report`` may raise ``Cancelled``."""

    def __init__(
        self,
        engine: Engine,
        executor: Executor,
        *,
        seed: int,
        precision: float,
        budget: int,
        report: Callable[[float], None],
    ) -> None:
        self.session = Session(engine, executor, seed, precision, budget, self._on_progress)
        self._report, self._expected = report, float(budget)
        self.stopped_by, self._limit = INTERRUPT, ""
        self.interruption: BaseException = KeyboardInterrupt()

    def finish(self, estimators: Iterable[Estimator], *, interruptible: bool = False) -> None:
        """With ``interruptible``, Ctrl-C or a cancellation leaves the estimates so far."""
        try:
            self._take_turns(dict.fromkeys(estimators, 0))
        except (KeyboardInterrupt, Cancelled) as interruption:
            if not (interruptible and self.session.events):
                raise
            self.interruption = interruption

    def stop_at_limit(self, limit: str) -> None:
        """Record that something other than the events ran out."""
        self.stopped_by, self._limit = BUDGET, limit

    def unfinished(self, goal: str) -> BaseException:
        """What to raise if the run ended before every replication had reached this once."""
        if self.stopped_by == INTERRUPT:
            return self.interruption
        return LimitError(
            f"the budget of {self.session.budget:,} events ran out before {REPLICATIONS} runs had "
            f"reached {goal}, or raise --budget"
        )

    def catch_up(self, levels: Mapping[tuple[int, ...], int]) -> None:
        """Lengthen the replications to those of another point, as far as the budget allows."""
        session = self.session
        for name, sample in session.samples.items():
            if sample.level < levels[name] and self.stopped_by == PRECISION:
                work = sample.extend_to(levels[name])
                while session.steps < session.budget and _take_turn(work):
                    pass

    def notes(self, claim: str) -> list[str]:
        """``claim`` says what holds if the precision was reached, with ``{}`` in its place."""
        session = self.session
        reached = claim.replace("{}", percent(session.precision))
        reason = {
            PRECISION: f"Stopped at the precision: {reached}.",
            BUDGET: f"Stopped at {self._limit or f'the budget of {session.budget:,} events'}.",
            INTERRUPT: "Interrupted: this is the estimate so far.",
        }[self.stopped_by]
        how = [] if session.engine.listed else ["The plant was simulated unit by unit."]
        return [*how, reason]

    def warnings(self, estimators: Iterable[Estimator], few_episodes: bool = True) -> list[str]:
        """Names each figure that was asked for and falls short of the precision.

        With ``few_episodes``, wide errors are themselves uncertain, as those of a mean are.
        """
        session = self.session
        errors = {name: e for one in estimators for name, e in one.relative_errors().items()}
        short = [
            f"the {name}" + (f" (within {percent(error)})" if error < math.inf else "")
            for name, error in errors.items()
            if error > session.precision
        ]
        if self.stopped_by == PRECISION or not short:
            return []
        cause, advice = "the simulation was interrupted", []
        if self._limit:
            cause = f"the simulation stopped at {self._limit},"
        elif self.stopped_by == BUDGET:
            cause = f"the budget of {session.budget:,} events ran out"
            advice = ["Give a larger --budget"]
        if few_episodes and any(FEW_EPISODES < error < math.inf for error in errors.values()):
            advice.insert(0, "Errors this wide rest on few episodes, and may be too small")
        missed = f"a precision of {percent(session.precision)} was reached for {listing(short)}"
        return [". ".join([f"{cause} before {missed}", *advice])]

    def _take_turns(self, spent: dict[Estimator, int]) -> None:
        session = self.session
        pending = {estimator: estimator.work() for estimator in spent}
        while pending and session.steps < session.budget:
            estimator, before = min(pending, key=spent.__getitem__), session.steps
            if not _take_turn(pending[estimator]):
                del pending[estimator]
            spent[estimator] += session.steps - before
            if session.steps - before > 2**20:
                more = (spent[one] * (min(one.error_ratio(), 1e6) ** 2 - 1) for one in pending)
                self._expected = session.steps + sum(max(0, 1.2 * steps) for steps in more)
        self.stopped_by = BUDGET if pending else PRECISION

    def _on_progress(self) -> None:
        self._report(min(1, self.session.steps / min(self._expected, self.session.budget)))


def _take_turn(work: Work) -> bool:
    """Whether there is more to do."""
    return next(work, False) is None


def percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"


def listing(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last
