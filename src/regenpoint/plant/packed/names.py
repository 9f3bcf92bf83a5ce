"""Names, labels and causes of downtime, read from the keys of a packed plant when asked for."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from regenpoint.model.plant.gates import Gate
from regenpoint.model.plant.production import Share
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.plant.labels import UnitClass, state_label
from regenpoint.plant.packed.downtime import downtime_by_mode, holds
from regenpoint.plant.packed.packing import Packing, View
from regenpoint.plant.rules.records import OUT, TRUE, UNPAUSED
from regenpoint.process.process import StateNames

CHUNK = 32_768  # states whose arrays stay in the cache


@dataclass(frozen=True, eq=False)
class PackedNames(StateNames):
    packing: Packing
    keys: Ints

    def name(self, state: int) -> str:
        return f"S{state}"

    def label(self, state: int) -> str:
        return state_label(self.packing.plant, self.classes(state))

    def classes(self, state: int) -> list[UnitClass]:
        """The units that have a job."""
        modes = self.packing.plant.modes
        return [
            UnitClass(modes[mode].group, len(list(run)), OUT, mode, 0, active)
            for (mode, active), run in groupby(self.packing.jobs(int(self.keys[state])))
        ]

    def truth(self, part: Gate | int) -> Ints:
        """By state, the five bits of a group or a gate."""
        true = []
        for first in range(0, len(self.keys), CHUNK):
            delivers = View(self.packing, self.keys[first : first + CHUNK]).delivers
            true.append(holds(part, delivers) if isinstance(part, Gate) else delivers[part])
        return np.where(np.concatenate(true), np.uint8(TRUE), np.uint8(UNPAUSED))

    def downtime_causes(self, occupancy: Floats) -> dict[Share, float]:
        plant = self.packing.plant
        shares = np.zeros(len(plant.modes))
        for first in range(0, len(self.keys), CHUNK):
            span = slice(first, first + CHUNK)
            view = View(self.packing, self.keys[span])
            shares += downtime_by_mode(plant, view.delivers, view.out, occupancy[span])
        return {m.label: s for m, s in zip(plant.modes, shares.tolist(), strict=True) if s > 0}
