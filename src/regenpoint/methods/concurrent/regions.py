"""Which races a process has, and how one leads to another. No parameter values are needed.

A race starts in a state, with some clocks aged on entering it. A *region* holds the
states that run the same clocks while the same aged ones are frozen. A race stays in its region for
as long as the transitions are exponential and leave those clocks alone.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from weakref import WeakKeyDictionary, proxy

from regenpoint.numerics.arrays import Bools
from regenpoint.process.process import FAILED, NO_CLOCK, Process

SINK = -1  # any failed state, when the process is followed only until it fails
MOST_RACES = 20_000
MOST_INSIDE = 250  # states in one race


@dataclass(frozen=True)
class Exit:
    """A transition that ends a race. ``kept`` are the clocks that carry their progress on."""

    event: int
    clock: int
    target: int
    kept: frozenset[int]


@dataclass(eq=False)
class Region:
    running: tuple[int, ...]
    frozen: tuple[int, ...]
    entries: dict[int, list[int]] = field(default_factory=dict)  # the states that each leads to
    moves: dict[int, list[tuple[int, int]]] = field(default_factory=dict)  # (event, target)
    exits: dict[int, list[Exit]] = field(default_factory=dict)

    def has_same_moves(self, other: Region) -> bool:
        """Whether the two differ only in where their exits lead."""
        return [*self.entries.items()] == [*other.entries.items()] and self.moves == other.moves


class RegionGraph:
    """The starts of races that can be reached if only the ``possible`` events happen."""

    def __init__(self, process: Process, possible: Bools, until_failure: bool) -> None:
        self.process, self._possible, self.until_failure = process, possible, until_failure
        self.regions: dict[tuple[tuple[int, ...], tuple[int, ...]], Region] = {}
        self.initial = self._place(process.initial)
        self.starts: dict[tuple[int, frozenset[int]], None] = {}
        pending = [(self.initial, frozenset[int]())]
        self.overflowed = False
        while pending and not self.overflowed:
            start = state, aged = pending.pop()
            if state != SINK and start not in self.starts:
                self.starts[start] = None
                region = self.region(state, aged)
                if state not in region.entries:
                    inside = region.entries[state] = self._explore(region, state)
                    pending += {(e.target, e.kept): 0 for s in inside for e in region.exits[s]}
                    self.overflowed = len(inside) > MOST_INSIDE or len(self.starts) > MOST_RACES

    def region(self, state: int, aged: frozenset[int]) -> Region:
        running = self._running(state)
        key = running, tuple(sorted(aged.difference(running)))
        if key not in self.regions:
            self.regions[key] = Region(*key)
        return self.regions[key]

    def _running(self, state: int) -> tuple[int, ...]:
        return tuple(sorted(self.process.clock_sets[self.process.clock_set[state]].running))

    def _place(self, state: int) -> int:
        return SINK if self.until_failure and self.process.status[state] == FAILED else state

    def _explore(self, region: Region, entry: int) -> list[int]:
        inside, seen = [entry], {entry}
        for state in inside:
            if state not in region.moves:
                self._sort_transitions(region, state)
            for _, target in region.moves[state]:
                if target not in seen:
                    seen.add(target)
                    inside.append(target)
        return sorted(inside)

    def _sort_transitions(self, region: Region, state: int) -> None:
        process, begun = self.process, frozenset(region.running + region.frozen)
        region.moves[state], region.exits[state] = [], []
        span = slice(process.offsets[state], process.offsets[state + 1])
        for index, target in zip(
            process.event[span].tolist(), process.target[span].tolist(), strict=True
        ):
            if not self._possible[index]:
                continue
            event, kept = process.events[index], process.kept(begun, index, target)
            if self._place(target) == SINK:
                region.exits[state].append(Exit(index, event.clock, SINK, frozenset()))
            elif region.running and kept == begun and self._running(target) == region.running:
                assert event.clock == NO_CLOCK
                if target != state:
                    region.moves[state].append((index, target))
            else:
                region.exits[state].append(Exit(index, event.clock, target, kept))


_graphs: WeakKeyDictionary[Process, dict[tuple[bytes, bool], RegionGraph]] = WeakKeyDictionary()


def regions_of(process: Process, possible: Bools, *, until_failure: bool = False) -> RegionGraph:
    """The graph, built once. It is cut short if it is ``too_large``."""
    known = _graphs.setdefault(process, {})
    key = possible.tobytes(), until_failure
    if key not in known:
        known[key] = RegionGraph(proxy(process), possible, until_failure)
    return known[key]


def too_large(process: Process, possible: Bools) -> str | None:
    """Why the races of a process are past the limits of these methods, or ``None``."""
    if process.size > MOST_RACES:
        return f"more than {MOST_RACES:,} states are too many for methods that follow each race"
    graph = regions_of(process, possible)
    if graph.overflowed:
        return (
            f"the model has more than {MOST_RACES:,} races, or one that ranges over more than "
            f"{MOST_INSIDE} states"
        )
    return None
