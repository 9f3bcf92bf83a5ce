"""Finds fixed times that can end at the same instant.

Two atoms coincide with a chance above 0 only if the two clocks' starts are linked by fixed times
alone. So the search follows one *cohort* at a time: clocks whose ages were all known exactly at
some instant. A clock joins when it starts as a member completes, and a transition at a random time
founds a new cohort with the clocks that it starts.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from regenpoint.methods.concurrent.profile import TIE, Profile
from regenpoint.numerics.arrays import Bools, Floats, Numeric
from regenpoint.numerics.distributions import Discrete, Distribution
from regenpoint.process.process import Process
from regenpoint.process.values import Values

MOST_MOMENTS = 5000


class Tie(NamedTuple):
    """``first`` is declared earlier, and so completes first."""

    state: int
    first: int
    second: int


class _Moment(NamedTuple):
    state: int
    begun: frozenset[int]  # the clocks with atoms that have begun
    cohort: tuple[tuple[int, float], ...]  # (clock, age)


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
    process: Process, weights: Floats, laws: Sequence[Distribution], most: int = MOST_MOMENTS
) -> Tie | None:
    """The first tie met in a search through at most so many moments, the earliest first."""
    search = _Search(process, weights > 0, [Profile(law) for law in laws])
    fresh = search.running(process.initial)
    moments = [search.moment(process.initial, fresh, dict.fromkeys(fresh, 0.0))]
    seen = set(moments)
    for moment in moments:
        for found in search.after(moment):
            if isinstance(found, Tie):
                return found
            if found not in seen and len(seen) < most:
                seen.add(found)
                moments.append(found)
    return None


class _Search:
    def __init__(self, process: Process, possible: Bools, laws: Sequence[Profile]) -> None:
        self.process, self.possible, self.laws = process, possible, laws
        self.fixed = frozenset(clock for clock, law in enumerate(laws) if len(law.atoms))

    def running(self, state: int) -> frozenset[int]:
        process = self.process
        return self.fixed.intersection(process.clock_sets[process.clock_set[state]].running)

    def moment(self, state: int, begun: frozenset[int], ages: dict[int, float]) -> _Moment:
        if len(ages) == 1 and ages.keys() <= self.running(state):
            ages = dict.fromkeys(ages, 0.0)  # alone, it only matters that it will end
        return _Moment(state, begun, tuple((c, float(f"{ages[c]:.15g}")) for c in sorted(ages)))

    def after(self, moment: _Moment) -> Iterator[_Moment | Tie]:
        process, ages, running = self.process, dict(moment.cohort), self.running(moment.state)
        moving = running.intersection(ages)
        for index in range(process.offsets[moment.state], process.offsets[moment.state + 1]):
            if not self.possible[process.event[index]]:
                continue
            event, target = process.events[process.event[index]], int(process.target[index])
            held = process.clock_sets[process.clock_set[target]]
            kept = moment.begun.intersection(held.running + held.suspended) - event.restarts
            kept -= {event.clock}
            runs = self.running(target)
            fresh, begun = dict.fromkeys(runs - kept, 0.0), kept | runs
            if event.clock in moving:
                for wait, rival in self._ends(event.clock, ages, moving):
                    if rival is not None:
                        yield Tie(moment.state, *sorted((event.clock, rival)))
                    later = {c: age + wait * (c in moving) for c, age in ages.items() if c in kept}
                    yield self.moment(target, begun, later | fresh)
                if not self.laws[event.clock].parts:
                    continue
            still = {c: age for c, age in ages.items() if c in kept}
            in_step = {c: age for c, age in still.items() if (c in runs) == (c in running)}
            if not moving:
                yield self.moment(target, begun, still | fresh)
                continue
            all_pause = len(moving & kept) > 1 and not moving & kept & runs
            yield self.moment(target, begun, still if all_pause else in_step)
            yield self.moment(target, begun, fresh)

    def _ends(
        self, clock: int, ages: dict[int, float], moving: frozenset[int]
    ) -> Iterator[tuple[float, int | None]]:
        """Each wait until an atom of this clock that can come first, and a rival that ties."""
        atoms, others = self.laws[clock].atoms, sorted(moving - {clock})
        for atom in atoms[atoms > ages[clock]].tolist():
            wait = atom - ages[clock]
            for other in others:
                own = self.laws[other].atoms
                if (np.abs(own - ages[other] - wait) <= TIE * np.maximum(own, atom)).any():
                    yield wait, other
            if any(ages[other] + wait > self.laws[other].end for other in others):
                return
            yield wait, None
