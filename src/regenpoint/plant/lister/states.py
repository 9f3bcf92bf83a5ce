"""What is known of each listed state of a plant: its label, its rewards and its truths."""

from __future__ import annotations

from collections import Counter, defaultdict
from functools import cached_property

import numpy as np

from regenpoint.model.expressions import Term, evaluate
from regenpoint.model.plant.capacity import Level, group_level, plant_level
from regenpoint.model.plant.gates import Gate
from regenpoint.model.plant.parts import SWITCHOVER
from regenpoint.model.plant.plant import OUTPUT, SHORTFALL
from regenpoint.model.plant.production import Delivery, Share
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.plant.labels import UnitClass, state_label
from regenpoint.plant.lister.keys import PLANT_CLOCK_SIZE
from regenpoint.plant.lister.search import Search
from regenpoint.plant.rules.records import (
    DELIVERS,
    ENOUGH,
    NONE,
    OUT,
    RESERVE_END,
    RUNNING,
    STOP_END,
    TRAVELLING,
    TRUE,
)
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
        plant, w = self.plant, self._tables.world
        words = memoryview(self._keys[state]).cast("i")
        clocks = [
            words[at : at + PLANT_CLOCK_SIZE] for at in range(0, self._key_start, PLANT_CLOCK_SIZE)
        ]
        more = []
        for crew, row in zip(plant.crews, w.crews, strict=False):
            if row.shift != NONE and not w.activities[clocks[row.shift][0]].on_duty:
                more.append(f"{crew.name} off duty")
            elif clocks[row.clock][1] == TRAVELLING:
                more.append(f"{crew.name} on the way")
        for activity, _, progress in clocks:
            if progress & 1 and w.activities[activity].kind in (RESERVE_END, STOP_END):
                more.append(self._tables.activities[activity].name.replace(".", ": "))
        return state_label(plant, self.classes(state), more)

    def classes(self, state: int) -> list[UnitClass]:
        """Its units, but for those that are sound and run. Jobs are in the order of their queue."""
        words, found = memoryview(self._keys[state]).cast("i"), []
        for row in range(self._key_start, len(words), self._row_size):
            units, role, fault, stage, in_progress, _, _, test, clock = words[row : row + 9]
            mode = self._tables.world.modes[fault]
            if mode.sound or stage == NONE:
                fault, stage = NONE if mode.sound else fault, NONE
            else:
                stage -= mode.stage
            details = bool(in_progress), clock, test != NONE
            found.append(UnitClass(mode.group, units, role, fault, stage, *details))
        return found

    def downtime_causes(self, occupancy: Floats) -> dict[Share, float]:
        """With ``delivers``, also the gains and the time at each delivery, unrounded."""
        shares, is_met = occupancy @ self._rewards, np.diff(self._rewards.indptr)
        causes = self._tables.causes.items()
        found: dict[Share, float] = {
            k: float(shares[c]) for k, c in causes if is_met[c] and not isinstance(k, Delivery)
        }
        if self.plant.delivers is not None:
            levels, level = np.unique(
                self._sum([self._tables.head.delivery_column]), return_inverse=True
            )
            for each, share in zip(
                levels.tolist(), np.bincount(level, occupancy).tolist(), strict=True
            ):
                key = Delivery(float(f"{each:.12g}"))
                found[key] = found.get(key, 0.0) + share
        return found

    def reward(self, term: Term) -> Ints | Floats:
        """By state."""
        if term in self._capacity_terms:
            at_level: Ints = (self._capacity_term == self._capacity_terms[term]).astype(np.uint8)
            return at_level
        reward = self._sum(self._tables.columns_of(term))
        return reward if term in (OUTPUT, SHORTFALL) else reward.astype(np.int32)

    def truth(self, part: Gate | int) -> Ints:
        """By state, the five bits of a group or a gate."""
        return TRUE - self._sum([self._tables.columns + self._nodes[part]]).astype(np.uint8)

    def output(self, group: int) -> Floats:
        """``[state, 2]``: what a group delivers, and what it would if it alone were as new."""
        plant, own = self.plant, self.plant.groups[group]
        rests = own.backs_up is not None and self.truth(own.backs_up) & ENOUGH > 0
        units = np.where(rests, 0.0, np.full((2, len(self._keys)), own.need)).T
        for state in range(len(self._keys)):
            classes = [each for each in self.classes(state) if each.group == group]
            running = own.units - sum(each.units for each in classes if each.role != RUNNING)
            for each in classes:
                capacity = plant.modes[each.fault].capacity if each.fault != NONE else None
                if each.role == RUNNING and capacity is not None:
                    running -= each.units * (1 - evaluate(capacity, {}))
            units[state, 0] = running
        return units * (own.output or 0.0)

    def group_causes(self, group: int) -> dict[str, Floats]:
        """By state, how the blame for a false group is split among the causes of downtime."""
        plant, found = self.plant, defaultdict[str, Floats](lambda: np.zeros(len(self._keys)))
        name, truth = plant.groups[group].name, self.truth(group)
        found[f"{name}.{SWITCHOVER}"] += truth & (ENOUGH | DELIVERS) == ENOUGH
        for state in np.flatnonzero(truth & ENOUGH == 0).tolist():
            out = [each for each in self.classes(state) if (each.group, each.role) == (group, OUT)]
            for each in out:
                mode = plant.modes[each.fault]
                tested = each.is_tested and (each.fault == NONE or mode.keeps_working)
                share = each.units / sum(other.units for other in out)
                found[f"{name}.test" if tested else mode.label][state] += share
        return {cause: shares for cause, shares in found.items() if shares.any()}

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
            key = lacking, limping, self._riding(state)
            if key not in known:
                known[key] = self._level(part, dict(lacking), limping, key[2])
            found.append(known[key])
        return found

    def _riding(self, state: int) -> tuple[Gate, ...]:
        words, nodes = memoryview(self._keys[state]).cast("i"), self._tables.world.nodes
        reserves = ((gate, nodes[self._nodes[gate]].reserve) for gate in self._with_reserves)
        return tuple(gate for gate, clock in reserves if words[clock * PLANT_CLOCK_SIZE + 2] & 1)

    @cached_property
    def _with_reserves(self) -> list[Gate]:
        return [gate for gate in self.plant.gates if gate.ride_through]

    def _level(
        self,
        part: Gate | int,
        lacking: dict[int, int],
        limping: tuple[tuple[int, int, int], ...],
        riding: tuple[Gate, ...],
    ) -> Level | None:
        plant, faults = self.plant, defaultdict[int, Counter[int]](Counter)
        for group, fault, units in limping:
            faults[group][fault] += units
        levels: list[Level | None] = [None] * len(plant.groups)

        def level(of: Gate | int) -> Level | None:
            return plant_level(of, levels, riding) if isinstance(of, Gate) else levels[of]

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
