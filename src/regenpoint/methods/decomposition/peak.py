"""The top of the saw-tooth: the highest unavailability within the cycle of proof tests."""

from __future__ import annotations

import numpy as np

from regenpoint.errors import LimitError, SolverError
from regenpoint.methods.decomposition.averages import LongRunMeans, statuses
from regenpoint.methods.decomposition.forms import MOST_CURVE_STATES
from regenpoint.methods.decomposition.plan import Plan
from regenpoint.methods.decomposition.planning import plan_for, plant_of
from regenpoint.methods.method import Task
from regenpoint.methods.options import Options
from regenpoint.model.description import Description
from regenpoint.numerics.arrays import Floats

_ZOOMS = 6


def peak_unavailability(description: Description, states: int | None) -> float | None:
    """In the long run of a plant with so many states, or ``None`` if it has no exact curve."""
    task = Task(description, description.values, Options(exact_only=True))
    plant = plant_of(task)
    try:
        if (plan := plan_for(task)) is None:
            if plant.restart_time or plant.turnaround or not 0 < (states or 0) <= MOST_CURVE_STATES:
                return None
            plan = Plan(plant, [plant.works_when], ties=[range(len(plant.groups))])
        rows, periodic = plan.rows(task.parameters), plan.periodic(task.parameters)
        if not periodic or not all(plan.form[module].has_curves for module in periodic):
            return None
        return _peak(LongRunMeans(plan, rows, plan.solve(rows, task.options, but=periodic)))
    except (SolverError, LimitError):
        return None


def _peak(means: LongRunMeans) -> float:
    """It is nearly always beside a tick. Any other is found by closing in on the highest node."""
    common = means.common
    assert common is not None

    def at(times: Floats, before: bool = False) -> Floats:
        batches = common.batches(times, before)
        return np.concatenate([statuses(means.plan, solutions)[:, 1] for _, solutions in batches])

    ticks, times = common.ticks(common.period), means.nodes[0]
    beside = float(max(at(ticks).max(), at(ticks, before=True).max()))
    for _ in range(_ZOOMS):
        values = at(times)
        best = int(values.argmax())
        if values[best] <= beside:
            break
        times = np.linspace(times[max(best - 1, 0)], times[min(best + 1, len(times) - 1)], 17)
    return min(max(beside, float(values[best])), 1.0)
