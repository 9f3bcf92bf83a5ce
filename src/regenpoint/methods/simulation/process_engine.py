"""A listed process at one point, laid out for the inner loop."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from regenpoint.methods.simulation import process_kernel
from regenpoint.methods.simulation.draws import has_full_support, law_table
from regenpoint.methods.simulation.engine import (
    HAS_FAILED,
    KEY,
    NOWHERE,
    OWN_CLOCKS,
    OWN_MARKS,
    SLOT,
    Counters,
    Engine,
    Lane,
    Order,
    Outlook,
    Sparse,
    Tally,
)
from regenpoint.methods.simulation.process_kernel import NOT_BEGUN, Chain
from regenpoint.numerics import graph
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.numerics.distributions import Distribution
from regenpoint.process.process import FAILED, NO_CLOCK, Process


class ProcessEngine(Engine):
    """Over a grid of times, states that earn alike are counted together unless ``by_state``."""

    listed = True

    def __init__(
        self, process: Process, weights: Floats, laws: Sequence[Distribution], by_state: bool
    ) -> None:
        self.laws = tuple(laws)
        self.terms = (*process.rewards_by_state, *process.rewards_by_event)
        self._by_state = by_state
        self._status = process.status
        self._state_rewards = np.column_stack([*process.rewards_by_state.values()]).astype(float)
        self._event_rewards = np.column_stack([*process.rewards_by_event.values()]).astype(float)
        self._weights = weights
        self._table = law_table(laws)
        self._chain = _chain(process, weights)

    def new_lane(self, key: int, slot: int) -> Lane:
        size = len(self.laws)
        marks = np.zeros(OWN_MARKS + 2 * size, dtype=np.int64)
        marks[[KEY, SLOT, HAS_FAILED]] = key, slot, self._chain.is_failed[slot]
        clocks = np.zeros(OWN_CLOCKS + 2 * size)
        clocks[OWN_CLOCKS : OWN_CLOCKS + size] = NOT_BEGUN
        return Lane(marks, clocks)

    def advance(self, lane: Lane, order: Order) -> Tally:
        chain, cells, size = self._chain, len(order.times), len(self._status)
        states: Ints = np.arange(size)
        if order.repeats and not self._by_state:
            states, column = self._alike
            chain = chain._replace(column=column)
        counters = Counters(
            np.zeros((cells, len(states))),
            np.zeros((cells, len(self._event_rewards))),
            np.zeros((cells, len(states))),
            np.zeros(cells),
            np.zeros(size),
            np.zeros(size),
            np.zeros(len(self.laws)),
        )
        lane = Lane(lane.marks.copy(), lane.clocks.copy())
        outcome = process_kernel.advance(chain, self._table, lane, order, counters)
        visited = np.flatnonzero(counters.dwell.any(axis=0))
        dwell, slots = counters.dwell[:, visited], states[visited]
        # einsum, unlike BLAS, adds in an order that does not depend on the number of threads.
        sums = np.hstack(
            [
                dwell.sum(axis=1, keepdims=True),
                np.einsum("cs,st->ct", dwell, self._state_rewards[slots]),
                np.einsum("ce,et->ct", counters.counts, self._event_rewards),
            ]
        )
        cell, column = np.nonzero(counters.present)
        return Tally(
            lane,
            *outcome,
            sums,
            counters.failed,
            counters.draws,
            Sparse(slots, dwell.sum(axis=0)),
            Sparse(cell * size + states[column], counters.present[cell, column]),
            Sparse.of(counters.fresh),
            Sparse.of(counters.stopped),
        )

    def rewards(self, slots: Ints) -> Floats:
        counts = np.zeros((len(slots), self._event_rewards.shape[1]))
        return np.hstack([self._state_rewards[slots], counts])

    def reach(self, slots: Bools) -> tuple[Floats, Floats]:
        by_time = self._state_rewards[slots]
        by_event = self._event_rewards[np.unique(self._chain.event[slots[self._source]])]
        most = np.append(by_time.max(axis=0), by_event.max(axis=0, initial=0))
        return np.append(by_time.min(axis=0), np.zeros(by_event.shape[1])), most

    def longest_stay(self, unseen: Bools, draws: Floats) -> float:
        """The longest mean stay in one unseen state, or the quickest way out of them all."""
        if not unseen.any():
            return 0.0
        chain, source = self._chain, self._source
        ways_out = unseen[source] & ~unseen[chain.target]
        quickest = 1 / self._pace[ways_out].max() if ways_out.any() else 0.0
        total_pace = np.bincount(source, self._pace, len(unseen))[unseen]
        return float(max(quickest, 1 / total_pace[total_pace > 0].min(initial=np.inf)))

    def slowest_clock(self, slots: Bools) -> float:
        clocks = self._chain.holds[np.unique(self._chain.clock_set[slots])].any(axis=0)
        return float(self._means[:-1][clocks].max(initial=0))

    @cached_property
    def outlook(self) -> Outlook:
        chain, size = self._chain, len(self._status)
        source, target, sure = self._source, chain.target, self._sure_transitions()
        start = [chain.initial]
        reachable = graph.reachable(size, source, target, start)
        working = ~chain.is_failed[source]
        safe = ~graph.reachable(size, target, source, np.flatnonzero(chain.is_failed))
        both = working & sure
        closed = np.where(reachable, graph.closed_classes(size, source, target), NOWHERE)
        settling = graph.reachable(size, target[sure], source[sure], np.flatnonzero(closed >= 0))
        return Outlook(
            initial=chain.initial,
            status=self._status,
            reachable=reachable,
            before_failure=graph.reachable(size, source[working], target[working], start),
            safe=safe,
            closed_class=closed,
            absorbing=np.diff(chain.offsets) == 0,
            may_never_fail=bool(
                safe[graph.reachable(size, source[both], target[both], start)].any()
            ),
            surely_settles=bool(settling[reachable].all()),
        )

    def _sure_transitions(self) -> Bools:
        """A clock with a bounded law may always lose its race, or always win it."""
        chain = self._chain
        bounded = np.array([*(not has_full_support(law) for law in self.laws), False])
        so_far = np.cumsum(np.append(0, bounded[chain.members]))
        bounded_rivals = so_far[chain.sets[:, 1]] - so_far[chain.sets[:, 0]]
        races = bounded_rivals[chain.clock_set[self._source]] > 1
        doubtful: Bools = races & bounded[chain.fired_by]
        return ~doubtful

    @cached_property
    def _source(self) -> Ints:
        return np.repeat(np.arange(len(self._status), dtype=np.int32), np.diff(self._chain.offsets))

    @cached_property
    def _means(self) -> Floats:
        """Of each clock, and last a 1 for the transitions that no clock fires."""
        return np.array([*(law.mean for law in self.laws), 1.0])

    @cached_property
    def _pace(self) -> Floats:
        """The rate of each transition, if every law were exponential."""
        pace: Floats = self._weights[self._chain.event] / self._means[self._chain.fired_by]
        return pace

    @cached_property
    def _alike(self) -> tuple[Ints, Ints]:
        """One state for each distinct row of rewards, and each state's row."""
        _, states, column = np.unique(
            self._state_rewards, axis=0, return_index=True, return_inverse=True
        )
        return states, column.ravel().astype(np.int32)


