"""Results over time with several general activities at once.

They come from Laplace inversion or, under timers, period by period. If every age is known exactly,
only the inversion has an error. Otherwise levels of refinement are solved in turn, and the error
between them is added as in the long run.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.answer import Trajectory
from regenpoint.methods.concurrent.by_periods import by_periods
from regenpoint.methods.concurrent.inversion import Inversion
from regenpoint.methods.concurrent.refinement import (
    EXACT_AGES_WORK,
    LEVELS,
    Level,
    estimated_errors,
    not_converged,
)
from regenpoint.methods.concurrent.scheme import FEW_UNKNOWNS, Scheme
from regenpoint.methods.concurrent.simulation_fallback import with_simulation
from regenpoint.methods.concurrent.timers import with_timers
from regenpoint.methods.concurrent.transform import CHANCE, FIRST_TOTAL, JUMP
from regenpoint.methods.concurrent.work import TooMuchWork, WorkBudget
from regenpoint.methods.method import TransientTask
from regenpoint.numerics.arrays import Bools, Floats
from regenpoint.process.process import DEGRADED

GOAL = 1e-4  # absolute for a probability, and relative for a total
_EXACT_GOAL, _FINEST_GOAL = 1e-6, 1e-9
_SHARP_SPAN, _SMOOTH_SPAN = 16, 256  # of one inversion: its last time over its first
_NEAR_JUMP = 1e-3
_SPARE_WORK = 1.0
_MOST_AGED = 2  # with an idle timer among them
_MOST_WORK, _FIRST_WORK = 5.0, 12.0  # for one inversion; and for its first estimate of an error

_Solver: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]  # values and errors, from times


def solve(task: TransientTask, method: str) -> Trajectory:
    """For a task that the numerical method does not refuse. ``method`` is the name to report."""
    process, times, tolerance, states = task.process, task.times, task.tolerance, task.states
    weights, laws = task.values.point()
    terms = [*process.rewards_by_state, *process.rewards_by_event]
    first_state = FIRST_TOTAL + len(terms)
    totalled = np.isin(range(first_state + states * process.size), range(FIRST_TOTAL, first_state))
    start = np.zeros(len(totalled))
    start[CHANCE] = process.status[process.initial] > DEGRADED
    start[first_state:] = np.arange(process.size * states) == process.initial
    report = task.options.report
    goal = None if tolerance is None else max(tolerance, _FINEST_GOAL)

    scheme = Scheme(process, weights, laws)
    whole = _Columns(scheme, totalled, goal, states)
    service, errors = whole.at(times, start, lambda share: report(0.7 * share))
    failure, failure_errors = np.ones((len(times), 2)), np.zeros((len(times), 2))
    if until_failure := scheme.until_failure():
        stopped = _Columns(until_failure, totalled[:FIRST_TOTAL], goal, False)
        failure, failure_errors = stopped.at(times, np.zeros(2), lambda s: report(0.7 + 0.3 * s))
    availability_error = errors[:, ~totalled][:, CHANCE:].max(axis=1)
    worst = np.maximum(availability_error, failure_errors[:, CHANCE])
    missed = times[worst > (goal or GOAL)]
    shortfall = (
        f"the error is above {goal or GOAL:g} at {len(missed):,} of the times, the first at "
        f"{missed.min(initial=np.inf):g}. See the error given with each result"
    )
    found = Trajectory(
        method=method,
        times=np.array(times, dtype=float),
        reliability=1 - failure[:, CHANCE],
        unreliability=failure[:, CHANCE],
        availability=1 - service[:, CHANCE],
        unavailability=service[:, CHANCE],
        totals=dict(zip(terms, service[:, totalled].T, strict=True)),
        reliability_error=failure_errors[:, CHANCE],
        availability_error=availability_error,
        total_errors=dict(zip(terms, errors[:, totalled].T, strict=True)),
        occupancy=service[:, first_state:] if states else None,
        warnings=(shortfall,) if len(missed) else (),
    )
    return found if task.options.method else with_simulation(task, found)


@dataclass(eq=False)
class _Columns:
    """The columns of a ``Transform`` in time. Arrays are ``[time, column]``."""

    scheme: Scheme
    totalled: Bools
    goal: float | None
    states: bool
    largest: Floats | float = 0.0  # of each column, at the later times that are done

    def at(
        self, times: Floats, start: Floats, progress: Callable[[float], None]
    ) -> tuple[Floats, Floats]:
        values = np.tile(start, (len(times), 1))
        errors, waiting = np.zeros_like(values), times > 0
        errors[waiting], failure = np.inf, None
        for solve in self._solvers(progress):
            if not len(rows := np.flatnonzero(waiting)):
                break
            try:
                found, own = solve(times[rows])
            except SolverError as error:
                failure = error
                continue
            wins = ~(own[:, :FIRST_TOTAL].max(axis=1) > errors[rows, :FIRST_TOTAL].max(axis=1))
            values[rows[wins]], errors[rows[wins]] = found[wins], own[wins]
            waiting &= errors[:, :FIRST_TOTAL].max(axis=1) > GOAL
        if failure and np.isinf(errors).all(axis=1).any():
            raise failure
        jump = errors[:, [JUMP]]
        counted = self.totalled & (jump <= _NEAR_JUMP)
        errors = np.where(counted, errors, np.maximum(errors, jump))
        ceiling = np.where(self.totalled, np.inf, 1.0)
        return np.clip(values, 0, ceiling), np.minimum(errors, ceiling)

    def _solvers(self, progress: Callable[[float], None]) -> list[_Solver]:
        """The better first. An exact transform is, unless the timers leave no state out."""
        scheme, inversion = self.scheme, partial(self._by_inversion, progress)
        if not (timed := with_timers(scheme)):
            return [inversion]

        def periods(times: Floats) -> tuple[Floats, Floats]:
            return self._refined(partial(by_periods, *timed, times, self.states), pointwise=True)

        if timed[0] is scheme:
            return [periods, inversion]
        graph = timed[0].graph
        if graph.overflowed or max(len(aged) for _, aged in graph.starts) > _MOST_AGED:
            return [inversion]
        try:
            scheme.embedding(None, WorkBudget(EXACT_AGES_WORK))
        except TooMuchWork:
            return [periods, inversion]
        return [inversion, periods]

    def _by_inversion(
        self, progress: Callable[[float], None], times: Floats
    ) -> tuple[Floats, Floats]:
        values, errors = np.zeros((2, len(times), len(self.totalled)))
        sharp = any(len(law.breakpoints) for law in self.scheme.running_laws)
        waiting, span = np.ones(len(times), dtype=bool), _SHARP_SPAN if sharp else _SMOOTH_SPAN
        while waiting.any():
            group = waiting & (times >= times[waiting].max() / span)
            values[group], errors[group] = self._inverted(times[group])
            waiting &= ~group
            self.largest = values.max(axis=0)
            progress(1 - waiting.mean())
        return values, errors

    def _inverted(self, times: Floats) -> tuple[Floats, Floats]:
        def inversion(goal: float) -> Inversion:
            targets = partial(self._targets, goal)
            return Inversion(self.scheme, times, self.totalled, self.states, targets)

        with suppress(TooMuchWork):
            exact, budget = inversion(self.goal or _EXACT_GOAL), WorkBudget(EXACT_AGES_WORK)
            transform = exact.transform(None, budget)
            budget.limit = _MOST_WORK
            return exact.inverted(transform, budget, worth=0.8, last_resort=3.0)
        rough, blurred = inversion((self.goal or GOAL) / 4), []

        def evaluate(level: Level, budget: WorkBudget) -> tuple[Floats, Floats]:
            transform = rough.transform(level, budget)
            blurred.append(transform.blurs_jumps)
            return rough.inverted(transform, budget, worth=0.2, last_resort=0.5)

        values, errors = self._refined(evaluate, pointwise=False)
        if blurred[-1]:  # in the middle of a blurred jump, all levels agree
            errors[errors[:, JUMP] > _NEAR_JUMP, JUMP] = 1
        return values, errors

    def _refined(
        self, evaluate: Callable[[Level, WorkBudget], tuple[Floats, Floats]], pointwise: bool
    ) -> tuple[Floats, Floats]:
        """``evaluate`` gives values and their errors, which levels lower only if ``pointwise``."""
        scheme, budget, best = self.scheme, WorkBudget(_FIRST_WORK), None
        levels: list[Floats] = []
        for level in scheme.levels(0 if scheme.is_rough else FEW_UNKNOWNS):
            before = budget.spent
            try:
                values, errors = evaluate(level, budget)
            except TooMuchWork:
                break
            levels.append(values)
            # Until there is an estimate, this looks ahead to the level that gives the first.
            expected = budget.spent + (12, 3, 2)[min(len(levels), 3) - 1] * (budget.spent - before)
            if len(levels) >= 3:
                between = estimated_errors(
                    levels, len(levels) < 5 if pointwise else scheme.is_rough
                )
                between += np.abs(values) * level.tolerance / 10
                best = values, errors + between
                targets = self._targets(self.goal or GOAL, values)
                if pointwise:
                    if expected < _SPARE_WORK:  # then a small probability gets its digits too
                        size = np.minimum(10 * values.max(axis=0), 1)
                        finer = self._targets(self.goal or _EXACT_GOAL, values)
                        targets = np.where(self.totalled, finer, np.minimum(finer, targets * size))
                    settled = best[1] <= targets
                else:
                    settled = between <= np.maximum(targets, errors)
                if settled.all() and level not in LEVELS[:3]:
                    break
            if expected > (_FIRST_WORK if best is None else _MOST_WORK):
                break
        if best is None:
            raise SolverError(not_converged("an estimate of its error"))
        return best

    def _targets(self, goal: float, values: Floats) -> Floats:
        totals = np.maximum(np.abs(values), 0.05 * np.maximum(values.max(axis=0), self.largest))
        return goal * np.where(self.totalled, totals + 1e-6, 1.0)
