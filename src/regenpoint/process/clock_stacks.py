"""What a process must remember besides its state: the clocks that have begun.

A *period* lasts from a clock's fresh start until it completes, restarts or is dropped. While it is
suspended, periods of other clocks may come and go inside it. The *clock stack* lists the open
periods, oldest first, and an *extended state* is a state with its clock stack. Entering a state
with an empty stack is a regeneration point, since the future then does not depend on the past.

A clock that is dropped while a later period is open keeps its place, as ``~clock``, until that
period ends. So each period stays at one depth of the stack.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from regenpoint.errors import shorten
from regenpoint.numerics.arrays import Bools
from regenpoint.numerics.graph import reachable
from regenpoint.process.process import FAILED, NO_CLOCK, Process, reachable_states

Stack: TypeAlias = tuple[int, ...]


class NotRegenerative(Exception):
    """The clocks of a process do not form stacks. The message says why, as a clause."""


class ExtendedState(NamedTuple):
    state: int
    stack: Stack = ()


class ClockStacks:
    """The moves between extended states, if only the ``possible`` events happen."""

    def __init__(self, process: Process, possible: Bools, *, until_failure: bool = False) -> None:
        self.process = process
        self.stops = (process.status == FAILED) & until_failure
        self.live = reachable_states(process, possible, until_failure=until_failure) & ~self.stops
        self.active = possible[process.event] & self.live[process.source]  # by transition
        self.resumable = self._resumable_clocks()
        self._ended = [{event.clock, *event.restarts} for event in process.events]

    def running(self, state: int) -> tuple[int, ...]:
        return self._running[state]

    def only_running(self, state: int) -> int:
        """The one clock that runs in a state, or ``NO_CLOCK``."""
        clocks = self._running[state]
        if len(clocks) > 1:
            first, second = map(self.clock_name, clocks[:2])
            raise NotRegenerative(
                f"the general activities '{first}' and '{second}' run at once in state "
                f"{self.state_name(state)}"
            )
        return clocks[0] if clocks else NO_CLOCK

    def transitions(self, state: int) -> Iterator[tuple[int, int]]:
        """Each event that can happen in a state, and its target."""
        offsets, active, events, targets = self._edges
        edges = range(offsets[state], offsets[state + 1])
        return ((events[edge], targets[edge]) for edge in edges if active[edge])

    def keeps(self, clock: int, event: int, target: int) -> bool:
        """Whether a clock that has begun still has progress that matters after a transition."""
        return clock not in self._ended[event] and (
            clock in self._running[target] or clock in self.resumable.get(target, ())
        )

    def opened(self, state: int, stack: Stack) -> Stack:
        """The stack once the state's clock runs: one deeper, if that clock starts afresh."""
        clock = self.only_running(state)
        if clock == NO_CLOCK or (stack and stack[-1] == clock):
            return stack
        if clock in stack:
            raise self._not_nested(state, "resumes", stack[-1], "which began later")
        if stack.count(~clock) >= 2:
            raise self._not_nested(state, "starts again", stack[-1], "which outlived it")
        return (*stack, clock)

    def moves(self, state: int, stack: Stack) -> list[tuple[int, ExtendedState]]:
        """Each event that can happen in an extended state, and where it leads."""
        stack = self.opened(state, stack)
        return [
            (event, ExtendedState(target, self.after(stack, event, target)))
            for event, target in self.transitions(state)
        ]

    def after(self, stack: Stack, event: int, target: int) -> Stack:
        """What a transition leaves of a stack."""
        kept = [c if c < 0 or self.keeps(c, event, target) else ~c for c in stack]
        while kept and kept[-1] < 0:
            kept.pop()
        return tuple(kept)

    def entries(self, most: int = 100_000) -> tuple[set[int], set[int]]:
        """The states that are entered with no clock in progress, and those entered with some.

        Clocks may run at once. The search stops after so many states with their sets of clocks.
        """
        reached = {(state, frozenset[int]()) for state in self.process.initial_states}
        pending = list(reached)
        for state, begun in pending:
            clocks = begun.union(self._running[state])
            for event, target in self.transitions(state):
                after = (target, frozenset(c for c in clocks if self.keeps(c, event, target)))
                if after not in reached and len(reached) < most:
                    reached.add(after)
                    pending.append(after)
        return {s for s, begun in reached if not begun}, {s for s, begun in reached if begun}

    def state_name(self, state: int) -> str:
        return shorten(self.process.names.name(state))

    def clock_name(self, clock: int) -> str:
        return shorten(self.process.clocks[clock].name)

    @cached_property
    def _running(self) -> list[tuple[int, ...]]:
        sets = self.process.clock_sets
        return [sets[index].running for index in self.process.clock_set.tolist()]

    @cached_property
    def _edges(self) -> list[list[int]]:
        """As lists, which are faster than arrays to read one entry at a time."""
        process = self.process
        return [a.tolist() for a in (process.offsets, self.active, process.event, process.target)]

    def _resumable_clocks(self) -> dict[int, set[int]]:
        """By state, the suspended clocks that can run again. Any other is as good as dropped."""
        process, sets = self.process, self.process.clock_sets
        resumable: dict[int, set[int]] = {}
        for clock in sorted({clock for clocks in sets for clock in clocks.suspended}):
            waits = np.array([clock in c.suspended for c in sets])[process.clock_set] & self.live
            runs = np.array([clock in c.running for c in sets])[process.clock_set] & self.live
            keeps = np.array([clock not in event.restarts for event in process.events], dtype=bool)
            edges = self.active & waits[process.source] & keeps[process.event]
            resumes = reachable(
                process.size, process.target[edges], process.source[edges], np.flatnonzero(runs)
            )
            for state in np.flatnonzero(waits & resumes).tolist():
                resumable.setdefault(state, set()).add(clock)
        return resumable

    def _not_nested(self, state: int, does: str, other: int, which: str) -> NotRegenerative:
        return NotRegenerative(
            f"suspensions are not nested: in state {self.state_name(state)}, "
            f"'{self.clock_name(self.only_running(state))}' {does} while "
            f"'{self.clock_name(other)}', {which}, is suspended"
        )
