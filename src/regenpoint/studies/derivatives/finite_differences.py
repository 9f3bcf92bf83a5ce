"""How the terms change with each parameter, from solutions at nearby points.

A share of time near 1 has no digits left to change, so each term is held as a whole *level* and a
*deviation* from it, summed over the states that deviate. Availability's is minus unavailability.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from regenpoint.methods.answer import Answer
from regenpoint.methods.choice import Options, long_run
from regenpoint.methods.workers import Workers
from regenpoint.model.description import Description
from regenpoint.model.expressions import Term, evaluate
from regenpoint.model.measures import AVAILABILITY, UNAVAILABILITY
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.studies.derivatives.richardson import DifferenceTable, Extrapolated
from regenpoint.studies.points import PointSolver, Progress, Query
from regenpoint.studies.quantities import study_measures
from regenpoint.studies.solve_log import SolvedRows, SolveLog

_ROUNDING = 1e-15
_SETTLED = 1e-11  # relative. It leaves digits for terms that cancel in a measure.
_MANY = 60  # parameters, past which an elasticity is only followed to an error of
_FAINT = 1e-10
_MOST_ROUNDS = 16
CHANGES_AT_A_TIME = 512


@dataclass(frozen=True)
class Terms:
    """A value and an absolute error for each term."""

    values: Mapping[Term, Decimal]
    errors: Mapping[Term, Decimal]


class NearbyPoints:
    def __init__(
        self,
        description: Description,
        answer: Answer,
        options: Options,
        workers: Workers,
        log: SolveLog,
    ) -> None:
        self._description = description
        levels = {
            term: float(round(value))
            for term, (value,) in answer.terms.items()
            if 0.9 < value < 1e6
            and abs(value - round(value)) < 0.1
            and (
                term == AVAILABILITY
                or (term.kind in ("time", "busy") and answer.occupancy is not None)
            )
        }
        self._levels = shared_terms(description, description.values, levels)
        query = _Deviations(2 * len(self._levels), levels, self._levels)
        self.solver = PointSolver(description, query, options, workers)
        self._centre = query.read(description, description.values, answer).rows.reshape(2, -1)
        self.solver.log = log.including(SolvedRows.of(answer, [0.0]))
        self.centre = self._with_levels(self._centre)

    def at(self, changes: Sequence[tuple[str, float]], progress: Progress) -> list[Terms]:
        """The terms after each change, which are NaN where it is not valid."""
        return [self._with_levels(row) for row in self._sample(changes, progress)]

    def slopes(
        self, names: Sequence[str], progress: Progress | None, rough: bool
    ) -> dict[str, Terms]:
        """If ``rough``, a model with no exact solution gets one step each way: enough to draw."""
        tables = {
            name: DifferenceTable(self._description.values[name], *self._centre) for name in names
        }
        wanted = {name: self._first_steps(table.x, rough) for name, table in tables.items()}
        found: dict[str, Extrapolated] = {}
        faint = _FAINT * (len(names) > _MANY)
        for round_number in range(_MOST_ROUNDS if self.solver.log.cheap else 2):
            steps = [(name, exponent) for name in wanted for exponent in wanted[name]]
            changes = [(n, tables[n].x + side * 2.0**e) for n, e in steps for side in (1, -1)]
            rows = self._sample(changes, progress if round_number == 0 else None)
            for index, (name, exponent) in enumerate(steps):
                tables[name].steps[exponent] = rows[2 * index : 2 * index + 2].swapaxes(0, 1)
            found.update({name: tables[name].slopes() for name in wanted})
            more = {name: self._next_steps(tables[name], found[name], faint) for name in wanted}
            wanted = {name: exponents for name, exponents in more.items() if exponents}
        exact = not self.solver.log.approximate
        return {
            name: self._terms(np.where(exact & (abs(s.value) <= s.error), 0.0, s.value), s.error)
            for name, s in found.items()
        }

    def _first_steps(self, x: float, rough: bool) -> list[int]:
        own = math.frexp(x)[1] if x else -30
        if rough and self.solver.log.approximate:
            return [own - 7]
        start = own - (6 if self.solver.log.approximate else 10)
        return list(range(start, start + 4))

    def _next_steps(self, table: DifferenceTable, slopes: Extrapolated, faint: float) -> list[int]:
        shortest, longest = min(table.steps), max(table.steps)
        if self.solver.log.approximate:
            one_sided = (np.isnan(slopes.value) & np.isfinite(table.centre)).any()
            return [longest + 1, longest + 2] if one_sided and shortest == longest else []
        own = math.frexp(table.x)[1]
        with np.errstate(invalid="ignore"):
            unsettled = slopes.error > _SETTLED * np.abs(slopes.value)
            unsettled &= slopes.error * abs(table.x or np.inf) > faint * np.abs(table.centre)
            noisy = slopes.error < 100 * np.ldexp(table.noise, -shortest)
            change = np.abs(table.steps[longest][0, 0] - table.centre)
        shares = [t.kind in ("time", "busy", "unavailability") for t in self._levels]
        top = own - 2
        if self.solver.log.cheap and (change[shares] < 1e-3).all():
            top = max(top, 0)  # a rare event may be made far likelier before anything bends
        up = range(longest + 1, min(longest + 5, top) + 1) if (unsettled & noisy).any() else ()
        too_long = unsettled & ~noisy & (slopes.step == 0) & (slopes.value != 0)
        undefined = np.isnan(slopes.value) & np.isfinite(table.centre)
        too_long |= undefined & (shortest > (own - 20 if table.x else -80))
        floor = own - 48 if table.x else -100
        return [*up, *(range(max(shortest - 4, floor), shortest) if too_long.any() else ())]

    def _sample(
        self, changes: Sequence[tuple[str, float]], progress: Progress | None = None
    ) -> Floats:
        """``[change, values or noise, term]``."""
        rows = [np.empty((0, self._centre.size))]
        for start in range(0, len(changes), CHANGES_AT_A_TIME):
            part = changes[start : start + CHANGES_AT_A_TIME]

            def report(share: float, done: int = start, size: int = len(part)) -> None:
                if progress:
                    progress((done + share * size) / len(changes))

            values = one_at_a_time(self._description, part).items()
            points = {name: value for name, value in values if isinstance(value, np.ndarray)}
            rows.append(self.solver(points, report).rows)
        return np.vstack(rows).reshape(len(changes), *self._centre.shape)

    def _terms(self, values: Floats, errors: Floats) -> Terms:
        return Terms(
            dict(zip(self._levels, map(Decimal, values.tolist()), strict=True)),
            dict(zip(self._levels, map(Decimal, errors.tolist()), strict=True)),
        )

    def _with_levels(self, sample: Floats) -> Terms:
        found = self._terms(sample[0], sample[1])
        levels = {term: Decimal(float(level)) for term, level in self._levels.items()}
        return Terms({t: levels[t] + value for t, value in found.values.items()}, found.errors)


def one_at_a_time(
    description: Description, changes: Sequence[tuple[str, float]]
) -> dict[str, Numeric]:
    """Every parameter at one point for each change. Those defined from the changed one follow."""
    changed, new = np.array([name for name, _ in changes]), np.array([v for _, v in changes])
    parameters, values, names = description.parameters, dict[str, Numeric](), set(changed.tolist())
    for name in parameters.order:
        value = evaluate(parameters.expressions[name], values)
        values[name] = np.where(changed == name, new, value) if name in names else value
    return values


def shared_terms(
    description: Description, parameters: Mapping[str, Numeric], terms: Mapping[Term, Numeric]
) -> dict[Term, Numeric]:
    """The terms of ``study_measures`` from some of a method's. Missing ones are 0."""
    given = {term: terms.get(term, 0.0) for term in description.measures.terms}
    for name, expression in description.system.measures().items():
        given[Term(name)] = evaluate(expression, parameters, given)
    return {term: given[term] for term in study_measures(description).terms}


