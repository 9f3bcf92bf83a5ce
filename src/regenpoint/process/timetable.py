"""The timetable of a process: every instant at which a calendar clock can complete, in order.

A *slot* lasts from one such instant to the next. Tied completions are taken one at a time, in the
order of the clocks, with a slot of no length between them. Which calendar clocks have begun, and
when, may depend on the path, so a slot has *extended states*: a state with the time left on each
of those clocks. Times are whole numbers of one small unit, so the timetable repeats exactly.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from math import inf, lcm
from typing import NamedTuple, TypeAlias

import numpy as np

from regenpoint.numerics.arrays import Bools, Ints
from regenpoint.numerics.graph import reachable
from regenpoint.numerics.periods import TIE
from regenpoint.process.calendars import ABSENT, RUNNING, Calendars
from regenpoint.process.process import NO_CLOCK

NO_EVENT = -1  # of a state that stays as it is, since it does not run the clock that completes
_MOST_STATES = 3_000_000  # extended ones, in all the slots that differ

_Flags: TypeAlias = tuple[bool, ...]  # by calendar clock
_Clocks: TypeAlias = tuple[tuple[int, ...], _Flags]  # the time left on each, and whether it runs
_Set: TypeAlias = int  # of states, as bits


class Transitions(NamedTuple):
    source: Ints
    target: Ints
    event: Ints


@dataclass(frozen=True, eq=False)
class StateSpace:
    """The extended states of a slot. Those with equal times left stand together, as a *part*."""

    calendars: Calendars
    parts: tuple[Ints, ...]

    @cached_property
    def states(self) -> Ints:
        return np.concatenate(self.parts)

    def index(self, part: int, states: Ints) -> Ints:
        return np.searchsorted(self.parts[part], states) + sum(map(len, self.parts[:part]))

    @cached_property
    def moves(self) -> Transitions:
        """The transitions that no calendar clock fires."""
        process, found = self.calendars.process, []
        others = _not_by_calendar(self.calendars)
        for part, states in enumerate(self.parts):
            own = others[np.isin(process.source[others], states)]
            ends = (self.index(part, end[own]) for end in (process.source, process.target))
            found.append([*ends, process.event[own]])
        return Transitions(*np.hstack(found))


@dataclass(frozen=True, eq=False)
class Slot:
    """The completion of ``clock`` ends it, and the ``jumps`` lead into the next one's space."""

    space: StateSpace
    clock: int
    jumps: Transitions
    next_space: StateSpace


@dataclass(frozen=True, eq=False)
class Timetable:
    """The slots from ``repeats_from`` on recur for ever. If it is ``None``, they were cut short."""

    slots: list[Slot]
    lengths: list[int]
    per_time: int  # units in a unit of time
    repeats_from: int | None

    @cached_property
    def end(self) -> float:
        return sum(self.lengths) / self.per_time

    @property
    def initial(self) -> int:
        space = self.slots[0].space
        return int(np.searchsorted(space.states, space.calendars.process.initial))

    @property
    def lead_in(self) -> int:
        """How many slots come only once."""
        return len(self.slots) if self.repeats_from is None else self.repeats_from

    @cached_property
    def period(self) -> float:
        return sum(self.lengths[self.lead_in :]) / self.per_time


