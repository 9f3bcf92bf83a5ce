"""A state of a plant in words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from regenpoint.model.plant.parts import MAINTENANCE
from regenpoint.model.plant.plant import Plant
from regenpoint.plant.rules.records import IDLE, NONE, OUT, RUNNING, STARTING

_ROLES = {RUNNING: " (running)", STARTING: " (switching over)", IDLE: " (idle)", OUT: ""}


class UnitClass(NamedTuple):
    """Units that nothing tells apart."""

    group: int  # after the plant's own, one for the orders of each stock
    units: int
    role: int
    fault: int = NONE
    stage: int = NONE  # among those of its fault, or past them while it waits for a part
    in_progress: bool = False
    job_clock: int = 0  # its number from 1, once it has begun
    is_tested: bool = False


def state_label(plant: Plant, classes: Sequence[UnitClass], more: Sequence[str] = ()) -> str:
    """Jobs in progress come first. The others stay in the order of their queues."""
    phrases = [
        f"{each.units} x {phrase}" if each.units > 1 else phrase
        for each in sorted(classes, key=lambda each: not each.in_progress)
        if (phrase := _phrase(plant, each))
    ]
    return "; ".join([*phrases, *more]) or "all good"


def _phrase(plant: Plant, unit: UnitClass) -> str:
    if unit.group >= len(plant.groups):
        return f"{plant.stocks[unit.group - len(plant.groups)].name} on order"
    group = plant.groups[unit.group].name
    if unit.is_tested:
        return (
            f"{group if unit.fault == NONE else plant.modes[unit.fault].label} under test"
            + " (faulty)" * (unit.fault != NONE)
        )
    if unit.fault == NONE:
        return f"{group} switching over" if unit.role == STARTING else ""
    mode = plant.modes[unit.fault]
    subject = group if mode.label == group else f"{group}: {mode.name}"
    stage = mode.stages[unit.stage].name if NONE < unit.stage < len(mode.stages) else ""
    if unit.stage == len(mode.stages):
        doing = "waits for a part"
    elif unit.stage == NONE:
        doing = "unnoticed" if mode.stages else "unrepaired"
        doing = f"fault {doing}" if subject == group else doing
    elif unit.in_progress:
        plain = "in progress" if mode.kind == MAINTENANCE else "in repair"
        doing = f"at {stage}" if stage else plain
    elif unit.job_clock:
        doing = f"interrupted at {stage}" if stage else "interrupted"
    else:
        doing = f"waits for {stage}" if stage else "waits"
    number = f" #{unit.job_clock}" if unit.job_clock > 1 else ""
    return f"{subject} {doing}{number}{_ROLES[unit.role]}"
