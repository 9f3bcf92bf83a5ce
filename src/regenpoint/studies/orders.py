"""The orders in which a crew can take its jobs: named rules, and priority lists."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations

from regenpoint.errors import InputError, shorten, suggest
from regenpoint.model.description import Description
from regenpoint.model.grids import split_list
from regenpoint.model.plant.plant import Plant
from regenpoint.model.plant.read_crews import ORDERS
from regenpoint.studies.axes import VARY


@dataclass(frozen=True)
class CrewOrders:
    """``jobs`` has, for each group that the crew serves, the names that rank its modes apart.

    A unit has one fault at a time, so the modes of the ``single`` units never wait for each other.
    """

    jobs: dict[str, list[str]]
    single: frozenset[str]

    @classmethod
    def of(cls, description: Description, name: str) -> CrewOrders:
        plant, crew = description.system, name.removesuffix(".order")
        crews = [c.names[-1] for c in plant.crews] if isinstance(plant, Plant) else []
        if not isinstance(plant, Plant) or crew not in crews:
            fix = suggest(crew, crews, none="Only a plant's 'crews' have an order.")
            raise InputError(f"unknown crew '{shorten(crew)}'.{fix}", VARY)
        scope = crew[: crew.rfind(".") + 1]  # the system that the crew belongs to
        modes: dict[str, dict[str, None]] = {}
        units: dict[str, dict[int, int]] = {}
        for mode in plant.modes:
            if mode.crew is not None and crews[mode.crew] == crew and mode.stages:
                group = plant.groups[mode.group].names[-1].removeprefix(scope)
                modes.setdefault(group, {})[f"{group}.{mode.name}"] = None
                units.setdefault(group, {})[mode.group] = plant.groups[mode.group].units
        return cls(
            {group: [*own] if len(own) > 1 else [group] for group, own in modes.items()},
            frozenset(group for group, copies in units.items() if sum(copies.values()) == 1),
        )

    @property
    def modes(self) -> list[str]:
        return [name for names in self.jobs.values() for name in names]

    def are_few(self, most: int) -> bool:
        return math.factorial(len(self.modes)) <= most

    def first(self, most: int) -> list[str]:
        """The named orders, then the lists of groups and of modes: all, or one if they are many."""
        lists = [
            order
            for names in (list(self.jobs), self.modes)
            for order in (permutations(names) if math.factorial(len(names)) <= most else [names])
        ]
        distinct: dict[frozenset[tuple[str, str]], str] = {}
        for names in lists:
            distinct.setdefault(self._precedences(names), _written(names))
        return [*ORDERS, *distinct.values()]

    def _precedences(self, names: Sequence[str]) -> frozenset[tuple[str, str]]:
        """The pairs of modes that can meet in the queue, the one that goes first in front."""
        group = {mode: name for name, modes in self.jobs.items() for mode in modes}
        return frozenset(
            (first, second)
            for earlier, later in combinations(names, 2)
            for first in self.jobs.get(earlier, [earlier])
            for second in self.jobs.get(later, [later])
            if group[first] != group[second] or group[first] not in self.single
        )

    def neighbours(self, order: str, place: int) -> Iterator[str]:
        """The lists of modes in which the one at this place has moved to any other."""
        names = [mode for name in as_list(order) for mode in self.jobs.get(name, [name])]
        moved = self.modes[place]
        rest = [name for name in names if name != moved]
        return (_written([*rest[:at], moved, *rest[at:]]) for at in range(len(names)))


def is_list(word: object) -> bool:
    return isinstance(word, str) and word.startswith("[")


def as_list(word: str) -> list[str]:
    return split_list(word.strip("[]"))


def _written(names: Sequence[str]) -> str:
    return f"[{', '.join(names)}]"
