"""Units: their roles and faults, what can fail them, and which of their clocks run."""

from __future__ import annotations

from typing import Any

from regenpoint.model.expressions import ONE, product
from regenpoint.model.plant.parts import FAILURE, MAINTENANCE, UNIT, ZERO, Group, Mode
from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.plant.rules.chance import one_of, stands_for
from regenpoint.plant.rules.clocks import note_change, reset_clock, run_clock, set_activity
from regenpoint.plant.rules.queues import join_queue, keeps_position, queue_of
from regenpoint.plant.rules.records import (
    FIRST_LIFE,
    IDLE,
    LIFE_END,
    NONE,
    OUT,
    RETURNING,
    RUNNING,
    START_CLOCK,
    STARTING,
    UNLISTED,
    World,
)
from regenpoint.plant.rules.structure import unsettle
from regenpoint.plant.rules.tables import Choice, Tables

ANY = -2  # role or fault


class TooManyClasses(Exception):
    """A group has no room for another record."""


def add_modes(t: Tables) -> None:
    plant = t.plant
    for mode in plant.modes:
        t.add(
            "modes",
            group=mode.group,
            partial=int(mode.capacity is not None),
            keeps_working=int(mode.keeps_working),
            hidden=int(mode.hidden),
            online=int(mode.online),
            renews_unit=int(mode.renews == UNIT),
            kept=0.0 if mode.renews == UNIT else 1 - t.value(mode.renews),
            cause=t.cause(mode.label),
            capacity=t.value(mode.capacity or ONE),
            **_hazards(t, plant.groups[mode.group], mode),
        )
    for number, group in enumerate(plant.groups):
        sound = {"sound": 1, "keeps_working": 1, "capacity": 1.0, **_hazards(t, group, None)}
        t.add(
            "groups",
            size=group.units,
            need=group.need,
            running=group.units,
            ages_idle=int(group.ages_idle),
            can_be_idle=int(group.can_be_idle),
            keeps_ages=int(any(plant.modes[mode].renews != UNIT for mode in group.modes)),
            sound=t.add("modes", group=number, **sound),
        )


def _hazards(t: Tables, group: Group, fault: Mode | None) -> dict[str, float]:
    """What fails a working unit at a constant rate, given its fault."""
    is_partial = fault is not None and fault.capacity is not None
    rates = []
    for number in group.modes if fault is None or fault.keeps_working else ():
        mode = t.plant.modes[number]
        if mode.kind == FAILURE and not (is_partial and mode.capacity is not None):
            rates.append((number, mode.rate, group.standby))
        elif mode.kind == MAINTENANCE and fault is None:
            rates.append((number, mode.rate, ZERO))
    rates += [(number, rate, group.standby) for number, rate in (fault.worsens if fault else ())]
    targets, hazards = [], []
    for number, rate, share in rates:
        if rate is not None and rate != ZERO:
            targets.append(number)
            hazards.append(Choice(rate, None if share == ZERO else product(share, rate)))
    rows = t.choice(hazards, target=targets)
    return {
        "hazards_from": rows.start,
        "hazards_to": rows.stop,
        "running_rate": sum(t.value(choice.running) for choice in hazards),
        "idle_rate": sum(t.value(choice.idle) for choice in hazards),
    }


def add_units(t: Tables) -> None:
    """All run at first. ``renew_all`` sets the spares aside."""
    plant, w = t.plant, t.world
    for number, row in enumerate(w.groups):
        lives = []
        for mode in plant.groups[number].modes if number < len(plant.groups) else ():
            if life := plant.modes[mode].life:
                lives.append(t.activity(LIFE_END, f"{plant.modes[mode].label}.life", life, mode))
                w.activities[lives[-1]].ages = int(plant.modes[mode].keeps_age)
        counts = [1] * row.size
        if t.classes:
            counts = [row.size] + [0] * (min(row.size, t.classes) - 1)
        row.lives, row.units_from = len(lives), len(w.units)
        row.units_to = row.units_from + (1 if t.classes else row.size)
        for count in counts:
            unit = t.add("units", group=number, count=count, fault=row.sound, clock=len(w.clocks))
            for activity in (NONE, row.start, *lives):
                t.add("clocks", activity=activity, owner=unit)
        row.room = len(w.units)
    t.head.groups = len(w.groups)


@helper
def remembered(unit: Any) -> tuple[int, ...]:
    """All that tells one unit from another, but for its clocks and its place in a queue."""
    return unit.role, unit.fault, unit.stage, unit.in_progress, unit.marks, unit.turn, unit.test


