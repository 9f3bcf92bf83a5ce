"""The distribution of totals over a horizon, from independent runs from time 0."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from regenpoint.methods.method import TransientTask
from regenpoint.methods.simulation.engine import is_count
from regenpoint.methods.simulation.intervals import (
    REPLICATIONS,
    UNSEEN,
    half_width,
    pooled,
    relative,
    share_half_width,
)
from regenpoint.methods.simulation.replications import Replications, Session, Totals, Work
from regenpoint.methods.simulation.run import PRECISION, Estimator, Run
from regenpoint.methods.total_distribution import TotalDistribution, TotalInterval
from regenpoint.numerics.arrays import Floats

MOST_TOTALS = 2**24  # kept in memory, of all measures together
_PURPOSE = (6,)
_CHEAP = 2**22  # steps
_PATIENCE = 2**25  # steps
_LEAST_RUNS, _AMPLE_RUNS = 2**10, 2**15
_MOST_BATCH_NUMBERS = 2**22
_DIGITS = 11  # of a total that are not rounding


class SimulatedTotals(NamedTuple):
    distributions: dict[str, TotalDistribution]
    runs: int
    events: int
    stopped_by: str
    notes: list[str]
    warnings: list[str]


def simulate_totals(run: Run, task: TransientTask, shares: Sequence[float]) -> SimulatedTotals:
    session, estimator = run.session, DistributionEstimator(run.session, task, shares)
    run.finish([estimator], interruptible=task.options.interruptible)
    if not estimator.runs:
        raise run.unfinished("the horizon. Ask for a shorter one")
    if run.stopped_by == PRECISION and estimator.error_ratio() > 1:
        run.stop_at_limit(estimator.limit)
    return SimulatedTotals(
        dict(estimator.distributions()),
        estimator.runs,
        session.events,
        run.stopped_by,
        [*run.notes("every percentile is within {}"), f"The seed is {session.seed}."],
        run.warnings([estimator], few_episodes=False),
    )


class SampledTotal(TotalDistribution):
    """``totals[replication, run]``. One run that differed could change a total by ``extent``."""

    def __init__(self, totals: Floats, extent: float) -> None:
        self._means = pooled(totals.sum(axis=1)) / pooled(np.full(len(totals), totals.shape[1]))
        self._sorted, self._extent = np.sort(totals, axis=None), extent
        self.deviation = float(totals.std())

    def mean(self) -> TotalInterval:
        if self._sorted[0] == self._sorted[-1]:
            return TotalInterval(float(self._sorted[0]), self._extent * UNSEEN / len(self._sorted))
        return TotalInterval(float(self._means[0]), float(half_width(self._means[1:])))

    def quantile(self, share: float) -> TotalInterval:
        """The interval is between two order statistics, so it holds for any distribution."""
        runs = len(self._sorted)
        value = float(self._sorted[math.ceil(share * runs) - 1])
        low, high = (math.ceil(special.bdtrik(tail, runs, share)) for tail in (0.025, 0.975))
        if low < 1 or high >= runs:
            return TotalInterval(value, math.inf)
        return TotalInterval(
            value, float(max(value - self._sorted[low - 1], self._sorted[high] - value))
        )

    def above(self, limit: float) -> TotalInterval:
        runs = len(self._sorted)
        count = runs - np.searchsorted(self._sorted, limit + 1e-10 * abs(limit), side="right")
        return TotalInterval(float(count / runs), float(share_half_width(np.array(count), runs)))


class DistributionEstimator(Estimator):
    """Ends when the percentiles of the task's measures, at these shares, are precise enough."""

    def __init__(self, session: Session, task: TransientTask, shares: Sequence[float]) -> None:
        super().__init__(session)
        self._task, self._shares, engine = task, shares, session.engine
        self._replications = Replications(session, _PURPOSE, engine.classification.initial)
        self._batches: list[Floats] = []  # [measure, replication, run]
        self._found: tuple[int, dict[str, SampledTotal]] = (0, {})
        self.limit = ""  # what ended it short of the precision

    @property
    def runs(self) -> int:
        return REPLICATIONS * sum(batch.shape[2] for batch in self._batches)

    def work(self) -> Work:
        wanted = 0.0
        while True:
            cheap = self._replications.steps < _CHEAP
            if self.runs >= max(wanted, _AMPLE_RUNS if cheap else _LEAST_RUNS):
                if (error_ratio := self.error_ratio()) <= 1:
                    return
                if self._is_enough():
                    self.limit = "the limit for percentiles near 0, which --budget lifts"
                    return
                wanted = self.runs * min(2 if cheap else 1.15, error_ratio) ** 1.5
            if self.runs * len(self._task.measures) >= MOST_TOTALS:
                self.limit = f"{self.runs:,} runs, which are all that are kept"
                return
            yield from self._add_batch(1 if cheap else 8)
            yield

    def relative_errors(self) -> dict[str, float]:
        found = self.distributions()
        return {
            f"percentile {100 * share:.12g} of {name}": (
                relative(*found[name].quantile(share)[::-1]) if found else math.inf
            )
            for name in self._task.measures
            for share in self._shares
        }

    def distributions(self) -> dict[str, SampledTotal]:
        """Of the batches that are complete. Empty if none is."""
        if self._found[0] != len(self._batches):
            totals, extents = np.concatenate(self._batches, axis=2), self._extents()
            pairs = zip(self._task.measures, totals, strict=True)
            self._found = len(self._batches), {n: SampledTotal(t, extents[n]) for n, t in pairs}
        return self._found[1]

    def _is_enough(self) -> bool:
        """With no budget given, a percentile near 0 may be precise beside the spread alone."""
        if self._task.options.budget is not None or self._replications.steps < _PATIENCE:
            return False
        return all(
            error <= self._session.precision * max(abs(value), total.deviation)
            for total in self.distributions().values()
            for value, error in map(total.quantile, self._shares)
        )

    def _add_batch(self, batches_to_double: int) -> Work:
        """Its size is a power of two that divides the runs so far, as the cells of a rule need."""
        session, task, done = self._session, self._task, self.runs // REPLICATIONS
        engine = session.engine
        fits = _MOST_BATCH_NUMBERS // (REPLICATIONS * engine.columns)
        size = 1 << max(1, min(fits, done // batches_to_double)).bit_length() - 1
        size = math.gcd(size, done)
        rule = session.rule(times=np.full(size, task.times[0]), repeats=True)
        rule, totals = rule._replace(cycles=done + size, separate=True), Totals(engine, size)
        yield from self._replications.complete([rule] * REPLICATIONS, totals)
        terms = {term: totals.sums[:, :, 1 + index] for index, term in enumerate(engine.terms)}
        measures = task.description.measures.totals(task.parameters, terms)
        self._batches.append(np.array([_rounded(measures[name]) for name in task.measures]))

    def _extents(self) -> dict[str, float]:
        engine, task = self._session.engine, self._task
        least, most = engine.reward_range(engine.classification.reachable)
        spans = np.array([1 if is_count(term) else task.times[0] for term in engine.terms])
        extents = dict(zip(engine.terms, (most - least) * spans, strict=True))
        measures = task.description.measures.accumulated
        errors = measures.errors(task.parameters, dict.fromkeys(extents, 0.0), extents)
        return {name: float(error) for name, error in errors.items()}


def _rounded(totals: Floats) -> Floats:
    """So that runs whose totals differ by rounding alone make one atom."""
    size = float(np.abs(totals).max())
    return totals.round(_DIGITS - math.ceil(math.log10(size))) if 1e-280 < size < 1e280 else totals
