"""Which units of a group run: spares and backups are called, start, and go idle again."""

from __future__ import annotations

from typing import Any

from regenpoint.model.expressions import complement
from regenpoint.model.plant.parts import SWITCHOVER
from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.plant.rules.chance import choose
from regenpoint.plant.rules.jobs import fail
from regenpoint.plant.rules.records import (
    IDLE,
    NONE,
    RETURNING,
    RUNNING,
    START_END,
    STARTING,
    World,
)
from regenpoint.plant.rules.structure import in_turnaround, is_resting
from regenpoint.plant.rules.tables import Choice, Tables
from regenpoint.plant.rules.units import ANY, any_one, change_unit, pick, split


def add_switchovers(t: Tables) -> None:
    for number, (group, row) in enumerate(zip(t.plant.groups, t.world.groups, strict=False)):
        row.start = t.activity(START_END, f"{group.name}.start", group.switch_time)
        if group.switch_time:
            row.start_cause = t.cause(f"{group.name}.{SWITCHOVER}")
        if group.switch_failure is not None:
            chances = [Choice(complement(group.switch_failure)), Choice(group.switch_failure)]
            row.start_choice = t.choice(chances).start
            row.switchover = t.plant.mode_of_kind(number, SWITCHOVER)


@helper
def call_spares(w: World, group: Any) -> None:
    """A unit back from a job runs at once if it is needed. A sound spare is called first."""
    need = 0 if is_resting(w, group) else group.need
    while True:
        surplus = group.running + group.starting - need
        if group.returning:
            number = group.returned
            if w.units[number].role != RETURNING or w.units[number].count < group.returning:
                number = pick(w, group, RETURNING, ANY, 0)
            role = RUNNING if group.running < need else IDLE
            number = split(w, number, 1, True)
        elif surplus > 0 and need == 0:
            number, role = group.units_from, IDLE
            while w.units[number].role >= IDLE:
                number += 1
        elif surplus > 0:
            number, role = any_one(w, pick(w, group, STARTING, ANY, 0)), IDLE
        elif surplus < 0 and group.idle:
            number, role = pick(w, group, IDLE, group.sound, 0), STARTING
            if number == NONE:
                number = pick(w, group, IDLE, ANY, 0)
            if group.start == NONE:
                end_start(w, number)
                continue
            number = any_one(w, number)
        else:
            break
        change_unit(w, number, role, w.units[number].fault)


@subroutine
def end_start(w: World, number: int) -> None:
    group = w.groups[w.units[number].group]
    starts = group.start_choice
    if starts != NONE and not in_turnaround(w) and choose(w, starts, starts + 2) != starts:
        fail(w, split(w, number, 1, True), group.switchover, False)
    else:
        change_unit(w, any_one(w, number), RUNNING, w.units[number].fault)
