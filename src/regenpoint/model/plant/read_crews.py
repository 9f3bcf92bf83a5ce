"""Reads the crews, and gives each mode its crew and its rank."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

from regenpoint.errors import shorten, suggest
from regenpoint.model.plant.parts import Crew, Group, Mode
from regenpoint.model.plant.read_shifts import read_shifts
from regenpoint.model.plant.read_values import PlantValues
from regenpoint.model.plant.sections import PlantSection, SectionEntry

CREW_KEYS = ("size", "serves", "order", "preempt", "arrival", "shifts")
ORDERS = ("fcfs", "lcfs", "critical_first")
PREEMPTIONS = ("none", "resume", "restart")


def read_crews(
    values: PlantValues,
    sections: Sequence[PlantSection],
    groups: Sequence[Group],
    modes: list[Mode],
) -> tuple[Crew, ...]:
    """Inner ``sections`` come first, and their crews take their jobs first. Changes ``modes``."""
    crews: list[Crew] = []
    readers = []
    for section in sections:
        if "crews" in section.keys and section.groups:
            readers.append(_CrewReader(values, section, groups, modes, crews))
            readers[-1].read(section.keys["crews"])
    if all(reader.understood for reader in readers):
        for reader in readers:
            reader.require_all_served()
    return tuple(crews)


class _CrewReader:
    """Reads the crews of one section, and appends them to ``crews``."""

    def __init__(
        self,
        values: PlantValues,
        section: PlantSection,
        groups: Sequence[Group],
        modes: list[Mode],
        crews: list[Crew],
    ) -> None:
        self.values, self.reader, self.section = values, values.reader, section
        self.modes, self.crews = modes, crews
        self.groups: dict[str, list[int]] = {}  # the modes of each, by its name in this section
        self.jobs: dict[str, list[int]] = {}  # the same, for sub-plants and single modes too
        for group in (groups[number] for number in section.groups):
            name = group.names[-1].removeprefix(section.shared_prefix)
            self.groups.setdefault(name, []).extend(group.modes)
            for whole in accumulate(name.split("."), "{}.{}".format):
                self.jobs.setdefault(whole, []).extend(group.modes)
            for mode in group.modes:
                self.jobs.setdefault(f"{name}.{modes[mode].name}", []).append(mode)
        self.all_jobs = [mode for number in section.groups for mode in groups[number].modes]
        self.unclaimed = [mode for mode in self.all_jobs if modes[mode].crew is None]
        self.understood = True

    def read(self, source: Any) -> None:
        context = self.section.context("crews")
        if isinstance(source, str | list) or any(map(_is_setting, source.items())):
            message = "name each crew, and give its keys under it, as in 'fitter: {size: 2}'"
        elif not source:
            message = "it is empty. Name a crew, or remove the key to repair every unit at once"
        else:
            for name, keys in source.items():
                self.crews.append(self._crew(SectionEntry(self.section, name, keys)))
            return
        self.reader.complain(context, message, source)
        self.understood = False

    def require_all_served(self) -> None:
        modes = self.modes
        lacking = [n for n in self.all_jobs if modes[n].takes_time and modes[n].crew is None]
        for name in self._shortest_names(lacking):
            message = f"no crew serves '{name}'. Add it to the 'serves' of one of them"
            self.reader.complain(self.section.context("crews"), message, self.section.keys["crews"])

    def _crew(self, entry: SectionEntry) -> Crew:
        reader, name, context = self.reader, entry.key, f"crew '{entry.shown}'"
        if self.values.name(name, "crew") in self.groups:
            reader.complain(context, "a group has this name too. Rename one of them", name)
        given = reader.fields(entry.source, context, CREW_KEYS)
        served = self.unclaimed
        if "serves" in given:
            named = self._named_jobs(given["serves"], f"{context}: serves")
            served = list(dict.fromkeys(mode for job in named for mode in self.jobs[job]))
            if not given["serves"]:
                reader.complain(context, "'serves' is empty. Name a group", given["serves"])
        elif entry.source is not None and given != entry.source:
            served, self.understood = [], False
        self._assign(len(self.crews), served, context, given.get("serves", name))
        preempt = given.get("preempt", "none")
        crew = Crew(
            entry.name,
            self.values.count(given, "size", context)[1] or 1,
            self._order(given.get("order", "fcfs"), set(served), f"{context}: order"),
            reader.word(preempt, f"{context}: preempt", "rule", PREEMPTIONS) or "none",
            shared_name=entry.shared_name,
        )
        if "arrival" in given:
            arrival = self.values.law_or_zero(given["arrival"], f"{context}: arrival")
            crew = replace(crew, arrival=arrival)
        if "shifts" in given:
            shifts, period = read_shifts(reader, given["shifts"], f"{context}: shifts")
            crew = replace(crew, shifts=shifts, period=period)
        return crew

    def _named_jobs(self, source: Any, context: str) -> list[str]:
        names = self.reader.names(source, context)
        for name in names:
            if name not in self.jobs:
                fix = suggest(name, self.jobs, none="Write a mode as group.mode.")
                message = f"unknown group or mode '{shorten(name)}'.{fix}"
                self.reader.complain(context, message, name)
        known = [name for name in names if name in self.jobs]
        self.understood &= bool(known) and len(known) == len(names)
        return known

    def _assign(self, crew: int, served: Sequence[int], context: str, near: object) -> None:
        taken: dict[int, list[int]] = {}
        for number in served:
            mode = self.modes[number]
            if mode.crew is not None:
                taken.setdefault(mode.crew, []).append(number)
            elif mode.takes_time:
                self.modes[number] = replace(mode, crew=crew)
        for other, shared in taken.items():
            message = (
                f"crew '{self.crews[other].names[-1]}' serves "
                f"{_quoted(self._shortest_names(shared))} too. Give each crew its own 'serves', or "
                "join them in one crew of a larger 'size'"
            )
            self.reader.complain(context, message, near)

    def _order(self, source: Any, served: Collection[int], context: str) -> str:
        reader = self.reader
        if isinstance(source, str) and "," not in source:
            if source in self.jobs and source.lower() not in ORDERS:
                reader.complain(context, f"write a list in brackets: [{source}, ...]", source)
                return "fcfs"
            return reader.word(source, context, "order", ORDERS) or "fcfs"
        before = len(reader.problems.found)
        names = self._named_jobs(source, context)
        if isinstance(source, list) and len(set(map(str, source))) < len(source):
            reader.complain(context, "a name is in the list twice. Remove one", source)
        ranks: dict[int, int] = {}
        # A mode that is named has its own place, wherever its group stands.
        for rank, name in sorted(enumerate(names), key=lambda entry: entry[1].count(".")):
            own = [mode for mode in self.jobs[name] if mode in served]
            ranks |= dict.fromkeys(own, rank)
            if not own and self.understood:
                message = f"this crew does not serve '{name}'. Remove it, or add it to 'serves'"
                reader.complain(context, message, name)
        missing = [mode for mode in served if mode not in ranks and self.modes[mode].takes_time]
        if missing and len(reader.problems.found) == before:
            message = f"the list lacks {_quoted(self._shortest_names(missing))}"
            reader.complain(context, f"{message}. It must rank all that the crew serves", source)
        for mode, rank in ranks.items():
            self.modes[mode] = replace(self.modes[mode], rank=rank)
        return "list"

    def _shortest_names(self, modes: Sequence[int]) -> list[str]:
        """Names for these modes: that of a group if all its modes are among them."""
        among, names = set(modes), []
        for name, group in self.groups.items():
            own = [mode for mode in group if mode in among]
            whole = own and len(own) == len(group)
            names += [name] if whole else [f"{name}.{self.modes[mode].name}" for mode in own]
        return list(dict.fromkeys(names))


def _is_setting(entry: tuple[str, Any]) -> bool:
    return isinstance(entry[1], str | list)


def _quoted(names: Sequence[str]) -> str:
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return ", ".join(f"'{name}'" for name in names[:8]) + more
