"""Faults and the jobs that mend them, stage by stage."""

from __future__ import annotations

from typing import Any

from regenpoint.model.plant.parts import DONE, ZERO
from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.plant.contention import Contention
from regenpoint.plant.rules.chance import choose
from regenpoint.plant.rules.clocks import add_tally, reset_clock, run_clock
from regenpoint.plant.rules.queues import join_queue, leave_queue, queue_of
from regenpoint.plant.rules.records import (
    DUE,
    FIRST_LIFE,
    NONE,
    OUT,
    RETURNING,
    RUNNING,
    STAGE_END,
    UNLISTED,
    World,
)
from regenpoint.plant.rules.tables import Choice, Tables
from regenpoint.plant.rules.units import ANY, any_one, change_unit, pick, split


def add_jobs(t: Tables) -> None:
    plant, contention = t.plant, Contention(t.plant)
    for number, (mode, row) in enumerate(zip(plant.modes, t.world.modes, strict=False)):
        first = len(t.world.stages)
        for index, stage in enumerate(mode.stages):
            exits = [(then, share) for then, share in stage.then if share != ZERO]
            rows = t.choice(
                [Choice(share) for _, share in exits],
                target=[NONE if then == DONE else first + then for then, _ in exits],
                tally=[t.tally(plant.count_names(number, index, then)) for then, _ in exits],
            )
            name, busy = plant.stage_label(number, index), plant.busy_names(number, index)
            t.add(
                "stages",
                activity=t.activity(STAGE_END, name, stage.law, busy=busy),
                needs_crew=int(stage.needs_crew),
                exits_from=rows.start,
                exits_to=rows.stop,
                ordered_waiting=int(contention.age_matters(number, index, in_progress=False)),
                ordered_working=int(contention.age_matters(number, index, in_progress=True)),
            )
        row.stage = first if mode.stages else NONE
        row.crew, row.rank = mode.crew or 0, mode.rank
        row.shuffled = int(contention.opening_order_matters(number))


@helper
def call_crew(w: World, number: int) -> None:
    """Have a crew look at its jobs again when the plant settles."""
    head, crew = w.head[0], w.crews[number]
    if crew.next_called == UNLISTED:
        crew.next_called, head.called = head.called, number


@helper
def _count_job(w: World, unit: Any, change: int) -> None:
    crew = w.crews[w.modes[unit.fault].crew]
    crew.open += change
    crew.busy += change * unit.in_progress
    call_crew(w, w.modes[unit.fault].crew)


@subroutine
def set_job(w: World, number: int, stage: int, in_progress: int) -> None:
    """Put the jobs of a record at this stage, or close them with ``NONE``."""
    unit = w.units[number]
    queue = queue_of(w, unit)
    if queue != NONE:
        leave_queue(w, unit, queue)
        _count_job(w, unit, -unit.count)
    if stage != unit.stage:
        run_clock(w, unit.clock, False, unit.count)
        reset_clock(w, unit.clock)
        w.clocks[unit.clock].activity = NONE if stage == NONE else w.stages[stage].activity
    unit.stage, unit.in_progress = stage, in_progress
    run_clock(w, unit.clock, in_progress == 1, unit.count)
    queue = queue_of(w, unit)
    if queue != NONE:
        join_queue(w, number, queue)
        _count_job(w, unit, unit.count)


@subroutine
def fail(w: World, number: int, fault: int, noticed: bool) -> None:
    """Give units this fault, in place of any other, and open their jobs unless it stays hidden."""
    head, unit, mode = w.head[0], w.units[number], w.modes[fault]
    if unit.stage != NONE:
        noticed = True
        set_job(w, number, NONE, 0)
    change_unit(w, number, unit.role if mode.keeps_working else OUT, fault)
    if mode.stage != NONE and (noticed or not mode.hidden):
        unit.stamp = head.stamp
        head.stamp += unit.count
        set_job(w, number, mode.stage, 1 - w.stages[mode.stage].needs_crew)


@subroutine
def fail_due(w: World, group: Any, fault: int, noticed: bool) -> None:
    """Fail each unit that is marked ``DUE``, in random order where the order can matter."""
    number = group.units_from
    while number < group.units_to:
        if not w.units[number].marks & DUE:
            number += 1
            continue
        due = number
        if w.modes[fault].shuffled:
            due = split(w, pick(w, group, ANY, ANY, DUE), 1, True)
        w.units[due].marks &= ~DUE
        fail(w, due, fault, noticed)


@helper
def end_stage(w: World, number: int) -> None:
    """A job keeps its person from one stage to the next, and needs none to wait."""
    stage = w.stages[w.units[number].stage]
    way = w.choices[choose(w, stage.exits_from, stage.exits_to)]
    add_tally(w, way.tally, 1)
    if way.target == NONE:
        _mend(w, split(w, number, 1, True))
    else:
        in_progress = stage.needs_crew | (1 - w.stages[way.target].needs_crew)
        set_job(w, any_one(w, number), way.target, in_progress)


@helper
def _mend(w: World, number: int) -> None:
    unit = w.units[number]
    group, role = w.groups[unit.group], unit.role
    set_job(w, number, NONE, 0)
    for clock in range(unit.clock + FIRST_LIFE, unit.clock + FIRST_LIFE + group.lives):
        reset_clock(w, clock)
    if role == OUT:
        role = RETURNING if group.can_be_idle else RUNNING
    change_unit(w, number, role, group.sound)