def _chain(process: Process, weights: Floats) -> Chain:
    arcs = np.flatnonzero(weights[process.event] > 0)
    fired_by = process.event_clock[process.event[arcs]]
    order = np.lexsort((fired_by, process.source[arcs]))
    arcs, fired_by = arcs[order], fired_by[order]
    source, event = process.source[arcs], process.event[arcs]
    weight = weights[event]
    race = source.astype(np.int64) * (len(process.clocks) + 1) + fired_by
    with np.errstate(divide="ignore", over="ignore"):
        mean_wait = 1 / np.bincount(source, weight * (fired_by == NO_CLOCK), process.size)
    held = [(*sorted(s.running), *s.suspended) for s in process.clock_sets]
    starts = np.cumsum([0, *map(len, held)])
    running_ends = starts[:-1] + [len(s.running) for s in process.clock_sets]
    restart_sets: dict[frozenset[int], int] = {}
    restart_set = [restart_sets.setdefault(e.restarts, len(restart_sets)) for e in process.events]
    return Chain(
        initial=int(process.initial),
        mean_wait=mean_wait,
        is_failed=process.status == FAILED,
        column=np.arange(process.size, dtype=np.int32),
        clock_set=process.clock_set.astype(np.int32),
        offsets=np.searchsorted(source, np.arange(process.size + 1)).astype(np.int64),
        fired_by=fired_by.astype(np.int32),
        cumulative=_cumulative_shares(race, weight),
        target=process.target[arcs].astype(np.int32),
        event=event.astype(np.int32),
        sets=np.column_stack([starts[:-1], running_ends, starts[1:]]).astype(np.int32),
        members=np.array([clock for clocks in held for clock in clocks], dtype=np.int32),
        holds=_membership(held, len(process.clocks)),
        restart_set=np.array(restart_set, dtype=np.int32),
        restarts=_membership([tuple(clocks) for clocks in restart_sets], len(process.clocks)),
    )


def _cumulative_shares(race: Ints, weight: Floats) -> Floats:
    """Running sums within each race, ending at exactly 1. One long sum would drown small rates."""
    starts = np.flatnonzero(np.diff(race, prepend=-2))
    lengths = np.diff(starts, append=len(race))
    shares = np.empty(len(race))
    for length in np.unique(lengths):
        block = starts[lengths == length, None] + np.arange(length)
        sums = np.cumsum(weight[block], axis=1)
        shares[block] = sums / sums[:, -1:]
    return shares


def _membership(sets: Sequence[tuple[int, ...]], size: int) -> Bools:
    table = np.zeros((len(sets), size), dtype=bool)
    for row, members in enumerate(sets):
        table[row, list(members)] = True
    return table