@dataclass(frozen=True)
class _Deviations(Query):
    """Each term's deviation from its level, and then the noise in each."""

    levels: Mapping[Term, float]
    shared_levels: Mapping[Term, Numeric]

    def solve(
        self, description: Description, parameters: Mapping[str, Numeric], options: Options
    ) -> SolvedRows:
        return self.read(description, parameters, long_run(description, parameters, options))

    def read(
        self, description: Description, parameters: Mapping[str, Numeric], answer: Answer
    ) -> SolvedRows:
        deviations, sizes = dict(answer.terms), dict(answer.terms)
        for term in self.levels.keys() & deviations.keys():
            if term == AVAILABILITY:
                sizes[term] = answer.terms[UNAVAILABILITY]
                deviations[term] = -sizes[term]
            elif answer.process is None or answer.occupancy is None or answer.term_errors:
                deviations[term] = answer.terms[term] - self.levels[term]
            else:
                excess = answer.process.state_rewards[term] - self.levels[term]
                deviations[term] = answer.occupancy @ excess
                sizes[term] = answer.occupancy @ np.abs(excess)
        errors = answer.term_errors or {}
        noise = {term: _ROUNDING * size + errors.get(term, 0.0) for term, size in sizes.items()}
        levels = shared_terms(description, parameters, self.levels)
        shared = shared_terms(description, parameters, deviations)
        columns = [shared[t] + (levels[t] - level) for t, level in self.shared_levels.items()]
        return SolvedRows.of(
            answer, [*columns, *shared_terms(description, parameters, noise).values()]
        )
