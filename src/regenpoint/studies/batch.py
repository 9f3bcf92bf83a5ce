"""A study's measures at any batch of points."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from regenpoint.methods.options import Options
from regenpoint.methods.workers import Workers, open_workers
from regenpoint.model.description import Description
from regenpoint.model.expressions import Name, Term, names_in
from regenpoint.model.measures import Measures
from regenpoint.numerics.arrays import Bools, Floats, Numeric
from regenpoint.studies.horizon import Horizon
from regenpoint.studies.points import PointSolver, Progress, Query, SolvedPoints, values_at
from regenpoint.studies.quantities import Quantities, solve_terms
from regenpoint.studies.solve_log import SolvedRows, SolveLog


@dataclass(frozen=True, eq=False)
class Batch:
    """Each array has one entry for each point and time, the time changing fastest.

    It is NaN where the point is not ``valid``. The errors are absolute, and ``None`` while every
    answer so far has been exact.
    """

    points: SolvedPoints
    valid: Bools
    parameters: Mapping[str, Numeric]
    definitions: Measures
    terms: Mapping[Term, Floats]
    term_errors: Mapping[Term, Floats] | None
    measures: Mapping[str, Floats]
    errors: Mapping[str, Floats] | None

    def problem(self, point: int) -> str:
        """Why a point is not valid."""
        return self.points.problem(point)


class Evaluator:
    """Call it with some parameters' values, an array each. The other parameters follow.

    Only the measures that ``quantities`` has read are solved for, unless ``everything`` is asked.
    Every point is simulated, if it has to be, from the same seed: common random numbers.
    """

    def __init__(
        self,
        quantities: Quantities,
        options: Options,
        workers: Workers | None = None,
        words: Mapping[str, Sequence[str]] | None = None,
        everything: bool = False,
    ) -> None:
        self.description, horizon = quantities.description, quantities.horizon
        self._measures = measures = quantities.measures
        self._times = 1 if horizon is None else len(horizon.times)
        width = self._times * (2 * len(measures.terms) + len(measures.expressions))
        options = options if everything else quantities.asking(options)
        query = _TermsAndErrors(width, horizon, measures.terms, tuple(measures.expressions))
        rates = [] if horizon is None else [horizon.discount]
        self._solver = PointSolver(self.description, query, options, workers, words, rates)

    @property
    def log(self) -> SolveLog:
        return self._solver.log

    def solves_for(self, parameter: str) -> bool:
        """Whether a new value needs a new solution, which a price does not."""
        return parameter in self.description.parameters.behind(map(Name, self._solver.dynamic))

    def __call__(self, points: Mapping[str, Floats], progress: Progress | None = None) -> Batch:
        measures, times = self._measures, self._times
        solved = self._solver(points, progress)
        valid, parameters = solved.valid, solved.parameters
        if times > 1:
            repeats = np.repeat(np.arange(len(valid)), times)
            valid, parameters = valid[repeats], values_at(parameters, repeats)
        table = solved.rows.reshape(len(solved.rows), -1, times).swapaxes(0, 1)
        columns = iter(table.reshape(len(table), -1))
        terms = {term: next(columns) for term in measures.terms}
        values = _blanked(measures.evaluate(parameters, terms), valid)
        if not self.log.approximate:
            return Batch(solved, valid, parameters, measures, terms, None, values, None)
        term_errors = {term: next(columns) for term in measures.terms}
        errors = measures.errors(parameters, terms, term_errors)
        repriced = self._repriced(parameters)
        for name, direct in zip(measures.expressions, columns, strict=True):
            if name not in repriced:
                errors[name] = np.where(np.isnan(direct), errors[name], direct)
        errors = _blanked(errors, valid)
        return Batch(solved, valid, parameters, measures, terms, term_errors, values, errors)

    def _repriced(self, parameters: Mapping[str, Numeric]) -> set[str]:
        """The measures that can differ between points that share a solution, and their prices.

        An error that a method gives for one of them holds only at the prices it was solved with.
        """
        varied = {name for name, value in parameters.items() if np.ndim(value)}
        found = varied.difference(self._solver.dynamic)
        for name in self._measures.order:
            if found.intersection(names_in(self._measures.expressions[name])):
                found.add(name)
        return found


@contextmanager
def evaluating(
    quantities: Quantities,
    options: Options,
    words: Mapping[str, Sequence[str]] | None = None,
    everything: bool = False,
) -> Iterator[Evaluator]:
    """An evaluator whose solves run on the cores or the cluster that the options name."""
    with open_workers(options.jobs, options.scheduler) as workers:
        yield Evaluator(quantities, options, workers, words, everything)


@dataclass(frozen=True)
class _TermsAndErrors(Query):
    """The terms, their errors, and the errors of the measures where the method gives them."""

    horizon: Horizon | None
    terms: tuple[Term, ...]
    measures: tuple[str, ...]

    def solve(
        self, description: Description, parameters: Mapping[str, Numeric], options: Options
    ) -> SolvedRows:
        if self.horizon is not None:
            parameters = values_at(parameters, 0)
        answer = solve_terms(description, parameters, self.horizon, options)
        errors, direct = answer.term_errors or {}, answer.measure_errors or {}
        solved = SolvedRows.of(
            answer,
            [
                *(answer.terms.get(term, 0.0) for term in self.terms),
                *(errors.get(term, 0.0) for term in self.terms),
                *(direct.get(name, np.nan) for name in self.measures),
            ],
        )
        if self.horizon is None:
            return solved
        return replace(solved, rows=solved.rows.T.reshape(1, -1), batched=False)


def _blanked(columns: Mapping[str, Floats], valid: Bools) -> dict[str, Floats]:
    return {name: np.where(valid, values, np.nan) for name, values in columns.items()}
