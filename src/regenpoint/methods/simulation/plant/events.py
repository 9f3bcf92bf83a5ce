"""The events of a plant: a clock ends, or a failure strikes."""

from __future__ import annotations

from regenpoint.methods.simulation.plant.records import (
    ARRIVAL,
    IDLE,
    NONE,
    NOT_BEGUN,
    ON_SITE,
    OUT,
    RETURNING,
    RUNNING,
    STAGE_END,
    START_END,
    TIMER,
    World,
)
from regenpoint.methods.simulation.plant.settling import move_crew
from regenpoint.methods.simulation.plant.strikes import (
    struck,
)
from regenpoint.methods.simulation.plant.units import (
    call_crew,
    chance,
    change_unit,
    enter_stage,
    leave_stage,
    pick,
    strike,
)
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.compiled import helper


@helper
def happen(w: World, ending: int, scheme: int, counts: Floats) -> None:
    """The end of a clock or, with ``NONE``, whatever strikes at a constant rate."""
    first, end, fault = 0, 0, NONE  # the units to strike
    if ending == NONE:
        first, end, fault = struck(w, scheme)
    else:
        clock = w.clocks[ending]
        clock.left = NOT_BEGUN
        if clock.kind == STAGE_END:
            _end_stage(w, clock.owner, counts)
        elif clock.kind == ARRIVAL:
            move_crew(w, w.crews[clock.owner], ON_SITE)
            call_crew(w, clock.owner)
        elif clock.kind == TIMER:
            for place in range(clock.groups_from, clock.groups_to):
                counts[clock.column + place - clock.groups_from] += 1
                _visit(w, w.lists[place], clock.mode == 1)
        else:
            unit = w.units[clock.owner]
            group = w.groups[unit.group]
            if clock.kind == START_END and chance(w.head[0]) >= group.switch_failure:
                change_unit(w, clock.owner, RUNNING, unit.fault)
            else:
                first, end, fault = clock.owner, clock.owner + 1, clock.mode
    for number in range(first, end):
        if w.units[number].role < OUT:
            strike(w, number, fault, False)


@helper
def _end_stage(w: World, number: int, counts: Floats) -> None:
    unit = w.units[number]
    stage, group = w.stages[unit.stage], w.groups[unit.group]
    row, share = stage.exits_from, chance(w.head[0])
    while w.choices[row].running < share:
        row += 1
    counts[w.choices[row].column] += w.head[0].weight
    leave_stage(w, number)
    if w.choices[row].target != NONE:
        enter_stage(w, number, w.choices[row].target, stage.needs_crew == 1)
        return
    for life in range(unit.clock + 2, unit.clock + 2 + group.lives):
        w.clocks[life].left = NOT_BEGUN
    if unit.role == OUT:
        w.head[0].returning = number
    change_unit(w, number, RETURNING if unit.role == OUT else unit.role, group.sound)


@helper
def _visit(w: World, number: int, maintains: bool) -> None:
    """Open a job for each hidden fault, mode by mode, then call in the sound units, idle first."""
    group = w.groups[number]
    for turn in range(group.modes_from, group.modes_to + (IDLE + 1) * maintains):
        finding = turn < group.modes_to
        fault = w.lists[turn] if finding else group.maintenance
        role, sought = (NONE, fault) if finding else (IDLE - turn + group.modes_to, group.sound)
        while w.modes[fault].stage != NONE:
            unit = pick(w, group, role, sought)
            if unit == NONE:
                break
            strike(w, unit, fault, True)
