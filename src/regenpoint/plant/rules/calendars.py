"""What comes by the calendar: tests, which find hidden faults, and maintenance."""

from __future__ import annotations

from typing import Any

from regenpoint.model.expressions import Expression, Number, complement, quotient
from regenpoint.model.laws import Law
from regenpoint.model.plant.parts import AT_TIME_0, MAINTENANCE, Timer
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.plant.rules.chance import choose
from regenpoint.plant.rules.clocks import add_tally, run_clock
from regenpoint.plant.rules.jobs import fail, fail_due, leave_test
from regenpoint.plant.rules.records import (
    DUE,
    FOUND,
    IDLE,
    NONE,
    OUT,
    RUNNING,
    STARTING,
    TEST_END,
    TIMER,
    World,
)
from regenpoint.plant.rules.tables import Choice, Tables
from regenpoint.plant.rules.units import change_unit, split

_CALL_ORDER = (IDLE, STARTING, RUNNING, OUT)  # of sound units; the last are under test


def fixed_time(value: Expression) -> Law:
    return Law("deterministic", (("value", value),))


def add_calendar(t: Tables, activity: int, period: Law) -> int:
    """A clock that runs from time 0."""
    clock = t.add("clocks", activity=activity)
    run_clock(t.world, clock, True, 1)
    t.calendars[clock] = period
    return clock


def add_timers(t: Tables) -> None:
    plant = t.plant
    for number, row in enumerate(t.world.groups[: len(plant.groups)]):
        if (mode := plant.mode_of_kind(number, MAINTENANCE)) is not None:
            row.maintenance = mode
            row.by_age = int(bool(plant.modes[mode].life or plant.modes[mode].rate))
    for timer in plant.timers:
        by_turns: dict[int, list[int]] = {}
        for group in timer.groups:
            by_turns.setdefault(plant.groups[group].units if timer.stagger else 1, []).append(group)
        for turns, groups in by_turns.items():
            _add_timer(t, timer, groups, turns)


def starts_by_chance(plant: Plant) -> bool:
    """Whether a test at time 0 calls spares, with an outcome that chance may decide."""
    first = [timer for timer in plant.timers if timer.first_at == AT_TIME_0 and timer.time]
    groups = [plant.groups[g] for timer in plant.timers if timer.stagger for g in timer.groups]
    return bool(first) and (
        any(group.switch_failure is not None for group in plant.groups)
        or any(group.backs_up is not None or group.units > group.need + 1 for group in groups)
    )


def _add_timer(t: Tables, timer: Timer, groups: list[int], turns: int) -> None:
    """The phase of its clock says whose turn it is."""
    plant, number, law, first = t.plant, len(t.world.timers), timer.law, timer.first_at
    name = f"{plant.groups[groups[0]].name}.{'schedule' if timer.maintains else 'test'}"
    if turns > 1:
        law, first = fixed_time(quotient(law.arguments[0][1], Number(float(turns)))), first or law
    if at_time_0 := first == AT_TIME_0 and not starts_by_chance(plant):
        first = None
    activity = t.activity(TIMER, f"{name}.first", first, number)
    regular = t.activity(TIMER, name, law, number)
    if activity != NONE:
        t.world.activities[activity].following = regular
    chances = [] if timer.finds is None else [Choice(timer.finds), Choice(complement(timer.finds))]
    tests = [t.activity(TEST_END, f"{plant.groups[g].name}.test.time", timer.time) for g in groups]
    tallies = [t.tally(() if timer.maintains else plant.test_names(group)) for group in groups]
    for group in groups:
        t.world.groups[group].staggered |= turns > 1
        if timer.time:
            t.world.groups[group].test_cause = t.cause(f"{plant.groups[group].name}.test")
    t.add(
        "timers",
        maintains=int(timer.maintains),
        at_time_0=int(at_time_0),
        turns=turns,
        clock=add_calendar(t, regular if activity == NONE else activity, timer.law),
        tally=tallies[0],
        finds=t.choice(chances).start if chances else NONE,
        first_test=tests[0],
        **t.span("groups", groups),
        **t.span("modes", sorted(mode for mode in timer.modes if plant.modes[mode].stages)),
    )


@subroutine
def end_interval(w: World, timer: Any) -> None:
    """Look for hidden faults, mode by mode. Then take the units out, or call them in."""
    turn = w.clocks[timer.clock].phase if timer.turns > 1 else NONE
    w.clocks[timer.clock].phase = (turn + 1) % timer.turns
    for place in range(timer.groups_to - timer.groups_from):
        index = w.lists[timer.groups_from + place]
        group = w.groups[index]
        add_tally(w, timer.tally + place, 1)
        w.head[0].scanned += group.units_to - group.units_from
        for sought in range(timer.modes_from, timer.modes_to):
            if w.modes[w.lists[sought]].group == index:
                _look_for(w, timer, group, w.lists[sought], turn)
        for number in range(group.units_from, group.units_to if timer.first_test != NONE else 0):
            unit = w.units[number]
            if unit.stage == NONE and unit.test == NONE and turn in (NONE, unit.turn):
                unit.test = timer.first_test + place
                change_unit(w, number, OUT, unit.fault)
        for role in _CALL_ORDER:
            if timer.maintains:
                for number in range(group.units_from, group.units_to):
                    unit = w.units[number]
                    unit.marks |= DUE * (unit.fault == group.sound and unit.role == role)
                fail_due(w, group, group.maintenance, True)


@helper
def _look_for(w: World, timer: Any, group: Any, fault: int, turn: int) -> None:
    """A fault that is found during a test that takes time gets its job at the end."""
    number = group.units_from
    while number < group.units_to:
        unit = w.units[number]
        if unit.fault == fault and unit.stage == NONE and turn in (NONE, unit.turn):
            if timer.finds != NONE and unit.count > 1:
                split(w, number, unit.count - 1, True)  # the others come later in this loop
            if timer.finds == NONE or choose(w, timer.finds, timer.finds + 2) == timer.finds:
                waits = timer.first_test != NONE or (unit.test != NONE and not timer.maintains)
                unit.marks |= FOUND if waits else DUE
        number += 1
    fail_due(w, group, fault, True)


@helper
def end_test(w: World, number: int) -> None:
    number = split(w, number, 1, True)
    unit = w.units[number]
    if unit.marks & FOUND:
        fail(w, number, unit.fault, True)
    else:
        change_unit(w, number, leave_test(w, unit), unit.fault)
