"""Unfolds a process by which clocks have begun, which is how regeneration states are found.

A *period* lasts from a clock's fresh start until it completes, restarts or is dropped. While it is
suspended, periods of other clocks may come and go inside it. A *frame* is a stack of open periods,
and a *node* is a state in a frame. Frame 0 is the empty stack: its nodes are the regeneration
states, since there the future does not depend on the past.

    FREE      no clock runs; the node is left at constant rates
    ENTRY     a clock starts afresh; this takes no time and leads to the node ``inner``
    RUNNING   the frame's own clock runs
    SINK      any failed state, when the unfolding stops at the first failure

Only FREE and RUNNING nodes have edges, and an edge stays in its frame or leads to an ancestor.
A clock that is dropped while a later period is open keeps its place in the stack until that ends.
"""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from regenpoint.numerics.arrays import Bools, Ints
from regenpoint.numerics.graph import reachable
from regenpoint.process.process import FAILED, NO_CLOCK, Process, reachable_states

FREE, ENTRY, RUNNING, SINK = range(4)
MOST_NESTED_NODES = 1_000_000
_MOST_CACHED = 16


@dataclass(frozen=True, eq=False)
class Unfolding:
    """Every node can be reached from node ``initial``. A frame comes after its parent."""

    state: Ints  # by node; -1 for the sink
    frame: Ints
    role: Ints
    inner: Ints  # -1 unless the role is ENTRY
    source: Ints  # by edge
    target: Ints
    event: Ints
    frame_clock: Ints  # by frame
    frame_parent: Ints
    initial: int

    @property
    def size(self) -> int:
        return len(self.state)

    def links(self) -> tuple[Ints, Ints]:
        """The two ends of every edge, and of the step from each entry to its inner node."""
        entries = np.flatnonzero(self.role == ENTRY)
        return np.append(self.source, entries), np.append(self.target, self.inner[entries])

    def regeneration_states(self) -> Ints:
        return np.sort(self.state[(self.frame == 0) & (self.role != SINK)])


class NotRegenerative(Exception):
    """The process has no unfolding. The message says why, as a clause."""


_unfoldings: WeakKeyDictionary[Process, dict[tuple[bytes, bool], Unfolding]] = WeakKeyDictionary()


def unfold(process: Process, possible: Bools, *, until_failure: bool = False) -> Unfolding:
    """The unfolding when only the ``possible`` events happen. Cached with the process."""
    cache = _unfoldings.setdefault(process, {})
    key = (possible.tobytes(), until_failure)
    if key not in cache:
        if len(cache) >= _MOST_CACHED:
            cache.clear()
        cache[key] = _unfold(process, possible, until_failure)
    return cache[key]


def _unfold(process: Process, possible: Bools, until_failure: bool) -> Unfolding:
    seen = reachable_states(process, possible, until_failure=until_failure)
    stops = (process.status == FAILED) & until_failure
    live = seen & ~stops
    _refuse_concurrent_clocks(process, live)
    first_running = [(*clocks.running, NO_CLOCK)[0] for clocks in process.clock_sets]
    running = np.where(live, np.array(first_running)[process.clock_set], NO_CLOCK)
    active = possible[process.event] & live[process.source]
    held = _resumable_clocks(process, running, live, active)
    if held:
        return _NestedSearch(process, running, held, active, stops).unfolding()
    return _flat_unfolding(process, running, active, stops)


def _refuse_concurrent_clocks(process: Process, live: Bools) -> None:
    crowded = np.array([len(clocks.running) > 1 for clocks in process.clock_sets])
    states = np.flatnonzero(crowded[process.clock_set] & live)
    if len(states):
        clocks = process.clock_sets[process.clock_set[states[0]]].running
        first, second = (process.clocks[clock].name for clock in clocks[:2])
        raise NotRegenerative(
            f"the general activities '{first}' and '{second}' run at once in state "
            f"{process.names.name(int(states[0]))}"
        )


def _resumable_clocks(
    process: Process, running: Ints, live: Bools, active: Bools
) -> dict[int, set[int]]:
    """By state, the suspended clocks that can run again. Any other is as good as dropped."""
    held: dict[int, set[int]] = {}
    for clock in sorted({c for clocks in process.clock_sets for c in clocks.suspended}):
        suspends = np.array([clock in clocks.suspended for clocks in process.clock_sets])
        waiting = suspends[process.clock_set] & live
        keeps = np.array([clock not in event.restarts for event in process.events], dtype=bool)
        edges = active & waiting[process.source] & keeps[process.event]
        resumes = reachable(
            process.size,
            process.target[edges],
            process.source[edges],
            np.flatnonzero(running == clock),
        )
        for state in np.flatnonzero(waiting & resumes).tolist():
            held.setdefault(state, set()).add(clock)
    return held


