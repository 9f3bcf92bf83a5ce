"""Crews: when they are called out, and which jobs they work on."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

from regenpoint.model.expressions import Number
from regenpoint.model.plant.parts import Crew
from regenpoint.numerics.compiled import helper
from regenpoint.plant.contention import Contention
from regenpoint.plant.rules.calendars import add_calendar, fixed_time
from regenpoint.plant.rules.clocks import add_tally, reset_clock, run_clock
from regenpoint.plant.rules.queues import call_crew, is_on_duty, set_job
from regenpoint.plant.rules.records import (
    ARRIVAL,
    AWAY,
    ENOUGH,
    NONE,
    ON_SITE,
    OUT,
    SHIFT,
    TRAVELLING,
    World,
)
from regenpoint.plant.rules.tables import Tables
from regenpoint.plant.rules.units import change_unit, split

# With the last, the lister leaves each choice of a job open, as a decision process needs.
FCFS, LCFS, CRITICAL_FIRST, BY_RANK, ANY_ORDER = range(5)
FINISH, RESUME, REPEAT = range(3)
_ORDERS = {
    "fcfs": FCFS,
    "lcfs": LCFS,
    "critical_first": CRITICAL_FIRST,
    "list": BY_RANK,
    "any": ANY_ORDER,
}
_PREEMPTIONS = {"none": FINISH, "resume": RESUME, "restart": REPEAT}
_PAST_STAMPS = 1 << 44


def add_crews(t: Tables) -> None:
    """The phase of a crew's clock says where the crew is."""
    plant, w = t.plant, t.world
    rosters: dict[object, int] = {}
    for number, crew in enumerate(Contention(plant).crews):
        busy = plant.arrival_names(number) if crew.arrival else ()
        arrival = t.activity(ARRIVAL, f"{crew.name}.arrival", crew.arrival, number, busy)
        if crew.shifts and (crew.shifts, crew.period) not in rosters:
            rosters[crew.shifts, crew.period] = _add_shifts(t, crew)
        t.add(
            "crews",
            size=crew.size,
            order=_ORDERS[crew.order],
            preempt=_PREEMPTIONS[crew.preempt],
            waiting=t.add("queues", crew=number),
            working=t.add("queues", crew=number),
            clock=t.add("clocks", activity=arrival),
            shift=rosters.get((crew.shifts, crew.period), NONE),
            tally=t.tally(crew.names),
        )
    for stage in w.stages:
        if stage.crew != NONE:
            stage.waiting, stage.working = w.crews[stage.crew].waiting, w.crews[stage.crew].working
    critical = [n for n, crew in enumerate(plant.crews) if crew.order == "critical_first"]
    vars(t.head).update(t.span("critical", critical), crews=len(w.crews))


def _add_shifts(t: Tables, crew: Crew) -> int:
    """One clock, whose activity goes round the times on and off duty."""
    assert crew.period is not None
    first = len(t.activities)
    changes = sorted({0.0, crew.period, *(time for shift in crew.shifts for time in shift)})
    for place, (start, end) in enumerate(pairwise(changes)):
        on_duty = any(start == begins for begins, _ in crew.shifts)
        name = f"{crew.name}.{'on' if on_duty else 'off'}{place + 1}"
        row = t.world.activities[t.activity(SHIFT, name, fixed_time(Number(end - start)))]
        row.on_duty, row.following = int(on_duty), first + (place + 1) % (len(changes) - 1)
    return add_calendar(t, first, fixed_time(Number(crew.period)))


@helper
def change_shift(w: World, clock: int) -> None:
    """Jobs in progress stand still, or go on."""
    for index in range(w.head[0].crews):
        crew = w.crews[index]
        if crew.shift == clock:
            call_crew(w, index)
            number = w.queues[crew.working].first
            while number != NONE:
                unit = w.units[number]
                run_clock(w, unit.clock, is_on_duty(w, crew), unit.count)
                number = unit.after


@helper
def arrive(w: World, number: int) -> None:
    w.clocks[w.crews[number].clock].phase = ON_SITE
    call_crew(w, number)


@helper
def dispatch(w: World, crew: Any) -> None:
    clock, waiting, working = w.clocks[crew.clock], w.queues[crew.waiting], w.queues[crew.working]
    if not waiting.size + working.size:
        clock.phase = AWAY
        reset_clock(w, crew.clock)
    elif clock.phase == AWAY:
        add_tally(w, crew.tally, 1)
        clock.phase = ON_SITE if clock.activity == NONE else TRAVELLING
    on_duty, oldest = is_on_duty(w, crew), crew.order != LCFS
    run_clock(w, crew.clock, clock.phase == TRAVELLING and on_duty, 1)
    while waiting.size and clock.phase == ON_SITE and on_duty and crew.order != ANY_ORDER:
        if working.size == crew.size and crew.preempt == FINISH:
            break
        best, best_key = _first_in(w, crew, crew.waiting, 1)
        if working.size == crew.size:
            worst, worst_key = _first_in(w, crew, crew.working, -1)
            if -worst_key < best_key:
                break
            worst = split(w, worst, 1, not oldest)
            set_job(w, worst, w.units[worst].stage, 0)
            if crew.preempt == REPEAT:
                reset_clock(w, w.units[worst].clock)
        begin_job(w, split(w, best, min(w.units[best].count, crew.size - working.size), oldest))


@helper
def begin_job(w: World, number: int) -> None:
    unit = w.units[number]
    set_job(w, number, unit.stage, 1)
    if unit.role != OUT and not w.modes[unit.fault].online:
        change_unit(w, number, OUT, unit.fault)


@helper
def _first_in(w: World, crew: Any, queue: int, sign: int) -> tuple[int, int]:
    """The top-ranked record of a queue or, with a sign of -1, the lowest, and its signed key."""
    number, first, least = w.queues[queue].first, NONE, 0
    while number != NONE:
        unit = w.units[number]
        key = -unit.stamp if crew.order == LCFS else unit.stamp
        if crew.order == CRITICAL_FIRST:
            key += _PAST_STAMPS * (w.nodes[w.groups[unit.group].node].truth & ENOUGH)
        elif crew.order == BY_RANK:
            key += _PAST_STAMPS * w.stages[unit.stage].rank
        if first == NONE or sign * key < least:
            first, least = number, sign * key
        w.head[0].scanned += 1
        number = unit.after
    return first, least
