"""A process in which the calendar clocks are merged, so that just one of them runs at a time.

Its states are the extended states of every slot of the timetable. Its calendar clock is the length
of the slot, and takes the place of the clock that completes then in the order of ties.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from regenpoint.model.expressions import ONE, Number
from regenpoint.model.laws import Law
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.semi_markov import sum_by
from regenpoint.process.process import NO_CLOCK, Clock, ClockSet, Event, Process, StateNames
from regenpoint.process.timetable import NO_EVENT, Timetable, Transitions


@dataclass(frozen=True, eq=False)
class MergedProcess:
    process: Process
    origin: Ints  # by state, the state of the original
    original_size: int

    def gathered(self, occupancy: Floats) -> Floats:
        """``[row, state]`` summed into the states of the original."""
        return sum_by(self.origin, occupancy, self.original_size)


def merged(table: Timetable) -> MergedProcess:
    """If the timetable was cut short, its last slot never ends."""
    calendars = table.slots[0].space.calendars
    process, count = calendars.process, len(table.slots)
    timers = [(slot.clock, length) for slot, length in zip(table.slots, table.lengths, strict=True)]
    if table.repeats_from is None:
        timers[-1] = NO_CLOCK, 1
    others = [(clock, 0) for clock in range(len(process.clocks)) if clock not in calendars.clocks]
    order = sorted({*others, *(timer for timer in timers if timer[0] != NO_CLOCK)})
    number = {key: index for index, key in enumerate(order)}
    kept = {clock: number[clock, 0] for clock, _ in others}

    def renumbered(clocks: tuple[int, ...] | frozenset[int]) -> tuple[int, ...]:
        return tuple(kept[clock] for clock in clocks if clock in kept)

    first = np.cumsum([0, *(len(slot.space.states) for slot in table.slots)])
    rows = []  # source, target, original event, and the timer that fires it
    for index, (slot, timer) in enumerate(zip(table.slots, timers, strict=True)):
        moves = slot.space.moves
        if not timer[1]:  # in no time, only a tied clock can complete
            moves = Transitions(*np.array(moves)[:, process.event_clock[moves.event] != NO_CLOCK])
        ways = [(moves, index, NO_CLOCK)]
        if timer[0] != NO_CLOCK:
            ways.append(
                (slot.jumps, index + 1 if index + 1 < count else table.lead_in, number[timer])
            )
        for (source, target, event), into, clock in ways:
            ends = source + first[index], target + first[into]
            rows.append([*ends, event, np.full(len(event), clock)])
    listed = np.hstack(rows)
    source, target, *causes = listed[:, np.argsort(listed[0], kind="stable")]
    kinds, event = np.unique(causes, axis=1, return_inverse=True)
    events = []
    for old, timer_number in kinds.T.tolist():
        own = Event(ONE) if old == NO_EVENT else process.events[old]
        clock = kept.get(own.clock, timer_number)
        events.append(replace(own, clock=clock, restarts=frozenset(renumbered(own.restarts))))

    origin = np.concatenate([slot.space.states for slot in table.slots])
    running = np.repeat([number.get(timer, NO_CLOCK) for timer in timers], np.diff(first))
    pairs, clock_set = np.unique([process.clock_set[origin], running], axis=1, return_inverse=True)
    clock_sets = [
        ClockSet(
            tuple(sorted({*renumbered(process.clock_sets[old].running), timer} - {NO_CLOCK})),
            renumbered(process.clock_sets[old].suspended),
        )
        for old, timer in pairs.T.tolist()
    ]
    clocks = [
        process.clocks[clock]
        if clock in kept
        else Clock(process.clocks[clock].name, _fixed(length / table.per_time))
        for clock, length in order
    ]
    result = Process(
        status=process.status[origin],
        clock_set=clock_set.ravel().astype(np.int32),
        offsets=np.searchsorted(source, np.arange(len(origin) + 1)),
        target=target.astype(np.int32),
        event=event.ravel().astype(np.int32),
        events=tuple(events),
        clock_sets=tuple(clock_sets),
        clocks=tuple(clocks),
        initial=table.initial,
        names=_OriginalNames(process.names, origin),
        state_rewards={term: reward[origin] for term, reward in process.state_rewards.items()},
        event_rewards={t: np.append(r, 0)[kinds[0]] for t, r in process.event_rewards.items()},
    )
    return MergedProcess(result, origin, process.size)


def _fixed(duration: float) -> Law:
    return Law("deterministic", (("value", Number(duration)),))


@dataclass(frozen=True, eq=False)
class _OriginalNames(StateNames):
    names: StateNames
    origin: Ints

    def name(self, state: int) -> str:
        return self.names.name(int(self.origin[state]))

    def label(self, state: int) -> str:
        return self.names.label(int(self.origin[state]))
