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
    MACROSTATE,
    NO_STATE,
    OWN_FLOATS,
    OWN_INTEGERS,
    Classification,
    Counters,
    Engine,
    Observations,
    Replication,
    Sparse,
    StoppingRule,
)
from regenpoint.methods.simulation.process_kernel import NOT_BEGUN, ProcessTables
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
        self._tables = _tables(process, weights)

    def new_replication(self, key: int, macrostate: int) -> Replication:
        size = len(self.laws)
        integers = np.zeros(OWN_INTEGERS + 2 * size, dtype=np.int64)
        integers[[KEY, MACROSTATE, HAS_FAILED]] = (
            key,
            macrostate,
            self._tables.is_failed[macrostate],
        )
        floats = np.zeros(OWN_FLOATS + 2 * size)
        floats[OWN_FLOATS : OWN_FLOATS + size] = NOT_BEGUN
        return Replication(integers, floats)

    def advance(self, replication: Replication, rule: StoppingRule) -> Observations:
        tables, cells, size = self._tables, len(rule.times), len(self._status)
        states: Ints = np.arange(size)
        if rule.repeats and not self._by_state:
            states, column = self._alike
            tables = tables._replace(column=column)
        counters = Counters(
            np.zeros((cells, len(states))),
            np.zeros((cells, len(self._event_rewards))),
            np.zeros((cells, len(states))),
            np.zeros(cells),
            np.zeros(size),
            np.zeros(size),
            np.zeros(len(self.laws)),
        )
        replication = Replication(replication.integers.copy(), replication.floats.copy())
        outcome = process_kernel.advance(tables, self._table, replication, rule, counters)
        visited = np.flatnonzero(counters.sojourn.any(axis=0))
        sojourn, macrostates = counters.sojourn[:, visited], states[visited]
        # einsum, unlike BLAS, adds in an order that does not depend on the number of threads.
        sums = np.hstack(
            [
                sojourn.sum(axis=1, keepdims=True),
                np.einsum("cs,st->ct", sojourn, self._state_rewards[macrostates]),
                np.einsum("ce,et->ct", counters.counts, self._event_rewards),
            ]
        )
        cell, column = np.nonzero(counters.present)
        return Observations(
            replication,
            *outcome,
            sums,
            counters.failed,
            counters.draws,
            Sparse(macrostates, sojourn.sum(axis=0)),
            Sparse(cell * size + states[column], counters.present[cell, column]),
            Sparse.of(counters.fresh),
            Sparse.of(counters.stopped),
        )

    def rewards(self, macrostates: Ints) -> Floats:
        counts = np.zeros((len(macrostates), self._event_rewards.shape[1]))
        return np.hstack([self._state_rewards[macrostates], counts])

    def reward_range(self, macrostates: Bools) -> tuple[Floats, Floats]:
        by_time = self._state_rewards[macrostates]
        by_event = self._event_rewards[np.unique(self._tables.event[macrostates[self._source]])]
        most = np.append(by_time.max(axis=0), by_event.max(axis=0, initial=0))
        return np.append(by_time.min(axis=0), np.zeros(by_event.shape[1])), most

    def longest_stay(self, unseen: Bools, draws: Floats) -> float:
        """The longest mean stay in one unseen state, or the quickest way out of them all."""
        if not unseen.any():
            return 0.0
        tables, source = self._tables, self._source
        ways_out = unseen[source] & ~unseen[tables.target]
        quickest = 1 / self._pace[ways_out].max() if ways_out.any() else 0.0
        total_pace = np.bincount(source, self._pace, len(unseen))[unseen]
        return float(max(quickest, 1 / total_pace[total_pace > 0].min(initial=np.inf)))

    def slowest_clock(self, macrostates: Bools) -> float:
        clocks = self._tables.holds[np.unique(self._tables.clock_set[macrostates])].any(axis=0)
        return float(self._means[:-1][clocks].max(initial=0))

    @cached_property
    def classification(self) -> Classification:
        tables, size = self._tables, len(self._status)
        source, target, sure = self._source, tables.target, self._sure_transitions()
        start = [tables.initial]
        reachable = graph.reachable(size, source, target, start)
        working = ~tables.is_failed[source]
        safe = ~graph.reachable(size, target, source, np.flatnonzero(tables.is_failed))
        both = working & sure
        closed = np.where(reachable, graph.closed_classes(size, source, target), NO_STATE)
        settling = graph.reachable(size, target[sure], source[sure], np.flatnonzero(closed >= 0))
        return Classification(
            initial=tables.initial,
            status=self._status,
            reachable=reachable,
            before_failure=graph.reachable(size, source[working], target[working], start),
            safe=safe,
            closed_class=closed,
            absorbing=np.diff(tables.offsets) == 0,
            may_never_fail=bool(
                safe[graph.reachable(size, source[both], target[both], start)].any()
            ),
            surely_settles=bool(settling[reachable].all()),
        )

    def _sure_transitions(self) -> Bools:
        """A clock with a bounded law may always lose its race, or always win it."""
        tables = self._tables
        bounded = np.array([*(not has_full_support(law) for law in self.laws), False])
        so_far = np.cumsum(np.append(0, bounded[tables.members]))
        bounded_rivals = so_far[tables.sets[:, 1]] - so_far[tables.sets[:, 0]]
        races = bounded_rivals[tables.clock_set[self._source]] > 1
        doubtful: Bools = races & bounded[tables.fired_by]
        return ~doubtful

    @cached_property
    def _source(self) -> Ints:
        return np.repeat(
            np.arange(len(self._status), dtype=np.int32), np.diff(self._tables.offsets)
        )

    @cached_property
    def _means(self) -> Floats:
        """Of each clock, and last a 1 for the transitions that no clock fires."""
        return np.array([*(law.mean for law in self.laws), 1.0])

    @cached_property
    def _pace(self) -> Floats:
        """The rate of each transition, if every law were exponential."""
        pace: Floats = self._weights[self._tables.event] / self._means[self._tables.fired_by]
        return pace

    @cached_property
    def _alike(self) -> tuple[Ints, Ints]:
        """One state for each distinct row of rewards, and each state's row."""
        _, states, column = np.unique(
            self._state_rewards, axis=0, return_index=True, return_inverse=True
        )
        return states, column.ravel().astype(np.int32)


def _tables(process: Process, weights: Floats) -> ProcessTables:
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
    return ProcessTables(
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