def timetable(
    search: SlotSearch,
    durations: Mapping[int, Fraction],
    most_slots: int,
    horizon: float = inf,
    delays: Mapping[int, Fraction] | None = None,
) -> Timetable:
    """Cut short after the horizon, or at the limit. ``delays`` lengthen some clocks' first run."""
    calendars, process, delays = search.calendars, search.calendars.process, delays or {}
    per_time = lcm(*(time.denominator for time in (*durations.values(), *delays.values())))
    full = tuple(int(durations[clock] * per_time) for clock in calendars.clocks)
    slack = [time // round(1 / TIE) for time in full]
    modes = calendars.modes[process.clock_set[process.initial], list(calendars.clocks)]
    first = (int((durations[c] + delays.get(c, 0)) * per_time) for c in calendars.clocks)
    parts: list[tuple[_Clocks, _Set]] = [
        ((tuple(first), tuple((modes == RUNNING).tolist())), 1 << process.initial)
    ]

    def wait(parts: list[tuple[_Clocks, _Set]]) -> tuple[int, int]:
        """The time to the next completion, and whose it is. With none to come, any time will do."""
        ends = [(t, c) for (left, runs), _ in parts for c, t in enumerate(left) if runs[c]]
        least = min(ends)[0] if ends else max(full)
        return least, min((c for t, c in ends if t - least <= slack[c]), default=NO_CLOCK)

    def widened(parts: Iterable[tuple[_Clocks, _Set]]) -> list[tuple[_Clocks, _Set]]:
        return sorted((clocks, search.closure(states)) for clocks, states in parts)

    parts = widened(parts)
    length, due = wait(parts)
    slots: list[Slot] = []
    lengths: list[int] = []
    seen: dict[tuple[tuple[_Clocks, _Set], ...], int] = {}
    now = work = 0
    while (key := tuple(parts)) not in seen:
        if work >= most_slots or search.size > _MOST_STATES or now / per_time > horizon:
            return Timetable(slots, lengths, per_time, None)
        seen[key] = len(slots)
        later: dict[_Clocks, _Set] = {}
        routes: list[tuple[int, _Outcome, _Clocks]] = []
        for part, ((left, runs), states) in enumerate(parts):
            left = tuple(
                (t - length if t - length > near else 0) if run else t
                for t, run, near in zip(left, runs, slack, strict=True)
            )
            completes = due if due != NO_CLOCK and runs[due] and not left[due] else NO_CLOCK
            for outcome in search.outcomes(states, completes):
                kept = zip(left, outcome.keeps, full, strict=True)
                clocks = tuple(t if keeps else new for t, keeps, new in kept), outcome.runs
                later[clocks] = later.get(clocks, 0) | outcome.states
                routes.append((part, outcome, clocks))
        lengths.append(length)
        now, work, ended, parts = now + length, work + len(parts), due, widened(later.items())
        length, due = wait(parts)
        number = {clocks: part for part, (clocks, _) in enumerate(parts)}
        slots.append(
            search.slot(
                tuple(states for _, states in key),
                ended,
                tuple((part, outcome, number[clocks]) for part, outcome, clocks in routes),
                tuple(states for _, states in parts),
            )
        )
    return Timetable(slots, lengths, per_time, seen[key])


@dataclass(frozen=True, eq=False)
class _Outcome:
    """The transitions at one instant that treat the calendar clocks alike."""

    keeps: _Flags
    runs: _Flags
    states: _Set
    jumps: Transitions


class SlotSearch:
    """The steps on sets of states. Few differ, so each is worked out once for all timetables."""

    def __init__(self, calendars: Calendars) -> None:
        self.calendars, self._process, self.size = calendars, calendars.process, 0
        self._modes = calendars.modes[:, list(calendars.clocks)]
        self.closure, self.outcomes = cache(self._closure), cache(self._outcomes)
        self.slot, self._space = cache(self._slot), cache(self._new_space)

    def _closure(self, states: _Set) -> _Set:
        process, moves = self._process, _not_by_calendar(self.calendars)
        ends = process.source[moves], process.target[moves]
        return _packed(reachable(process.size, *ends, self._unpacked(states)))

    def _outcomes(self, states: _Set, completes: int) -> list[_Outcome]:
        calendars, process, members = self.calendars, self._process, self._unpacked(states)
        fired = np.zeros(0, dtype=np.intp)
        if completes != NO_CLOCK:
            own = process.event_clock[process.event] == calendars.clocks[completes]
            fired = np.flatnonzero(own & calendars.active & np.isin(process.source, members))
        idle = np.setdiff1d(members, process.source[fired])
        jumps = Transitions(
            np.append(process.source[fired], idle),
            np.append(process.target[fired], idle),
            np.append(process.event[fired], np.full(len(idle), NO_EVENT)),
        )
        before, after = (self._modes[process.clock_set[end]] for end in jumps[:2])
        keeps = (before != ABSENT) & (after != ABSENT)
        keeps[: len(fired)] &= ~calendars.ended[process.event[fired]][:, list(calendars.clocks)]
        kinds, kind = np.unique(np.hstack([keeps, after == RUNNING]), axis=0, return_inverse=True)
        outcomes = []
        for number, flags in enumerate(kinds.reshape(len(kinds), 2, -1).tolist()):
            some = Transitions(*(column[kind.ravel() == number] for column in jumps))
            reached = _packed(np.bincount(some.target, minlength=process.size) > 0)
            outcomes.append(_Outcome(tuple(flags[0]), tuple(flags[1]), reached, some))
        return outcomes

    def _slot(
        self,
        before: tuple[_Set, ...],
        due: int,
        routes: tuple[tuple[int, _Outcome, int], ...],
        after: tuple[_Set, ...],
    ) -> Slot:
        space, later = self._space(before), self._space(after)
        jumps = [
            (space.index(old, o.jumps.source), later.index(new, o.jumps.target), o.jumps.event)
            for old, o, new in routes
        ]
        self.size += len(space.states)
        clock = NO_CLOCK if due == NO_CLOCK else self.calendars.clocks[due]
        return Slot(space, clock, Transitions(*np.hstack(jumps)), later)

    def _new_space(self, parts: tuple[_Set, ...]) -> StateSpace:
        return StateSpace(self.calendars, tuple(map(self._unpacked, parts)))

    def _unpacked(self, states: _Set) -> Ints:
        data = np.frombuffer(states.to_bytes(self._process.size // 8 + 1, "little"), np.uint8)
        return np.flatnonzero(np.unpackbits(data, bitorder="little"))


def _packed(members: Bools) -> _Set:
    return int.from_bytes(np.packbits(members, bitorder="little").tobytes(), "little")


def _not_by_calendar(calendars: Calendars) -> Ints:
    others = ~np.isin(calendars.process.event_clock, calendars.clocks)
    return np.flatnonzero(calendars.active & others[calendars.process.event])
