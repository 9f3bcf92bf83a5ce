"""Results over time, from independent runs from time 0 to the last time of the grid."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from regenpoint.errors import LimitError
from regenpoint.methods.answer import Trajectory
from regenpoint.methods.simulation.engine import is_count
from regenpoint.methods.simulation.intervals import (
    REPLICATIONS,
    UNSEEN,
    half_width,
    pooled,
    relative,
    share_half_width,
)
from regenpoint.methods.simulation.replications import (
    CycleSample,
    Replications,
    Session,
    Totals,
    Work,
)
from regenpoint.model.measures import MTSF, UNAVAILABILITY, Measures
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.process.process import DEGRADED, FAILED

MOST_TIMES = 10_000
MOST_STATE_CELLS = 20_000_000
_PURPOSE = (5,)


class TransientEstimator:
    def __init__(self, session: Session, times: Floats, states: bool) -> None:
        self._session, self._times = session, times
        engine, classification = session.engine, session.engine.classification
        self._grid, self._cell = np.unique(times.astype(float), return_inverse=True)
        if len(self._grid) > MOST_TIMES:
            raise LimitError(f"a simulation takes {MOST_TIMES:,} times at most. Ask for fewer")
        totals = Totals(engine, len(self._grid))
        if states and engine.listed:
            if len(self._grid) * len(classification.status) > MOST_STATE_CELLS:
                raise LimitError(
                    f"a simulation gives {MOST_STATE_CELLS:,} state probabilities at most. "
                    "Ask for fewer times, or not for the states"
                )
            totals.present = np.zeros((len(self._grid), len(classification.status)))
        replications = Replications(session, _PURPOSE, classification.initial)
        rule = session.rule(times=self._grid, repeats=True)
        self._runs = CycleSample(replications, _PURPOSE, rule, totals)
        status = classification.status[classification.reachable]
        later = self._grid > 0
        self._may_fail = (
            later
            & (status == FAILED).any()
            & (classification.status[classification.initial] != FAILED)
        )
        self._may_change = later & (status > DEGRADED).any() & (status <= DEGRADED).any()
        self._reward_range = engine.reward_range(classification.reachable)

    @property
    def runs(self) -> int:
        return self._runs.count

    def work(self) -> Work:
        """Ends when the errors are small beside the largest unreliability and unavailability."""
        yield from self._runs.begin()
        while (error_ratio := self.error_ratio()) > 1:
            yield from self._runs.grow(error_ratio)

    def error_ratio(self) -> float:
        totals = self._runs.finished
        if totals is None:
            return np.inf
        column = self._session.engine.terms.index(UNAVAILABILITY)
        estimate, bias_bound = self._totals(totals.sums.sum(axis=1, keepdims=True), self._grid[-1:])
        downtime = estimate[0, column]
        reliability_error, availability_error = self._probability_errors(totals)
        scale = max(totals.unavailable.max() / self.runs, downtime[0] / (self._grid[-1] or 1))
        worst = max(
            relative(reliability_error.max(), totals.failed.max() / self.runs),
            relative(availability_error.max(), scale),
            relative(float(half_width(downtime[1:]) + bias_bound[0, column]), downtime[0]),
        )
        return worst / self._session.precision

    def trajectory(
        self, method: str, measures: Measures, parameters: Mapping[str, Numeric]
    ) -> Trajectory | None:
        """``None`` until every replication has reached the last time once."""
        totals, runs, cell = self._runs.finished, self.runs, self._cell
        if totals is None:
            return None
        terms = self._session.engine.terms
        estimate, bias_bound = self._totals(totals.sums.cumsum(axis=1), self._grid)
        span = np.where(self._grid > 0, self._grid, 1.0)
        averages = {MTSF: np.nan} | {t: estimate[:, i] / span[:, None] for i, t in enumerate(terms)}
        centres = {MTSF: np.nan} | {t: estimate[:, i, 0] / span for i, t in enumerate(terms)}
        bias_bounds = {term: bias_bound[:, index] / span for index, term in enumerate(terms)}
        spread = measures.evaluate(parameters, averages)
        unseen = measures.errors(parameters, centres, bias_bounds)
        errors = half_width(estimate[..., 1:]) + bias_bound
        reliability_error, availability_error = self._probability_errors(totals)
        warnings = []
        if self._may_fail.any() and not totals.failed.any():
            warnings.append(
                f"no failure was seen in {runs:,} runs to time {self._grid[-1]:g}. With 95% "
                f"confidence the unreliability is below {UNSEEN / runs:.2g}"
            )
        return Trajectory(
            method=method,
            times=self._times,
            reliability=1 - totals.failed[cell] / runs,
            unreliability=totals.failed[cell] / runs,
            availability=1 - totals.unavailable[cell] / runs,
            unavailability=totals.unavailable[cell] / runs,
            totals={term: estimate[cell, index, 0] for index, term in enumerate(terms)},
            reliability_error=reliability_error[cell],
            availability_error=availability_error[cell],
            total_errors={term: errors[cell, index] for index, term in enumerate(terms)},
            measure_errors={
                name: ((half_width(spread[name][:, 1:]) + unseen[name]) * self._grid)[cell]
                for name in measures.with_totals
            },
            occupancy=None if totals.present is None else totals.present[cell] / runs,
            warnings=tuple(warnings),
        )

    def _probability_errors(self, totals: Totals) -> tuple[Floats, Floats]:
        return (
            self._may_fail * share_half_width(totals.failed, self.runs),
            self._may_change * share_half_width(totals.unavailable, self.runs),
        )

    def _totals(self, sums: Floats, times: Floats) -> tuple[Floats, Floats]:
        """[time, term]: estimates, and where all runs agree, what a run that differs could add."""
        terms = self._session.engine.terms
        runs = pooled(np.full(REPLICATIONS, self.runs / REPLICATIONS))
        estimate = pooled(sums[:, :, 1 : 1 + len(terms)]) / runs
        least, most = self._reward_range
        counted = np.array([is_count(term) for term in terms])
        extent = (most - least) * np.where(counted, times[:, None] > 0, times[:, None])
        alike = np.ptp(estimate, axis=-1) <= 1e-12 * estimate[..., 0]
        return estimate, alike * extent * UNSEEN / self.runs
