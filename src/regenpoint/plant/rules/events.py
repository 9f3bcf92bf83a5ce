"""What a driver calls: the plant at time 0, its three kinds of event, and what follows at once."""

from __future__ import annotations

from regenpoint.model.plant.parts import COMMON_CAUSE, ZERO
from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.plant.rules.calendars import add_timers, end_interval, end_test
from regenpoint.plant.rules.clocks import next_counted, run_clock, set_activity, take_age_off
from regenpoint.plant.rules.crews import add_crews, arrive, change_shift, dispatch
from regenpoint.plant.rules.jobs import add_jobs, end_stage, fail, fail_due
from regenpoint.plant.rules.output import add_output, formula_truth
from regenpoint.plant.rules.queues import call_crew
from regenpoint.plant.rules.records import (
    ARRIVAL,
    AT_ONCE,
    DUE,
    LIFE_END,
    NONE,
    OUT,
    RESERVE_END,
    SHIFT,
    STAGE_END,
    START_END,
    STOP_END,
    TEST_END,
    TURNAROUND,
    UNLISTED,
    World,
)
from regenpoint.plant.rules.spares import add_switchovers, call_spares, end_start
from regenpoint.plant.rules.stocks import add_stocks
from regenpoint.plant.rules.stops import add_stops, end_stop, renew_all, update_status
from regenpoint.plant.rules.structure import (
    COUNTING,
    GROUP,
    NETWORK,
    add_nodes,
    gate_truth,
    group_truth,
    network_truth,
    set_truth,
)
from regenpoint.plant.rules.systems import add_systems, report, spend_reserve, with_reserve
from regenpoint.plant.rules.tables import Choice, Tables
from regenpoint.plant.rules.units import add_modes, add_units, split


def fill(t: Tables) -> World:
    """The tables of a plant in which every unit is new and runs."""
    add_modes(t)
    add_jobs(t)
    add_stocks(t)
    add_switchovers(t)
    add_crews(t)
    add_timers(t)
    add_stops(t)
    numbers = add_nodes(t)
    add_systems(t, numbers)
    add_output(t, numbers)
    _add_common_causes(t)
    add_units(t)
    return t.world


def _add_common_causes(t: Tables) -> None:
    own = [(m.rate, (number,)) for number, m in enumerate(t.plant.modes) if m.kind == COMMON_CAUSE]
    for rate, modes in [*own, *((cause.rate, cause.modes) for cause in t.plant.common_causes)]:
        if rate is not None and rate != ZERO:
            choice = t.choice([Choice(rate)]).start
            t.add("causes", choice=choice, rate=t.value(rate), **t.span("modes", modes))


def begin(w: World) -> None:
    """Bring a plant whose tables have just been filled to time 0."""
    for group in w.groups:
        for turn in range(1, group.size if group.staggered else 0):
            if group.units_from + turn == group.units_to:
                split(w, group.units_from, 1, True)
            w.units[group.units_from + turn].turn = turn
    renew_all(w)
    settle(w)
    for timer in w.timers:
        if timer.at_time_0:
            end_interval(w, timer)
            settle(w)
    while w.head[0].counted != NONE:
        next_counted(w)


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
    take_age_off(w, number, float(activity.ages))
    if activity.following != NONE:
        set_activity(w, number, activity.following)
    if activity.kind == STAGE_END:
        end_stage(w, clock.owner)
    elif activity.kind == LIFE_END:
        unit_fails(w, clock.owner, activity.subject)
    elif activity.kind == START_END:
        end_start(w, clock.owner)
    elif activity.kind == TEST_END:
        end_test(w, clock.owner)
    elif activity.kind == ARRIVAL:
        arrive(w, activity.subject)
    elif activity.kind == RESERVE_END:
        spend_reserve(w, activity.subject)
    elif activity.kind == STOP_END:
        end_stop(w, number)
    elif activity.kind == TURNAROUND:
        run_clock(w, w.head[0].turnaround, True, 1)
    elif activity.kind == SHIFT:
        change_shift(w, number)
    else:
        end_interval(w, w.timers[activity.subject])


@subroutine
def settle(w: World) -> None:
    """Call spares and assign jobs until nothing more changes. Only what changed is looked at."""
    head = w.head[0]
    while True:
        while w.queues[AT_ONCE].size:
            end_stage(w, w.queues[AT_ONCE].first)
        while head.unsettled != NONE:
            number, node = head.unsettled, w.nodes[head.unsettled]
            if node.kind == GROUP:
                call_spares(w, w.groups[node.group])
                truth = group_truth(w, w.groups[node.group])
            elif node.kind == COUNTING:
                truth = gate_truth(node)
            else:
                truth = network_truth(w, node) if node.kind == NETWORK else formula_truth(w, node)
            head.unsettled, node.next_unsettled = node.next_unsettled, UNLISTED
            set_truth(w, number, with_reserve(w, number, truth) if node.is_reported else truth)
        if w.queues[AT_ONCE].size:
            continue
        for place in range(head.critical_from, head.critical_to):
            call_crew(w, w.lists[place])
        while head.called != NONE:
            crew = w.crews[head.called]
            dispatch(w, crew)
            head.called, crew.next_called = crew.next_called, UNLISTED
        if head.unsettled == NONE:
            break
    if head.reported != NONE:
        report(w)
    update_status(w)
