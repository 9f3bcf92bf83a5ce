"""Long-run terms, with no start-up bias.

The long run is Σ p(c) θ(c) over the closed classes c. The chance p(c) of ending in a class comes
from runs that stop there. An absorbing state's θ is known. In any other class, θ is reward over
time in whole cycles between returns to a regeneration state, which are independent. A class with no
such state is run for a long time instead, and the start of the run is left out.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from regenpoint.methods.simulation.bias_bounds import bias_bounds
from regenpoint.methods.simulation.engine import CONTINUE, HALT, RESTART
from regenpoint.methods.simulation.intervals import (
    REPLICATIONS,
    UNSEEN,
    half_width,
    pooled,
    rank_correlation,
)
from regenpoint.methods.simulation.mixing import drifting_calendars, exact_periods, least_run_length
from regenpoint.methods.simulation.replications import (
    LEAST_STEPS,
    Replications,
    Session,
    Totals,
    Work,
    estimate_of,
)
from regenpoint.methods.simulation.run import Estimator
from regenpoint.methods.simulation.samples import (
    CycleSample,
    RandomPhaseSample,
    ReplicationSample,
    TruncatedSample,
    WarmedCycleSample,
)
from regenpoint.model.measures import UNAVAILABILITY
from regenpoint.numerics.arrays import Floats

_TRIAL, _ENDING, _PILOT, _CYCLES = range(4)  # purposes of random numbers
_DRIFT = 1.75  # half-widths between the two halves of a run, or 3.5 standard errors
_MEMORY = 3.5 / math.sqrt(REPLICATIONS)  # a correlation between the halves, likewise


@dataclass(frozen=True)
class SteadyStateEstimate:
    columns: Floats  # an estimate of each term, then of each cause of downtime
    bias_bound: Floats  # for each term, the error that the spread among replications cannot show
    occupancy: Floats


class SteadyStateEstimator(Estimator):
    """``errors`` gives the relative errors of the measures that depend on the steady state."""

    def __init__(self, session: Session, errors: Callable[[], Mapping[str, float]]) -> None:
        super().__init__(session)
        self._errors, self._engine = errors, session.engine
        classification = self._classification = session.engine.classification
        closed = classification.closed_class >= 0
        _, first, number = np.unique(
            classification.closed_class[closed], return_index=True, return_inverse=True
        )
        self._member = np.flatnonzero(closed)[first]  # one macrostate of each class
        self._class_of = np.full(len(closed), -1)
        self._class_of[closed] = number
        self._runs: dict[int, ReplicationSample] = {}
        self._often_entered = np.zeros(len(closed), dtype=bool)  # one macrostate of each class
        self._ending: CycleSample | None = None
        self._column = self._engine.terms.index(UNAVAILABILITY)
        self._settles, self._leeway = True, 1.0
        self._warnings: list[str] = []

    def work(self) -> Work:
        if not self._classification.surely_settles and self._seen_not_to_settle():
            self._settles, self._member = False, np.array([self._classification.initial])
            self._class_of = np.where(self._classification.reachable, 0, -1)
        for number in np.flatnonzero(~self._classification.absorbing[self._member]).tolist():
            yield from self._begin_class(number)
        if len(self._member) > 1:
            stops = np.where(self._class_of >= 0, RESTART, CONTINUE)
            self._ending = CycleSample(
                Replications(self._session, (_ENDING,), self._classification.initial),
                (_ENDING,),
                self._session.rule(regeneration_state=self._classification.initial, stops=stops),
                Totals(self._engine, outcome=self._class_of),
            )
            yield from self._ending.begin()
        everything = [*self._runs.values(), *([self._ending] if self._ending else [])]
        while everything and (error_ratio := self.error_ratio()) > 1:
            if any(map(self._drifts, self._runs.values())):
                self._leeway = 0.5  # or one lucky look among many would end the run
            for sample in everything:
                yield from sample.grow(error_ratio)
            if all(isinstance(sample, TruncatedSample) and sample.at_rest for sample in everything):
                return

    def relative_errors(self) -> Mapping[str, float]:
        return self._errors()

    def error_ratio(self) -> float:
        drifting = any(map(self._drifts, self._runs.values()))
        return max(super().error_ratio(), 1.4 * drifting)

    def estimate(self) -> SteadyStateEstimate:
        engine, terms = self._engine, len(self._engine.terms)
        dead = np.flatnonzero(self._classification.absorbing[self._member])
        if len(dead) + len(self._runs) < len(self._member):
            return self._unknown()
        chance, trials = np.ones((1, 1 + REPLICATIONS)), math.inf
        if len(self._member) > 1:
            if self._ending is None or not (trials := self._ending.totals.outcomes.sum()):
                return self._unknown()
            counts = pooled(self._ending.totals.outcomes)
            with np.errstate(invalid="ignore"):
                chance = counts / counts.sum(axis=0)
        means = np.zeros((len(self._member), terms))
        means[dead] = engine.rewards(self._member[dead])
        columns = np.zeros((terms + len(engine.causes), 1 + REPLICATIONS))
        columns[:terms] = np.einsum("ct,cl->tl", means[dead], chance[dead])
        bias_bound, occupancy = np.zeros(terms), np.zeros(len(self._class_of))
        occupancy[self._member[dead]] = chance[dead, 0]
        for number, sample in self._runs.items():
            totals = sample.totals
            sums = estimate_of(engine, totals.sums[:, 0])
            if not sums[0].all():
                return self._unknown()
            averages = sums[1:] / sums[0]
            means[number] = averages[:terms, 0]
            columns += chance[number] * averages
            scope = self._class_of == number
            own = bias_bounds(sample, scope, scope & ~self._often_entered, means[number])
            bias_bound += chance[number, 0] * own
            occupancy += chance[number, 0] * totals.sojourn / sums[0, 0]
        never = chance[:, 0] == 0
        bias_bound += (
            UNSEEN / trials * np.abs(means[never] - columns[:terms, 0]).max(axis=0, initial=0)
        )
        return SteadyStateEstimate(columns, bias_bound, occupancy)

    def notes(self) -> list[str]:
        if any(isinstance(sample, RandomPhaseSample) for sample in self._runs.values()):
            return [
                "Runs start at random times in the common period of the calendars, and the first "
                "quarter of each is left out as start-up."
            ]
        if any(isinstance(sample, WarmedCycleSample) for sample in self._runs.values()):
            return ["Each run begins with a warm-up that is left out."]
        if any(isinstance(sample, TruncatedSample) for sample in self._runs.values()):
            return [
                "No state is returned to often with every activity fresh, so the first part of "
                "each run is left out as start-up."
            ]
        return []

    def warnings(self) -> list[str]:
        found = list(dict.fromkeys(self._warnings))
        if np.isnan(self.estimate().columns[self._column, 0]):
            found.append("the run was too short to show the long run, whose measures are undefined")
        elif any(map(self._is_unsettled, self._runs.values())):
            found.append(
                "the run ended before the model had settled, so the long-run measures may be "
                "further off than their errors say"
            )
        return found

    def _unknown(self) -> SteadyStateEstimate:
        terms, causes = len(self._engine.terms), len(self._engine.causes)
        return SteadyStateEstimate(
            np.full((terms + causes, 1 + REPLICATIONS), np.nan),
            np.full(terms, np.inf),
            np.full(len(self._class_of), np.nan),
        )

    def _seen_not_to_settle(self) -> bool:
        """Whether races between bounded laws keep the model out of its closed classes."""
        stops = np.where(self._class_of >= 0, HALT, CONTINUE)
        trial = Replications(self._session, (_TRIAL,), self._classification.initial)
        if not trial.attempt(self._session.rule(stops=stops), self._steps_to_try(64)):
            return False
        self._warnings.append(
            "some states can be left for good only if one activity with a bounded law outlasts "
            "another, which did not always happen in a long trial. If it can happen, however "
            "rarely, the long-run measures describe only the time before it does"
        )
        return True

    def _begin_class(self, number: int) -> Work:
        session, scope = self._session, self._class_of == number
        pilot, strays = self._entered(number)
        seen, steps = Totals(self._engine), self._steps_to_try(1)
        pilot.attempt(session.rule(), steps, seen)
        # The first of the likeliest, not the likeliest, so that nearby points choose alike.
        regeneration_state = int(np.argmax(seen.fresh >= seen.fresh.max() / 3))
        self._often_entered[regeneration_state] = True
        often = seen.fresh[regeneration_state] >= 4 * REPLICATIONS and self._settles
        drifts, calendar = drifting_calendars(self._engine), max(self._engine.calendars, default=0)
        if not self._engine.regenerates:
            name, start = (_CYCLES, number), self._classification.initial
            sample: ReplicationSample = WarmedCycleSample(
                Replications(session, name, start),
                name,
                session.rule(regeneration_state=start),
                Totals(self._engine),
                least_run_length(self._engine, scope, seen),
            )
        elif often and not drifts and pilot.all_return_to(regeneration_state, 8 * steps):
            replications = Replications(session, (_CYCLES, number), regeneration_state)
            rule, totals = session.rule(regeneration_state=regeneration_state), Totals(self._engine)
            sample = CycleSample(replications, (_CYCLES, number), rule, totals)
        else:
            # A long calendar would need very long runs to be cut at no particular phase.
            random_phase = drifts or 4 * calendar > float(np.median(seen.sums[:, 0, 0]))
            name = (_PILOT, number)
            least_time = least_run_length(self._engine, scope, seen, random_phase)
            if random_phase:
                restarted = Replications(session, name, int(self._member[number]))
                sample = RandomPhaseSample(restarted, name, least_time, exact_periods(self._engine))
            else:
                sample = TruncatedSample(pilot, name, least_time)
            if strays:
                self._warnings.append(
                    "states that the model ends in are reached so rarely that runs were started "
                    "there with every activity fresh. Timers that stay out of step may differ"
                )
        self._runs[number] = sample
        yield from sample.begin()

    def _entered(self, number: int) -> tuple[Replications, list[int]]:
        """Replications that reach a class from the initial state, and those that were put there."""
        replications = Replications(self._session, (_PILOT, number), self._classification.initial)
        if self._class_of[self._classification.initial] == number:
            return replications, []
        stops = np.select(
            [self._class_of == number, self._class_of >= 0], [HALT, RESTART], CONTINUE
        )
        strays = replications.attempt(self._session.rule(stops=stops), self._steps_to_try(16))
        for index in strays:
            replications.replications[index] = self._engine.new_replication(
                replications.keys[index], self._member[number]
            )
        return replications, strays

    def _steps_to_try(self, effort: int) -> int:
        classes = max(1, int(np.sum(~self._classification.absorbing[self._member])))
        return min(
            effort * LEAST_STEPS // 2, self._session.budget // (16 * REPLICATIONS * classes) + 1
        )

    def _is_unsettled(self, sample: ReplicationSample) -> bool:
        if isinstance(sample, TruncatedSample):
            return not sample.started_up or self._drifts(sample)
        return sample.replications.cut_short or not sample.started_up

    def _drifts(self, sample: ReplicationSample) -> bool:
        """Whether the later half of a run differs from the earlier, or is correlated with it."""
        if not isinstance(sample, TruncatedSample) or not sample.started_up:
            return False
        early, late = (estimate_of(self._engine, sums[:, 0]) for sums in sample.halves())
        with np.errstate(invalid="ignore"):
            change = late[1 + self._column] / late[0] - early[1 + self._column] / early[0]
        moves = abs(change[0]) > self._leeway * _DRIFT * half_width(change[1:]) + 1e-12
        if isinstance(sample, RandomPhaseSample):  # its evenly spread times link the halves
            return bool(moves)
        shares = (sums[:, 0, 1 + self._column] / sums[:, 0, 0] for sums in sample.halves())
        return bool(moves) or rank_correlation(*shares) > self._leeway * _MEMORY
