"""The trade-off between the objective and the one thing that a requirement limits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from regenpoint.model.expressions import evaluate
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.knapsack import undominated
from regenpoint.studies.goal import Goal
from regenpoint.studies.local_search import Trials

MOST_DESIGNS = 200


@dataclass(frozen=True, eq=False)
class Frontier:
    """Designs that no other beats in both. Each has its ``level`` of what is ``limited``.

    It is ``exact`` if no design was overlooked and the values are exact, and else an estimate.
    """

    limited: str
    limit: float
    level: Floats
    value: Floats
    designs: Mapping[str, Floats]
    exact: bool


def frontier(goal: Goal, trials: Trials, best: Floats, exact: bool) -> Frontier | None:
    """If there is one requirement, with a constant on one side, and all that varies is a grid."""
    if len(goal.requirements) != 1 or any(a.values is None or a.words for a in goal.axes):
        return None
    (requirement,) = goal.requirements
    sides = (requirement.greater, requirement.lesser)
    fixed = [goal.addends(side) == [] for side in sides]
    losses = np.column_stack([trials.cost, -trials.margins])
    rows = np.flatnonzero(np.isfinite(losses).all(axis=1))
    rows = rows[undominated(losses[rows])]
    if sum(fixed) != 1 or len(rows) < 2:
        return None
    shown = np.zeros(len(rows), dtype=bool)
    shown[np.linspace(0, len(rows) - 1, MOST_DESIGNS).round().astype(int)] = True
    rows = rows[shown | (trials.points[rows] == best).all(axis=1)]
    values, measures = goal.quantities.description.values, goal.quantities.measures
    constants = measures.evaluate(values, dict.fromkeys(measures.terms, np.nan))
    limit = float(evaluate(sides[fixed.index(True)], {**values, **constants}))
    return Frontier(
        limited=requirement.labels[fixed.index(False)],
        limit=limit,
        level=limit + trials.margins[rows, 0] * (1 if fixed[1] else -1),
        value=goal.value_of(trials.cost[rows]),
        designs={axis.name: x for axis, x in zip(goal.axes, trials.points[rows].T, strict=True)},
        exact=exact,
    )
