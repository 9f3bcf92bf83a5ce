"""How a plant stands, given the faults and the roles of its units."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from regenpoint.model.plant.capacity import FULL, Level, group_level, plant_level
from regenpoint.model.plant.parts import SWITCHOVER
from regenpoint.model.plant.plant import Plant
from regenpoint.plant.layout import NONE
from regenpoint.plant.lots import OUT, RUNNING, STARTING
from regenpoint.process.process import DEGRADED, DOWN, FAILED, UP

Sign = tuple[int, int, int, int]  # the group, role, fault and count of a lot


class Condition(NamedTuple):
    status: int
    working: Sequence[int]  # units, by group
    level: Level | None  # of capacity, unless the plant is stopped
    causes: dict[str, float]  # of a stop, with shares that sum to 1


def assess(plant: Plant, signs: Iterable[Sign]) -> Condition:
    """``signs`` may leave out the sound units that run or are idle."""
    groups, modes, gate = plant.groups, plant.modes, plant.works_when
    working = [group.units for group in groups]
    out: dict[int, list[tuple[int, int]]] = {}
    reduced: dict[int, Counter[int]] = {}
    paused: dict[int, int] = {}
    starting = set()
    for group, role, fault, count in signs:
        if role == OUT:
            working[group] -= count
            out.setdefault(group, []).append((fault, count))
            if modes[fault].keeps_working:
                paused[group] = paused.get(group, 0) + count
        elif role == STARTING:
            starting.add(group)
        elif role == RUNNING and fault != NONE and modes[fault].capacity is not None:
            reduced.setdefault(group, Counter())[fault] += count

    has_need = [units >= group.need for units, group in zip(working, groups, strict=True)]
    # An idle backup is only as good as the group that is doing the work.
    acting = list(range(len(groups)))
    for g, main in plant.backups:
        if has_need[g] and has_need[main]:
            acting[g] = acting[main]
    delivers = [has_need[g] and g not in starting for g in acting]

    if not gate.holds(delivers):
        planned = (starting and gate.holds(has_need)) or _is_planned(plant, working, paused)
        blamed = sorted({acting[g] for g in gate.culprits(delivers)})
        causes: dict[str, float] = {}
        for g in blamed:
            shares = [(f"{groups[g].name}.{SWITCHOVER}", 1.0)]
            if not has_need[g]:
                lost = groups[g].units - working[g]
                shares = [(modes[fault].label, count / lost) for fault, count in out[g]]
            for label, share in shares:
                causes[label] = causes.get(label, 0.0) + share / len(blamed)
        return Condition(DOWN if planned else FAILED, working, None, causes)
    if not reduced:
        return Condition(UP, working, FULL, {})
    levels = [
        group_level(groups[g].need, modes, reduced.get(g, {})) if true else None
        for g, true in zip(acting, delivers, strict=True)
    ]
    full = [true and g not in reduced for g, true in zip(acting, delivers, strict=True)]
    return Condition(UP if gate.holds(full) else DEGRADED, working, plant_level(gate, levels), {})


def _is_planned(plant: Plant, working: Sequence[int], paused: Mapping[int, int]) -> bool:
    """Whether the units stopped on purpose alone stop the plant, and the broken ones alone not."""
    if not paused:
        return False
    groups, gate = list(enumerate(plant.groups)), plant.works_when
    none_paused = [working[g] + paused.get(g, 0) >= group.need for g, group in groups]
    none_broken = [group.units - paused.get(g, 0) >= group.need for g, group in groups]
    return gate.holds(none_paused) and not gate.holds(none_broken)
