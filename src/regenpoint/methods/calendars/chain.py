"""A Markov chain on a timetable: every general activity is a calendar clock.

Within a slot of length d the shares are multiplied by exp(Qd), and at its end by the matrix of its
jumps. The starts of the common period are regeneration points, and the product over its slots is
the kernel of the embedded chain. Nothing is subtracted, so small probabilities keep their digits.
The cost is three products of dense matrices for each slot.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cache, cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from regenpoint.errors import SolverError
from regenpoint.methods.curves import CurveRequest, Curves
from regenpoint.methods.method import Task
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.laplace.delays import SAME_INSTANT
from regenpoint.numerics.semi_markov import SemiMarkovChain, sum_by
from regenpoint.numerics.squaring import doubled_and_rescaled, repeat
from regenpoint.numerics.transient.evolution import Evolution
from regenpoint.process.process import FAILED
from regenpoint.process.timetable import Slot, StateSpace, Timetable, Transitions

_MOST_PRODUCTS, _MOST_STORED = 2e10, 4e7  # multiplications, and numbers
_MOST_DENSE = 100
_ROUNDING = 1e-15  # relative, in one slot
_SLOTS_AT_A_TIME = 1024


class CalendarPassage(NamedTuple):
    """Through some slots, for each row of starting shares."""

    shares: Floats  # at the end, by extended state and then the sink
    occupancy: Floats  # the time in each state
    counts: Floats  # of each event


class SlotMatrices:
    """At one point. With ``until_failure``, all failed states are one sink, the last index."""

    def __init__(self, task: Task, point: int, until_failure: bool, large: bool = False) -> None:
        self.process, self.check_cancel = task.process, task.options.check_cancel
        self.weights = np.append(task.values.weights[point], 1.0)  # the last is that of NO_EVENT
        self.stops = (task.process.status == FAILED) & until_failure
        self.evolution = cache(lambda own: Evolution(self._matrix(own.moves, own, own), large))
        self.jumps = cache(self._jumps)

    def _jumps(self, slot: Slot) -> Any:
        matrix = self._matrix(slot.jumps, slot.space, slot.next_space)
        return matrix.toarray() if matrix.shape[0] <= _MOST_DENSE else matrix

    def _matrix(self, transitions: Transitions, space: StateSpace, later: StateSpace) -> csr_array:
        source, target, event = transitions
        sinks = len(space.states), len(later.states)
        target = np.where(self.stops[later.states[target]], sinks[1], target)
        places = np.append(source, sinks[0]), np.append(target, sinks[1])
        return csr_array((np.append(self.weights[event], 1), places), (sinks[0] + 1, sinks[1] + 1))


def is_small(table: Timetable) -> bool:
    """Whether ``CalendarChain`` can take it."""
    lengths = _lengths_by_space(table)
    sizes = {space: float(len(space.states)) for space in lengths}
    products = sum(3 * sizes[slot.space] ** 3 for slot in table.slots)
    products += sum(40 * size**3 for size in sizes.values())
    stored = sum(2 * len(lengths[space]) * size**2 for space, size in sizes.items())
    return products <= _MOST_PRODUCTS and stored <= _MOST_STORED


class CalendarChain:
    def __init__(self, table: Timetable, matrices: SlotMatrices) -> None:
        self.table, self._matrices, self._process = table, matrices, matrices.process

    def long_run(self) -> tuple[Floats, Floats, float]:
        """The share of time in each state, the frequency of each event, and a relative error."""
        chain, rates = self._embedded
        duration = np.full((1, len(chain.classes)), self.table.period)
        visits, error = chain.long_run(rates, duration)
        period = self._period
        return visits[0, :-1] @ period.occupancy, visits[0, :-1] @ period.counts, float(error[0])

    def time_to_failure(self) -> tuple[float, float]:
        """The mean, and its relative error."""
        chain, rates = self._embedded
        duration = np.append(self._period.occupancy.sum(axis=1), self.lead_in.occupancy.sum())
        sink = np.arange(len(duration)) == len(duration) - 2
        time, error = chain.time_to(sink, rates, duration[None])
        return float(time[0]), float(error[0])

    def relaxation_time(self, skipped: int = 1) -> float:
        """How long the start is remembered, by the largest eigenvalue after the ``skipped``."""
        reached = self._embedded[0].classes[:-1] >= -1
        sizes = np.sort(np.abs(np.linalg.eigvals(self._period.shares[reached][:, reached])))
        next_largest = max(sizes[: len(sizes) - skipped], default=0.0)
        return self.table.period / max(-float(np.log(max(next_largest, 1e-16))), 1e-300)

    def regeneration_states(self) -> Ints:
        reached = self._embedded[0].classes[:-2] >= -1
        return np.unique(self.table.slots[self.table.lead_in].space.states[reached])

    @cached_property
    def lead_in(self) -> CalendarPassage:
        """From time 0 until the timetable begins to repeat, or is cut short."""
        return self._follow(self._start(), 0, self.table.lead_in)

    def curves(self, request: CurveRequest) -> Curves:
        """A time that is at a completion but for rounding is taken just after it."""
        table, times, first = self.table, request.times, self.table.lead_in
        edges = np.array([t / table.per_time for t in accumulate(table.lengths, initial=0)])
        nudge = 2 * SAME_INSTANT * times
        periods, within = np.zeros_like(times), times + nudge
        late = within >= edges[first]
        if late.any():
            periods[late], rest = np.divmod(within[late] - edges[first], table.period)
            within[late] = edges[first] + rest
        slots = np.minimum(np.searchsorted(edges, within, side="right"), len(table.slots)) - 1
        ages = np.maximum(within - nudge - edges[slots], 0.0)
        once = np.ones((int((~late).sum()), 1))
        parts = [self._at(once, self._start(), 0, slots[~late], ages[~late])]
        if late.any():
            period, shares = self._period, np.tile(self.lead_in.shares, (int(late.sum()), 1))
            shares, earned = repeat(
                period.shares, self._terms(period), shares, periods[late], doubled_and_rescaled
            )
            basis = np.eye(shares.shape[1])
            chances, totals = self._at(shares, basis, first, slots[late], ages[late])
            parts.append((chances, totals + earned + self._terms(self.lead_in)))
        chances, totals = (np.vstack(own) for own in zip(*parts, strict=True))
        if request.until_failure:
            values = np.column_stack([chances[:, :-1].sum(axis=1), chances[:, -1]])
        else:
            up = np.array(list(self._process.rewards_by_state.values())[:2], dtype=float).T
            each = chances[:, : request.states * self._process.size]
            values = np.hstack([chances[:, :-1] @ up, totals, each])
        errors = values * _ROUNDING * (1000 + len(table.slots))
        return Curves(values, errors, np.zeros((len(times), 1), dtype=bool))

    def _at(
        self, mixtures: Floats, basis: Floats, first: int, slots: Ints, ages: Floats
    ) -> tuple[Floats, Floats]:
        """The chance of each state and of the sink, and the totals, at an age within each slot.

        Each time starts slot ``first`` with its own mixture of the rows of the ``basis``.
        """
        width = len(self._process.rewards_by_state) + len(self._process.rewards_by_event)
        chances, totals = (np.zeros((len(slots), n)) for n in (self._process.size + 1, width))
        earned = np.zeros((len(basis), width))
        waiting: dict[StateSpace, list[tuple[Ints, Floats]]] = defaultdict(list)
        for slot in np.unique(slots).tolist():
            passage, own = self._follow(basis, first, slot), np.flatnonzero(slots == slot)
            basis, earned, first = passage.shares, earned + self._terms(passage), slot
            totals[own] = mixtures[own] @ earned
            waiting[self.table.slots[slot].space].append((own, mixtures[own] @ basis))
        for space, groups in waiting.items():
            own, starts = (np.concatenate(part) for part in zip(*groups, strict=True))
            shares, spent = self._matrices.evolution(space).after(starts, ages[own])
            chances[own] = sum_by(
                np.append(space.states, self._process.size), shares, chances.shape[1]
            )
            totals[own] += self._terms(self._passage(shares, {space: spent}, {}))
        return chances, totals

    def _start(self) -> Floats:
        size = len(self.table.slots[0].space.states)
        place = size if self._matrices.stops[self._process.initial] else self.table.initial
        return np.eye(1, size + 1, place)

    @cached_property
    def _period(self) -> CalendarPassage:
        first = self.table.lead_in
        size = len(self.table.slots[first].space.states)
        return self._follow(np.eye(size + 1), first, len(self.table.slots))

    @cached_property
    def _embedded(self) -> tuple[SemiMarkovChain, Floats]:
        """The chain of the starts of periods and its probabilities. Time 0 is the last node."""
        kernel = np.vstack([self._period.shares, self.lead_in.shares])
        source, target = np.nonzero(kernel)
        chain = SemiMarkovChain.of(len(kernel), source, target, len(kernel) - 1)
        return chain, kernel[source, target][None]

    def _follow(self, shares: Floats, first: int, last: int) -> CalendarPassage:
        spent: dict[StateSpace, Floats] = {}
        ended: dict[Slot, Floats] = {}
        for index in range(first, last):
            if (index - first) % _SLOTS_AT_A_TIME == 0:
                self._matrices.check_cancel()
            slot, length = self.table.slots[index], self.table.lengths[index]
            if length:
                shares, times = self._through(slot.space, length, shares)
                spent[slot.space] = spent.get(slot.space, 0.0) + times
            ended[slot] = ended.get(slot, 0.0) + shares
            shares = shares @ self._matrices.jumps(slot)
        return self._passage(shares, spent, ended)

    def _through(self, space: StateSpace, length: int, shares: Floats) -> tuple[Floats, Floats]:
        ends, times = self._spans[space][length]
        return shares @ ends, shares @ times

    @cached_property
    def _spans(self) -> dict[StateSpace, dict[int, tuple[Floats, Floats]]]:
        if not is_small(self.table):
            raise SolverError("the states are too many to follow through these calendars")
        return {
            space: self._matrices.evolution(space).spans(sorted(own), self.table.per_time)
            for space, own in _lengths_by_space(self.table).items()
        }

    def _passage(
        self, shares: Floats, spent: dict[StateSpace, Floats], ended: dict[Slot, Floats]
    ) -> CalendarPassage:
        events = len(self._matrices.weights)
        occupancy, counts = (np.zeros((len(shares), n)) for n in (self._process.size, events))
        for space, times in spent.items():
            occupancy += sum_by(space.states, times[:, :-1], self._process.size)
        chances = [(s.moves, t) for s, t in spent.items()] + [
            (s.jumps, c) for s, c in ended.items()
        ]
        for (source, _, event), weights in chances:
            counts += sum_by(event % events, weights[:, source], events)
        return CalendarPassage(shares, occupancy, (counts * self._matrices.weights)[:, :-1])

    def _terms(self, passage: CalendarPassage) -> Floats:
        return np.transpose(list(self._process.terms(passage.occupancy, passage.counts).values()))


def _lengths_by_space(table: Timetable) -> dict[StateSpace, set[int]]:
    lengths = defaultdict(set)
    for slot, length in zip(table.slots, table.lengths, strict=True):
        lengths[slot.space].add(length)
    return lengths
