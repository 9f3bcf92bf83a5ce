"""The MTSF: the time in whole cycles over the failures among them.

A cycle starts in the initial state and ends at a failure, or at a fresh return to that state. If
there are no such returns, this is the plain mean of independent times to failure.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from regenpoint.methods.simulation.engine import CONTINUE, RESTART, SCHEMES
from regenpoint.methods.simulation.intervals import (
    REPLICATIONS,
    UNSEEN,
    half_width,
    pooled,
    unseen_tails,
)
from regenpoint.methods.simulation.mixing import least_run_length
from regenpoint.methods.simulation.replications import (
    Replications,
    Session,
    Totals,
    Work,
    estimate_of,
)
from regenpoint.methods.simulation.run import Estimator
from regenpoint.methods.simulation.samples import CycleSample, WarmedCycleSample
from regenpoint.numerics.arrays import Floats
from regenpoint.process.process import FAILED

_PURPOSE = (4,)
_FAILURE, _SAFETY = range(2)


class FirstPassageEstimator(Estimator):
    """``errors`` gives the relative errors of the measures that depend on the MTSF."""

    def __init__(self, session: Session, errors: Callable[[], Mapping[str, float]]) -> None:
        super().__init__(session)
        self._errors, classification = errors, session.engine.classification
        failed = classification.status == FAILED
        self._scope = classification.before_failure & ~failed
        self._known = math.inf if classification.may_never_fail else None
        if failed[classification.initial]:
            self._known = 0.0
        self._replications = Replications(session, _PURPOSE, classification.initial)
        self._totals = Totals(session.engine, outcome=np.where(failed, _FAILURE, _SAFETY))
        self._stops = np.where(failed | classification.safe, RESTART, CONTINUE)
        self._history: list[tuple[int, float]] = []  # steps and failures so far
        self._warmed: WarmedCycleSample | None = None

    def work(self) -> Work:
        if self._known is not None:
            return
        session = self._session
        rule = session.rule(
            regeneration_state=session.engine.classification.initial, stops=self._stops
        )
        if session.engine.regenerates:
            cycles = CycleSample(self._replications, _PURPOSE, rule, self._totals)
        else:
            least_time = least_run_length(session.engine, self._scope)
            cycles = WarmedCycleSample(self._replications, _PURPOSE, rule, self._totals, least_time)
            self._warmed = cycles
        yield from self._recorded(cycles.begin())
        while not self._never_fails and (ratio := self.error_ratio()) > 1:
            yield from self._recorded(cycles.grow(ratio))

    def _recorded(self, work: Work) -> Work:
        for _ in work:
            self._history.append((self._replications.steps, self._failures))
            if self._never_fails:
                return
            yield

    def relative_errors(self) -> Mapping[str, float]:
        return self._errors()

    def estimate(self) -> tuple[Floats, float]:
        """The estimate, and the error that the spread among replications cannot show."""
        engine, totals = self._session.engine, self._totals
        if self._known is not None:
            return np.full(1 + REPLICATIONS, self._known), 0.0
        if self._never_fails:
            return np.full(1 + REPLICATIONS, np.inf), 0.0
        if not self._failures:
            return np.full(1 + REPLICATIONS, np.inf), math.inf
        with np.errstate(divide="ignore", invalid="ignore"):
            time, failures = estimate_of(engine, totals.sums[:, 0], _time_and_failures(totals))
            mtsf = time / failures
        if self._has_stopped_failing:
            return mtsf, math.inf
        stay = engine.longest_stay(self._scope & engine.seldom_seen(totals.sojourn), totals.draws)
        alike = np.ptp(mtsf) <= 1e-9 * mtsf[0]
        bias_bound = (UNSEEN * max(stay, mtsf[0] * alike) + self._unfinished) / self._failures
        bias_bound += self._start_up_effect(mtsf[0])
        return mtsf, bias_bound + mtsf[0] * unseen_tails(engine.laws, totals.draws, self._time)

    def lower_bound(self) -> float | None:
        """What the MTSF exceeds with 95% confidence, if no failure was seen."""
        if self._failures or self.estimate()[1] == 0:
            return None
        if self._replications.cut_short:  # nothing is known beyond the age that each run reached
            return float(self._totals.sums[:, 0, 0].min()) * (1 - UNSEEN / REPLICATIONS)
        return self._time / UNSEEN

    def warnings(self) -> list[str]:
        if self.estimate()[1] == 0 or not self._failures:
            return []
        if self._has_stopped_failing:
            return [
                "some runs failed early and the others never did, so the mtsf is above the value "
                "shown, and may be infinite"
            ]
        if self._is_cut_short:
            return [
                "many runs were stopped before they failed, so the mtsf and its error hold only "
                "if the time to failure is close to exponential, as it is when failures are rare"
            ]
        if (self._scope & self._session.engine.classification.safe).any():
            return [
                "no run reached the states from which no failure can follow. If one can reach "
                "them, however rarely, the mtsf is infinite"
            ]
        return []

    def _start_up_effect(self, mtsf: float) -> float:
        """After a warm-up the estimate is of a plant that has settled, but the MTSF is from new.

        The two differ by the warm-up's length, less the time in which a settled plant would have as
        many failures. That fades once the replications hold many whole times to failure.
        """
        if self._warmed is None:
            return 0.0
        if self._warmed.warm_up is None:
            return math.inf
        time, failures = pooled(_time_and_failures(self._warmed.warm_up)) / (SCHEMES * REPLICATIONS)
        offset = time - failures * mtsf
        whole_times = self._time / (SCHEMES * REPLICATIONS * mtsf)
        return float(abs(offset[0]) + half_width(offset[1:])) / max(1, whole_times)

    @property
    def _unfinished(self) -> float:
        """The time that the runs under way can expect to pass before their cycles end."""
        excursions = self._scope.copy()
        excursions[self._session.engine.classification.initial] = False
        return self._replications.unfinished_time(excursions)

    @property
    def _is_cut_short(self) -> bool:
        """Whether many runs never ended, and the error does not already allow for the rest."""
        return self._replications.cut_short and self._unfinished < self._time / 50

    @property
    def _never_fails(self) -> bool:
        """Whether a run has reached a state from which no failure can follow."""
        return bool(self._totals.outcomes[:, _SAFETY].any())

    @property
    def _failures(self) -> float:
        return float(self._totals.outcomes[:, _FAILURE].sum())

    @property
    def _time(self) -> float:
        return float(self._totals.sums[:, 0, 0].sum())

    @property
    def _has_stopped_failing(self) -> bool:
        """Whether far too many of the failures came in the first quarter of the work."""
        quarter = self._replications.steps / 4
        early = max((failures for steps, failures in self._history if steps <= quarter), default=0)
        return self._is_cut_short and early > self._failures / 4 + 1.5 * self._failures**0.5


def _time_and_failures(totals: Totals) -> Floats:
    return np.column_stack([totals.sums[:, 0, 0], totals.outcomes[:, _FAILURE]])
