"""A degraded plant's capacity, and the causes of a stopped plant's downtime."""

from __future__ import annotations

from regenpoint.methods.simulation.plant.records import DELIVERS, FULL, NONE, OUT, RUNNING, World
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.compiled import subroutine


@subroutine
def capacity(w: World) -> float:
    """Among a gate's inputs, a gate is its number and a group is the complement of its number."""
    units, groups, modes, gates, lists = w.units, w.groups, w.modes, w.gates, w.lists
    for number in range(w.head[0].groups):
        group = source = groups[number]
        if group.truth & FULL or not group.truth & DELIVERS:
            group.capacity = 1.0 if group.truth & FULL else 0.0
            continue
        while source.main != NONE and not groups[source.main].short:
            source = groups[source.main]
        total = 0.0
        for place in range(source.units_from, source.units_to):
            if units[place].role == RUNNING:
                total += modes[units[place].fault].capacity
        group.capacity = total / source.running
    for number in range(w.head[0].gates - 1, -1, -1):
        gate = gates[number]
        level, reached = 2.0, 0
        while reached < gate.least:  # down through the distinct levels
            above, level, count = level, -1.0, 0
            for place in range(gate.inputs_from, gate.inputs_to):
                part = lists[place]
                value = gates[part].capacity if part >= 0 else groups[~part].capacity
                if level <= value < above:
                    level, count = value, count + 1 if value == level else 1
            reached += count
        gate.capacity = level
    return float(gates[0].capacity)


@subroutine
def blame(w: World, time: float, dwell: Floats) -> None:
    """Share some downtime equally among the groups that make the plant's condition false."""
    units, groups, modes, gates, lists = w.units, w.groups, w.modes, w.gates, w.lists
    culprits = 0
    for number in range(w.head[0].gates):
        gate = gates[number]
        gate.blamed = number == 0 or (gates[gate.parent].blamed == 1 and gate.truth & DELIVERS == 0)
        for place in range(gate.inputs_from, gate.inputs_to if gate.blamed else 0):
            if lists[place] < 0 and not groups[~lists[place]].truth & DELIVERS:
                group = groups[~lists[place]]
                while not group.short and group.main != NONE and not groups[group.main].short:
                    group = groups[group.main]
                culprits += 1 - group.blamed
                group.blamed = 1
    for number in range(w.head[0].groups):
        group = groups[number]
        if group.blamed and group.short:
            out = group.units_to - group.units_from - group.running - group.starting - group.idle
            for place in range(group.units_from, group.units_to):
                if units[place].role == OUT:
                    dwell[modes[units[place].fault].cause] += time / (culprits * out)
        elif group.blamed:
            dwell[group.start_cause] += time / culprits
        group.blamed = 0
