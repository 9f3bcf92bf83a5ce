"""The mean capacity of a plant with partial failures.

A gate has a capacity of at least c just when it would be true if only its inputs of at least c
were. So the mean is the integral over c of an availability.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.decomposition.forms import Row, parameters_of
from regenpoint.methods.decomposition.patterns import (
    ModuleSolution,
    Patterns,
    distinct_rows,
    summing,
)
from regenpoint.methods.decomposition.plan import Plan
from regenpoint.model.expressions import evaluate
from regenpoint.model.measures import AVAILABILITY
from regenpoint.model.plant.capacity import level_expression
from regenpoint.numerics.arrays import Floats
from regenpoint.plant.rules.records import TRUE


def mean_capacity(plan: Plan, rows: Sequence[Row], solutions: Sequence[ModuleSolution]) -> Floats:
    """At one point, for each column of the solutions."""
    levels = {}  # by module: [state, watched node]
    for module, solution in enumerate(solutions):
        if plan.form[module].plant.has_capacity and solution.patterns.truths.size:
            if solution.listed is None or solution.errors is not None:
                raise SolverError("a module with partial failures has no exact solution")
            own, place = solution.listed.levels
            at = parameters_of(rows[module])
            values = [
                -1.0 if each is None else evaluate(level_expression(each), at) for each in own
            ]
            levels[module] = np.array(values)[place]
    steps = np.unique(np.concatenate([[0.0, 1.0], *(own[own > 0] for own in levels.values())]))
    seen = {}
    for module, level in levels.items():
        truths, place = distinct_rows(
            np.concatenate(level >= steps[1:, None, None]) * np.uint8(TRUE)
        )
        none = np.zeros(0, dtype=np.intp)
        seen[module] = Patterns(truths, none, none), place.reshape(len(steps) - 1, -1)
    total = np.zeros(1)
    for number, (low, high) in enumerate(pairwise(steps)):
        at_least = list(solutions)
        for module, (patterns, place) in seen.items():
            shares = summing(place[number], len(patterns.truths)) @ solutions[module].occupancy
            at_least[module] = replace(solutions[module], patterns=patterns, values=shares)
        available = plan.combination(at_least).terms(at_least, rates=False)[AVAILABILITY]
        total = total + (high - low) * available
    return total
