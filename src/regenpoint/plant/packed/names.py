"""Names, labels and causes of downtime, read from the keys of a packed plant when asked for."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.plant.layout import NONE
from regenpoint.plant.lots import OUT, Unit
from regenpoint.plant.names import state_label
from regenpoint.plant.packed.downtime import downtime_by_mode
from regenpoint.plant.packed.layout import Layout, View
from regenpoint.process.process import StateNames

CHUNK = 32_768  # states whose arrays stay in the cache


@dataclass(frozen=True, eq=False)
class PackedNames(StateNames):
    layout: Layout
    keys: Ints

    def name(self, state: int) -> str:
        return f"S{state}"

    def label(self, state: int) -> str:
        plant = self.layout.plant
        runs = groupby(self.layout.jobs(int(self.keys[state])))
        lots = [
            (Unit(plant.modes[mode].group, OUT, mode, 0, active, NONE), len(list(run)))
            for (mode, active), run in runs
        ]
        return state_label(plant, lots)

    def downtime_causes(self, occupancy: Floats) -> dict[str, float]:
        plant = self.layout.plant
        shares = np.zeros(len(plant.modes))
        for first in range(0, len(self.keys), CHUNK):
            span = slice(first, first + CHUNK)
            view = View(self.layout, self.keys[span])
            shares += downtime_by_mode(plant, view.delivers, view.out, occupancy[span])
        return {m.label: s for m, s in zip(plant.modes, shares.tolist(), strict=True) if s > 0}
