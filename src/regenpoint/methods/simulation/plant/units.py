"""What can happen to one unit, its job and its clocks. Compiled into the plant's inner loop."""

from __future__ import annotations

from typing import Any

import numpy as np

from regenpoint.methods.simulation.plant.records import (
    IDLE,
    NONE,
    NOT_BEGUN,
    OUT,
    RUNNING,
    STARTING,
    World,
)
from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.numerics.splitmix import STEP, uniform

ANY_FAULT = -2


@helper
def chance(head: Any) -> Any:
    """The next number from the stream that decides between outcomes."""
    word = np.uint64(head.word) + STEP
    head.word = np.int64(word)
    return uniform(word)


@helper
def set_running(w: World, number: int, running: bool) -> None:
    """Let a clock run, or freeze it. One that has not begun is drawn when it is first needed."""
    head, clock = w.head[0], w.clocks[number]
    if running and clock.place == NONE:
        clock.place = head.active_at + head.active
        w.lists[clock.place] = number
        head.active += 1
    elif not running and clock.place != NONE:
        head.active -= 1
        moved = w.lists[head.active_at + head.active]
        w.lists[clock.place] = moved
        w.clocks[moved].place = clock.place
        clock.place = NONE


@helper
def add_busy(w: World, record: Any, change: int) -> None:
    for place in range(record.busy_from, record.busy_to):
        w.numbers[w.lists[place]] += change


@helper
def _count(head: Any, group: Any, unit: Any, mode: Any, change: int) -> None:
    running = change * (unit.role == RUNNING)
    group.running += running
    group.limping += running * mode.partial
    group.starting += change * (unit.role == STARTING)
    group.idle += change * (unit.role == IDLE)
    group.paused += change * (unit.role == OUT) * mode.keeps_working
    head.faults += change * (1 - mode.sound)


@helper
def change_unit(w: World, number: int, role: int, fault: int) -> None:
    """Its rates and clocks follow in ``refresh``, and its group's in ``settle``."""
    head, unit = w.head[0], w.units[number]
    group = w.groups[unit.group]
    if role != unit.role:
        w.clocks[unit.clock + 1].left = NOT_BEGUN
    _count(head, group, unit, w.modes[unit.fault], -1)
    unit.role, unit.fault = role, fault
    _count(head, group, unit, w.modes[fault], 1)
    if not unit.touched:
        unit.touched = 1
        w.lists[head.touched_at + head.touched] = number
        head.touched += 1
    if not w.groups[group.family].unsettled:
        w.groups[group.family].unsettled = 1
        w.lists[head.unsettled_at + head.unsettled] = group.family
        head.unsettled += 1


@helper
def call_crew(w: World, number: int) -> None:
    head = w.head[0]
    if not w.crews[number].called:
        w.crews[number].called = 1
        w.lists[head.called_at + head.called] = number
        head.called += 1


@helper
def set_progress(w: World, number: int, going: int) -> None:
    unit = w.units[number]
    change, stage = going - unit.in_progress, w.stages[unit.stage]
    unit.in_progress = going
    set_running(w, unit.clock, going == 1)
    add_busy(w, stage, change)
    w.crews[w.modes[unit.fault].crew].busy += change * stage.needs_crew


@helper
def leave_stage(w: World, number: int) -> None:
    unit = w.units[number]
    set_progress(w, number, 0)
    w.clocks[unit.clock].left = NOT_BEGUN
    if w.stages[unit.stage].needs_crew:
        crew = w.crews[w.modes[unit.fault].crew]
        crew.open -= 1
        moved = w.lists[crew.queue_at + crew.open]
        w.lists[unit.queue_place] = moved
        w.units[moved].queue_place = unit.queue_place
        call_crew(w, w.modes[unit.fault].crew)
    unit.stage = NONE


@helper
def enter_stage(w: World, number: int, stage: int, holds_crew: bool) -> None:
    unit = w.units[number]
    unit.stage = w.clocks[unit.clock].law = stage
    needs_crew = w.stages[stage].needs_crew
    if needs_crew:
        crew = w.crews[w.modes[unit.fault].crew]
        unit.queue_place = crew.queue_at + crew.open
        w.lists[unit.queue_place] = number
        crew.open += 1
        call_crew(w, w.modes[unit.fault].crew)
    if holds_crew or not needs_crew:
        set_progress(w, number, 1)


@helper
def strike(w: World, number: int, fault: int, noticed: bool) -> None:
    """Give a unit this fault, in place of any other, and open its job unless it stays hidden."""
    head, unit, mode = w.head[0], w.units[number], w.modes[fault]
    if unit.stage != NONE:
        noticed = True
        leave_stage(w, number)
    change_unit(w, number, unit.role if mode.keeps_working else OUT, fault)
    if mode.stage != NONE and (noticed or not mode.hidden):
        unit.stamp = head.stamp
        head.stamp += 1
        enter_stage(w, number, mode.stage, False)


@subroutine
def pick(w: World, group: Any, role: int, fault: int) -> int:
    """A unit at random, or ``NONE``. Of any role if that is ``NONE``, but then without a job."""
    head, found, chosen = w.head[0], 0, NONE
    head.scanned += group.units_to - group.units_from
    for number in range(group.units_from, group.units_to):
        unit = w.units[number]
        in_role = unit.stage == NONE if role == NONE else unit.role == role
        if in_role and (fault == ANY_FAULT or unit.fault == fault):
            found += 1
            if found == 1 or chance(head) * found < 1:
                chosen = number
    return chosen


@helper
def refresh(w: World) -> None:
    """Bring the rates, starts and lives of the units that changed up to date."""
    head = w.head[0]
    for place in range(head.touched_at, head.touched_at + head.touched):
        unit = w.units[w.lists[place]]
        group, mode, role = w.groups[unit.group], w.modes[unit.fault], unit.role
        unit.touched = 0
        node = head.leaves + w.lists[place]
        rate = mode.running_rate if role == RUNNING else mode.idle_rate if role < OUT else 0.0
        while node:  # sums are made anew, so that no rounding error builds up
            w.numbers[node] = rate
            rate += w.numbers[node ^ 1]
            node >>= 1
        if group.start_law != NONE:
            set_running(w, unit.clock + 1, role == STARTING)
        for number in range(unit.clock + 2, unit.clock + 2 + group.lives):
            life = w.clocks[number].mode
            if life == group.maintenance:
                runs = role == RUNNING and mode.sound == 1
            else:
                ages = role == RUNNING or (role < OUT and group.ages_idle == 1)
                runs = ages and mode.partial + w.modes[life].partial < 2
            set_running(w, number, runs)
    head.touched = 0
