"""What is known of each listed state of a plant: its label, its rewards and its truths."""

from __future__ import annotations

from collections import Counter, defaultdict
from functools import cached_property

import numpy as np

from regenpoint.model.expressions import Term
from regenpoint.model.plant.capacity import Level, group_level, plant_level
from regenpoint.model.plant.gates import Gate
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.plant.labels import UnitClass, state_label
from regenpoint.plant.lister.keys import PLANT_CLOCK_SIZE
from regenpoint.plant.lister.search import Search
from regenpoint.plant.rules.records import DELIVERS, ENOUGH, NONE, RUNNING, TRAVELLING, TRUE
from regenpoint.plant.rules.structure import node_numbers
from regenpoint.process.process import DEGRADED, StateNames


class ListedStates(StateNames):
    def __init__(self, search: Search, status: Ints) -> None:
        self.plant, self._tables, self._status = search.tables.plant, search.tables, status
        self._keys, self._rewards = search.keys.seen, search.rewards()
        self._key_start, self._row_size = search.key_start, search.row_size

    def name(self, state: int) -> str:
        return f"S{state}"

    def label(self, state: int) -> str:
        words = memoryview(self._keys[state]).cast("i")
        crews = zip(self.plant.crews, self._tables.world.crews, strict=False)
        travelling = [
            f"{crew.name} on the way"
            for crew, row in crews
            if words[row.clock * PLANT_CLOCK_SIZE + 1] == TRAVELLING
        ]
        return state_label(self.plant, self.classes(state), travelling)

    def classes(self, state: int) -> list[UnitClass]:
        """Its units, but for those that are sound and run. Jobs are in the order of their queue."""
        words, found = memoryview(self._keys[state]).cast("i"), []
        for row in range(self._key_start, len(words), self._row_size):
            units, role, fault, stage, in_progress, _, clock = words[row : row + 7]
            mode = self._tables.world.modes[fault]
            own = (NONE if mode.sound else fault, NONE if stage == NONE else stage - mode.stage)
            found.append(UnitClass(mode.group, units, role, *own, bool(in_progress), clock))
        return found

    def downtime_causes(self, occupancy: Floats) -> dict[str, float]:
        shares, is_met = occupancy @ self._rewards, np.diff(self._rewards.indptr)
        return {name: float(shares[c]) for name, c in self._tables.causes.items() if is_met[c]}

    def reward(self, term: Term) -> Ints:
        """By state."""
        if term in self._capacity_terms:
            at_level: Ints = (self._capacity_term == self._capacity_terms[term]).astype(np.uint8)
            return at_level
        return self._sum(self._tables.columns_of(term)).astype(np.int32)

    def truth(self, part: Gate | int) -> Ints:
        """By state, the five bits of a group or a gate."""
        return TRUE - self._sum([self._tables.columns + self._nodes[part]]).astype(np.uint8)

    def levels(self, part: Gate | int) -> list[Level | None]:
        """By state, the capacity of a group or a gate as a formula, or ``None`` if it is false."""
        plant, known = self.plant, {}
        truths = self._rewards[:, self._tables.columns :].tocsr()
        found = []
        for state in range(len(self._keys)):
            span = slice(*truths.indptr[state : state + 2])
            lacking = tuple(zip(truths.indices[span], truths.data[span].astype(int), strict=True))
            limping = tuple(
                (each.group, each.fault, each.units)
                for each in self.classes(state)
                if each.role == RUNNING and each.fault != NONE
                if plant.modes[each.fault].capacity is not None
            )
            if (lacking, limping) not in known:
                known[lacking, limping] = self._level(part, dict(lacking), limping)
            found.append(known[lacking, limping])
        return found

    def _level(
        self, part: Gate | int, lacking: dict[int, int], limping: tuple[tuple[int, int, int], ...]
    ) -> Level | None:
        plant, faults = self.plant, defaultdict[int, Counter[int]](Counter)
        for group, fault, units in limping:
            faults[group][fault] += units
        levels: list[Level | None] = [None] * len(plant.groups)

        def level(of: Gate | int) -> Level | None:
            return plant_level(of, levels) if isinstance(of, Gate) else levels[of]

        for group in plant.call_order:
            main = plant.groups[group].backs_up
            if lacking.get(self._nodes[group], 0) & DELIVERS:
                continue
            if main is not None and not lacking.get(self._nodes[main], 0) & ENOUGH:
                levels[group] = level(main)
            else:
                levels[group] = group_level(plant.groups[group].need, plant.modes, faults[group])
        return level(part)

    def _sum(self, columns: list[int]) -> Floats:
        sums: Floats = self._rewards[:, columns].sum(axis=1)
        return sums

    @cached_property
    def _nodes(self) -> dict[Gate | int, int]:
        return node_numbers(self.plant)

    @cached_property
    def _capacity_terms(self) -> dict[Term, int]:
        terms = (self.plant.capacity_terms or {}) if self.plant.has_capacity else {}
        return {term: number for number, term in enumerate(terms.values())}

    @cached_property
    def _capacity_term(self) -> Ints:
        numbers = {level: n for n, level in enumerate(self.plant.capacity_terms or {})}
        levels = zip(self.levels(self.plant.works_when), self._status, strict=True)
        return np.array(
            [NONE if level is None or at > DEGRADED else numbers[level] for level, at in levels]
        )
