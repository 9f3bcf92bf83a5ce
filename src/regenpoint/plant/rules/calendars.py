"""What comes by the calendar: tests, which find hidden faults, and maintenance."""

from __future__ import annotations

from typing import Any

from regenpoint.model.plant.parts import MAINTENANCE
from regenpoint.numerics.compiled import helper
from regenpoint.plant.rules.clocks import add_tally, run_clock
from regenpoint.plant.rules.jobs import fail_due
from regenpoint.plant.rules.records import DUE, IDLE, NONE, RUNNING, TIMER, World
from regenpoint.plant.rules.tables import Tables


def add_timers(t: Tables) -> None:
    plant = t.plant
    for number, row in enumerate(t.world.groups):
        maintenance = plant.mode_of_kind(number, MAINTENANCE)
        row.maintenance = NONE if maintenance is None else maintenance
    for number, timer in enumerate(plant.timers):
        name = f"{plant.groups[timer.groups[0]].name}.{'schedule' if timer.maintains else 'test'}"
        clock = t.add("clocks", activity=t.activity(TIMER, name, timer.law, number))
        run_clock(t.world, clock, True, 1)
        tallies = [t.tally(() if timer.maintains else plant.test_names(g)) for g in timer.groups]
        t.add(
            "timers",
            maintains=int(timer.maintains),
            tally=tallies[0],
            **t.span("groups", timer.groups),
            **t.span("modes", sorted(mode for mode in timer.modes if plant.modes[mode].stages)),
        )


@helper
def end_interval(w: World, timer: Any) -> None:
    """Open a job for each hidden fault, mode by mode, then call in the sound units, idle first."""
    for place in range(timer.groups_from, timer.groups_to):
        add_tally(w, timer.tally + place - timer.groups_from, 1)
        group = w.groups[w.lists[place]]
        for sought in range(timer.modes_from, timer.modes_to):
            fault = w.lists[sought]
            if w.modes[fault].group == w.lists[place]:
                for number in range(group.units_from, group.units_to):
                    unit = w.units[number]
                    unit.marks |= DUE * (unit.fault == fault and unit.stage == NONE)
                fail_due(w, group, fault, True)
        for role in range(IDLE if timer.maintains else NONE, RUNNING - 1, -1):
            for number in range(group.units_from, group.units_to):
                unit = w.units[number]
                unit.marks |= DUE * (unit.fault == group.sound and unit.role == role)
            fail_due(w, group, group.maintenance, True)
        w.head[0].scanned += group.units_to - group.units_from
