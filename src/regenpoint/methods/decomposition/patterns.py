"""What the rest of a plant sees of a module: the *pattern* of truths of its watched nodes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from math import prod
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from regenpoint.errors import LimitError
from regenpoint.model.expressions import Term
from regenpoint.model.plant.capacity import Level
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.numerics.decision.diagram import Passages
from regenpoint.plant.lister.build import compile_plant
from regenpoint.plant.lister.states import ListedStates
from regenpoint.plant.modules import groups_under, is_fixed
from regenpoint.plant.rules.records import DELIVERS, ENOUGH, FULL, TRUE, UNFAILED, UNPAUSED
from regenpoint.process.calendars import Calendars
from regenpoint.process.process import NO_CLOCK, Process

BITS = (ENOUGH, UNFAILED, UNPAUSED, DELIVERS, FULL)
_MOST_UNLISTED_PATTERNS = 32
_MOST_REWARDS = 30_000_000


class Patterns:
    """``truths[pattern, node]``, and the passages between them that can stop a plant."""

    def __init__(self, truths: Ints, source: Ints, target: Ints) -> None:
        self.truths = truths
        self.harms = _gains(truths[target], truths[source])  # for each pair that was given
        self.source, self.target = source[self.harms], target[self.harms]
        self.falling = ~_gains(truths[self.source], truths[self.target])
        self.key = truths.shape, truths.tobytes(), self.falling.tobytes()

    @cached_property
    def features(self) -> tuple[Bools, list[list[int]]]:
        """The distinct bits by pattern; and by node and bit, its column, or -1 if always true."""
        columns: dict[bytes, int] = {}
        bits = [[node & bit > 0 for bit in BITS] for node in self.truths.T]
        places = [
            [-1 if bit.all() else columns.setdefault(bit.tobytes(), len(columns)) for bit in node]
            for node in bits
        ]
        table = np.frombuffer(b"".join(columns), dtype=bool).reshape(-1, len(self.truths))
        return table.T.copy(), places

    @cached_property
    def terms(self) -> list[Term]:
        """The share of time in each pattern, and then the rate of each passage."""
        names = [(row + 48).astype(np.uint8).tobytes().decode() for row in self.truths]
        passages = zip(self.source.tolist(), self.target.tolist(), strict=True)
        return [
            *(Term("pattern", (name,)) for name in names),
            *(Term("passage", (names[p], names[q])) for p, q in passages),
        ]


def _gains(before: Ints, after: Ints) -> Bools:
    """Whether any node gets better. A planned stop is better, in that it can excuse a failure."""
    gained = (after ^ UNPAUSED) & ~(before ^ UNPAUSED) & (TRUE - FULL)
    return np.asarray(gained.any(axis=1))


def too_many_patterns(plant: Plant) -> LimitError:
    name = plant.groups[0].name
    return LimitError(f"the rest of the plant depends on the module of '{name}' in too many ways")


def possible_patterns(plant: Plant) -> Patterns:
    """Every pattern that a module might show, found without listing its states."""
    choices = []
    for node in plant.watched:
        groups = [plant.groups[group] for group in groups_under([node])]
        modes = [plant.modes[mode] for group in groups for mode in group.modes]
        truths = [TRUE, UNPAUSED]
        if plant.has_capacity or any(gate.ride_through for gate in plant.gates):
            truths.append(TRUE - FULL)
        if any(group.switch_time for group in plant.groups):
            truths.append(TRUE - FULL - DELIVERS)
        if any(mode.keeps_working for mode in modes) or any(timer.time for timer in plant.timers):
            truths += [UNFAILED, UNFAILED | UNPAUSED, 0]
        choices.append(truths)
    if prod(map(len, choices)) > _MOST_UNLISTED_PATTERNS:
        raise too_many_patterns(plant)
    table = np.array(list(product(*choices)), dtype=np.uint8)
    return Patterns(table, *np.divmod(np.arange(len(table) ** 2), len(table)))


class ListedModule:
    """The states of a module. ``pattern`` is by state, and ``passage`` by transition or else -1."""

    def __init__(
        self, plant: Plant, terms: Sequence[Term], passages: bool, most_states: int
    ) -> None:
        self.plant, self.terms = plant, terms
        self.process = process = compile_plant(plant, terms, most_states=most_states)
        assert isinstance(process.names, ListedStates)
        self.states = process.names
        columns = [self.states.truth(node) for node in plant.watched]
        truths, self.pattern = distinct_rows(
            np.array(columns, np.uint8).reshape(-1, process.size).T
        )
        pairs = self.pattern[process.source] * len(truths) + self.pattern[process.target]
        codes, pair = np.unique(pairs * passages, return_inverse=True)
        self.patterns = Patterns(truths, *np.divmod(codes, len(truths)))
        harms = self.patterns.harms
        self.passage = np.where(harms, np.cumsum(harms) - 1, -1)[pair]
        self.by_pattern = summing(self.pattern, len(truths))

    def rates(self, occupancy: Floats, weights: Floats) -> Floats:
        """Of each passage, by exponential events alone. All three have a column for each point."""
        process, passing, by_passage = self.process, *self._passing
        flows = occupancy[process.source[passing]] * weights[process.event[passing]]
        rates: Floats = by_passage @ flows
        return rates

    @cached_property
    def levels(self) -> tuple[list[Level | None], Ints]:
        """The capacities of the watched nodes, and by state and node a place in that list."""
        known: dict[Level | None, int] = {}
        by_node = (self.states.levels(node) for node in self.plant.watched)
        places = [[known.setdefault(level, len(known)) for level in own] for own in by_node]
        return list(known), np.array(places).T

    @cached_property
    def calendars(self) -> Calendars:
        process = self.process
        fixed = tuple(n for n, clock in enumerate(process.clocks) if is_fixed(clock.law))
        return Calendars(process, np.ones(len(process.events), dtype=bool), fixed)

    @cached_property
    def _passing(self) -> tuple[Ints, Any]:
        by_rate = self.process.event_clock[self.process.event] == NO_CLOCK
        passing = np.flatnonzero(by_rate & (self.passage >= 0))
        return passing, summing(self.passage[passing], len(self.patterns.source))

    @cached_property
    def watching(self) -> Process:
        """The process with the terms of its patterns, and its events told apart by passage."""
        process, count = self.process, len(self.patterns.truths)
        terms, kinds = self.patterns.terms, len(self.patterns.source) + 1
        codes, event = np.unique(
            process.event.astype(np.int64) * kinds + self.passage + 1, return_inverse=True
        )
        if count * process.size + kinds * len(codes) > _MOST_REWARDS:
            raise too_many_patterns(self.plant)
        old, passage = np.divmod(codes, kinds)
        by_state = {term: self.pattern == n for n, term in enumerate(terms[:count])}
        by_event = {term: passage == n for n, term in enumerate(terms[count:], 1)}
        return replace(
            process,
            event=event.astype(np.int32),
            events=tuple(process.events[number] for number in old.tolist()),
            state_rewards={**process.state_rewards, **_as_counts(by_state)},
            event_rewards={t: r[old] for t, r in process.event_rewards.items()}
            | _as_counts(by_event),
        )


def _as_counts(marks: Mapping[Term, Bools]) -> dict[Term, Ints]:
    return {term: marked.view(np.uint8) for term, marked in marks.items()}


@dataclass(frozen=True, eq=False)
class ModuleSolution:
    """``values`` has a row for each of ``patterns.terms`` and then for each of ``terms``.

    It has a column for each point or time, or else one that holds for all, and so have the others.
    """

    patterns: Patterns
    terms: Sequence[Term]
    values: Floats
    listed: ListedModule | None = None
    occupancy: Floats | None = None  # by state, if they are listed
    errors: Floats | None = None  # like ``values``; None if it is exact
    method: str = "markov"
    events: int | None = None
    causes: Mapping[str, float] | None = None  # of its own downtime, if no states are listed
    warnings: tuple[str, ...] = ()
    replicates: Floats | None = None  # the values with each replication of a simulation left out

    def shares(self, width: int) -> Floats:
        return widened(self.values[: len(self.patterns.truths)], width)

    def passages(self, width: int) -> Passages:
        first, patterns = len(self.patterns.truths), self.patterns
        rates = self.values[first : first + len(patterns.source)]
        return Passages(patterns.source, patterns.target, widened(rates, width))

    def variations(self) -> Floats:
        """The replicates; or else the values with each in turn moved by its error.

        The share of the likeliest pattern makes up for a change in another.
        """
        if self.replicates is not None:
            return self.replicates
        assert self.errors is not None
        shifts, count = np.diag(self.errors[:, 0]), len(self.patterns.truths)
        shifts[self.shares(1).argmax(), :count] -= self.errors[:count, 0]
        return self.values + shifts

    def row_of(self, term: Term) -> int:
        return len(self.values) - len(self.terms) + self.terms.index(term)

    def at(self, columns: Any) -> ModuleSolution:
        """With only these columns, a slice or an array of indices."""
        if self.values.shape[1] == 1:
            return self
        return ModuleSolution(
            self.patterns,
            self.terms,
            self.values[:, columns],
            self.listed,
            None if self.occupancy is None else self.occupancy[:, columns],
            None if self.errors is None else self.errors[:, columns],
            self.method,
            self.events,
            self.causes,
            self.warnings,
        )


def widened(array: Floats, width: int) -> Floats:
    return array if array.shape[1] == width else np.broadcast_to(array, (len(array), width))


def width_of(solutions: Iterable[ModuleSolution]) -> int:
    return max(len(solution.values[0]) for solution in solutions)


def distinct_rows(table: Any) -> tuple[Any, Ints]:
    """The distinct rows, and the place of each row among them."""
    if not table.shape[1]:
        return table[:1], np.zeros(len(table), dtype=np.intp)
    packed = np.ascontiguousarray(table).view(f"V{table.shape[1] * table.itemsize}").ravel()
    _, first, place = np.unique(packed, return_index=True, return_inverse=True)
    return table[first], place


def summing(classes: Ints, count: int) -> Any:
    """The matrix that sums the rows of each class."""
    members = np.arange(len(classes))
    return csr_array((np.ones(len(classes)), (classes, members)), shape=(count, len(classes)))
