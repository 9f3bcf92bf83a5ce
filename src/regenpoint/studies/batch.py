"""The long-run measures at any batch of points."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from regenpoint.methods.answer import Answer
from regenpoint.methods.choice import Options, long_run, require_method
from regenpoint.methods.workers import Workers, open_workers
from regenpoint.model.description import Description
from regenpoint.model.expressions import Name, Term, evaluate, names_in
from regenpoint.model.measures import Measures
from regenpoint.numerics.arrays import Bools, Floats, Numeric
from regenpoint.process.values import batch_size
from regenpoint.studies.points import (
    PointSolver,
    Progress,
    Query,
    SolvedPoints,
    SolvedRows,
    SolveLog,
)

_POINT_BY_POINT = ("numerical", "simulation")


@dataclass(frozen=True, eq=False)
class Batch:
    """Each array has one entry for each point, which is NaN where the point is not ``valid``.

    The errors are absolute. They are ``None`` while every answer so far has been exact.
    """

    samples: SolvedPoints
    definitions: Measures
    terms: Mapping[Term, Floats]
    term_errors: Mapping[Term, Floats] | None
    measures: Mapping[str, Floats]
    errors: Mapping[str, Floats] | None

    @property
    def valid(self) -> Bools:
        return self.samples.valid

    @property
    def parameters(self) -> Mapping[str, Numeric]:
        return self.samples.parameters

    def problem(self, point: int) -> str:
        """Why a point is not valid."""
        return self.samples.problem(point)


class LongRunEvaluator:
    """Call it with some parameters' values, an array each. The other parameters follow.

    Every point is simulated, if it has to be, from the same seed: common random numbers.
    """

    def __init__(
        self, description: Description, options: Options, workers: Workers | None = None
    ) -> None:
        self.description = description
        self._measures = measures = shared_measures(description)
        width = 2 * len(measures.terms) + len(measures.expressions)
        self._solver = PointSolver(description, _LongRun(width, in_one_process(options)), workers)

    @property
    def record(self) -> SolveLog:
        """How all the points so far were solved."""
        return self._solver.record

    def solves_for(self, parameter: str) -> bool:
        """Whether a new value needs a new solution, which a price does not."""
        return parameter in self.description.parameters.behind(map(Name, self._solver.dynamic))

    def __call__(self, points: Mapping[str, Floats], progress: Progress | None = None) -> Batch:
        measures = self._measures
        samples = self._solver(points, progress)
        columns = iter(samples.rows.T)
        terms = {term: next(columns) for term in measures.terms}
        values = _blanked(measures.evaluate(samples.parameters, terms), samples.valid)
        if not self.record.approximate:
            return Batch(samples, measures, terms, None, values, None)
        term_errors = {term: next(columns) for term in measures.terms}
        errors = measures.errors(samples.parameters, terms, term_errors)
        repriced = repriced_measures(self._solver, samples.parameters)
        for name, direct in zip(measures.expressions, columns, strict=True):
            if name not in repriced:
                errors[name] = np.where(np.isnan(direct), errors[name], direct)
        return Batch(samples, measures, terms, term_errors, values, _blanked(errors, samples.valid))


@contextmanager
def evaluating(description: Description, options: Options) -> Iterator[LongRunEvaluator]:
    """An evaluator whose solves run on the cores or the cluster that the options name."""
    with open_workers(options.jobs, options.scheduler) as workers:
        yield LongRunEvaluator(description, options, workers)


def shared_measures(description: Description) -> Measures:
    """The measures, in terms that are the same whatever the structure.

    A measure that the system supplies, such as a plant's capacity, becomes one term.
    """
    supplied = {name: Term(name) for name in description.system.measures()}
    return replace(
        description.measures, expressions={**description.measures.expressions, **supplied}
    )


def shared_terms(
    description: Description, parameters: Mapping[str, Numeric], terms: Mapping[Term, Numeric]
) -> dict[Term, Numeric]:
    """The terms of ``shared_measures``, or their errors, from a solver's. Missing ones are 0."""
    given = {term: terms.get(term, 0.0) for term in description.measures.terms}
    for name, expression in description.system.measures().items():
        given[Term(name)] = evaluate(expression, parameters, given)
    return {term: given[term] for term in shared_measures(description).terms}


def in_one_process(options: Options) -> Options:
    """The points are what is shared out among workers, so no single solve starts more."""
    return replace(options, method=require_method(options.method), jobs=1, scheduler=None)


def repriced_measures(solver: PointSolver, parameters: Mapping[str, Numeric]) -> set[str]:
    """The measures that can differ between points that share a solution, and their prices.

    An error that a solver gives for one of them holds only at the prices it was solved with.
    """
    measures = solver.description.measures
    found = {n for n, value in parameters.items() if np.ndim(value) and n not in solver.dynamic}
    for name in measures.order:
        if found.intersection(names_in(measures.expressions[name])):
            found.add(name)
    return found


def solve_task(
    description: Description, parameters: Mapping[str, Numeric], options: Options
) -> Answer:
    """Only a lone point may be solved approximately, so that one hard point spoils no others."""
    return long_run(
        description, parameters, replace(options, exact_only=batch_size(parameters) > 1)
    )


def solved_from(answer: Answer, columns: list[Numeric]) -> SolvedRows:
    approximate = answer.term_errors is not None or answer.measure_errors is not None
    return SolvedRows(
        np.column_stack(np.broadcast_arrays(*columns)),
        answer.method,
        answer.states,
        batched=answer.method not in _POINT_BY_POINT,
        approximate=approximate,
        simulated=answer.events is not None,
        notes=answer.notes,
        warnings=answer.warnings,
    )


@dataclass(frozen=True)
class _LongRun(Query):
    """The terms, their errors, and the errors of the measures where the method gives them."""

    options: Options

    def solve(self, description: Description, parameters: Mapping[str, Numeric]) -> SolvedRows:
        answer = solve_task(description, parameters, self.options)
        direct = answer.measure_errors or {}
        return solved_from(
            answer,
            [
                *shared_terms(description, parameters, answer.terms).values(),
                *shared_terms(description, parameters, answer.term_errors or {}).values(),
                *(direct.get(name, np.nan) for name in description.measures.expressions),
            ],
        )


def _blanked(columns: Mapping[str, Floats], valid: Bools) -> dict[str, Floats]:
    return {name: np.where(valid, values, np.nan) for name, values in columns.items()}
