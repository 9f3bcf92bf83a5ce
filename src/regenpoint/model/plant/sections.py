"""The sections of a plant's file: the plant itself, and each copy of each sub-plant in it.

A name is looked up in its own section first, and then in those around it. From outside, a name
such as ``train.pump`` stands for that part in every copy.
"""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from regenpoint.errors import LimitError
from regenpoint.model.plant.gates import Gate
from regenpoint.model.plant.read_values import PlantValues
from regenpoint.model.source import Map, place_of

SECTION_KEYS = (
    *("equipment", "systems", "works_when", "crews"),
    *("stocks", "common_causes", "ride_through"),
)
SUB_PLANT_KEYS = ("copies", "need", *SECTION_KEYS)
MOST_GROUPS = 20_000
MOST_SYSTEMS = 50_000


@dataclass(eq=False)
class PlantSection:
    keys: Map
    outer: PlantSection | None = None
    name: str = ""  # of the system that it is a copy of
    prefix: str = ""  # "train.2."
    shared_prefix: str = ""  # "train."
    groups: list[int] = field(default_factory=list)  # its own, and those of the sections in it
    parts: ChainMap[str, list[Gate | int]] = field(default_factory=ChainMap)  # groups and systems
    stocks: ChainMap[str, list[int]] = field(default_factory=ChainMap)

    def context(self, key: str) -> str:
        """How a message names one of its keys."""
        return f"system '{self.shared_prefix[:-1]}': {key}" if self.outer else key

    def outwards(self, name: str) -> Iterator[tuple[PlantSection, str]]:
        """Itself and each section around it, with the name that one of its parts has there."""
        yield self, name
        if self.outer is not None:
            yield from self.outer.outwards(f"{self.name}.{name}")


@dataclass(frozen=True, eq=False)
class SectionEntry:
    """A named part of a section, such as a group, before it is read."""

    section: PlantSection
    key: str
    source: Any

    @property
    def name(self) -> str:
        return f"{self.section.prefix}{self.key}"

    @property
    def shown(self) -> str:
        """The name in messages, which is the same for every copy."""
        return f"{self.section.shared_prefix}{self.key}"

    @property
    def shared_name(self) -> str | None:
        return None if self.shown == self.name else self.shown


@dataclass(frozen=True, eq=False)
class SystemEntry(SectionEntry):
    """``gate`` stands for the system until it is read. Only a sub-plant has ``copies``."""

    gate: Gate
    copies: list[PlantSection] = field(default_factory=list)
    need: int = 1


class Outline:
    """Numbers the groups and stocks of all sections, so that any of them can name any other."""

    def __init__(self, values: PlantValues, top: Map) -> None:
        self.values, self.reader = values, values.reader
        self.sections: list[PlantSection] = []  # each after those in it
        self.groups: list[SectionEntry] = []
        self.systems: list[SystemEntry] = []
        self.stocks: list[SectionEntry] = []
        self.common_causes: list[SectionEntry] = []
        self.top = PlantSection(top)
        self._add(self.top)

    def _add(self, section: PlantSection) -> None:
        for entry in self._entries(section, "equipment", "group"):
            for around, name in section.outwards(entry.key):
                around.parts.maps[0].setdefault(name, []).append(len(self.groups))
                around.groups.append(len(self.groups))
            self.groups.append(entry)
            if len(self.groups) > MOST_GROUPS:
                message = f"a plant may have {MOST_GROUPS:,} groups at most, with those in copies"
                fix = "Count identical ones under 'units'"
                raise LimitError(f"{message}. {fix}", place_of(entry.key))
        for entry in self._entries(section, "stocks", "stock"):
            for around, name in section.outwards(entry.key):
                around.stocks.maps[0].setdefault(name, []).append(len(self.stocks))
            self.stocks.append(entry)
        self.common_causes += self._entries(section, "common_causes", "common cause")
        for entry in self._entries(section, "systems", "system"):
            if entry.key in section.parts.maps[0]:
                message = "a group has this name too. Rename one of them"
                self.reader.complain(f"system '{entry.shown}'", message, entry.key)
            else:
                self._add_system(entry)
        self.sections.append(section)

    def _entries(self, section: PlantSection, key: str, what: str) -> list[SectionEntry]:
        source, context = section.keys.get(key), section.context(key)
        given = self.reader.mapping(source, context)
        if given is source and not given:
            wanted = "group of units" if key == "equipment" else what
            self.reader.complain(context, f"it is empty. Name a {wanted}", given, section.keys)
        for name in given:
            self.values.name(name, what)
        return [SectionEntry(section, name, value) for name, value in given.items()]

    def _add_system(self, entry: SectionEntry) -> None:
        section, source, context = entry.section, entry.source, f"system '{entry.shown}'"
        is_sub_plant = isinstance(source, Map) and not {"connects", "links"} & source.keys()
        copies, need = 0, 1
        if is_sub_plant:
            source = self.reader.fields(source, context, (*SUB_PLANT_KEYS, "connects", "links"))
            copies, need = self._counts(source, context, misspelt=source != entry.source)
        system = SystemEntry(section, entry.key, source, Gate(0, (), entry.name), need=need)
        for around, name in section.outwards(entry.key):
            around.parts.maps[0].setdefault(name, []).append(system.gate)
        self.systems.append(system)
        if len(self.systems) > MOST_SYSTEMS:
            message = f"a plant may have {MOST_SYSTEMS:,} systems at most, with those in copies"
            raise LimitError(message, place_of(entry.key))
        for number in range(1, copies + 1):
            prefix = f"{entry.name}.{number}." if copies > 1 else f"{entry.name}."
            copy = PlantSection(source, section, str(entry.key), prefix, f"{entry.shown}.")
            copy.parts, copy.stocks = section.parts.new_child(), section.stocks.new_child()
            system.copies.append(copy)
            self._add(copy)
            if not copy.groups:
                self._refuse_without_equipment(copy, context)
                break

    def _counts(self, given: Map, context: str, misspelt: bool) -> tuple[int, int]:
        if not misspelt and not {"equipment", "systems", "works_when"} & given.keys():
            message = (
                "say what it is: add 'works_when' for a condition, 'connects' and 'links' for a "
                "network, or 'equipment' for a sub-plant"
            )
            self.reader.complain(context, message, given)
        copies, need = self.values.need_of(given, "copies", context)
        return copies, need if "need" in given else copies

    def _refuse_without_equipment(self, copy: PlantSection, context: str) -> None:
        for key in ("copies", "need", "crews"):
            if key in copy.keys and {"systems", "works_when"} & copy.keys.keys():
                message = (
                    f"'{key}' is for a system with 'equipment' of its own. Add that, or remove"
                )
                self.reader.complain(context, f"{message} '{key}'", copy.keys[key])
