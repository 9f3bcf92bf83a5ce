"""Crews: when they are called out, and which jobs they work on."""

from __future__ import annotations

from typing import Any

from regenpoint.numerics.compiled import helper
from regenpoint.plant.contention import Contention
from regenpoint.plant.rules.clocks import add_tally, reset_clock, run_clock
from regenpoint.plant.rules.jobs import call_crew, set_job
from regenpoint.plant.rules.records import (
    ARRIVAL,
    AWAY,
    ENOUGH,
    NONE,
    ON_SITE,
    OUT,
    TRAVELLING,
    World,
)
from regenpoint.plant.rules.tables import Tables
from regenpoint.plant.rules.units import change_unit, split

FCFS, LCFS, CRITICAL_FIRST, BY_RANK = range(4)
FINISH, RESUME, REPEAT = range(3)
_ORDERS = {"fcfs": FCFS, "lcfs": LCFS, "critical_first": CRITICAL_FIRST, "list": BY_RANK}
_PREEMPTIONS = {"none": FINISH, "resume": RESUME, "restart": REPEAT}
_PAST_STAMPS = 1 << 44


def add_crews(t: Tables) -> None:
    """The phase of a crew's clock says where the crew is."""
    plant = t.plant
    for number, crew in enumerate(Contention(plant).crews):
        busy = plant.arrival_names(number) if crew.arrival else ()
        arrival = t.activity(ARRIVAL, f"{crew.name}.arrival", crew.arrival, number, busy)
        t.add(
            "crews",
            size=crew.size,
            order=_ORDERS[crew.order],
            preempt=_PREEMPTIONS[crew.preempt],
            waiting=t.add("queues"),
            working=t.add("queues"),
            clock=t.add("clocks", activity=arrival),
            tally=t.tally(crew.names),
        )
    critical = [n for n, crew in enumerate(plant.crews) if crew.order == "critical_first"]
    vars(t.head).update(t.span("critical", critical))


@helper
def arrive(w: World, number: int) -> None:
    w.clocks[w.crews[number].clock].phase = ON_SITE
    call_crew(w, number)


@helper
def dispatch(w: World, crew: Any) -> None:
    clock = w.clocks[crew.clock]
    if not crew.open:
        clock.phase = AWAY
        reset_clock(w, crew.clock)
    elif clock.phase == AWAY:
        add_tally(w, crew.tally, 1)
        clock.phase = ON_SITE if clock.activity == NONE else TRAVELLING
    run_clock(w, crew.clock, clock.phase == TRAVELLING, 1)
    oldest = crew.order != LCFS
    while clock.phase == ON_SITE and crew.busy < crew.open:
        if crew.busy == crew.size and crew.preempt == FINISH:
            break
        best, best_key = _first_in(w, crew, crew.waiting, 1)
        if crew.busy == crew.size:
            worst, worst_key = _first_in(w, crew, crew.working, -1)
            if -worst_key < best_key:
                break
            worst = split(w, worst, 1, not oldest)
            set_job(w, worst, w.units[worst].stage, 0)
            if crew.preempt == REPEAT:
                reset_clock(w, w.units[worst].clock)
        best = split(w, best, min(w.units[best].count, crew.size - crew.busy), oldest)
        unit = w.units[best]
        set_job(w, best, unit.stage, 1)
        if unit.role != OUT and not w.modes[unit.fault].online:
            change_unit(w, best, OUT, unit.fault)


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
            key += _PAST_STAMPS * w.modes[unit.fault].rank
        if first == NONE or sign * key < least:
            first, least = number, sign * key
        w.head[0].scanned += 1
        number = unit.after
    return first, least
