"""What a driver calls: the plant at time 0, its three kinds of event, and what follows at once."""

from __future__ import annotations

from regenpoint.model.plant.parts import COMMON_CAUSE, ZERO
from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.plant.rules.calendars import add_timers, end_interval
from regenpoint.plant.rules.clocks import reset_clock
from regenpoint.plant.rules.crews import add_crews, arrive, dispatch
from regenpoint.plant.rules.jobs import add_jobs, call_crew, end_stage, fail, fail_due
from regenpoint.plant.rules.records import (
    ARRIVAL,
    DUE,
    IDLE,
    NONE,
    OUT,
    RUNNING,
    STAGE_END,
    START_END,
    TIMER,
    UNLISTED,
    World,
)
from regenpoint.plant.rules.spares import add_switchovers, call_spares, end_start
from regenpoint.plant.rules.structure import (
    add_nodes,
    gate_truth,
    group_truth,
    set_truth,
    status_of,
)
from regenpoint.plant.rules.tables import Choice, Tables
from regenpoint.plant.rules.units import add_modes, add_units, change_unit, split
from regenpoint.process.process import DEGRADED


def fill(t: Tables) -> World:
    """The tables of a plant in which every unit is new and runs."""
    add_modes(t)
    add_jobs(t)
    add_switchovers(t)
    add_crews(t)
    add_timers(t)
    add_nodes(t)
    _add_common_causes(t)
    add_units(t)
    return t.world


def _add_common_causes(t: Tables) -> None:
    for number, mode in enumerate(t.plant.modes):
        if mode.kind == COMMON_CAUSE and mode.rate is not None and mode.rate != ZERO:
            choice = t.choice([Choice(mode.rate)]).start
            t.add("causes", choice=choice, rate=t.value(mode.rate), **t.span("modes", [number]))


def begin(w: World) -> None:
    """Time 0: each group runs its need, and a backup none."""
    for group in reversed(w.groups):
        wanted = group.need if group.main == NONE else 0
        for number in range(group.units_from, group.units_to):
            if 0 < wanted < w.units[number].count:
                change_unit(w, split(w, number, wanted, True), RUNNING, group.sound)
                wanted = 0
            change_unit(w, number, RUNNING if wanted else IDLE, group.sound)
            wanted = max(0, wanted - w.units[number].count)
    settle(w)


@helper
def unit_fails(w: World, number: int, fault: int) -> None:
    fail(w, split(w, number, 1, True), fault, False)


@helper
def common_cause(w: World, number: int) -> None:
    for place in range(w.causes[number].modes_from, w.causes[number].modes_to):
        group = w.groups[w.modes[w.lists[place]].group]
        for unit in range(group.units_from, group.units_to):
            w.units[unit].marks |= DUE * (w.units[unit].role < OUT)
        fail_due(w, group, w.lists[place], False)


@helper
def clock_ends(w: World, number: int) -> None:
    """For one of the units that share it."""
    clock = w.clocks[number]
    activity = w.activities[clock.activity]
    reset_clock(w, number)
    if activity.kind == STAGE_END:
        end_stage(w, clock.owner)
    elif activity.kind == START_END:
        end_start(w, clock.owner)
    elif activity.kind == ARRIVAL:
        arrive(w, activity.subject)
    elif activity.kind == TIMER:
        end_interval(w, w.timers[activity.subject])
    else:
        unit_fails(w, clock.owner, activity.subject)


@subroutine
def settle(w: World) -> None:
    """Call spares and assign jobs until nothing more changes. Only what changed is looked at."""
    head = w.head[0]
    while True:
        while head.unsettled != NONE:
            number, node = head.unsettled, w.nodes[head.unsettled]
            if node.group == NONE:
                truth = gate_truth(node)
            else:
                call_spares(w, w.groups[node.group])
                truth = group_truth(w, w.groups[node.group])
            head.unsettled, node.next_unsettled = node.next_unsettled, UNLISTED
            set_truth(w, number, truth)
        for place in range(head.critical_from, head.critical_to):
            call_crew(w, w.lists[place])
        while head.called != NONE:
            crew = w.crews[head.called]
            dispatch(w, crew)
            head.called, crew.next_called = crew.next_called, UNLISTED
        if head.unsettled == NONE:
            break
    head.status = status_of(w.nodes[head.top].truth)
    head.live = int(head.status <= DEGRADED or head.always_live == 1)
