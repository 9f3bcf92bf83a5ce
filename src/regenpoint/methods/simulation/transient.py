"""Results over time, from independent runs from time 0 to the last time of the grid."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from regenpoint.errors import InputError, LimitError
from regenpoint.methods.answer import Trajectory
from regenpoint.methods.method import TransientTask
from regenpoint.methods.simulation.answer import METHOD
from regenpoint.methods.simulation.engine import CONTINUE, RESTART, is_count
from regenpoint.methods.simulation.intervals import (
    REPLICATIONS,
    UNSEEN,
    half_width,
    pooled,
    relative,
    share_half_width,
)
from regenpoint.methods.simulation.replications import Replications, Session, Totals, Work
from regenpoint.methods.simulation.run import Estimator, Run, listing
from regenpoint.methods.simulation.samples import CycleSample
from regenpoint.model.measures import UNAVAILABILITY
from regenpoint.numerics.arrays import Floats
from regenpoint.process.process import DEGRADED, FAILED

MOST_TIMES = 10_000
MOST_STATE_CELLS = 20_000_000
_PURPOSE = 5
_ENDLESS = 20.0  # over the discount rate: later rewards count for 2e-9
_TOTAL = "total "
_CURVES = ("unreliability", "unavailability")


class TransientMeasures:
    """Runs that end at the first failure show no probabilities, so those get runs of their own."""

    def __init__(self, run: Run, task: TransientTask) -> None:
        self._run, self._task = run, task
        self._names = names = _asked(task)
        if not task.until_failure:
            self.estimators = [TransientEstimator(run.session, task, names)]
            return
        totals = [name for name in names if name not in _CURVES]
        self.estimators = [TransientEstimator(run.session, task, totals)]
        finite = np.where(np.isfinite(task.times), task.times, 0)
        plain = replace(task, times=finite, discount=0.0, until_failure=False)
        curves = [name for name in names if name in _CURVES]
        self.estimators.append(TransientEstimator(run.session, plain, curves))

    @property
    def has_estimate(self) -> bool:
        return all(estimator.runs for estimator in self.estimators)

    def trajectory(self) -> Trajectory:
        run, times = self._run, self._task.times
        parts = [estimator.trajectory() for estimator in self.estimators]
        totals, curves = parts[0], parts[-1]
        if totals is None or curves is None:
            raise run.unfinished("the last time. Ask for earlier times")
        blank = np.where(np.isfinite(times), 0.0, np.nan)
        subject = listing(f"the {name}" for name in self._names)
        each = "each " * (len(self._names) > 1)
        return replace(
            totals,
            reliability=curves.reliability + blank,
            unreliability=curves.unreliability + blank,
            availability=curves.availability + blank,
            unavailability=curves.unavailability + blank,
            reliability_error=curves.reliability_error + blank,
            availability_error=curves.availability_error + blank,
            occupancy=None if curves.occupancy is None else curves.occupancy + blank[:, None],
            events=run.session.events,
            notes=(
                f"{self.estimators[0].runs:,} runs from time 0.",
                *run.notes(f"the errors of {subject} are {each}within {{}} of its peak"),
                f"The seed is {run.session.seed}.",
            ),
            warnings=(*totals.warnings, *run.warnings(self.estimators)),
            stopped_by=run.stopped_by,
        )


def _asked(task: TransientTask) -> list[str]:
    """The figures that decide when to stop. A probability has the error of its complement."""
    options = task.options
    names = [
        _TOTAL + column.removeprefix("total_")
        if column.startswith("total_")
        else "un" + column.removeprefix("un")
        for column in options.columns
    ]
    with_totals = task.description.measures.with_totals
    names += [_TOTAL + name for name in options.measures or () if name in with_totals]
    usual = [_TOTAL + ("availability" if task.until_failure else "unavailability")]
    if not (task.until_failure or task.discount):
        usual = [*_CURVES, *usual]
    return list(dict.fromkeys(names)) or usual


class TransientEstimator(Estimator):
    def __init__(self, session: Session, task: TransientTask, names: Iterable[str]) -> None:
        super().__init__(session)
        self._task, self._names = task, tuple(names)
        engine, classification = session.engine, session.engine.classification
        times = np.asarray(task.times, dtype=float)
        if task.discount:
            last = max(_ENDLESS / task.discount, times[np.isfinite(times)].max(initial=0))
            times = np.minimum(times, last)
        self._grid, self._cell = np.unique(times, return_inverse=True)
        if len(self._grid) > MOST_TIMES:
            raise LimitError(f"a simulation takes {MOST_TIMES:,} times at most. Ask for fewer")
        if np.isinf(times).any() and (classification.before_failure & classification.safe).any():
            raise InputError(
                "this model may never fail, so a simulation until its first failure may never "
                "end. Give a finite time, or a discount rate"
            )
        totals = Totals(engine, len(self._grid))
        if task.states and engine.listed:
            if len(self._grid) * len(classification.status) > MOST_STATE_CELLS:
                raise LimitError(
                    f"a simulation gives {MOST_STATE_CELLS:,} state probabilities at most. "
                    "Ask for fewer times, or not for the states"
                )
            totals.present = np.zeros((len(self._grid), len(classification.status)))
        failed = classification.status == FAILED
        starts_failed = failed[classification.initial]
        if task.until_failure and starts_failed:
            self._grid = np.zeros_like(self._grid)
        stops = np.where(failed & task.until_failure, RESTART, CONTINUE)
        rule = session.rule(times=self._grid, repeats=True, stops=stops)
        name = (_PURPOSE, 1) if task.until_failure else (_PURPOSE,)
        replications = Replications(session, name, classification.initial)
        self._runs = CycleSample(replications, name, rule._replace(discount=task.discount), totals)
        status, later = classification.status[classification.reachable], self._grid > 0
        self._may_fail = later & (status == FAILED).any() & (not starts_failed)
        self._may_change = later & (status > DEGRADED).any() & (status <= DEGRADED).any()
        earning = classification.before_failure & ~failed
        if not (task.until_failure and earning.any()):
            earning = classification.reachable
        self._reward_range = engine.reward_range(earning)

    @property
    def runs(self) -> int:
        return self._runs.count

    def work(self) -> Work:
        yield from self._runs.begin()
        while (error_ratio := self.error_ratio()) > 1:
            yield from self._runs.grow(error_ratio)

    def relative_errors(self) -> dict[str, float]:
        """Each figure's largest error, over its peak up to the last time."""
        found = self.trajectory()
        if found is None:
            return dict.fromkeys(self._names, np.inf)
        measures, point = self._task.description.measures, self._task.parameters
        # At the times asked for, the unavailability may happen to be below its mean.
        mean = found.totals[UNAVAILABILITY].max() / (self._grid[-1] or 1)
        curves = {
            "unreliability": (found.reliability_error, found.unreliability),
            "unavailability": (found.availability_error, np.append(found.unavailability, mean)),
        }
        assert found.measure_errors is not None
        for name, total in measures.totals(point, found.totals).items():
            curves[_TOTAL + name] = (found.measure_errors[name], np.abs(total))
        return {name: relative(*(part.max() for part in curves[name])) for name in self._names}

    def trajectory(self) -> Trajectory | None:
        """``None`` until every replication has reached the last time once."""
        totals, runs, cell = self._runs.finished, self.runs, self._cell
        if totals is None:
            return None
        terms, point = self._session.engine.terms, self._task.parameters
        measures = self._task.description.measures.accumulated
        estimate, bias_bound = self._totals(totals)
        estimates = {term: estimate[cell, index] for index, term in enumerate(terms)}
        bias_bounds = {term: bias_bound[cell, index] for index, term in enumerate(terms)}
        centres = {term: values[:, 0] for term, values in estimates.items()}
        unseen = measures.errors(point, centres, bias_bounds)
        warnings = []
        if self._may_fail.any() and not (totals.failed.any() or self._task.until_failure):
            warnings.append(
                f"no failure was seen in {runs:,} runs to time {self._grid[-1]:g}. With 95% "
                f"confidence the unreliability is below {UNSEEN / runs:.2g}"
            )
        return Trajectory(
            method=METHOD,
            times=self._task.times,
            reliability=1 - totals.failed[cell] / runs,
            unreliability=totals.failed[cell] / runs,
            availability=1 - totals.unavailable[cell] / runs,
            unavailability=totals.unavailable[cell] / runs,
            totals=centres,
            reliability_error=(self._may_fail * share_half_width(totals.failed, runs))[cell],
            availability_error=(self._may_change * share_half_width(totals.unavailable, runs))[
                cell
            ],
            total_errors={t: half_width(estimates[t][:, 1:]) + bias_bounds[t] for t in terms},
            measure_errors={
                name: half_width(values[:, 1:]) + unseen[name]
                for name, values in measures.evaluate(point, estimates).items()
            },
            replicates={term: values[:, 1:] for term, values in estimates.items()},
            occupancy=None if totals.present is None else totals.present[cell] / runs,
            warnings=tuple(warnings),
        )

    def _totals(self, totals: Totals) -> tuple[Floats, Floats]:
        """[time, term]: estimates, and where all runs agree, what a run that differs could add."""
        terms = self._session.engine.terms
        runs = pooled(np.full(REPLICATIONS, self.runs / REPLICATIONS))
        means = pooled(totals.sums[:, :, : 1 + len(terms)].cumsum(axis=1)) / runs
        span, estimate = means[:, :1, 0], means[:, 1:]
        least, most = self._reward_range
        counted = np.array([is_count(term) for term in terms])
        extent = (most - least) * np.where(counted, span > 0, span)
        if self._task.until_failure:  # a run that differs may end at once
            extent = np.maximum(extent, estimate[..., 0] * self._may_fail[:, None])
        alike = np.ptp(estimate, axis=-1) <= 1e-12 * estimate[..., 0]
        return estimate, alike * extent * UNSEEN / self.runs
