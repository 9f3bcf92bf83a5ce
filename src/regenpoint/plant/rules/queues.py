"""The queues of jobs, as linked lists of units. Their order is that of the units' stamps."""

from __future__ import annotations

from typing import Any

from regenpoint.numerics.compiled import helper
from regenpoint.plant.rules.records import NONE, World


@helper
def queue_of(w: World, unit: Any) -> Any:
    """A crew has one queue of the jobs that wait, and one of those in progress."""
    if unit.stage == NONE or not w.stages[unit.stage].needs_crew:
        return NONE
    crew = w.crews[w.modes[unit.fault].crew]
    return crew.working if unit.in_progress else crew.waiting


@helper
def join_queue(w: World, number: int, queue: int) -> None:
    unit, first = w.units[number], w.queues[queue].first
    unit.before, unit.after, w.queues[queue].first = NONE, first, number
    if first != NONE:
        w.units[first].before = number


@helper
def leave_queue(w: World, unit: Any, queue: int) -> None:
    if unit.before == NONE:
        w.queues[queue].first = unit.after
    else:
        w.units[unit.before].after = unit.after
    if unit.after != NONE:
        w.units[unit.after].before = unit.before


@helper
def keeps_position(w: World, unit: Any) -> Any:
    """Whether the age of its job can still matter."""
    if unit.stage == NONE:
        return 0
    stage = w.stages[unit.stage]
    return stage.ordered_working if unit.in_progress else stage.ordered_waiting
