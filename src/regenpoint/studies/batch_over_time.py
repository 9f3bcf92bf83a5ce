"""Results over time at any batch of points."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from regenpoint.methods.answer import Trajectory
from regenpoint.methods.choice import Options, over_time
from regenpoint.methods.workers import Workers
from regenpoint.model.description import Description
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.studies.batch import (
    in_one_process,
    repriced_measures,
    shared_measures,
    shared_terms,
)
from regenpoint.studies.over_time import CURVES, totals_of
from regenpoint.studies.points import (
    PointSolver,
    Progress,
    Query,
    SolvedPoints,
    SolvedRows,
    SolveLog,
    values_at,
)

_NEGLIGIBLE_ERROR = 1e-6


@dataclass(frozen=True, eq=False)
class TimeBatch:
    """Each array has one entry for each point and time, the time changing fastest."""

    samples: SolvedPoints
    measures: Mapping[str, Floats]
    errors: Mapping[str, Floats] | None


def names_over_time(description: Description) -> tuple[str, ...]:
    return (*CURVES, *(f"total_{name}" for name in description.measures.with_totals))


class TimeEvaluator:
    """As ``LongRunEvaluator``, for R(t), A(t) and the totals over (0, t]."""

    def __init__(
        self, description: Description, times: Floats, options: Options, workers: Workers
    ) -> None:
        self._times = times
        self._shared = replace(description, measures=shared_measures(description))
        measures = self._shared.measures
        curves = len(CURVES) + 2 + 2 * len(measures.terms) + len(measures.with_totals)
        query = _OverTime(curves * len(times), tuple(times), in_one_process(options))
        self._solver = PointSolver(description, query, workers)

    @property
    def record(self) -> SolveLog:
        return self._solver.record

    def __call__(self, points: Mapping[str, Floats], progress: Progress | None = None) -> TimeBatch:
        samples, measures = self._solver(points, progress), self._shared.measures
        columns = iter(samples.rows.reshape(len(samples.rows), -1, len(self._times)).swapaxes(0, 1))
        values = {name: next(columns) for name in CURVES}
        errors = {}
        for pair in (CURVES[:2], CURVES[2:]):
            errors.update(dict.fromkeys(pair, next(columns)))
        trajectory = Trajectory(
            method=self.record.method,
            times=self._times,
            reliability=values["reliability"],
            unreliability=values["unreliability"],
            availability=values["availability"],
            unavailability=values["unavailability"],
            totals={term: next(columns) for term in measures.terms},
            reliability_error=errors["reliability"],
            availability_error=errors["availability"],
            total_errors={term: next(columns) for term in measures.terms},
        )
        parameters = {n: np.reshape(value, (-1, 1)) for n, value in samples.parameters.items()}
        totals, total_errors = totals_of(self._shared, parameters, trajectory)
        repriced = repriced_measures(self._solver, samples.parameters)
        for name, direct in zip(measures.with_totals, columns, strict=True):
            values[f"total_{name}"] = totals[name]
            unusable = np.isnan(direct) | (name in repriced)
            errors[f"total_{name}"] = np.where(unusable, total_errors[name], direct)

        def flat(table: Mapping[str, Floats]) -> dict[str, Floats]:
            return {
                n: np.where(samples.valid[:, None], v, np.nan).ravel() for n, v in table.items()
            }

        return TimeBatch(samples, flat(values), flat(errors) if self.record.approximate else None)


@dataclass(frozen=True)
class _OverTime(Query):
    """Its solutions are never ``batched``, so a task has one point."""

    times: tuple[float, ...]
    options: Options

    def solve(self, description: Description, parameters: Mapping[str, Numeric]) -> SolvedRows:
        point = values_at(parameters, 0)
        found = over_time(description, point, np.array(self.times), self.options)
        direct = found.measure_errors or {}
        curves = [
            *(getattr(found, name) for name in CURVES),
            found.reliability_error,
            found.availability_error,
            *shared_terms(description, point, found.totals).values(),
            *shared_terms(description, point, found.total_errors).values(),
            *(direct.get(name, np.nan) for name in description.measures.with_totals),
        ]
        worst = max(found.reliability_error.max(), found.availability_error.max())
        return SolvedRows(
            np.concatenate(np.broadcast_arrays(*curves))[None],
            found.method,
            None,
            batched=False,
            approximate=found.events is not None or bool(worst > _NEGLIGIBLE_ERROR),
            simulated=found.events is not None,
            notes=found.notes,
            warnings=found.warnings,
        )