@helper
def _count(head: Any, group: Any, unit: Any, mode: Any, change: int) -> None:
    running = change * (unit.role == RUNNING)
    group.running += running
    group.limping += running * mode.partial
    group.starting += change * (unit.role == STARTING)
    group.idle += change * (unit.role == IDLE)
    group.returning += change * (unit.role == RETURNING)
    group.paused += change * (unit.role == OUT) * mode.keeps_working
    head.faults += change * (1 - mode.sound)


@subroutine
def change_unit(w: World, number: int, role: int, fault: int) -> None:
    """Give the units of a record this role and fault. Their group follows when it settles."""
    head, unit, mode = w.head[0], w.units[number], w.modes[fault]
    group = w.groups[unit.group]
    if role != unit.role:
        reset_clock(w, unit.clock + START_CLOCK)
    _count(head, group, unit, w.modes[unit.fault], -unit.count)
    unit.role, unit.fault = role, fault
    _count(head, group, unit, mode, unit.count)
    is_tested = unit.test != NONE
    set_activity(w, unit.clock + START_CLOCK, unit.test if is_tested else group.start)
    run_clock(w, unit.clock + START_CLOCK, role == STARTING or is_tested, unit.count)
    # An age is forgotten as soon as the unit is sure to be renewed before it matters again.
    is_spent = role == OUT and not (is_tested and mode.keeps_working == 1)
    for clock in range(unit.clock + FIRST_LIFE, unit.clock + FIRST_LIFE + group.lives):
        ends_in = w.activities[w.clocks[clock].activity].subject
        if ends_in == group.maintenance:
            exposed, ages = mode.sound == 1, role == RUNNING
        else:
            exposed = mode.partial + w.modes[ends_in].partial < 2
            ages = role == RUNNING or group.ages_idle == 1
        run_clock(w, clock, role < OUT and exposed and ages, unit.count)
        if mode.renews_unit and (is_spent or not (exposed or group.keeps_ages)):
            reset_clock(w, clock)
    if role == RETURNING:
        group.returned = number
    if unit.next_touched == UNLISTED:
        unit.next_touched, head.touched = head.touched, number
    if group.node != NONE:
        unsettle(w, group.node)


@helper
def next_touched(w: World) -> int:
    """Take a unit off the list of those whose role or fault changed, which must not be empty."""
    head = w.head[0]
    number: int = head.touched
    head.touched, w.units[number].next_touched = w.units[number].next_touched, UNLISTED
    return number


@helper
def split(w: World, number: int, count: int, oldest: bool) -> int:
    """A record of their own for so many of these units: the oldest in a queue, or the newest."""
    return number if count == w.units[number].count else _split(w, number, count, oldest)


@subroutine
def _split(w: World, number: int, count: int, oldest: bool) -> int:
    unit = w.units[number]
    group = w.groups[unit.group]
    new: int = group.units_to
    if new == group.room:
        raise TooManyClasses
    group.units_to += 1
    other = w.units[new]
    other.role, other.fault, other.stage, other.in_progress = remembered(unit)[:4]
    other.marks, other.turn, other.test = remembered(unit)[4:]
    other.count = count
    unit.count -= count
    other.stamp = unit.stamp + (0 if oldest else unit.count)
    unit.stamp += count if oldest else 0
    for offset in range(FIRST_LIFE + group.lives):
        clock, copy = w.clocks[unit.clock + offset], w.clocks[other.clock + offset]
        copy.activity, copy.running = clock.activity, clock.running
        note_change(w, other.clock + offset)
    if queue_of(w, unit) != NONE:
        join_queue(w, new, queue_of(w, unit))
    return new


@helper
def any_one(w: World, number: int) -> int:
    """One unit that is to change where it stands. In a queue it may be any of its record."""
    unit = w.units[number]
    if unit.count > 1 and keeps_position(w, unit):
        ahead = one_of(w, unit.count)
        if ahead:
            _split(w, number, ahead, True)
    return split(w, number, 1, True)


@helper
def _matches(unit: Any, role: int, fault: int, marks: int) -> Any:
    has_role = role == ANY or unit.role == role
    return has_role and (fault == ANY or unit.fault == fault) and unit.marks & marks == marks


@subroutine
def pick(w: World, group: Any, role: int, fault: int, marks: int) -> int:
    """The record of a unit drawn at random from those that match, or ``NONE``."""
    w.head[0].scanned += group.units_to - group.units_from
    units, chosen = 0, NONE
    for number in range(group.units_from, group.units_to):
        if _matches(w.units[number], role, fault, marks):
            units, chosen = units + w.units[number].count, number
    if chosen != NONE and units > w.units[chosen].count:
        place, chosen = one_of(w, units), group.units_from - 1
        while place >= 0:
            chosen += 1
            if _matches(w.units[chosen], role, fault, marks):
                place -= w.units[chosen].count
        stands_for(w, w.units[chosen].count)
    return chosen
