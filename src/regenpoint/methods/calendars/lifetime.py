"""Warns when calendars drift so slowly that a plant never sees its long run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.answer import Answer, Trajectory
from regenpoint.methods.method import Task
from regenpoint.model.plant.plant import Plant
from regenpoint.model.units import convert
from regenpoint.numerics.arrays import Numeric
from regenpoint.numerics.periods import slowest_beat
from regenpoint.process.calendars import calendars_at
from regenpoint.process.values import at_points, batch_size

_YEARS, _PERIODS = 30, 50  # a lifetime, in a model with a unit of time and in one without
_NOTICEABLE = 0.03  # a relative difference
_BUDGET = 20_000_000  # events
_MOST_POINTS = 250


def lifetime_warnings(task: Task, answer: Answer) -> tuple[str, ...]:
    """At a single point, both values of a measure in which they differ. In a batch, no values."""
    size, unit = batch_size(task.parameters), task.description.time_unit
    if _most_calendars(task) < 2:
        return ()
    for point in range(0, size, -(-size // _MOST_POINTS)):
        periods = _periods(task, point)
        beat, *pair = slowest_beat(periods)
        if not beat:
            continue
        first, second = (periods[index] for index in pair)
        life = convert(_YEARS, "year", unit) if unit else _PERIODS * max(first, second)
        if 3 * beat < life or not (contrast := _contrast(task, answer, life, size)):
            continue
        suffix = f" {unit}" if unit else ""
        drift = f"{convert(beat, unit, 'year'):,.0f} years" if unit else f"a time of {beat:.3g}"
        return (
            f"the calendars of {first:.10g}{suffix} and {second:.10g}{suffix} take {drift} to "
            f"drift through all their offsets, and the long run is the mean over those. {contrast}"
            f". Use 'transient' for a lifetime. If they are meant to stay in step, make one an "
            "exact multiple of the other, or write both with one parameter",
        )
    return ()


def _most_calendars(task: Task) -> int:
    plant = task.description.system
    if not isinstance(plant, Plant):
        return len(task.process.clocks)
    return len(plant.timers) + bool(plant.turnaround) + sum(bool(c.period) for c in plant.crews)


def _periods(task: Task, point: int) -> list[float]:
    system = task.description.system
    if isinstance(system, Plant):
        return _plant_periods(system, at_points(task.parameters, point))
    found = calendars_at(task.process, *task.values.point(point))
    return [float(cycle.period(found[1])) for cycle in found[0].cycles] if found else []


def _plant_periods(plant: Plant, parameters: Mapping[str, Numeric]) -> list[float]:
    laws = {timer.law for timer in plant.timers}
    laws |= {plant.turnaround.every} if plant.turnaround else set()
    fixed = (law.bind(parameters).mean for law in laws if law.family == "deterministic")
    shifts = (crew.period for crew in plant.crews if crew.period)
    return sorted({float(np.ravel(period)[0]) for period in (*fixed, *shifts)})


def _contrast(task: Task, answer: Answer, life: float, size: int) -> str | None:
    """A sentence with both values of the first measure that differs, or ``None`` if none does."""
    measures, parameters = task.description.measures, task.parameters
    span = f"the first {_YEARS} years" if task.description.time_unit else f"times up to {life:g}"
    if size > 1:
        return f"That is so at some of the points, where {span} can differ much"
    names = [name for name in task.measures if name in measures.with_totals]
    names.sort(key=lambda name: name != "unavailability")
    if not names:
        return None
    found = _over_life(task, life, tuple(names))
    terms = {**answer.terms, **{term: total / life for term, total in found.totals.items()}}
    doubts = {term: error / life for term, error in found.total_errors.items()}
    early, long = (measures.evaluate(parameters, own) for own in (terms, answer.terms))
    errors = measures.errors(parameters, terms, doubts)
    for name in names:
        value, error, limit = (float(table[name][0]) for table in (early, errors, long))
        if abs(value - limit) > _NOTICEABLE * abs(limit) + error:
            margin = f" ± {error:.1g}" if error > 1e-4 * abs(value) else ""
            return f"There {name} is {limit:.4g}, but over {span} it is {value:.4g}{margin}"
    return None


def _over_life(task: Task, life: float, names: tuple[str, ...]) -> Trajectory:
    from regenpoint.methods.choice import over_time

    columns = (f"total_{names[0]}",)
    options = replace(task.options, measures=names, columns=columns, progress=None, hurried=True)
    given = task.description, task.parameters, np.array([life])
    try:
        return over_time(*given, replace(options, method=None, exact_only=True))
    except SolverError:
        simulated = replace(options, method="simulation", exact_only=False, budget=_BUDGET)
        return over_time(*given, simulated)
