"""Reads a plant. It reads on past a problem with stand-ins, which are never solved."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from regenpoint.model.expressions import Number
from regenpoint.model.measures import STATUSES
from regenpoint.model.plant.gates import Gate
from regenpoint.model.plant.parts import (
    RESTART,
    TURNAROUND,
    ZERO,
    CommonCause,
    Stock,
    Turnaround,
    new_delivery,
)
from regenpoint.model.plant.plant import Plant
from regenpoint.model.plant.read_added_modes import COMMON_CAUSE_KEYS, Hit
from regenpoint.model.plant.read_crews import read_crews
from regenpoint.model.plant.read_groups import GroupReader
from regenpoint.model.plant.read_modes import NOT_MODES
from regenpoint.model.plant.read_output import check_delivery, read_delivers, read_demand
from regenpoint.model.plant.read_systems import StructureReader
from regenpoint.model.plant.read_timers import merged
from regenpoint.model.plant.read_values import UNREADABLE, PlantValues
from regenpoint.model.plant.sections import SECTION_KEYS, Outline, SectionEntry
from regenpoint.model.reader import Reader
from regenpoint.model.source import Map
from regenpoint.numerics.arrays import Numeric

PLANT_KEYS = (
    *SECTION_KEYS,
    "fail_while_stopped",
    "restart_time",
    "turnaround",
    "delivers",
    "demand",
)
STOCK_KEYS = ("size", "lead_time")
TURNAROUND_KEYS = ("every", "time")

# Through more systems than this, a capacity is too long a formula of its parameters.
_MOST_SYSTEMS_WITH_FORMULAS = 16


def read_plant(reader: Reader, top: Map, parameters: Mapping[str, Numeric]) -> Plant:
    return _PlantReader(reader, top, parameters).plant()


class _PlantReader:
    def __init__(self, reader: Reader, top: Map, parameters: Mapping[str, Numeric]) -> None:
        self.reader, self.top = reader, top
        self.values = PlantValues(reader, parameters)
        self.outline = Outline(self.values, top)
        self.structure = StructureReader(self.values, self.outline)
        self.equipment = GroupReader(self.values, has_turnaround="turnaround" in top)
        self.hits: dict[int, list[Hit]] = {}

    def plant(self) -> Plant:
        reader, top, values, equipment = self.reader, self.top, self.values, self.equipment
        if not self.outline.groups and not reader.problems.found:
            reader.complain("", "a plant needs 'equipment:', with a group of units under it", top)
            reader.problems.raise_any()
        causes = [(entry, self._hit(entry)) for entry in self.outline.common_causes]
        for number, entry in enumerate(self.outline.groups):
            main = self.structure.mains.get(number)
            main = self.structure.linked(main) if isinstance(main, Gate) else main
            equipment.read(entry, main, self.hits.get(number, ()))
        crews = read_crews(values, self.outline.sections, equipment.groups, equipment.modes)
        delivers, demand = self._output()
        systems: dict[str, Gate] = {}
        for system in self.outline.systems:
            systems.setdefault(system.shown, self.structure.linked(system.gate))
        has_network = any(gate.links for gate in systems.values())
        if delivers or has_network or len(systems) > _MOST_SYSTEMS_WITH_FORMULAS:
            self._fix_capacities()
        always, restart = top.get("fail_while_stopped"), top.get("restart_time")
        self._require_distinct_causes()
        return Plant(
            groups=tuple(equipment.groups),
            modes=tuple(equipment.modes),
            crews=crews,
            timers=merged(equipment.timers),
            works_when=self._works_when(delivers),
            fail_while_stopped=always is not None and reader.flag(always, "fail_while_stopped"),
            time_unit=reader.scope.time_unit,
            systems=systems,
            copies={s.prefix[:-1]: s.shared_prefix[:-1] for s in self.outline.sections if s.outer},
            stocks=self._stocks(),
            common_causes=tuple(self._common_cause(*cause) for cause in causes),
            restart_time=None if restart is None else values.law_or_zero(restart, "restart_time"),
            turnaround=self._turnaround(),
            delivers=delivers and self.structure.linked(delivers),
            demand=demand,
            structure=tuple(values.structure),
            counts=tuple(values.counts),
        )

    def _works_when(self, delivers: Gate | None) -> Gate:
        if delivers is None:
            gate = self.structure.works_when(self.outline.top)
        elif "works_when" in self.top:
            gate = Gate(2, (self.structure.works_when(self.outline.top), delivers))
        else:
            gate = Gate(1, (delivers,))
        source = self.top.get("ride_through")
        if source is not None and (reserve := self.values.reserve(source, "ride_through")):
            gate = Gate(1, (gate,), ride_through=reserve)
        return self.structure.linked(gate)

    def _output(self) -> tuple[Gate | None, tuple[float, ...]]:
        reader, top, groups = self.reader, self.top, self.equipment.groups
        sources = [number for number, group in enumerate(groups) if group.output is not None]
        if "delivers" not in top:
            if sources or "demand" in top:
                key = "output" if sources else "demand"
                near = self.outline.groups[sources[0]].key if sources else top["demand"]
                example = " + ".join(list(dict.fromkeys(groups[n].names[-1] for n in sources))[:3])
                message = (
                    f"'{key}' has no effect without 'delivers'. Add a line such as 'delivers: "
                )
                reader.complain("", f"{message}{example or 'train_a + train_b'}'", near)
            return None, ()
        gate = read_delivers(self.values, top["delivers"], self.outline.top.parts)
        if gate is None:
            return Gate(0, ()), (1.0,)
        for unused in sorted(set(sources).difference(gate.inputs)):
            group = self.outline.groups[unused]
            message = "its 'output' has no effect, since 'delivers' does not name it. Add it there"
            reader.complain(f"group '{group.shown}'", f"{message}, or remove 'output'", group.key)
        if not reader.problems.found and all(map(np.isfinite, self.values.parameters.values())):
            check_delivery(self.values, gate, groups, top["delivers"])
        if "demand" in top:
            return gate, read_demand(self.values, top["demand"])
        return gate, (new_delivery(gate, groups),)

    def _fix_capacities(self) -> None:
        modes = self.equipment.modes
        for number, mode in enumerate(modes):
            if mode.capacity is not None:
                modes[number] = replace(mode, capacity=Number(self.values.fix(mode.capacity)))

    def _hit(self, entry: SectionEntry) -> Hit:
        """Note a common cause with each group that it hits."""
        reader, context = self.reader, f"common cause '{entry.shown}'"
        source = entry.source if entry.source is not None else Map()
        keys = (*COMMON_CAUSE_KEYS, "hits")
        given = reader.fields(source, context, keys, ["failure_rate", "hits"])
        if entry.key in NOT_MODES:
            reader.complain(context, "this name is kept for a key of a group. Rename it", entry.key)
        hit, parts = Hit(entry.key, given, context, {}), entry.section.parts
        if given.get("hits") == []:
            reader.complain(
                context, "'hits' is empty. Name the groups that it fails", given["hits"]
            )
        for name in reader.names(given.get("hits"), f"{context}: hits"):
            if reader.known(name, f"{context}: hits", "group", parts):
                for part in parts[name]:
                    if isinstance(part, Gate):
                        message = f"'{name}' is a system. Name the groups in it that fail"
                        reader.complain(f"{context}: hits", message, name)
                    elif part not in hit.modes:
                        hit.modes[part] = -1  # until the group is read
                        self.hits.setdefault(part, []).append(hit)
        return hit

    def _common_cause(self, entry: SectionEntry, hit: Hit) -> CommonCause:
        source = hit.given.get("failure_rate")
        rate = None if source is None else self.reader.rate(source, f"{hit.context}: failure_rate")
        return CommonCause(
            entry.name, rate or ZERO, tuple(hit.modes.values()), shared_name=entry.shared_name
        )

    def _stocks(self) -> tuple[Stock, ...]:
        reader, stocks = self.reader, []
        used = {mode.stock for mode in self.equipment.modes}
        is_sound = not reader.problems.found
        for number, entry in enumerate(self.outline.stocks):
            context, section = f"stock '{entry.shown}'", entry.section
            source = entry.source if entry.source is not None else Map()
            given = reader.fields(source, context, STOCK_KEYS, STOCK_KEYS)
            crews = section.keys.get("crews")
            taken = (STATUSES, section.parts.maps[0], crews if isinstance(crews, Map) else ())
            if entry.key.lower() in STATUSES or any(entry.key in names for names in taken):
                message = "a group, system, crew or status has this name too. Rename the stock"
                reader.complain(context, message, entry.key)
            elif number not in used and is_sound:
                message = f"no repair uses it. Add 'uses: {entry.key}' to a group or a mode"
                reader.complain(context, message, entry.key)
            size = self.values.count(given, "size", context, least=0)[1] or 0
            lead_time = UNREADABLE
            if "lead_time" in given:
                lead_time = self.values.law(given["lead_time"], f"{context}: lead_time")
            stocks.append(Stock(entry.name, size, lead_time, shared_name=entry.shared_name))
        return tuple(stocks)

    def _turnaround(self) -> Turnaround | None:
        source = self.top.get("turnaround")
        given = self.reader.fields(source, "turnaround", TURNAROUND_KEYS, TURNAROUND_KEYS)
        if len(given) < len(TURNAROUND_KEYS):
            return None
        every = self.values.interval(given["every"], "turnaround: every")
        time = self.values.law(given["time"], "turnaround: time")
        self.values.require_shorter(time, every, "turnaround", given["time"])
        return Turnaround(every, time)

    def _require_distinct_causes(self) -> None:
        for key, cause in (("restart_time", RESTART), ("turnaround", TURNAROUND)):
            if key in self.top and cause in self.outline.top.parts:
                message = (
                    f"'{cause}' names this cause of downtime. Rename the equipment of that name"
                )
                self.reader.complain(key, message, self.top[key])
