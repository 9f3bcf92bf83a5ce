"""A long series whose units rest while it is stopped, from each group's long run when alone.

In the plant's running time the groups are independent. A group that alone is available for a share
a of the time adds 1/a - 1 of downtime to each unit of running time (Barlow and Proschan, 1975).
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from regenpoint.methods.answer import Answer
from regenpoint.methods.decomposition import NAME
from regenpoint.methods.decomposition.combination import DEGRADED, DOWN, FAILED, UP, status_sums
from regenpoint.methods.decomposition.plan import Plan
from regenpoint.methods.method import Task
from regenpoint.model.expressions import Term
from regenpoint.model.measures import (
    AVAILABILITY,
    FAILURE_FREQUENCY,
    STOPPAGE_FREQUENCY,
    UNAVAILABILITY,
)
from regenpoint.model.plant.production import Share
from regenpoint.numerics.arrays import Floats
from regenpoint.plant.rules.records import TRUE, UNFAILED


def long_run(task: Task, plan: Plan) -> Answer:
    """``plan`` has a module for each group."""
    solved = plan.solve(plan.rows(task.parameters), task.options)
    amounts: dict[Term, Floats] = defaultdict(lambda: np.zeros(1))  # for a unit of running time
    causes: dict[Share, float] = defaultdict(float)
    running = {}
    for module, solution in solved.items():
        truths, width = solution.patterns.truths[:, 0], len(solution.values[0])
        shares, (_, target, rates) = solution.shares(width), solution.passages(width)
        running[module], failed = (truths == TRUE) @ shares, truths & UNFAILED == 0
        own = {
            FAILED: failed @ shares,
            DOWN: (~failed & (truths != TRUE)) @ shares,
            FAILURE_FREQUENCY: failed[target] @ rates,
            STOPPAGE_FREQUENCY: (truths != TRUE)[target] @ rates,
        }
        for term, value in own.items():
            amounts[term] = amounts[term] + value / running[module]
        if not task.options.measures:
            assert solution.listed is not None and solution.occupancy is not None
            labels = plan.subplants[module].causes(solution.listed.plant)
            for cause, time in solution.listed.states.downtime_causes(
                solution.occupancy[:, 0]
            ).items():
                causes[labels[str(cause)]] += time / running[module][0]
    for term, parts in plan.shares.items():
        for module, part in parts:
            amounts[term] = (
                amounts[term] + solved[module].values[solved[module].row_of(part)] / running[module]
            )
    available = 1 / (1 + amounts[DOWN] + amounts[FAILED])
    terms = {term: available * amounts[term] for term in [*amounts, *plan.shares]}
    terms |= {AVAILABILITY: available, UP: available, DEGRADED: 0 * available}
    terms[UNAVAILABILITY] = terms[DOWN] + terms[FAILED]
    terms |= {
        term: np.sum([terms[own] for own in parts], axis=0)
        for term, parts in status_sums(task.terms).items()
    }
    return Answer(
        NAME, terms, downtime_causes={c: float(t * available[0]) for c, t in causes.items()}
    )
