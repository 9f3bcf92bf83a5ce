"""What follows an event at once: spares are called in, crews take up jobs, the status changes."""

from __future__ import annotations

from typing import Any

from regenpoint.methods.simulation.plant.records import (
    ALL_CONDITIONS,
    AWAY,
    BY_RANK,
    CARRY,
    CRITICAL_FIRST,
    DELIVERS,
    ENOUGH,
    FINISH,
    FULL,
    IDLE,
    LCFS,
    NONE,
    NOT_BEGUN,
    ON_SITE,
    OUT,
    REDO,
    RUNNING,
    STARTING,
    TRAVELLING,
    UNFAILED,
    UNPAUSED,
    World,
)
from regenpoint.methods.simulation.plant.units import (
    ANY_FAULT,
    add_busy,
    call_crew,
    chance,
    change_unit,
    pick,
    set_progress,
    set_running,
    strike,
)
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.compiled import helper
from regenpoint.process.process import DEGRADED, DOWN, FAILED, UP

_PAST_STAMPS = 1 << 44
_LAST = 1 << 62


@helper
def settle(w: World, counts: Floats) -> None:
    """Only the groups and crews that an event touched are looked at. Call-outs are counted."""
    head = w.head[0]
    while True:
        while head.unsettled:
            head.unsettled -= 1
            family = w.groups[w.lists[head.unsettled_at + head.unsettled]]
            for place in range(family.members_from, family.members_to):
                _call_spares(w, w.lists[place])
                _update_truth(w, w.groups[w.lists[place]])
            family.unsettled = 0
        for place in range(head.critical_from, head.critical_to):
            call_crew(w, w.lists[place])
        for place in range(head.called_at, head.called_at + head.called):
            _dispatch(w, w.crews[w.lists[place]], counts)
        head.called = 0
        if not head.unsettled:
            break
    truth = w.gates[0].truth
    if truth & DELIVERS:
        head.status = UP if truth & FULL else DEGRADED
    else:  # on purpose, if only a switch-over is awaited or the planned stops alone are the cause
        planned = truth & (UNFAILED | UNPAUSED) == UNFAILED
        head.status = DOWN if planned or truth & ENOUGH else FAILED


@helper
def is_resting(w: World, group: Any) -> bool:
    return bool(group.main != NONE and w.groups[group.main].short == 0)


@helper
def _call_spares(w: World, number: int) -> None:
    head, group = w.head[0], w.groups[number]
    need = 0 if is_resting(w, group) else group.need
    while True:
        spare = group.running + group.starting - need
        if head.returning != NONE and w.units[head.returning].group == number:
            unit, role = head.returning, RUNNING if group.running < need else IDLE
            head.returning = NONE
        elif spare > 0:
            unit = pick(w, group, STARTING if group.starting else RUNNING, ANY_FAULT)
            role = IDLE
        elif spare < 0 and group.idle:
            unit = pick(w, group, IDLE, group.sound)
            if unit == NONE:
                unit = pick(w, group, IDLE, ANY_FAULT)
            role = RUNNING if group.start_law == NONE else STARTING
            if role == RUNNING and group.switch_failure and chance(head) < group.switch_failure:
                strike(w, unit, group.switchover, False)
                continue
        else:
            break
        change_unit(w, unit, role, w.units[unit].fault)


@helper
def _update_truth(w: World, group: Any) -> None:
    working = group.running + group.starting + group.idle
    group.short = working < group.need
    truth = (
        ENOUGH * (working >= group.need)
        + UNFAILED * (working + group.paused >= group.need)
        + UNPAUSED * (group.units_to - group.units_from - group.paused >= group.need)
    )
    if not group.short and not group.starting:
        if is_resting(w, group):
            truth |= w.groups[group.main].truth & (DELIVERS | FULL)
        else:
            truth |= DELIVERS if group.limping else DELIVERS | FULL
    for place in range(group.uses_from, group.uses_to):
        number, change = w.lists[place], truth - group.truth
        while change and number != NONE:
            gate = w.gates[number]
            gate.counts += change
            holds = (gate.counts >> CARRY) & ALL_CONDITIONS
            number, change, gate.truth = gate.parent, holds - gate.truth, holds
    group.truth = truth


@helper
def _dispatch(w: World, crew: Any, counts: Floats) -> None:
    crew.called = 0
    site = crew.site if crew.open else AWAY
    if crew.open and site == AWAY:
        counts[crew.column] += w.head[0].weight
        site = ON_SITE if crew.clock == NONE else TRAVELLING
    move_crew(w, crew, site)
    while site == ON_SITE and crew.busy < crew.open:
        if crew.busy == crew.size and crew.preempt == FINISH:
            break
        w.head[0].scanned += crew.open
        best, best_key, worst, worst_key = NONE, _LAST, NONE, -_LAST
        for place in range(crew.queue_at, crew.queue_at + crew.open):
            unit = w.units[w.lists[place]]
            key = -unit.stamp if crew.order == LCFS else unit.stamp
            if crew.order == CRITICAL_FIRST:
                key -= _PAST_STAMPS * w.groups[unit.group].short
            elif crew.order == BY_RANK:
                key += _PAST_STAMPS * w.modes[unit.fault].rank
            if unit.in_progress and key > worst_key:
                worst, worst_key = w.lists[place], key
            elif not unit.in_progress and key < best_key:
                best, best_key = w.lists[place], key
        if crew.busy == crew.size:
            if worst_key < best_key:
                break
            set_progress(w, worst, 0)
            if crew.preempt == REDO:
                w.clocks[w.units[worst].clock].left = NOT_BEGUN
        set_progress(w, best, 1)
        unit = w.units[best]
        if unit.role != OUT and not w.modes[unit.fault].online:
            change_unit(w, best, OUT, unit.fault)


@helper
def move_crew(w: World, crew: Any, site: int) -> None:
    if (site == TRAVELLING) != (crew.site == TRAVELLING):
        set_running(w, crew.clock, site == TRAVELLING)
        w.clocks[crew.clock].left = NOT_BEGUN
        add_busy(w, crew, 1 if site == TRAVELLING else -1)
    crew.site = site
