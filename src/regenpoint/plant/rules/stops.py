"""The status of the whole plant, with its restarts and turnarounds."""

from __future__ import annotations

from regenpoint.model.plant import parts
from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.plant.rules.calendars import add_calendar
from regenpoint.plant.rules.clocks import reset_clock, run_clock
from regenpoint.plant.rules.records import (
    FIRST_LIFE,
    FULL,
    IDLE,
    NONE,
    RUNNING,
    STOP_END,
    TURNAROUND,
    World,
)
from regenpoint.plant.rules.stocks import withdraw_job
from regenpoint.plant.rules.structure import in_turnaround, status_of
from regenpoint.plant.rules.tables import Tables
from regenpoint.plant.rules.units import change_unit, split
from regenpoint.process.process import DEGRADED, DOWN, UP


def add_stops(t: Tables) -> None:
    """The phase of the restart's clock is the status that the plant keeps, or ``UP`` for none."""
    plant, head = t.plant, t.head
    if plant.restart_time:
        restart = t.activity(STOP_END, parts.RESTART, plant.restart_time)
        head.restart, head.restart_cause = t.add("clocks", activity=restart), t.cause(parts.RESTART)
    if plant.turnaround:
        every, name = plant.turnaround.every, parts.TURNAROUND
        work = t.activity(STOP_END, name, plant.turnaround.time)
        head.turnaround, head.turnaround_cause = t.add("clocks", activity=work), t.cause(name)
        add_calendar(t, t.activity(TURNAROUND, f"{name}.schedule", every), every)


@helper
def update_status(w: World) -> None:
    head = w.head[0]
    status, overhauled = status_of(w.nodes[head.top].truth), in_turnaround(w)
    if status <= DEGRADED and head.delivers != NONE:
        status = UP if w.nodes[head.delivers].truth & FULL else DEGRADED
    if status == UP and w.levels[head.riding].value:
        status = DEGRADED
    if overhauled:
        status = DOWN
    if head.restart != NONE:
        restart, stopped = w.clocks[head.restart], status > DEGRADED
        if stopped:
            restart.phase = status
            reset_clock(w, head.restart)
        run_clock(w, head.restart, not stopped and restart.phase != UP, 1)
        status = max(status, restart.phase)
    head.status = status
    head.live = int((status <= DEGRADED or head.always_live == 1) and not overhauled)


@helper
def end_stop(w: World, clock: int) -> None:
    w.clocks[clock].phase = UP
    run_clock(w, clock, False, 1)
    if clock == w.head[0].turnaround:
        renew_all(w)


@subroutine
def renew_all(w: World) -> None:
    """Make every unit as new, with no job. Each group runs its need, and a backup none."""
    w.head[0].scanned += w.head[0].groups
    for index in range(w.head[0].groups - 1, -1, -1):
        group = w.groups[index]
        need = wanted = group.need if group.main == NONE else 0
        number = group.units_from
        while number < group.units_to and group.node != NONE:
            unit = w.units[number]
            if unit.stage != NONE:
                withdraw_job(w, number)
            unit.marks, unit.test = 0, NONE
            for clock in range(unit.clock, unit.clock + FIRST_LIFE + group.lives):
                reset_clock(w, clock)
            if 0 < wanted < unit.count:
                split(w, number, unit.count - wanted, True)
            runs = unit.turn < need if group.staggered else wanted > 0
            change_unit(w, number, RUNNING if runs else IDLE, group.sound)
            wanted -= unit.count
            number += 1
