"""A listed process at one point, laid out for the inner loop."""

from __future__ import annotations

import random
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, eye_array
from scipy.sparse.linalg import spsolve

from regenpoint.methods.simulation import process_kernel
from regenpoint.methods.simulation.draws import has_full_support, law_table
from regenpoint.methods.simulation.engine import (
    HAS_FAILED,
    KEY,
    MACROSTATE,
    NO_STATE,
    OWN_FLOATS,
    OWN_INTEGERS,
    SAME_INSTANT,
    Classification,
    Counters,
    Engine,
    Observations,
    Replication,
    Sparse,
    StoppingRule,
)
from regenpoint.methods.simulation.intervals import UNSEEN
from regenpoint.methods.simulation.process_kernel import NOT_BEGUN
from regenpoint.methods.simulation.process_tables import process_tables
from regenpoint.methods.simulation.zones import possible_transitions, support
from regenpoint.numerics import graph
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.process.process import Process
from regenpoint.process.values import bind, start_vector

_MOST_SOLVED_STATES = 1000


class ProcessEngine(Engine):
    """Over a grid of times, states that earn alike are counted together unless ``by_state``.

    A process with an initial distribution serves only for runs from time 0, which draw from it.
    """

    listed = True

    def __init__(self, process: Process, point: Mapping[str, float], by_state: bool) -> None:
        weights, laws = bind(process, point).point()
        self.laws = tuple(laws)
        self.terms = (*process.rewards_by_state, *process.rewards_by_event)
        self._by_state = by_state
        self._status = process.status
        self._state_rewards = np.column_stack([*process.rewards_by_state.values()]).astype(float)
        self._event_rewards = np.column_stack([*process.rewards_by_event.values()]).astype(float)
        self._weights = weights
        self._table = law_table(laws)
        self._supports = np.array([support(law) for law in laws]).reshape(-1, 2)
        self._tables, arcs = process_tables(process, weights, start_vector(process, point))
        self._possible = possible_transitions(process, weights, self._supports)[arcs]
        self.calendars = tuple(
            float(self._means[clock]) * ticks for clock, ticks in self._calendar_cycles.items()
        )

    def new_replication(self, key: int, macrostate: int) -> Replication:
        size, starts = len(self.laws), self._tables.starts
        if len(starts) > 1:
            share = random.Random(key).random()
            macrostate = starts[np.searchsorted(self._tables.start_shares, share)]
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
        arcs = macrostates[self._source] & self._possible
        by_event = self._event_rewards[np.unique(self._tables.event[arcs])]
        most = np.append(by_time.max(axis=0), by_event.max(axis=0, initial=0))
        return np.append(by_time.min(axis=0), np.zeros(by_event.shape[1])), most

    def seldom_seen(self, sojourn: Floats) -> Bools:
        seldom: Bools = (sojourn == 0) | (sojourn < UNSEEN * self._holding_times)
        return seldom

    def mean_stays(self, scope: Bools) -> Floats:
        """As if every law were exponential. In a large scope, only the stay in the state itself."""
        source, target, size = self._source, self._tables.target, len(scope)
        inside = scope & graph.reachable(size, target, source, np.flatnonzero(~scope))
        stays: Floats = np.where(scope, self._holding_times, 0.0)
        if 1 < (count := int(inside.sum())) <= _MOST_SOLVED_STATES:
            moves = inside[source] & inside[target] & (source != target)
            index, origins = np.cumsum(inside) - 1, source[moves]
            chances = self._pace[moves] * self._holding_times[origins]
            jumps = csc_array((chances, (index[origins], index[target[moves]])), (count, count))
            # The shift keeps the matrix regular where a way out is lost in rounding.
            stays[inside] = spsolve((1 + 1e-14) * eye_array(count) - jumps, stays[inside])
        return stays

    def longest_stay(self, unseen: Bools, draws: Floats) -> float:
        return float(self.mean_stays(unseen).max()) if unseen.any() else 0.0

    def delayed(self, key: int, delays: Floats) -> Replication:
        replication = self.new_replication(key, self.classification.initial)
        clocks = np.array(list(self._calendar_cycles))
        left = np.where(delays > 0, delays, self.calendars)
        replication.floats[OWN_FLOATS + clocks] = left
        replication.floats[OWN_FLOATS + len(self.laws) + clocks] = SAME_INSTANT * np.array(
            self.calendars
        )
        return replication

    def slowest_clock(self, macrostates: Bools) -> float:
        clocks = self._tables.holds[np.unique(self._tables.clock_set[macrostates])].any(axis=0)
        return float(self._means[:-1][clocks].max(initial=0))

    @cached_property
    def classification(self) -> Classification:
        tables, size = self._tables, len(self._status)
        source, target = self._source[self._possible], tables.target[self._possible]
        sure = self._sure_transitions()[self._possible]
        start = tables.starts
        reachable = graph.reachable(size, source, target, start)
        working = ~tables.is_failed[source]
        safe = ~graph.reachable(size, target, source, np.flatnonzero(tables.is_failed))
        both = working & sure
        closed = np.where(reachable, graph.closed_classes(size, source, target), NO_STATE)
        settling = graph.reachable(size, target[sure], source[sure], np.flatnonzero(closed >= 0))
        return Classification(
            initial=int(start[0]),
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
        fired_by = self._tables.fired_by
        bounded = np.array([*(not has_full_support(law) for law in self.laws), False])
        racing = bounded[fired_by] & self._possible
        rivals = np.unique(np.column_stack([self._source, fired_by])[racing], axis=0)[:, 0]
        races = np.bincount(rivals, minlength=len(self._status))[self._source] > 1
        sure: Bools = self._possible & ~(races & racing)
        return sure

    @cached_property
    def _calendar_cycles(self) -> dict[int, int]:
        """The fixed clocks that run for ever undisturbed, and the ticks in which states repeat."""
        tables, fixed = self._tables, np.flatnonzero(np.ptp(self._supports, axis=1) == 0)
        if len(fixed) < 2:
            return {}
        classes = self.classification.closed_class
        arcs = classes[self._source] >= 0
        source, target, fired_by = self._source[arcs], tables.target[arcs], tables.fired_by[arcs]
        if (classes[source] != classes[target]).any():  # a delay could open a way out
            return {}
        held = tables.sets[np.unique(tables.clock_set[source])]
        restart_set = tables.restart_set[tables.event[arcs]]
        return {
            clock: graph.period(len(self._status), source, target, fired_by == clock)
            for clock in fixed.tolist()
            if (fired_by == clock).any()
            and all(clock in tables.members[first:running] for first, running, _ in held)
            and not tables.restarts[restart_set[fired_by != clock], clock].any()
        }

    @cached_property
    def _holding_times(self) -> Floats:
        """The mean time until another state is entered, as in ``_pace``. 0 if none ever is."""
        leaves = self._source != self._tables.target
        pace = np.bincount(self._source, self._pace * leaves, len(self._status))
        times: Floats = 1 / np.where(pace > 0, pace, np.inf)
        return times

    @cached_property
    def _source(self) -> Ints:
        return np.repeat(
            np.arange(len(self._status), dtype=np.int32), np.diff(self._tables.offsets)
        )

    @cached_property
    def _means(self) -> Floats:
        """Of each clock, and last a 1 for the transitions that no clock fires."""
        return np.array([*(law.typical for law in self.laws), 1.0])

    @cached_property
    def _pace(self) -> Floats:
        """The rate of each transition, if every law were exponential."""
        pace: Floats = self._weights[self._tables.event] / self._means[self._tables.fired_by]
        return pace * self._possible

    @cached_property
    def _alike(self) -> tuple[Ints, Ints]:
        """One state for each distinct row of rewards, and each state's row."""
        _, states, column = np.unique(
            self._state_rewards, axis=0, return_index=True, return_inverse=True
        )
        return states, column.ravel().astype(np.int32)
