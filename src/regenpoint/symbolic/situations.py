"""What a process must remember besides its state: which general activities have begun.

A *situation* is a state with the clocks that have progress on entering it, oldest first. A clock
that ended while a younger one goes on leaves a hole, so that each keeps its depth. A situation
with no clocks is a regeneration point.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from regenpoint.errors import InputError, shorten
from regenpoint.process.process import FAILED, NO_CLOCK, Process


class NoClosedForm(InputError):
    """The model is valid, but has no formulas in terms of transforms."""


class Situation(NamedTuple):
    state: int
    begun: tuple[int, ...] = ()


class Situations:
    """The moves between situations, if only the ``possible`` events happen."""

    def __init__(self, process: Process, possible: Collection[int]) -> None:
        self.process = process
        self._transitions: list[list[tuple[int, int]]] = [[] for _ in range(process.size)]
        for source, target, event in zip(
            process.source.tolist(), process.target.tolist(), process.event.tolist(), strict=True
        ):
            if event in possible:
                self._transitions[source].append((event, target))
        self._clock_sets = [process.clock_sets[index] for index in process.clock_set.tolist()]
        self._resumable = [self._states_keeping(clock) for clock in range(len(process.clocks))]

    def running(self, state: int) -> int:
        """The clock that runs in a state, or ``NO_CLOCK``."""
        clocks = self._clock_sets[state].running
        if len(clocks) > 1:
            raise NoClosedForm(
                f"the general activities {self._named(clocks)} run at once in state "
                f"{self.name(state)}, and the time to the first of them has no such transform"
            )
        return clocks[0] if clocks else NO_CLOCK

    def is_failed(self, state: int) -> bool:
        return bool(self.process.status[state] == FAILED)

    def name(self, state: int) -> str:
        return shorten(self.process.names.name(state))

    def moves(self, situation: Situation) -> list[tuple[int, Situation]]:
        """Each event that can happen, and where it leads."""
        state, begun = situation
        running = self.running(state)
        if running != NO_CLOCK and running not in begun:
            begun = (*begun, running)
        return [
            (event, self._after(begun, event, target)) for event, target in self._transitions[state]
        ]

    def _after(self, begun: tuple[int, ...], event: int, target: int) -> Situation:
        kept = [
            clock
            if clock != NO_CLOCK and target in self._resumable[clock] and self._spares(event, clock)
            else NO_CLOCK
            for clock in begun
        ]
        while kept and kept[-1] == NO_CLOCK:
            kept.pop()
        running = self.running(target)
        in_turn = running == NO_CLOCK or running not in kept[:-1]
        if not in_turn or len(kept) > 2 * len(self.process.clocks):
            raise NoClosedForm(
                f"the general activities {self._named({running, *begun} - {NO_CLOCK})} overlap in "
                f"state {self.name(target)}: each is interrupted part of the way through while the "
                "other goes on, so their ages matter together"
            )
        return Situation(target, tuple(kept))

    def _spares(self, event: int, clock: int) -> bool:
        happening = self.process.events[event]
        return clock != happening.clock and clock not in happening.restarts

    def _states_keeping(self, clock: int) -> set[int]:
        """Those that run it, or suspend it with a chance that it runs again as it was left."""
        keeping = {s for s, clocks in enumerate(self._clock_sets) if clock in clocks.running}
        waiting = {s for s, clocks in enumerate(self._clock_sets) if clock in clocks.suspended}
        while found := {
            state
            for state in waiting - keeping
            for event, target in self._transitions[state]
            if target in keeping and self._spares(event, clock)
        }:
            keeping |= found
        return keeping

    def _named(self, clocks: Collection[int]) -> str:
        *names, last = (f"'{shorten(self.process.clocks[c].name)}'" for c in sorted(clocks))
        return f"{', '.join(names)} and {last}"
