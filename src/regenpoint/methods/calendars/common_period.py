"""Exact results for a process whose general activities are all calendar clocks."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from math import inf

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.accuracy import errors_and_warnings
from regenpoint.methods.answer import Answer, Trajectory
from regenpoint.methods.calendars.chain import CalendarChain, SlotMatrices, is_small
from regenpoint.methods.calendars.large_chain import LargeCalendarChain
from regenpoint.methods.curves import CurveRequest, Curves, trajectory
from regenpoint.methods.method import Task, TransientTask
from regenpoint.model.measures import MTSF
from regenpoint.numerics.periods import common_period
from regenpoint.process.calendars import Calendars, calendars_at
from regenpoint.process.timetable import SlotSearch, Timetable, timetable

MOST_SLOTS = 50_000


def long_run(task: Task, name: str) -> Answer:
    process, values = task.process, task.values
    occupancy = np.full((values.size, process.size), np.nan)
    frequency, mtsf = np.full_like(values.weights, np.nan), np.full(values.size, np.nan)
    error, mtsf_error = np.zeros((2, values.size))
    regenerating, last = None, None
    for point in range(values.size):
        if (calendars := calendars_at(process, *values.point(point))) != last:
            table, last = timetable_at(task, point, MOST_SLOTS), calendars
        if task.wanted.steady_state:
            chain = _chain(task, point, table, until_failure=False)
            occupancy[point], frequency[point], error[point] = chain.long_run()
            regenerating = regenerating if point else chain.regeneration_states()
        if task.wanted.mtsf:
            stopped = _chain(task, point, table, until_failure=True)
            mtsf[point], mtsf_error[point] = stopped.time_to_failure()
    terms = process.terms(occupancy, frequency)
    positive = {term: value > 0 for term, value in terms.items()}
    errors, warnings = errors_and_warnings(
        terms, positive, error, mtsf, np.isfinite(mtsf), mtsf_error
    )
    return Answer(
        name,
        {**terms, MTSF: mtsf},
        errors,
        states=process.size,
        occupancy=occupancy,
        regeneration_states=regenerating,
        warnings=warnings,
    )


def over_time(task: TransientTask, name: str) -> Trajectory:
    table = timetable_at(task, 0, MOST_SLOTS, float(task.times.max()))

    def curves(request: CurveRequest) -> Curves:
        return _chain(task, 0, table, request.until_failure).curves(request)

    return trajectory(name, task.process, curves, task)


def _chain(task: Task, point: int, table: Timetable, until_failure: bool) -> CalendarChain:
    large = not is_small(table)
    matrices = SlotMatrices(task, point, until_failure, large)
    return (LargeCalendarChain if large else CalendarChain)(table, matrices)


def timetable_at(task: Task, point: int, most_slots: int, horizon: float = inf) -> Timetable:
    """One that repeats, or reaches past the horizon. Raises ``SolverError`` if it is too long."""
    found = calendars_at(task.process, *task.values.point(point))
    assert found is not None
    horizon *= 1 + 1e-9  # a time at a completion is taken just after it
    if fewest_slots(*found, horizon) <= most_slots:
        table = timetable(SlotSearch(found[0]), found[1], most_slots, horizon)
        if table.repeats_from is not None or table.end > horizon:
            return table
    raise SolverError(f"the calendars do not repeat within {most_slots:,} completions")


def fewest_slots(calendars: Calendars, durations: Mapping[int, Fraction], horizon: float) -> float:
    if not calendars.cycles:
        return 0
    periods = [cycle.period(durations) for cycle in calendars.cycles]
    span = float(min(common_period(periods), Fraction(min(horizon, 1e300))))
    return sum(len(c.clocks) * span / p for c, p in zip(calendars.cycles, periods, strict=True))
