"""The compiled process: states, transitions and clocks as arrays, with no parameter values.

A *clock* is a general activity. Exponential activities are folded into rates, having no memory.
Transitions index a small table of *events*, and states a small table of *clock sets*, so a
million states cost a few arrays and no Python objects.

The clock rule, on a transition into a state: a clock that has begun starts afresh the next time it
runs if it just completed or the event restarts it; otherwise it keeps its progress if the new state
runs or suspends it, and is dropped if not. When clocks end at the same instant, the lowest index
completes first; another that keeps its progress then completes with no delay once it runs.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regenpoint.model.expressions import Expression, Term
from regenpoint.model.laws import Law
from regenpoint.model.measures import (
    AVAILABILITY,
    FAILURE_FREQUENCY,
    STOPPAGE_FREQUENCY,
    UNAVAILABILITY,
)
from regenpoint.model.plant.production import Share
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.numerics.graph import reachable

UP, DEGRADED, DOWN, FAILED = range(4)  # indices into model.measures.STATUSES
NO_CLOCK = -1


@dataclass(frozen=True)
class Clock:
    name: str
    law: Law


@dataclass(frozen=True)
class ClockSet:
    running: tuple[int, ...] = ()
    suspended: tuple[int, ...] = ()


@dataclass(frozen=True)
class Event:
    """All that transitions can share: everything but their two ends."""

    weight: Expression  # a rate; or, if a clock fires it, the probability of this branch
    clock: int = NO_CLOCK
    restarts: frozenset[int] = frozenset()
    counts: frozenset[str] = frozenset()  # the names that count(...) finds it by
    fails: bool = False  # enters a failed state from one that is not
    stops: bool = False  # goes from available to unavailable
    activity: str | None = None  # the activity that completes, general or not


class StateNames(ABC):
    """Names states on demand."""

    @abstractmethod
    def name(self, state: int) -> str: ...

    @abstractmethod
    def label(self, state: int) -> str:
        """A description for people. May be empty."""

    def downtime_causes(self, occupancy: Floats) -> Mapping[Share, float]:
        """The unavailability split by cause, and the like, given the time in each state."""
        return {}


@dataclass(frozen=True, eq=False)
class Process:
    """The transitions out of state s are those from ``offsets[s]`` to ``offsets[s + 1]``.

    Self-loops and parallel transitions may occur, and states may be unreachable. A term earns
    ``state_rewards[term][s]`` per unit time in state s, or ``event_rewards[term][e]`` each time
    event e happens. These two hold the terms of the user's measures, and ``rewards_by_state`` and
    ``rewards_by_event`` add the built-in ones.
    """

    status: Ints
    clock_set: Ints
    offsets: Ints
    target: Ints
    event: Ints
    events: tuple[Event, ...]
    clock_sets: tuple[ClockSet, ...]
    clocks: tuple[Clock, ...]
    initial: int
    names: StateNames
    state_rewards: Mapping[Term, Ints | Floats]
    event_rewards: Mapping[Term, Ints]
    # An initial distribution, of which ``initial`` is only the first state. No method is given one.
    starts: tuple[tuple[int, Expression], ...] = ()

    @property
    def initial_states(self) -> list[int]:
        return [state for state, _ in self.starts] or [self.initial]

    @property
    def size(self) -> int:
        return len(self.status)

    @cached_property
    def source(self) -> Ints:
        return np.repeat(np.arange(self.size, dtype=self.target.dtype), np.diff(self.offsets))

    @cached_property
    def event_clock(self) -> Ints:
        return np.array([event.clock for event in self.events], dtype=np.intp)

    @cached_property
    def rewards_by_state(self) -> dict[Term, Ints | Floats | Bools]:
        available = self.status <= DEGRADED
        return {AVAILABILITY: available, UNAVAILABILITY: ~available, **self.state_rewards}

    @cached_property
    def rewards_by_event(self) -> dict[Term, Ints | Bools]:
        return {
            FAILURE_FREQUENCY: np.array([event.fails for event in self.events], dtype=bool),
            STOPPAGE_FREQUENCY: np.array([event.stops for event in self.events], dtype=bool),
            **self.event_rewards,
        }

    def kept(self, begun: frozenset[int], event: int, target: int) -> frozenset[int]:
        """The clock rule: those of these clocks that keep their progress through a transition."""
        own, held = self.events[event], self.clock_sets[self.clock_set[target]]
        return begun.intersection(held.running + held.suspended) - own.restarts - {own.clock}

    def terms(self, occupancy: Floats, frequency: Floats) -> dict[Term, Floats]:
        """Every term but the MTSF, from the time in each state and the count of each event.

        The last axis of each argument runs over states or events; the others are kept.
        """
        return {
            **{term: occupancy @ reward for term, reward in self.rewards_by_state.items()},
            **{term: frequency @ reward for term, reward in self.rewards_by_event.items()},
        }


def crossing(source_status: int, target_status: int) -> tuple[bool, bool]:
    """The ``fails`` and ``stops`` of a transition between two statuses."""
    return source_status != FAILED == target_status, source_status <= DEGRADED < target_status


def reachable_states(process: Process, possible: Bools, *, until_failure: bool = False) -> Bools:
    """The states that the initial one leads to, if only the ``possible`` events happen."""
    active = possible[process.event]
    if until_failure:
        active &= process.status[process.source] != FAILED
    return reachable(
        process.size, process.source[active], process.target[active], process.initial_states
    )
