"""Finds fixed times that can end at the same instant, and whether their order matters.

Two atoms coincide with a chance above 0 only if the two clocks' starts are linked by fixed times
alone. So the search follows one *cohort* at a time: clocks whose ages were all known exactly at
some instant. A clock joins when it starts as a member completes, and a transition at a random time
founds a new cohort with the clocks that it starts.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations
from math import isclose
from typing import NamedTuple

import numpy as np

from regenpoint.methods.concurrent.law_parts import LawParts
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.numerics.distributions import Discrete, Distribution
from regenpoint.numerics.periods import TIE, common_period
from regenpoint.process.calendars import calendars_at
from regenpoint.process.process import NO_CLOCK, ClockSet, Process
from regenpoint.process.values import Values

MOST_STEPS = 5000
_FEW_STATES = 2000


class Tie(NamedTuple):
    """``first`` is declared earlier, and so completes first."""

    state: int
    first: int
    second: int


class _Ages(NamedTuple):
    """A state, and the ages of one cohort in it."""

    state: int
    begun: frozenset[int]  # the clocks with atoms that have begun
    ages: tuple[tuple[int, float], ...]  # (clock, age)


def tie_candidates(process: Process, values: Values) -> list[int]:
    """A point of the batch for each distinct set of fixed times, those with equal times first."""
    atoms = [list(_atoms(law)) for law in values.laws]
    if all(sum(bool(atoms[c]) for c in clocks.running) < 2 for clocks in process.clock_sets):
        return []
    table = np.stack([np.broadcast_to(a, values.size) for own in atoms for a in own], axis=1)
    rows, points = np.unique(table, axis=0, return_index=True)
    equal = (np.diff(np.sort(rows), axis=1) <= TIE * rows.max(axis=1, keepdims=True)).sum(axis=1)
    return list(points[np.argsort(-equal, kind="stable")])


def _atoms(law: Distribution) -> Iterator[Numeric]:
    for _, part in law.parts():
        if isinstance(part, Discrete):
            yield from part.values


def find_tie(
    process: Process,
    weights: Floats,
    laws: Sequence[Distribution],
    most: int = MOST_STEPS,
    *,
    harmless_too: bool = True,
) -> Tie | None:
    """The earliest tie in a search of so many steps. One is harmless if both orders end alike."""
    search = _Search(process, weights, [LawParts(law) for law in laws])
    counts = cache(lambda tie: harmless_too or not search.commutes(tie))
    if process.size <= _FEW_STATES:
        pairs = (combinations(sorted(search.running(s)), 2) for s in range(process.size))
        apart = _far_apart(process, weights, laws, most)
        ties = (Tie(s, *pair) for s, own in enumerate(pairs) for pair in own if pair not in apart)
        if not any(map(counts, ties)):
            return None
    fresh = search.running(process.initial)
    queue = [search.known(process.initial, fresh, dict.fromkeys(fresh, 0.0))]
    seen = set(queue)
    for known in queue:
        for found in search.after(known):
            if isinstance(found, Tie):
                if counts(found):
                    return found
            elif found not in seen and len(seen) < most:
                seen.add(found)
                queue.append(found)
    return None


def _far_apart(
    process: Process, weights: Floats, laws: Sequence[Distribution], most: int
) -> set[tuple[int, int]]:
    """Pairs of intervals that recur from time 0, and first meet after more than so many ends."""
    if (found := calendars_at(process, weights, laws)) is None:
        return set()
    calendars, periods = found
    plain = sorted(c.clocks[0] for c in calendars.cycles if c.clocks == c.roots == c.clocks[:1])
    return {
        (a, b)
        for a, b in combinations(plain, 2)
        if common_period([periods[a], periods[b]]) > most * min(periods[a], periods[b])
    }


def with_ties_reversed(process: Process) -> Process:
    """The same process with its clocks in the opposite order."""
    last = len(process.clocks) - 1

    def turned(clocks: Iterable[int]) -> tuple[int, ...]:
        return tuple(sorted(last - clock for clock in clocks))

    events = (
        replace(
            event,
            clock=NO_CLOCK if event.clock == NO_CLOCK else last - event.clock,
            restarts=frozenset(turned(event.restarts)),
        )
        for event in process.events
    )
    sets = (ClockSet(turned(own.running), turned(own.suspended)) for own in process.clock_sets)
    return replace(
        process, clocks=process.clocks[::-1], events=tuple(events), clock_sets=tuple(sets)
    )


class _Search:
    def __init__(self, process: Process, weights: Floats, laws: Sequence[LawParts]) -> None:
        self.process, self.weights, self.laws = process, weights, laws
        self.fixed = frozenset(clock for clock, law in enumerate(laws) if len(law.atoms))

    def running(self, state: int) -> frozenset[int]:
        process = self.process
        return self.fixed.intersection(process.clock_sets[process.clock_set[state]].running)

    def known(self, state: int, begun: frozenset[int], ages: dict[int, float]) -> _Ages:
        if len(ages) == 1 and ages.keys() <= self.running(state):
            ages = dict.fromkeys(ages, 0.0)  # alone, it only matters that it will end
        return _Ages(state, begun, tuple((c, float(f"{ages[c]:.15g}")) for c in sorted(ages)))

    def commutes(self, tie: Tie) -> bool:
        """Whether either order leads to the same states, with the same progress and counts."""
        held = self.process.clock_sets[self.process.clock_set[tie.state]]
        begun, pair = frozenset(held.running + held.suspended), (tie.first, tie.second)
        rewards = list(self.process.rewards_by_event.values())
        orders: list[dict[object, float]] = []
        for order in (pair, pair[::-1]):
            orders.append(defaultdict(float))
            for chance, state, kept, events in self._completions(tie.state, begun, order):
                counts = tuple(float(reward[events].sum()) for reward in rewards)
                orders[-1][state, kept, counts] += chance
        return all(isclose(orders[0][end], orders[1][end]) for end in orders[0] | orders[1])

    def _completions(
        self, state: int, begun: frozenset[int], due: tuple[int, ...]
    ) -> Iterator[tuple[float, int, frozenset[int], list[int]]]:
        """Each way through the instant: its chance, its end, the clocks kept, and its events."""
        clock = next((c for c in due if c in begun and c in self.running(state)), None)
        if clock is None:
            yield 1.0, state, begun, []
            return
        for index, target, kept in self._transitions(state, begun):
            if self.process.events[index].clock == clock:
                for chance, end, left, events in self._completions(target, kept, due):
                    yield chance * self.weights[index], end, left, [index, *events]

    def _transitions(
        self, state: int, begun: frozenset[int]
    ) -> Iterator[tuple[int, int, frozenset[int]]]:
        """Each possible event, its target, and the clocks that keep their progress."""
        process = self.process
        span = slice(process.offsets[state], process.offsets[state + 1])
        for index, target in zip(
            process.event[span].tolist(), process.target[span].tolist(), strict=True
        ):
            if self.weights[index] > 0:
                yield index, target, process.kept(begun, index, target)

    def after(self, known: _Ages) -> Iterator[_Ages | Tie]:
        ages, running = dict(known.ages), self.running(known.state)
        moving = running.intersection(ages)
        for index, target, kept in self._transitions(known.state, known.begun):
            event = self.process.events[index]
            runs = self.running(target)
            fresh, begun = dict.fromkeys(runs - kept, 0.0), kept | runs
            if event.clock in moving:
                for wait, rival in self._ends(event.clock, ages, moving):
                    if rival is not None:
                        yield Tie(known.state, *sorted((event.clock, rival)))
                    later = {c: age + wait * (c in moving) for c, age in ages.items() if c in kept}
                    yield self.known(target, begun, later | fresh)
                if not self.laws[event.clock].parts:
                    continue
            still = {c: age for c, age in ages.items() if c in kept}
            in_step = {c: age for c, age in still.items() if (c in runs) == (c in running)}
            if not moving:
                yield self.known(target, begun, still | fresh)
                continue
            all_pause = len(moving & kept) > 1 and not moving & kept & runs
            yield self.known(target, begun, still if all_pause else in_step)
            yield self.known(target, begun, fresh)

    def _ends(
        self, clock: int, ages: dict[int, float], moving: frozenset[int]
    ) -> Iterator[tuple[float, int | None]]:
        """Each wait until an atom of this clock that can come first, and a rival that ties."""
        atoms, others = self.laws[clock].atoms, sorted(moving - {clock})
        for atom in atoms[atoms >= ages[clock] * (1 - TIE)].tolist():
            wait = max(atom - ages[clock], 0.0)
            for other in others:
                own = self.laws[other].atoms
                if (np.abs(own - ages[other] - wait) <= TIE * np.maximum(own, atom)).any():
                    yield wait, other
            if any((ages[other] + wait) * (1 - TIE) > self.laws[other].end for other in others):
                return
            yield wait, None
