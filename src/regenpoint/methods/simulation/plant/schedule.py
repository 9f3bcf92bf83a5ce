"""Fills the simulator's own tables for a plant at time 0."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from hashlib import blake2b

import numpy as np

from regenpoint.methods.simulation.plant.biasing import RACES_TO_A_FAULT, alliances, depths
from regenpoint.methods.simulation.plant.controls import CONTROLS, MOST_WATCHED
from regenpoint.methods.simulation.plant.costs import Costs
from regenpoint.methods.simulation.plant.failures import update_rate
from regenpoint.methods.simulation.plant.records import (
    CALENDAR_TIME,
    RECORDS,
    RUNNING_TIME,
    Schedule,
)
from regenpoint.numerics.distributions import Distribution, split
from regenpoint.plant.rules.records import LIFE_END, NONE, Record
from regenpoint.plant.rules.tables import Tables
from regenpoint.plant.rules.units import next_touched


def new_schedule(tables: Tables, laws: Sequence[Distribution]) -> Schedule:
    w, plant = tables.world, tables.plant
    leaves, depth = 1 << (len(w.units) + len(w.causes)).bit_length(), depths(plant)
    run = {
        "leaves": leaves,
        "units": len(w.units),
        "has_atoms": any(len(split(law)[0]) for law in set(laws)),
        "most_races": RACES_TO_A_FAULT * max(depth),
    }
    tree = np.zeros(2 * leaves)
    for node, cause in enumerate(w.causes, leaves + len(w.units)):
        tree[node >> np.arange(node.bit_length())] += cause.rate
    names = [part.name for part in (*plant.groups, *plant.stocks)]
    times = [_time(tables, names, number) for number in range(len(w.clocks))]
    lives = sum(time["axis"] == RUNNING_TIME for time in times)
    aims: list[dict[str, int]] = [{}] * len(plant.groups)
    allies: list[int] = []
    causes = defaultdict(list)
    for leaf, cause in enumerate(w.causes, len(w.units)):
        causes[w.modes[w.lists[cause.modes_from]].group].append(leaf)
    for number, groups in enumerate(alliances(plant)):
        own = [leaf for g in groups for leaf in range(w.groups[g].units_from, w.groups[g].units_to)]
        aim = {"alliance": number, "allies_from": len(allies)}
        if 2 * len(own) <= len(w.units):  # aiming at most of the plant gains nothing
            own += [leaf for group in groups for leaf in causes[group]]
            allies += [leaves + leaf for leaf in own]
        for group in groups:
            aims[group] = {**aim, "allies_to": len(allies), "depth": depth[group]}
    costs = Costs(tables, laws)
    for row, exposed in zip(costs.groups, costs.exposed, strict=True):
        row.update(exposed_from=len(allies), exposed_to=len(allies) + len(exposed))
        allies += exposed
    costs.groups += [{"downtime": 0.0, "stops": 0.0}] * len(plant.stocks)
    schedule = Schedule(
        run=RECORDS["run"].array([run]),
        axes=RECORDS["axes"].array([{"first": lives}, {}]),
        times=RECORDS["times"].array(times),
        heap=RECORDS["heap"].array([{}] * len(times)),
        tree=tree,
        watches=RECORDS["watches"].array([{}] * MOST_WATCHED),
        aims=RECORDS["aims"].array(aims),
        allies=np.array(allies, np.int64),
        costs=RECORDS["costs"].array(costs.groups),
        laws=RECORDS["laws"].array(costs.laws),
        hazards=np.array(costs.hazards),
        controls=np.zeros(CONTROLS),
    )
    records = schedule._replace(
        run=schedule.run.view(np.recarray), costs=[*map(Record, costs.groups)]
    )
    while tables.head.touched != NONE:
        update_rate(w, records, next_touched(w))
    return schedule


def _time(tables: Tables, names: Sequence[str], number: int) -> dict[str, int]:
    """A stream is named for its unit, so that plants that differ elsewhere draw alike for it."""
    w, clock = tables.world, tables.world.clocks[number]
    name = str(number)
    if clock.owner != NONE:
        unit = w.units[clock.owner]
        place = clock.owner - w.groups[unit.group].units_from, number - unit.clock
        name = f"{names[unit.group]} {place}"
    wears = clock.activity != NONE and w.activities[clock.activity].kind == LIFE_END
    stream = int.from_bytes(blake2b(name.encode(), digest_size=8).digest()) >> 2
    return {"stream": stream, "axis": RUNNING_TIME if wears else CALENDAR_TIME}
