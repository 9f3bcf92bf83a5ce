"""Processes whose ordinary totals are another's present values, or its totals until failure.

To discount at the rate r is to stop at an independent exponential time of rate r, since the chance
that the process still runs at t is exp(-rt). So both kinds of total end at a stopping time. For a
finite horizon the stop leads to a state that earns nothing. For an endless one it leads back to the
start, and by the renewal-reward theorem a total is a long-run term over the frequency of stops.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from regenpoint.model.expressions import ONE, Name, Term
from regenpoint.model.measures import AVAILABILITY
from regenpoint.numerics.arrays import Ints
from regenpoint.process.process import UP, ClockSet, Event, Process, StateNames

DISCOUNT = Name("(discount rate)")  # a parameter of the processes that are made here
UP_BEFORE_STOP = Term("time", ("(available before the stop)",))


def restarted(process: Process, discounts: bool, until_failure: bool) -> Process:
    """Each stop starts the process afresh."""
    return _with_stops(process, process.initial, frozenset(), discounts, until_failure)


def absorbed(process: Process, discounts: bool, until_failure: bool) -> Process:
    """Each stop leads to a new last state, which is up. ``UP_BEFORE_STOP`` leaves it out.

    A clock that always runs goes on running there, so a process on a calendar stays on it.
    """
    last = process.size
    always = set.intersection(*(set(clocks.running) for clocks in process.clock_sets))
    ticks = tuple(Event(ONE, clock) for clock in sorted(always))
    rewards = {**process.state_rewards, UP_BEFORE_STOP: process.rewards_by_state[AVAILABILITY]}
    extended = replace(
        with_events(process, ticks),
        status=_appended(process.status, [UP]),
        clock_set=_appended(process.clock_set, [len(process.clock_sets)]),
        clock_sets=(*process.clock_sets, ClockSet(tuple(sorted(always)))),
        offsets=_appended(process.offsets, [len(process.target) + len(ticks)]),
        target=_appended(process.target, [last] * len(ticks)),
        event=np.append(process.event, len(process.events) + np.arange(len(ticks), dtype=np.int32)),
        names=_WithStop(process.names, last),
        state_rewards={term: np.append(reward, 0) for term, reward in rewards.items()},
    )
    return _with_stops(extended, last, frozenset(always), discounts, until_failure)


def _with_stops(
    process: Process, goal: int, kept: frozenset[int], discounts: bool, until_failure: bool
) -> Process:
    """The stops lead to ``goal``, and restart every clock but the ``kept`` ones."""
    restarts = frozenset(range(len(process.clocks))) - kept
    if until_failure:
        fails = np.array([event.fails for event in process.events], dtype=bool)
        process = replace(
            process,
            target=np.where(fails[process.event], goal, process.target).astype(np.int32),
            events=tuple(replace(e, restarts=restarts) if e.fails else e for e in process.events),
        )
    if not discounts:
        return process
    ends = process.offsets[1:]
    return replace(
        with_events(process, (Event(DISCOUNT, restarts=restarts),)),
        offsets=process.offsets + np.arange(process.size + 1),
        target=np.insert(process.target.astype(np.int32), ends, goal),
        event=np.insert(process.event.astype(np.int32), ends, len(process.events)),
    )


def with_events(process: Process, events: tuple[Event, ...]) -> Process:
    """With more events, which nothing counts."""
    rewards = {t: _appended(r, [0] * len(events)) for t, r in process.event_rewards.items()}
    return replace(process, events=(*process.events, *events), event_rewards=rewards)


def _appended(array: Ints, more: list[int]) -> Ints:
    return np.append(array, np.array(more, dtype=array.dtype))


@dataclass(frozen=True)
class _WithStop(StateNames):
    names: StateNames
    stop: int

    def name(self, state: int) -> str:
        return "(stopped)" if state == self.stop else self.names.name(state)

    def label(self, state: int) -> str:
        return "" if state == self.stop else self.names.label(state)
