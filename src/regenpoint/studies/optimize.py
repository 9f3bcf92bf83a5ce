"""The best values of some parameters and policies, subject to requirements."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from regenpoint.errors import InputError, Place
from regenpoint.methods.options import Options
from regenpoint.model.description import Description
from regenpoint.numerics.arrays import Floats
from regenpoint.studies.axes import (
    VARY,
    Point,
    grid_size,
    is_range,
    read_axes,
    require_varied,
    unit_notes,
    words_of,
)
from regenpoint.studies.batch import Batch, Evaluator, evaluating
from regenpoint.studies.estimates import estimate, read_requirements
from regenpoint.studies.frontier import Frontier, frontier
from regenpoint.studies.goal import Goal
from regenpoint.studies.horizon import TypedHorizon
from regenpoint.studies.local_search import Trials
from regenpoint.studies.orders import CrewOrders, as_list, is_list
from regenpoint.studies.policies import RankedPolicy, bound_or_note, ranked_policies, unusable_words
from regenpoint.studies.quantities import Quantities
from regenpoint.studies.search import MOST_COMBINATIONS, best_orders, every_combination

if TYPE_CHECKING:
    from regenpoint.studies.policy_bound import PolicyBound

EXHAUSTIVE, KNAPSACK, LOCAL = "exhaustive", "knapsack", "local"
_MANY_DESIGNS = 100


@dataclass(frozen=True, repr=False)
class Best:
    """If no point is feasible, ``best`` is ``None``, and the rest is for ``nearest``.

    It is ``proved`` if no other point can be better: all were tried or ruled out, on exact answers.
    """

    name: str | None
    time_unit: str | None
    objective: str
    sense: str  # "maximize" or "minimize"
    best: Point | None
    nearest: Point | None
    value: float
    value_error: float
    measures: Mapping[str, float]
    error: Mapping[str, float] | None
    on_bound: Mapping[str, str]  # "low" or "high"
    binding: tuple[str, ...]  # the requirements that rule out a better point
    unmet: tuple[str, ...]
    as_good: Mapping[str, tuple[float, float]]  # the span of the points that cannot be told apart
    search: str
    tried: int
    proved: bool
    policies: tuple[RankedPolicy, ...]  # the best few, and the named orders
    bound: PolicyBound | None
    frontier: Frontier | None
    method: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _goal: Goal
    _point: Floats


def optimize(
    description: Description,
    objective: str,
    maximize: bool,
    vary: Mapping[str, object],
    require: str | Iterable[str],
    horizon: TypedHorizon,
    options: Options,
) -> Best:
    sense = "maximize" if maximize else "minimize"
    goal, crews = _read(description, objective, sense, vary, require, horizon, options)
    axes, requirements, quantities = goal.axes, goal.requirements, goal.quantities
    with evaluating(quantities, options, words_of(axes)) as evaluator:
        trials, search, predicted = _search(goal, evaluator, crews)
        chosen = _chosen(goal, evaluator, trials)
        batch = goal.evaluate(evaluator, chosen[None])
        cautions = [*unusable_words(goal, evaluator, trials, crews)]
    there = goal.trials(chosen[None], batch)
    point = {axis.name: _public(axis.shown(x)) for axis, x in zip(axes, chosen, strict=True)}
    if np.isnan(there.cost[0]):
        reason = f"{objective} is undefined" if batch.valid[0] else batch.problem(0)
        raise InputError(f"no point that was tried has a value: {reason}", VARY)
    feasible, log = bool(there.feasible[0]), evaluator.log
    full = batch
    if quantities.horizon is None:
        complete = Evaluator(quantities, options, words=words_of(axes), everything=True)
        full = goal.evaluate(complete, chosen[None])
    with np.errstate(invalid="ignore"):
        better = trials.cost < there.cost[0] - there.noise[0]
    blocking = (~trials.met & (better & ((~trials.met).sum(axis=1) == 1))[:, None]).any(axis=0)
    shown = [
        name
        for name, values in full.measures.items()
        if full is not batch or not np.isnan(values[0])
    ]
    found = estimate(goal.objective, full)
    proved = search != LOCAL and not log.approximate
    bound, unbounded = bound_or_note(goal, chosen, there)
    return Best(
        name=description.name,
        time_unit=description.time_unit,
        objective=objective,
        sense=sense,
        best=point if feasible else None,
        nearest=None if feasible else point,
        value=float(found.value[0]),
        value_error=float(found.error[0]),
        measures={
            name: float(values[0]) for name, values in full.measures.items() if name in shown
        },
        error={name: float(full.errors[name][0]) for name in shown} if full.errors else None,
        on_bound={
            axis.name: "low" if x == axis.low else "high"
            for axis, x in zip(axes, chosen, strict=True)
            if x in (axis.low, axis.high) and axis.low < axis.high and axis.words is None
        },
        binding=tuple(
            r.text for r, b in zip(requirements, blocking, strict=True) if b and feasible
        ),
        unmet=tuple(r.text for r, met in zip(requirements, there.met[0], strict=True) if not met),
        as_good=_as_good(goal, trials, there),
        search=search,
        tried=len(np.unique(trials.points, axis=0)),
        proved=proved,
        bound=bound,
        frontier=frontier(goal, predicted or trials, chosen, proved),
        policies=ranked_policies(goal, trials, there, log.approximate),
        method=log.method,
        notes=(
            *quantities.notes,
            *log.notes,
            *unbounded,
            *unit_notes(quantities.description, axes),
        ),
        warnings=(*log.warnings, *cautions, *_cautions(goal, trials, there, batch)),
        _goal=goal,
        _point=chosen,
    )


def _read(
    description: Description,
    objective: str,
    sense: str,
    vary: Mapping[str, object],
    require: str | Iterable[str],
    horizon: TypedHorizon,
    options: Options,
) -> tuple[Goal, dict[int, CrewOrders]]:
    """The goal, and the crews whose order is left open, by the place of their axes."""
    require_varied(vary, "NAME=LOW:HIGH")
    open_orders = [n for n, given in vary.items() if given is None and str(n).endswith(".order")]
    crews = {[*vary].index(name): CrewOrders.of(description, name) for name in open_orders}
    vary = {**vary, **dict.fromkeys(open_orders, "fcfs")}
    if bare := [name for name, given in vary.items() if given is None]:
        raise InputError(
            f"'{bare[0]}' needs a range, or values to choose from. Only a crew's order does not",
            VARY,
        )
    ranges = [name for name, given in vary.items() if is_range(given) or isinstance(given, tuple)]
    description, axes = read_axes(description, vary, ranges)
    texts = [require] if isinstance(require, str) else list(require)
    quantities = Quantities(description, horizon, [objective, *texts])
    quantities.require_one_time("optimize")
    requirements = [r for t in texts for r in read_requirements(t, quantities, Place("--require"))]
    quantity = quantities.read(objective, Place(f"--{sense}"))
    maximize = sense == "maximize"
    return Goal(quantities, quantity, maximize, tuple(axes), tuple(requirements), options), crews


def _search(
    goal: Goal, evaluator: Evaluator, crews: Mapping[int, CrewOrders]
) -> tuple[Trials, str, Trials | None]:
    """The trials, the kind of search, and any designs that were predicted but not tried."""
    discrete, count = all(axis.values is not None for axis in goal.axes), grid_size(goal.axes)
    if crews:
        trials, all_lists = best_orders(goal, evaluator, crews)
        return trials, EXHAUSTIVE if discrete and all_lists else LOCAL, None
    if discrete and count > _MANY_DESIGNS and len(goal.axes) > 1:
        from regenpoint.studies.design import Knapsack

        knapsack = Knapsack(goal)
        if knapsack.is_separable or count > MOST_COMBINATIONS:
            found = knapsack.search(evaluator)
            if found.proved or count > MOST_COMBINATIONS:
                return found.trials, KNAPSACK if found.proved else LOCAL, found.predicted
    return every_combination(goal, evaluator), EXHAUSTIVE if discrete else LOCAL, None


def _public(value: float | str) -> float | str | list[str]:
    return as_list(str(value)) if is_list(value) else value


def _chosen(goal: Goal, evaluator: Evaluator, trials: Trials) -> Floats:
    """The best trial, moved onto any bound that is as good but for rounding."""
    point: Floats = (
        trials.points[trials.first_of_the_best()] if words_of(goal.axes) else trials.best()
    )
    for index, axis in enumerate(goal.axes):
        if axis.values is not None:
            continue
        points = np.array([point, point, point])
        points[1:, index] = axis.low, axis.high
        found = goal.tried(evaluator, points)
        slack = 0.0 if evaluator.log.approximate else 0.01 * found.noise[0]
        fitting = found.feasible & (found.cost <= found.cost[0] + slack)
        if fitting[1:].any():
            point = points[1 + np.argmax(fitting[1:])]
    return point


def _as_good(goal: Goal, trials: Trials, there: Trials) -> dict[str, tuple[float, float]]:
    with np.errstate(invalid="ignore"):
        tied = trials.feasible & (trials.cost <= there.cost[0] + there.noise[0] + trials.noise)
    points = np.vstack([there.points, trials.points[tied]])
    return {
        axis.name: (float(values.min()), float(values.max()))
        for axis, values in zip(goal.axes, points.T, strict=True)
        if axis.words is None
        and np.ptp(values) > 1e-3 * np.abs(values).max() + 1e-6 * (axis.high - axis.low)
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
