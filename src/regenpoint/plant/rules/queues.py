"""The queues of jobs, as linked lists of units. Their order is that of the units' stamps.

A crew has one of the jobs that wait and one of those in progress, and a stock one of its orders and
one of the jobs that wait for a part.
"""

from __future__ import annotations

from typing import Any

from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.plant.rules.clocks import reset_clock, run_clock
from regenpoint.plant.rules.records import NONE, UNLISTED, World


@helper
def queue_of(w: World, unit: Any) -> Any:
    if unit.stage == NONE:
        return NONE
    return w.stages[unit.stage].working if unit.in_progress else w.stages[unit.stage].waiting


@helper
def join_queue(w: World, number: int, queue: int) -> None:
    unit, first = w.units[number], w.queues[queue].first
    unit.before, unit.after, w.queues[queue].first = NONE, first, number
    if first != NONE:
        w.units[first].before = number


@helper
def _leave_queue(w: World, unit: Any, queue: int) -> None:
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


@helper
def call_crew(w: World, number: int) -> None:
    """Have a crew look at its jobs again when the plant settles."""
    head, crew = w.head[0], w.crews[number]
    if crew.next_called == UNLISTED:
        crew.next_called, head.called = head.called, number


@helper
def is_on_duty(w: World, crew: Any) -> Any:
    return crew.shift == NONE or w.activities[w.clocks[crew.shift].activity].on_duty == 1


@helper
def _count(w: World, queue: int, change: int) -> None:
    w.queues[queue].size += change
    if w.queues[queue].crew != NONE:
        call_crew(w, w.queues[queue].crew)


@subroutine
def set_job(w: World, number: int, stage: int, in_progress: int) -> None:
    """Put the jobs of a record at this stage, or close them with ``NONE``."""
    unit = w.units[number]
    queue = queue_of(w, unit)
    if queue != NONE:
        _leave_queue(w, unit, queue)
        _count(w, queue, -unit.count)
    if stage != unit.stage:
        run_clock(w, unit.clock, False, unit.count)
        reset_clock(w, unit.clock)
        w.clocks[unit.clock].activity = NONE if stage == NONE else w.stages[stage].activity
    unit.stage, unit.in_progress = stage, in_progress
    queue, runs = queue_of(w, unit), in_progress == 1 and w.clocks[unit.clock].activity != NONE
    if queue != NONE:
        join_queue(w, number, queue)
        _count(w, queue, unit.count)
        if w.queues[queue].crew != NONE:
            runs &= is_on_duty(w, w.crews[w.queues[queue].crew])
    run_clock(w, unit.clock, runs, unit.count)
