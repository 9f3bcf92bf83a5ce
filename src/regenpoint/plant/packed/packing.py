"""Which plants can be packed, and how: a state's key has one digit for each crew."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import MISSING, dataclass, fields, replace
from functools import cached_property
from math import log2, prod
from typing import Any

import numpy as np

from regenpoint.model.expressions import Number
from regenpoint.model.laws import Law
from regenpoint.model.plant.parts import Crew, Gate, Group, Mode, Stage
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Bools, Ints
from regenpoint.plant.packed.downtime import holds
from regenpoint.plant.packed.stations import JobCounts, PriorityList, Queue, Station

_KEY_BITS = 62
_MOST_GATES = 500
# All that this fast path knows of a plant. It is frozen: any other key sends a plant to the lister.
_UNDERSTOOD: dict[type, set[str]] = {
    Plant: {"groups", "modes", "crews", "works_when", "fail_while_stopped", "time_unit"}
    | {"structure", "counts"},
    Group: {"name", "units", "need", "modes", "standby", "ages_idle", "backs_up"},
    Mode: {"name", "group", "label", "stages", "rate", "crew", "rank"},
    Stage: {"name", "law"},
    Crew: {"name", "size", "order", "preempt"},
    Gate: {"least", "inputs"},
}


@dataclass(frozen=True)
class Move:
    """One kind of transition, out of some of the states in a view.

    ``number`` is, for a repair, the jobs that race to end. For a failure it is four times the
    group's working units, plus 2 if the group is a resting backup, plus 1 if it calls out a crew.
    """

    mode: int
    repairs: bool
    states: Ints
    number: Any
    change: Any  # to the key


class View:
    """What some keys say: arrays with a last axis over those states."""

    def __init__(self, packing: Packing, keys: Ints) -> None:
        self.packing, plant = packing, packing.plant
        self.digits: list[Ints] = []
        self.out, self.active = np.empty((2, len(plant.modes), len(keys)), dtype=packing.count_type)
        for station in packing.stations[:-1]:
            rest = keys // station.radix
            self.digits.append(keys - rest * station.radix)
            keys = rest
        self.digits.append(keys)
        for station, digits in zip(packing.stations, self.digits, strict=True):
            station.count(digits, self.out, self.active)
        self.working = np.empty((len(plant.groups), len(keys)), dtype=packing.count_type)
        self.delivers = np.empty(self.working.shape, dtype=bool)
        for index, group in enumerate(plant.groups):
            self.working[index] = group.units - sum(self.out[mode] for mode in group.modes)
            self.delivers[index] = self.working[index] >= group.need

    @cached_property
    def works(self) -> Bools:
        return holds(self.packing.plant.works_when, self.delivers)

    def moves(self) -> Iterator[Move]:
        """In the order of the keys that they lead to, as far as that is the same in all states."""
        parts = list(zip(self.packing.stations, self.packing.strides, self.digits, strict=True))
        for station, stride, digits in reversed(parts):
            for mode, states, jobs, change in station.closings(digits, self.active):
                yield Move(mode, True, states, jobs, change * stride)
        for station, stride, digits in parts:
            calls_out = (digits == 0) & (station.crew is not None)
            for mode in station.modes:
                exposed, number = self._exposure(self.packing.plant.modes[mode].group)
                states = np.flatnonzero(exposed)
                change = station.opened(
                    digits if isinstance(station, JobCounts) else digits[states], mode
                )
                yield Move(mode, False, states, (number + calls_out)[states], change * stride)

    def _exposure(self, index: int) -> tuple[Bools, Ints]:
        plant = self.packing.plant
        group, working = plant.groups[index], self.working[index]
        exposed, number = working > 0, working * 4
        if not plant.fail_while_stopped:
            exposed &= self.works
        if isinstance(group.backs_up, int):
            resting = self.delivers[group.backs_up]
            number += resting * number.dtype.type(2)
            if group.standby == Number(0.0):
                exposed &= ~resting
        return exposed, number


@dataclass(frozen=True, eq=False)
class Packing:
    plant: Plant
    stations: tuple[Station, ...]

    @cached_property
    def strides(self) -> list[int]:
        return [prod(s.radix for s in self.stations[:i]) for i in range(len(self.stations))]

    @cached_property
    def radix(self) -> int:
        return prod(station.radix for station in self.stations)

    @property
    def key_type(self) -> type[np.signedinteger[Any]]:
        return np.int32 if self.radix < 2**31 else np.int64

    @cached_property
    def count_type(self) -> np.dtype[Any]:
        return np.min_scalar_type(4 * sum(group.units for group in self.plant.groups) + 3)

    @property
    def only_counts(self) -> bool:
        return all(isinstance(station, JobCounts) for station in self.stations)

    @property
    def fills_every_key(self) -> bool:
        """Whether each number below ``radix`` is a state that the plant can reach."""
        plant = self.plant
        return (
            plant.fail_while_stopped
            and self.only_counts
            and all(len(group.modes) == 1 and group.backs_up is None for group in plant.groups)
        )

    def jobs(self, key: int) -> Iterator[tuple[int, bool]]:
        """Each job of one state: its mode, and whether it is in progress."""
        for station, stride in zip(self.stations, self.strides, strict=True):
            for place, mode in enumerate(station.jobs(key // stride % station.radix)):
                yield mode, place < station.size


def packing_of(plant: Plant) -> Packing | None:
    """``None`` if a state of this plant is more than its lines of jobs, or too long for a key."""
    if not _is_plain(plant):
        return None
    lines: dict[tuple[int | None, int], list[int]] = {}
    for index, mode in enumerate(plant.modes):
        lines.setdefault((mode.crew, index if mode.crew is None else 0), []).append(index)
    found = [_station(plant, crew, modes) for (crew, _), modes in lines.items()]
    stations = [station for station in found if station is not None]
    if not stations or len(stations) < len(found):
        return None
    if _spare_bits(stations) < 0:
        stations = _as_queues(plant, stations)
    bits = _spare_bits(stations)
    queues = sorted((s.radix, i) for i, s in enumerate(stations) if isinstance(s, Queue))
    for done, (_, index) in enumerate(queues):
        queue = stations[index]
        assert isinstance(queue, Queue)
        room = int(max(bits, 0) / (len(queues) - done) / log2(len(queue.modes) + 1))
        stations[index] = replace(queue, places=min(queue.places, room))
        bits -= log2(stations[index].radix)
    return Packing(plant, tuple(stations)) if bits >= 0 else None


def _spare_bits(stations: list[Station]) -> float:
    return _KEY_BITS - sum(log2(s.radix) for s in stations if not isinstance(s, Queue))


def _as_queues(plant: Plant, stations: list[Station]) -> list[Station]:
    """The same jobs listed one by one, which is shorter when few of many units are ever out."""
    modes = tuple(range(len(plant.modes)))
    if not plant.crews and all(repair_of(mode).rate is not None for mode in plant.modes):
        units = sum(group.units for group in plant.groups)
        return [Queue(modes, units, None, modes, False, True, _KEY_BITS)]
    return [
        s
        if isinstance(s, Queue) or len(s.modes) == 1
        else Queue(
            s.modes,
            s.size,
            s.crew,
            modes[: len(s.modes)],
            False,
            isinstance(s, JobCounts),
            _KEY_BITS,
        )
        for s in stations
    ]


def _is_plain(plant: Plant) -> bool:
    """Whether every field that is not in ``_UNDERSTOOD`` has its default."""
    stages = [stage for mode in plant.modes for stage in mode.stages]
    parts: list[Any] = [plant, *plant.groups, *plant.modes, *stages, *plant.crews, *plant.gates]
    inputs = [part for gate in plant.gates for part in gate.inputs if isinstance(part, Gate)]
    return (
        all(_has_defaults(part) for part in parts)
        and all(mode.rate is not None and len(mode.stages) == 1 for mode in plant.modes)
        and all(stage.law is not None for stage in stages)
        and not any(isinstance(group.backs_up, Gate) for group in plant.groups)
        and all(crew.order in ("fcfs", "lcfs", "critical_first", "list") for crew in plant.crews)
        and len(inputs) == len(set(inputs)) < _MOST_GATES
    )


def repair_of(mode: Mode) -> Law:
    law = mode.stages[0].law
    assert law is not None
    return law


def _has_defaults(part: Any) -> bool:
    values = ((f, getattr(part, f.name)) for f in fields(part))
    return all(
        value == field.default if field.default is not MISSING else not value
        for field, value in values
        if field.name not in _UNDERSTOOD[type(part)]
    )


def _station(plant: Plant, number: int | None, modes: list[int]) -> Station | None:
    crew = None if number is None else plant.crews[number]
    groups = [plant.groups[group] for group in {plant.modes[mode].group for mode in modes}]
    units = sum(group.units for group in groups)
    size = units if crew is None else min(crew.size, units)
    order = "fcfs" if crew is None or size == units else crew.order
    if order == "critical_first" and (len(groups) == 1 or all(g.need == g.units for g in groups)):
        order = "fcfs"  # no job is ever more critical than another
    preempts = crew is not None and crew.preempt != "none" and order != "fcfs"
    if any(repair_of(plant.modes[mode]).rate is None for mode in modes):
        resumes = crew is not None and preempts and crew.preempt == "resume"
        if size > 1 or resumes:
            return None
    if order == "critical_first":
        return None
    if order == "list":
        modes = sorted(modes, key=lambda mode: plant.modes[mode].rank)
    ranks = tuple(plant.modes[mode].rank if order == "list" else 0 for mode in modes)
    most = tuple(plant.groups[plant.modes[mode].group].units for mode in modes)
    ranked = len(set(ranks)) == len(modes)
    if len(modes) == 1 or size == units or (preempts and ranked):
        return JobCounts(tuple(modes), size, number, most)
    if ranked and size < _KEY_BITS:
        return PriorityList(tuple(modes), size, number, most)
    places = min(units, _KEY_BITS)
    return Queue(tuple(modes), size, number, ranks, order == "lcfs", preempts, places)
