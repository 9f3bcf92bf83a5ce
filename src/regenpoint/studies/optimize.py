"""The best values of some parameters, subject to requirements.

Every combination of the whole numbers is tried, with a local search of the rest for each.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np

from regenpoint.errors import InputError, LimitError, Place
from regenpoint.methods.choice import Options
from regenpoint.model.description import Description
from regenpoint.model.expressions import Expression, Number
from regenpoint.numerics.arrays import Floats
from regenpoint.studies.axes import (
    VARY,
    Axis,
    grid_points,
    grid_size,
    is_range,
    read_axes,
    require_varied,
    spread,
    unit_notes,
)
from regenpoint.studies.batch import Batch, LongRunEvaluator, evaluating
from regenpoint.studies.local_search import Trials, local_search
from regenpoint.studies.points import Progress
from regenpoint.studies.quantities import (
    Requirement,
    estimate,
    excess,
    is_availability,
    read_quantity,
    read_requirements,
)

MOST_COMBINATIONS = 100_000
MOST_LOCAL_SEARCHES = 500
MOST_CONTINUOUS = 12


@dataclass(frozen=True, eq=False)
class Goal:
    description: Description
    objective: Expression
    maximize: bool
    axes: tuple[Axis, ...]
    requirements: tuple[Requirement, ...]
    options: Options

    def evaluate(
        self, evaluator: LongRunEvaluator, points: Floats, progress: Progress | None = None
    ) -> Batch:
        parameters = (axis.parameter for axis in self.axes)
        return evaluator(dict(zip(parameters, points.T, strict=True)), progress)

    def trials(self, points: Floats, batch: Batch) -> Trials:
        base = Number(float(is_availability(self.objective, batch.definitions)))
        gain = excess(self.objective, base, batch)
        margins = [requirement.margin(batch) for requirement in self.requirements]
        met = [r.met(margin) for r, margin in zip(self.requirements, margins, strict=True)]
        return Trials(
            points,
            -gain.value if self.maximize else gain.value,
            gain.noise,
            np.reshape([margin.value for margin in margins], (len(margins), len(points))).T,
            np.array(met, dtype=bool).reshape(len(met), len(points)).T,
        )

    def profiles(self, point: Iterable[float]) -> Iterator[tuple[Axis, Floats, Floats, Trials]]:
        """Each axis, values along it through a point, the objective there, and the trials."""
        evaluator, centre = LongRunEvaluator(self.description, self.options), np.array(list(point))
        self.evaluate(evaluator, centre[None])
        steps = 120 if evaluator.record.cheap else 12
        for index, axis in enumerate(self.axes):
            line = spread(axis.low, axis.high, steps, 3) if axis.values is None else axis.values
            line = np.unique([*line, centre[index]])
            points = np.tile(centre, (len(line), 1))
            points[:, index] = line
            batch = self.evaluate(evaluator, points)
            yield axis, line, estimate(self.objective, batch).value, self.trials(points, batch)


@dataclass(frozen=True, repr=False)
class Best:
    """If no point is feasible, ``best`` is ``None``, and the rest is for ``nearest``."""

    name: str | None
    time_unit: str | None
    objective: str
    sense: str  # "maximize" or "minimize"
    best: Mapping[str, float] | None
    nearest: Mapping[str, float] | None
    value: float
    measures: Mapping[str, float]
    error: Mapping[str, float] | None
    on_bound: Mapping[str, str]  # "low" or "high"
    binding: tuple[str, ...]  # the requirements that rule out a better point
    unmet: tuple[str, ...]
    as_good: Mapping[str, tuple[float, float]]  # the span of the points that cannot be told apart
    method: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _goal: Goal


def optimize(
    description: Description,
    objective: str,
    maximize: bool,
    vary: Mapping[str, object],
    require: str | Iterable[str],
    options: Options,
    progress: Progress | None = None,
) -> Best:
    require_varied(vary, "NAME=LOW:HIGH")
    sense = "maximize" if maximize else "minimize"
    ranges = [name for name, given in vary.items() if is_range(given) or isinstance(given, tuple)]
    description, axes = read_axes(description, vary, ranges)
    texts = [require] if isinstance(require, str) else require
    requirements = [r for t in texts for r in read_requirements(t, description, Place("--require"))]
    quantity = read_quantity(objective, description, Place(f"--{sense}"))
    goal = Goal(description, quantity, maximize, tuple(axes), tuple(requirements), options)
    with evaluating(description, options) as evaluator:
        trials = _search(goal, evaluator, progress)
        chosen = _chosen(goal, evaluator, trials)
        batch = goal.evaluate(evaluator, chosen[None])
    there = goal.trials(chosen[None], batch)
    point = {axis.name: float(x) for axis, x in zip(axes, chosen, strict=True)}
    if np.isnan(there.cost[0]):
        reason = f"{objective} is undefined" if batch.valid[0] else batch.problem(0)
        raise InputError(f"no point that was tried has a value: {reason}", VARY)
    feasible, record = bool(there.feasible[0]), evaluator.record
    with np.errstate(invalid="ignore"):
        better = trials.cost < there.cost[0] - there.noise[0]
    blocking = (~trials.met & (better & ((~trials.met).sum(axis=1) == 1))[:, None]).any(axis=0)
    return Best(
        name=description.name,
        time_unit=description.time_unit,
        objective=objective,
        sense=sense,
        best=point if feasible else None,
        nearest=None if feasible else point,
        value=float(estimate(quantity, batch).value[0]),
        measures={name: float(values[0]) for name, values in batch.measures.items()},
        error=None if batch.errors is None else {n: float(e[0]) for n, e in batch.errors.items()},
        on_bound={
            axis.name: "low" if x == axis.low else "high"
            for axis, x in zip(axes, chosen, strict=True)
            if x in (axis.low, axis.high) and axis.low < axis.high
        },
        binding=tuple(
            r.text for r, b in zip(requirements, blocking, strict=True) if b and feasible
        ),
        unmet=tuple(r.text for r, met in zip(requirements, there.met[0], strict=True) if not met),
        as_good=_as_good(goal, trials, there),
        method=record.method,
        notes=(*record.notes, *unit_notes(description, goal.axes)),
        warnings=(*record.warnings, *_cautions(goal, trials, there, batch)),
        _goal=goal,
    )


def _search(goal: Goal, evaluator: LongRunEvaluator, progress: Progress | None) -> Trials:
    """Every trial that was made."""
    free = np.array([axis.values is None for axis in goal.axes])
    count, most = grid_size(goal.axes), MOST_LOCAL_SEARCHES if free.any() else MOST_COMBINATIONS
    if count > most or free.sum() > MOST_CONTINUOUS:
        raise LimitError(
            f"optimize takes {MOST_CONTINUOUS} continuous parameters at most, and tries {most:,} "
            f"combinations of the others, not {free.sum()} and {count:,}. Narrow the ranges",
            VARY,
        )
    combinations = np.zeros((count, len(free)))
    combinations[:, ~free] = np.reshape(
        list(grid_points(goal.axes, np.arange(count)).values()), (-1, count)
    ).T
    if not free.any():
        return goal.trials(combinations, goal.evaluate(evaluator, combinations, progress))
    history: list[Trials] = []

    def trial(fixed: Floats, values: Floats) -> Trials:
        points = np.tile(fixed, (len(values), 1))
        points[:, free] = values
        history.append(goal.trials(points, goal.evaluate(evaluator, points)))
        return replace(history[-1], points=values)

    low, high = np.array([(axis.low, axis.high) for axis in goal.axes])[free].T
    for done, fixed in enumerate(combinations, 1):
        local_search(partial(trial, fixed), low, high, lambda: evaluator.record)
        if progress:
            progress(done / count)
    return Trials(*(np.concatenate([getattr(t, f.name) for t in history]) for f in fields(Trials)))


def _chosen(goal: Goal, evaluator: LongRunEvaluator, trials: Trials) -> Floats:
    """The best trial, moved onto any bound that is as good but for rounding."""
    point = trials.best()
    for index, axis in enumerate(goal.axes):
        points = np.array([point, point, point])
        points[1:, index] = axis.low, axis.high
        found = goal.trials(points, goal.evaluate(evaluator, points))
        slack = 0.0 if evaluator.record.approximate else 0.01 * found.noise[0]
        fitting = found.feasible & (found.cost <= found.cost[0] + slack)
        if axis.values is None and fitting[1:].any():
            point = points[1 + np.argmax(fitting[1:])]
    return point


def _as_good(goal: Goal, trials: Trials, there: Trials) -> dict[str, tuple[float, float]]:
    with np.errstate(invalid="ignore"):
        tied = trials.feasible & (trials.cost <= there.cost[0] + there.noise[0] + trials.noise)
    points = np.vstack([there.points, trials.points[tied]])
    return {
        axis.name: (float(values.min()), float(values.max()))
        for axis, values in zip(goal.axes, points.T, strict=True)
        if np.ptp(values) > 1e-3 * np.abs(values).max() + 1e-6 * (axis.high - axis.low)
    }


def _cautions(goal: Goal, trials: Trials, there: Trials, batch: Batch) -> Iterator[str]:
    for requirement in goal.requirements:
        margin = requirement.margin(batch)
        if abs(margin.value[0]) < margin.error[0]:
            yield (
                f"whether '{requirement.text}' holds at this point is within the error of the "
                "answer. Ask for a smaller --precision, or leave a margin"
            )
    invalid = trials.points[np.isnan(trials.cost)]
    reach = [
        0.0 if axis.values is not None else 1e-8 * (axis.high - axis.low) for axis in goal.axes
    ]
    if (np.abs(invalid - there.points[0]) <= reach).all(axis=1).any():
        yield (
            "the point found is at the edge of the values that the model accepts, so the objective "
            "may have no best value. Narrow the range to the values that can be had"
        )