def _flat_unfolding(process: Process, running: Ints, active: Bools, stops: Bools) -> Unfolding:
    """With no suspensions, state s has node s in frame 0 and node n + s in its clock's frame."""
    size = process.size
    states = np.arange(size)
    source, target, event = (a[active] for a in (process.source, process.target, process.event))
    clock = running[source]
    ends = np.zeros((len(process.events), len(process.clocks) + 1), dtype=bool)
    for index, one in enumerate(process.events):
        ends[index, [one.clock, NO_CLOCK, *one.restarts]] = True
    continues = (running[target] == clock) & ~ends[event, clock]
    outer = np.where(stops, 2 * size, states)
    whole = Unfolding(
        state=np.concatenate([states, states, [-1]]),
        frame=np.concatenate([np.zeros_like(running), running + 1, [0]]),
        role=np.concatenate([np.where(running < 0, FREE, ENTRY), np.full(size, RUNNING), [SINK]]),
        inner=np.concatenate([np.where(running < 0, -1, size + states), np.full(size + 1, -1)]),
        source=np.where(clock < 0, source, size + source),
        target=np.where(continues, size + target, outer[target]),
        event=event,
        frame_clock=np.arange(-1, len(process.clocks)),
        frame_parent=np.array([-1, *(0 for _ in process.clocks)]),
        initial=int(outer[process.initial]),
    )
    return _reachable_part(whole)


def _reachable_part(whole: Unfolding) -> Unfolding:
    kept = reachable(whole.size, *whole.links(), [whole.initial])
    number = np.append(np.cumsum(kept) - 1, -1)
    edges = kept[whole.source]
    return Unfolding(
        whole.state[kept],
        whole.frame[kept],
        whole.role[kept],
        number[whole.inner[kept]],
        number[whole.source[edges]],
        number[whole.target[edges]],
        whole.event[edges],
        whole.frame_clock,
        whole.frame_parent,
        int(number[whole.initial]),
    )


# A stack is the clocks of the open periods, outermost first. ~clock stands for a dropped one.
_Stack = tuple[int, ...]


class _NestedSearch:
    """A breadth-first search over pairs of a stack and a state."""

    def __init__(
        self,
        process: Process,
        running: Ints,
        held: dict[int, set[int]],
        active: Bools,
        stops: Bools,
    ) -> None:
        self.process = process
        self.running: list[int] = running.tolist()
        self.held = held
        self.active = active
        self.stops = stops
        self.numbers: dict[tuple[_Stack, int], int] = {}
        self.nodes: list[tuple[_Stack, int]] = []
        self.frames: dict[_Stack, int] = {(): 0}

    def unfolding(self) -> Unfolding:
        process = self.process
        initial = self._node((), process.initial)
        offsets, active = process.offsets.tolist(), self.active.tolist()
        targets, events = process.target.tolist(), process.event.tolist()
        ended = [{event.clock, *event.restarts} for event in process.events]
        rows, edges = [], []
        for node, (stack, state) in enumerate(self.nodes):  # the list grows meanwhile
            path = tuple(max(clock, ~clock) for clock in stack)
            role, inner = self._role(stack, state), -1
            if role == ENTRY:
                inner = self._node(self._pushed(stack, path, state), state)
            elif role != SINK:
                for edge in range(offsets[state], offsets[state + 1]):
                    if active[edge]:
                        survivors = self._survivors(stack, ended[events[edge]], targets[edge])
                        edges.append((node, self._node(survivors, targets[edge]), events[edge]))
            rows.append((state, self.frames.setdefault(path, len(self.frames)), role, inner))
        state_of, frame_of, role_of, inner_of = np.array(rows).T
        source, target, event = np.array(edges, dtype=np.intp).reshape(-1, 3).T
        clocks = np.array([path[-1] if path else NO_CLOCK for path in self.frames])
        parents = np.array([self.frames[path[:-1]] if path else -1 for path in self.frames])
        return Unfolding(
            state_of, frame_of, role_of, inner_of, source, target, event, clocks, parents, initial
        )

    def _node(self, stack: _Stack, state: int) -> int:
        key = ((), -1) if self.stops[state] else (stack, state)
        if key not in self.numbers:
            if len(self.nodes) >= MOST_NESTED_NODES:
                raise NotRegenerative(
                    f"its suspensions unfold into more than {MOST_NESTED_NODES:,} states"
                )
            self.numbers[key] = len(self.nodes)
            self.nodes.append(key)
        return self.numbers[key]

    def _role(self, stack: _Stack, state: int) -> int:
        if state < 0:
            return SINK
        clock = self.running[state]
        if clock == NO_CLOCK:
            return FREE
        if clock not in stack:
            return ENTRY
        if clock != stack[-1]:
            raise self._not_nested(state, "resumes", stack[-1], "which began later, is suspended")
        return RUNNING

    def _pushed(self, stack: _Stack, path: _Stack, state: int) -> _Stack:
        clock = self.running[state]
        if path.count(clock) >= 2:
            raise self._not_nested(
                state, "starts again", stack[-1], "which outlived it, is suspended"
            )
        return (*stack, clock)

    def _survivors(self, stack: _Stack, ended: set[int], state: int) -> _Stack:
        held, running = self.held.get(state, ()), self.running[state]
        kept = [
            ~clock
            if clock >= 0 and (clock in ended or (clock != running and clock not in held))
            else clock
            for clock in stack
        ]
        while kept and kept[-1] < 0:
            kept.pop()
        return tuple(kept)

    def _not_nested(self, state: int, does: str, other: int, how: str) -> NotRegenerative:
        clocks = self.process.clocks
        return NotRegenerative(
            f"suspensions are not nested: in state {self.process.names.name(state)}, "
            f"'{clocks[self.running[state]].name}' {does} while '{clocks[other].name}', {how}"
        )
