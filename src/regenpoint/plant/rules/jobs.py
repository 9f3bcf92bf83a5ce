"""Faults and the jobs that mend them, stage by stage."""

from __future__ import annotations

from typing import Any

from regenpoint.model.plant.parts import DONE, ZERO
from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.plant.contention import Contention
from regenpoint.plant.rules.chance import choose
from regenpoint.plant.rules.clocks import add_tally, reset_clock, take_age_off
from regenpoint.plant.rules.queues import set_job
from regenpoint.plant.rules.records import (
    AT_ONCE,
    DUE,
    FIRST_LIFE,
    FOUND,
    NONE,
    OUT,
    OVERDUE,
    RETURNING,
    RUNNING,
    STAGE_END,
    START_CLOCK,
    World,
)
from regenpoint.plant.rules.stocks import order_part, part_arrives, withdraw_job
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
                crew=contention.crew_of(mode) if stage.needs_crew else NONE,
                working=NONE if stage.law else AT_ONCE,
                rank=mode.rank,
                exits_from=rows.start,
                exits_to=rows.stop,
                ordered_waiting=int(contention.age_matters(number, index, in_progress=False)),
                ordered_working=int(contention.age_matters(number, index, in_progress=True)),
            )
        if mode.stock is not None and mode.stages:
            row.stock, row.backorder = mode.stock, t.add("stages", ordered_waiting=1)
        row.stage, row.instant = (first, int(not mode.takes_time)) if mode.stages else (NONE, 0)
        row.line, row.rank = contention.line_of(mode)
        row.shuffled = int(contention.opening_order_matters(number))


@subroutine
def fail(w: World, number: int, fault: int, noticed: bool) -> None:
    """Give units this fault, in place of any other, and open their jobs unless it stays hidden."""
    head, unit, mode = w.head[0], w.units[number], w.modes[fault]
    group, role = w.groups[unit.group], unit.role
    if unit.stage != NONE:
        noticed = True
        unit.marks |= OVERDUE * (unit.fault == group.maintenance and group.by_age == 1)
        withdraw_job(w, number)
    if unit.test != NONE:
        role = leave_test(w, unit)
    opens = mode.stage != NONE and (noticed or not mode.hidden)
    stage = mode.stage
    if opens and mode.stock != NONE and not order_part(w, mode.stock):
        stage = mode.backorder
    stays = mode.keeps_working or int(opens and mode.instant == 1 and stage == mode.stage)
    unit.marks &= ~(FOUND | OVERDUE * mode.renews_unit)
    change_unit(w, number, role if stays else OUT, fault)
    if opens:
        unit.stamp = head.stamp
        head.stamp += unit.count
        set_job(w, number, stage, int(stage == mode.stage and not w.stages[stage].needs_crew))


@helper
def leave_test(w: World, unit: Any) -> Any:
    """Returns the role that the unit then has."""
    unit.test = NONE
    reset_clock(w, unit.clock + START_CLOCK)
    return _back_at_work(w, unit) if w.modes[unit.fault].keeps_working else OUT


@helper
def _back_at_work(w: World, unit: Any) -> int:
    return RETURNING if w.groups[unit.group].can_be_idle else RUNNING


@subroutine
def fail_due(w: World, group: Any, fault: int, noticed: bool) -> None:
    """Fail each unit that is marked ``DUE``, in random order where the order can matter."""
    number, mode = group.units_from, w.modes[fault]
    while number < group.units_to:
        if not w.units[number].marks & DUE:
            number += 1
            continue
        due = pick(w, group, ANY, ANY, DUE) if mode.shuffled else number
        if mode.shuffled or mode.stock != NONE:
            due = split(w, due, 1, True)
        w.units[due].marks &= ~DUE
        fail(w, due, fault, noticed)


@subroutine
def end_stage(w: World, number: int) -> None:
    """A job keeps its person from one stage to the next, and needs none to wait."""
    stage = w.stages[w.units[number].stage]
    if stage.stock != NONE:
        part_arrives(w, number)
        return
    way = w.choices[choose(w, stage.exits_from, stage.exits_to)]
    if way.target == NONE:
        if stage.activity != NONE or stage.exits_to - stage.exits_from > 1:
            number = split(w, number, 1, True)
        add_tally(w, way.tally, w.units[number].count)
        _mend(w, number)
    else:
        add_tally(w, way.tally, 1)
        in_progress = stage.needs_crew | (1 - w.stages[way.target].needs_crew)
        set_job(w, any_one(w, number), way.target, in_progress)


@helper
def _mend(w: World, number: int) -> None:
    unit = w.units[number]
    group, mode = w.groups[unit.group], w.modes[unit.fault]
    set_job(w, number, NONE, 0)
    for clock in range(unit.clock + FIRST_LIFE, unit.clock + FIRST_LIFE + group.lives):
        if mode.renews_unit or w.activities[w.clocks[clock].activity].subject == unit.fault:
            take_age_off(w, clock, mode.kept)
    change_unit(w, number, _back_at_work(w, unit) if unit.role == OUT else unit.role, group.sound)
    if unit.marks & OVERDUE:
        fail(w, number, group.maintenance, True)
