"""Reads the structure of a plant: its systems, ``works_when``, and what each backup watches."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from regenpoint.model.expressions import Expression
from regenpoint.model.plant.gates import Gate, inputs_of, postorder
from regenpoint.model.plant.read_condition import ALWAYS, all_of, parse_condition
from regenpoint.model.plant.read_network import read_network
from regenpoint.model.plant.read_values import PlantValues
from regenpoint.model.plant.sections import Outline, PlantSection, SystemEntry
from regenpoint.model.source import Map, place_of

NETWORK_KEYS = ("connects", "links", "ride_through")


class StructureReader:
    """A system may be named before it is defined. So gates are first read with stand-ins for the
    systems among their inputs, and ``linked`` puts each definition in the place of its stand-in.
    """

    def __init__(self, values: PlantValues, outline: Outline) -> None:
        self.values, self.reader, self.outline = values, values.reader, outline
        self.what = "group or system" if outline.systems else "group"
        self.mains: dict[int, Gate | int] = {}  # what each backup watches
        self._definitions: dict[Gate | int, Gate] = {}
        self._linked: dict[Gate | int, Gate | int] = {}
        self._named: set[Gate | int] = set()
        self._systems = {system.gate: system for system in outline.systems}
        self._read_backups()
        self._read_systems()
        self._break_circles()

    def linked(self, part: Gate) -> Gate:
        def unlinked(node: Gate | int) -> Iterable[Gate | int]:
            return () if node in self._linked else self._inputs(node)

        for node in postorder([part], unlinked):
            if isinstance(node, Gate) and node not in self._linked:
                inputs = tuple(self._linked.get(other, other) for other in self._inputs(node))
                self._linked[node] = replace(self._definitions.get(node, node), inputs=inputs)
        gate = self._linked[part]
        assert isinstance(gate, Gate)
        return gate

    def works_when(self, section: PlantSection) -> Gate:
        if "works_when" in section.keys:
            return self._condition(
                section, section.keys["works_when"], section.context("works_when")
            )
        own = section.parts.maps[0].items()
        parts = [found[0] for name, found in own if "." not in name and found[0] not in self._named]
        for part in parts:
            if isinstance(part, int) and part in self.mains:
                backup = self.outline.groups[part]
                main = backup.source["backs_up"]
                message = (
                    f"it backs up '{main}', so the plant needs 'works_when' to say which "
                    f"groups must work. Add a line such as 'works_when: {main} or {backup.key}'"
                )
                self.reader.complain(f"group '{backup.shown}'", message, backup.key)
        return Gate(len(parts), tuple(parts))

    def _inputs(self, part: Gate | int) -> Sequence[Gate | int]:
        return inputs_of(self._definitions.get(part, part))

    def _read_backups(self) -> None:
        for number, entry in enumerate(self.outline.groups):
            source = entry.source.get("backs_up") if isinstance(entry.source, Map) else None
            parts, context = entry.section.parts, f"group '{entry.shown}': backs_up"
            if source is not None and (
                main := self.reader.known(source, context, self.what, parts)
            ):
                self.mains[number] = all_of(parts[main])

    def _read_systems(self) -> None:
        # A default 'works_when' leaves out what any system names, so those are read first.
        for system in self.outline.systems:
            if not system.copies:
                self._define(system, self._condition_or_network(system))
        copies = [copy for system in self.outline.systems for copy in system.copies]
        copies.sort(key=lambda copy: "works_when" not in copy.keys)
        gates = {copy: self.works_when(copy) for copy in copies}
        for system in self.outline.systems:
            if inputs := tuple(gates[copy] for copy in system.copies):
                self._define(system, Gate(system.need, inputs) if inputs[1:] else inputs[0])

    def _define(self, system: SystemEntry, gate: Gate) -> None:
        reserve = None
        if isinstance(system.source, Map) and system.source.get("ride_through") is not None:
            context = f"system '{system.shown}': ride_through"
            reserve = self.values.reserve(system.source["ride_through"], context)
        self._definitions[system.gate] = replace(gate, name=system.name, ride_through=reserve)

    def _condition_or_network(self, system: SystemEntry) -> Gate:
        section, context = system.section, f"system '{system.shown}'"
        if not isinstance(system.source, Map):
            return self._condition(section, system.source, context, system.key)

        def via(source: Any, where: str) -> Gate | int:
            gate = self._condition(section, source, where)
            return gate.inputs[0] if len(gate.inputs) == 1 else gate

        def node(name: str) -> Gate | int | None:
            parts = section.parts.get(name, [system.gate])
            if parts == [system.gate]:
                return None
            self._named.update(parts)
            return all_of(parts)

        given = self.reader.fields(system.source, context, NETWORK_KEYS, ["connects", "links"])
        return read_network(self.reader, given, context, via, node)

    def _condition(
        self, section: PlantSection, source: Any, context: str, near: object = None
    ) -> Gate:
        def least_of(least: Expression, inputs: int) -> int:
            where = f"{context}: k of at_least, which counts groups and not units"
            return self.values.whole(least, inputs, where, place_of(source))

        if text := self.reader.text(source, context, near):
            with self.reader.problems.at(place_of(source), context):
                gate = parse_condition(text, self.reader.scope, section.parts, self.what, least_of)
                self._named.update(postorder([gate], inputs_of))
                return gate
        return ALWAYS

    def _break_circles(self) -> None:
        def watched(part: Gate | int) -> Sequence[Gate | int]:
            if isinstance(part, Gate):
                return self._inputs(part)
            return [self.mains[part]] if part in self.mains else []

        while True:
            parts = postorder([*self.mains, *self._systems], watched)
            try:
                TopologicalSorter({part: watched(part) for part in parts}).prepare()
                return
            except CycleError as error:
                self._break_circle(error.args[1][:0:-1])

    def _break_circle(self, circle: Sequence[Gate | int]) -> None:
        parts = [part for part in circle if isinstance(part, int) or part in self._systems]
        backups = [part for part in parts if isinstance(part, int)]
        start = parts.index(min(backups)) if backups else len(parts) - 1
        groups = self.outline.groups
        entries = [groups[p] if isinstance(p, int) else self._systems[p] for p in parts]
        names = [entry.shown for entry in (*entries[start:], *entries[: start + 1])]
        shown = " -> ".join(names if len(names) <= 12 else [*names[:6], "...", *names[-2:]])
        if backups:
            message = f"circular backups: {shown}. Remove one 'backs_up'"
            if len(backups) < len(parts):
                message += ", or back up a system that leaves the backup out"
            del self.mains[min(backups)]
        else:
            message = f"circular systems: {shown}. Take one of them out of the one before it"
            self._definitions[parts[start]] = ALWAYS
        self.reader.complain("", message, entries[start].key)
