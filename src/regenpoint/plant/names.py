"""Names and labels for the states of a plant, and the causes of its downtime."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from regenpoint.model.plant.parts import MAINTENANCE
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.plant.layout import NONE, SLOTS
from regenpoint.plant.lots import IDLE, OUT, RUNNING, STARTING, Unit
from regenpoint.process.process import StateNames

_ROLES = {RUNNING: " (running)", STARTING: " (switching over)", IDLE: " (idle)", OUT: ""}


@dataclass(frozen=True, eq=False)
class PlantNames(StateNames):
    """State s has the ``lots`` numbered ``lot[lot_offsets[s] : lot_offsets[s + 1]]``."""

    plant: Plant
    lots: Sequence[tuple[Unit, int]]
    lot: Ints
    lot_offsets: Ints
    condition: Ints  # by state
    causes: Sequence[str]
    blame: Any  # sparse, [condition, cause]

    def name(self, state: int) -> str:
        return f"S{state}"

    def label(self, state: int) -> str:
        numbers = self.lot[self.lot_offsets[state] : self.lot_offsets[state + 1]].tolist()
        return state_label(self.plant, [self.lots[number] for number in numbers])

    def downtime_causes(self, occupancy: Floats) -> dict[str, float]:
        shares = np.bincount(self.condition, occupancy, self.blame.shape[0]) @ self.blame
        return dict(zip(self.causes, shares.tolist(), strict=True))


def state_label(plant: Plant, lots: Sequence[tuple[Unit, int]]) -> str:
    """Jobs in progress come first. The others stay in the order of their queues."""
    phrases = [
        f"{count} x {phrase}" if count > 1 else phrase
        for unit, count in sorted(lots, key=lambda lot: not lot[0].active)
        if (phrase := _phrase(plant, unit))
    ]
    return "; ".join([*phrases, *_travelling(plant, [unit for unit, _ in lots])]) or "all good"


def _phrase(plant: Plant, unit: Unit) -> str:
    group = plant.groups[unit.group].name
    if unit.fault == NONE:
        return f"{group} switching over" if unit.role == STARTING else ""
    mode = plant.modes[unit.fault]
    subject = mode.label.replace(".", ": ")
    stage = "" if unit.stage == NONE else mode.stages[unit.stage].name
    if unit.stage == NONE:
        doing = "unnoticed" if mode.stages else "unrepaired"
        doing = f"fault {doing}" if subject == group else doing
    elif unit.active:
        plain = "in progress" if mode.kind == MAINTENANCE else "in repair"
        doing = f"at {stage}" if stage else plain
    elif unit.job_clock != NONE:
        doing = f"interrupted at {stage}" if stage else "interrupted"
    else:
        doing = f"waits for {stage}" if stage else "waits"
    slot = 0 if unit.job_clock == NONE else unit.job_clock % SLOTS
    return f"{subject} {doing}{f' #{slot + 1}' if slot else ''}{_ROLES[unit.role]}"


def _travelling(plant: Plant, units: Sequence[Unit]) -> list[str]:
    on_site: dict[int, bool] = {}
    for unit in units:
        mode = plant.modes[unit.fault]
        if unit.stage != NONE and mode.crew is not None and mode.stages[unit.stage].needs_crew:
            on_site[mode.crew] = on_site.get(mode.crew, False) or unit.active
    return [f"{plant.crews[c].name} on the way" for c, here in on_site.items() if not here]
