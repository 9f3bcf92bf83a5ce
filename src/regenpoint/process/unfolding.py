"""The graph of the extended states that a process can reach, as arrays.

A *node* is an extended state (see ``clock_stacks``). Clock stacks are numbered, and stack 0 is the
empty one: its nodes are the regeneration states. Each node has a role:

    FREE      no clock runs; the node is left at constant rates
    ENTRY     a clock starts afresh; this takes no time and leads to the node ``inner``
    RUNNING   the last clock of the stack runs
    SINK      any failed state, when the unfolding stops at the first failure

Only FREE and RUNNING nodes have edges, and an edge keeps its stack or leads to a shorter one.
"""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from regenpoint.numerics.arrays import Bools, Ints
from regenpoint.numerics.graph import reachable
from regenpoint.process.clock_stacks import ClockStacks, NotRegenerative, Stack
from regenpoint.process.process import NO_CLOCK, Process

FREE, ENTRY, RUNNING, SINK = range(4)
MOST_NESTED_NODES = 1_000_000
_MOST_CACHED = 16


@dataclass(frozen=True, eq=False)
class Unfolding:
    """Every node can be reached from node ``initial``. A stack comes after its parent."""

    state: Ints  # by node; -1 for the sink
    stack: Ints
    role: Ints
    inner: Ints  # -1 unless the role is ENTRY
    source: Ints  # by edge
    target: Ints
    event: Ints
    stack_clock: Ints  # by stack
    stack_parent: Ints
    initial: int

    @property
    def size(self) -> int:
        return len(self.state)

    def links(self) -> tuple[Ints, Ints]:
        """The two ends of every edge, and of the step from each entry to its inner node."""
        entries = np.flatnonzero(self.role == ENTRY)
        return np.append(self.source, entries), np.append(self.target, self.inner[entries])

    def regeneration_states(self) -> Ints:
        return np.sort(self.state[(self.stack == 0) & (self.role != SINK)])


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
    stacks = ClockStacks(process, possible, until_failure=until_failure)
    several = np.array([len(clocks.running) > 1 for clocks in process.clock_sets])
    for state in np.flatnonzero(several[process.clock_set] & stacks.live)[:1].tolist():
        stacks.only_running(state)  # refuses it
    if stacks.resumable:
        return _nested_unfolding(stacks)
    first_running = [(*clocks.running, NO_CLOCK)[0] for clocks in process.clock_sets]
    running = np.where(stacks.live, np.array(first_running)[process.clock_set], NO_CLOCK)
    return _flat_unfolding(process, running, stacks.active, stacks.stops)


def _flat_unfolding(process: Process, running: Ints, active: Bools, stops: Bools) -> Unfolding:
    """With no suspensions, state s has node s in stack 0 and node n + s in its clock's stack."""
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
        stack=np.concatenate([np.zeros_like(running), running + 1, [0]]),
        role=np.concatenate([np.where(running < 0, FREE, ENTRY), np.full(size, RUNNING), [SINK]]),
        inner=np.concatenate([np.where(running < 0, -1, size + states), np.full(size + 1, -1)]),
        source=np.where(clock < 0, source, size + source),
        target=np.where(continues, size + target, outer[target]),
        event=event,
        stack_clock=np.arange(-1, len(process.clocks)),
        stack_parent=np.array([-1, *(0 for _ in process.clocks)]),
        initial=int(outer[process.initial]),
    )
    return _reachable_part(whole)


def _reachable_part(whole: Unfolding) -> Unfolding:
    kept = reachable(whole.size, *whole.links(), [whole.initial])
    number = np.append(np.cumsum(kept) - 1, -1)
    edges = kept[whole.source]
    return Unfolding(
        whole.state[kept],
        whole.stack[kept],
        whole.role[kept],
        number[whole.inner[kept]],
        number[whole.source[edges]],
        number[whole.target[edges]],
        whole.event[edges],
        whole.stack_clock,
        whole.stack_parent,
        int(number[whole.initial]),
    )


def _nested_unfolding(stacks: ClockStacks) -> Unfolding:
    """A breadth-first search over extended states."""
    stops = stacks.stops.tolist()
    nodes: list[tuple[int, Stack]] = []
    numbers: dict[tuple[int, Stack], int] = {}
    paths: dict[Stack, int] = {(): 0}  # the stacks, with dropped clocks as if they were kept

    def number(state: int, stack: Stack) -> int:
        key = (-1, ()) if stops[state] else (state, stack)
        if key not in numbers:
            if len(nodes) >= MOST_NESTED_NODES:
                raise NotRegenerative(
                    f"its suspensions unfold into more than {MOST_NESTED_NODES:,} states"
                )
            numbers[key] = len(nodes)
            nodes.append(key)
        return numbers[key]

    initial = number(stacks.process.initial, ())
    rows, edges = [], []
    for node, (state, stack) in enumerate(nodes):  # the list grows meanwhile
        role, inner = SINK, -1
        if state >= 0 and (opened := stacks.opened(state, stack)) != stack:
            role, inner = ENTRY, number(state, opened)
        elif state >= 0:
            role = RUNNING if stacks.running(state) else FREE
            edges += [(node, number(*to), event) for event, to in stacks.moves(state, stack)]
        path = tuple(max(clock, ~clock) for clock in stack)
        rows.append((state, paths.setdefault(path, len(paths)), role, inner))
    state_of, stack_of, role_of, inner_of = np.array(rows).T
    source, target, event = np.array(edges, dtype=np.intp).reshape(-1, 3).T
    clocks = np.array([path[-1] if path else NO_CLOCK for path in paths])
    parents = np.array([paths[path[:-1]] if path else -1 for path in paths])
    return Unfolding(
        state_of, stack_of, role_of, inner_of, source, target, event, clocks, parents, initial
    )
