"""Calendar clocks: fixed times whose ages are known exactly, whatever happens at random.

Such a clock starts, pauses and resumes only at time 0 or when another calendar clock completes.
Any other transition leaves it alone or drops it. Test intervals, first tests at an offset, shifts
and turnarounds are of this kind, and so is a fixed repair that can begin only at a test.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from weakref import WeakKeyDictionary, proxy

import numpy as np

from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.numerics.distributions import Discrete, Distribution
from regenpoint.numerics.graph import reachable, strong_components
from regenpoint.numerics.periods import rational
from regenpoint.process.process import NO_CLOCK, Process, reachable_states

ABSENT, RUNNING, SUSPENDED = range(3)


@dataclass(frozen=True)
class CalendarCycle:
    """Clocks that start one another in turn for ever. ``roots`` run at time 0 and lead to them."""

    clocks: tuple[int, ...]
    roots: tuple[int, ...]

    def period(self, durations: Mapping[int, Fraction]) -> Fraction:
        return sum((durations[clock] for clock in self.clocks), Fraction())


class Calendars:
    """The calendar ``clocks`` among the ``fixed`` ones, if only the ``possible`` events happen."""

    def __init__(self, process: Process, possible: Bools, fixed: tuple[int, ...]) -> None:
        self.process, self.possible = process, possible
        live = reachable_states(process, possible)
        self.active: Bools = possible[process.event] & live[process.source]  # by transition
        self.modes = np.zeros((len(process.clock_sets), len(process.clocks)), dtype=np.uint8)
        for modes, held in zip(self.modes, process.clock_sets, strict=True):
            modes[list(held.suspended)], modes[list(held.running)] = SUSPENDED, RUNNING
        self._used = self.modes[np.unique(process.clock_set[live])] == RUNNING
        kinds = self.kinds(np.flatnonzero(self.active))[0]
        self._before, self._after = self.modes[kinds[0]], self.modes[kinds[1]]
        self._firing, self._ended = process.event_clock[kinds[2]], self.ended[kinds[2]]
        disturbs = (self._after != ABSENT) & ((self._after != self._before) | self._ended)
        clocks = [clock for clock in fixed if self._used[:, clock].any()]
        while True:
            disturbed = disturbs[~np.isin(self._firing, clocks)].any(axis=0)
            if not disturbed[clocks].any():
                break
            clocks = [clock for clock in clocks if not disturbed[clock]]
        self.clocks = tuple(clocks)

    @cached_property
    def ended(self) -> Bools:
        """``[event, clock]``: whether the event completes or restarts the clock."""
        ended = np.zeros((len(self.process.events), len(self.process.clocks) + 1), dtype=bool)
        for row, event in zip(ended, self.process.events, strict=True):
            row[[event.clock, *event.restarts]] = True
        return ended[:, :NO_CLOCK]

    def kinds(self, transitions: Ints) -> tuple[Ints, Ints]:
        """The distinct columns (clock set left, clock set entered, event), and each one's own."""
        process = self.process
        ends = process.source[transitions], process.target[transitions]
        parts = (*(process.clock_set[end] for end in ends), process.event[transitions])
        shape = len(process.clock_sets), len(process.clock_sets), max(len(process.events), 1)
        keys, which = np.unique(np.ravel_multi_index(parts, shape), return_inverse=True)
        return np.array(np.unravel_index(keys, shape)), which

    @property
    def are_all_clocks(self) -> bool:
        """Whether no other general activity ever runs."""
        return int(self._used.any(axis=0).sum()) == len(self.clocks)

    @property
    def run_at_once(self) -> bool:
        return bool((self._used[:, list(self.clocks)].sum(axis=1) > 1).any())

    @cached_property
    def cycles(self) -> list[CalendarCycle]:
        """Those that nothing interrupts. The common period is a multiple of theirs."""
        fresh = (self._after == RUNNING) & ((self._before == ABSENT) | self._ended)
        links = [
            (clock, other)
            for clock in self.clocks
            for other in self.clocks
            if fresh[self._firing == clock, other].all()
        ]
        size, (source, target) = len(self.process.clocks), np.array(links, int).reshape(-1, 2).T
        labels = strong_components(size, source, target)
        first = self.modes[self.process.clock_set[self.process.initial]] == RUNNING
        upset = (self._before != ABSENT) & ((self._after != RUNNING) | self._ended)
        upset &= self._firing[:, None] != np.arange(size)
        inner, cycles = labels[source][labels[source] == labels[target]], []
        for label in np.unique(inner):
            members = np.flatnonzero(labels == label)
            roots = np.flatnonzero(first & reachable(size, target, source, members))
            if (
                len(roots)
                and len(members) == np.sum(inner == label)
                and not upset[:, members].any()
            ):
                cycles.append(CalendarCycle(tuple(members.tolist()), tuple(roots.tolist())))
        return cycles


_known: WeakKeyDictionary[Process, dict[tuple[bytes, tuple[int, ...]], Calendars]]
_known = WeakKeyDictionary()


def calendars_at(
    process: Process, weights: Floats, laws: Sequence[Distribution]
) -> tuple[Calendars, dict[int, Fraction]] | None:
    """The calendars at one point and their durations, if there are any."""
    fixed = {
        clock: float(law.values[0])
        for clock, law in enumerate(laws)
        if isinstance(law, Discrete) and len(set(map(float, law.values))) == 1
    }
    if fixed.keys().isdisjoint(process.clock_sets[process.clock_set[process.initial]].running):
        return None
    known, key = _known.setdefault(process, {}), ((weights > 0).tobytes(), tuple(fixed))
    if key not in known:
        known[key] = Calendars(proxy(process), weights > 0, tuple(fixed))
    calendars = known[key]
    if not calendars.clocks:
        return None
    return calendars, {clock: rational(fixed[clock]) for clock in calendars.clocks}
