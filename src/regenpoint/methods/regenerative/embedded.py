"""The chain embedded at the regeneration states, and what it gives for the whole process."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from regenpoint.methods.regenerative.blocks import Block, find_blocks
from regenpoint.methods.regenerative.periods import PeriodKernel, solve_period, spread
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.graph import closed_classes
from regenpoint.numerics.semi_markov import MOST_DENSE_NODES, SemiMarkovChain, sum_by
from regenpoint.process.process import NO_CLOCK, Process
from regenpoint.process.unfolding import ENTRY, SINK, Unfolding
from regenpoint.process.values import Values

_MOST_NUMBERS = 4_000_000  # in the working arrays of one slice of a batch


class EmbeddedChain:
    """The structure of the solution, which serves every batch of values with the same support."""

    def __init__(self, process: Process, unfolding: Unfolding) -> None:
        self.unfolding = unfolding
        self.state_count, self.event_count = process.size, len(process.events)
        self.by_clock = process.event_clock != NO_CLOCK
        self.blocks = find_blocks(unfolding, self.by_clock)
        is_outer = unfolding.stack == 0
        self.nodes = np.flatnonzero(is_outer)
        self.position = np.cumsum(is_outer, dtype=np.int32) - 1
        self.outer_blocks = [block for block in self.blocks if is_outer[block.entries[0]]]
        self.outer_edges = np.flatnonzero(is_outer[unfolding.source])
        self.node_classes = closed_classes(unfolding.size, *unfolding.links())
        self.sink = unfolding.role[self.nodes] == SINK

    def slices(self, points: Ints) -> Iterator[Ints]:
        """The points in groups that are small enough to solve together."""
        step = 1
        if len(self.nodes) < MOST_DENSE_NODES and not any(b.is_large for b in self.blocks):
            widths = [len(self.nodes), *(len(b.nodes) + len(b.exits) for b in self.blocks)]
            numbers = sum(width * width for width in widths) + len(self.unfolding.source)
            step = max(1, min(2000, _MOST_NUMBERS // numbers))
        return (points[first : first + step] for first in range(0, len(points), step))

    def long_run(self, values: Values) -> tuple[Floats, Floats, Floats]:
        """By point: the share of time in each state, each event's frequency, a relative error."""
        periods = self._periods(values)
        chain, rates, duration, error = self._chain(values, periods)
        weights = np.zeros((values.size, self.unfolding.size))
        weights[:, self.nodes], chain_error = chain.long_run(rates, duration)
        completions = np.zeros_like(weights)
        for block in reversed(self.blocks):
            spread(block, periods[block], weights, completions)
        occupancy, chances = self._gathered(weights, completions)
        return occupancy, chances * values.weights, error + chain_error

    def time_to_failure(self, values: Values) -> tuple[Floats, Floats]:
        """By point, the mean time to the sink and a relative error."""
        if not self.surely_fails:
            return np.full(values.size, np.inf), np.zeros(values.size)
        chain, rates, duration, error = self._chain(values, self._periods(values))
        time, chain_error = chain.time_to(self.sink, rates, duration)
        return time, error + chain_error

    @property
    def surely_fails(self) -> bool:
        return bool(self.sink[self.node_classes[self.nodes] >= 0].all())

    @cached_property
    def recurrent(self) -> tuple[Floats, Floats]:
        """Positive for the states that are visited for ever, and for the events that recur."""
        visited = (self.node_classes >= 0)[None].astype(float)
        return self._gathered(visited, visited)

    def _gathered(self, weights: Floats, completions: Floats) -> tuple[Floats, Floats]:
        """Node weights summed by state, and by event what its weight is to be multiplied by."""
        unfolding = self.unfolding
        lasts = unfolding.role != ENTRY
        source = unfolding.source
        chances = np.where(
            self.by_clock[unfolding.event], completions[:, source], weights[:, source]
        )
        return (
            sum_by(unfolding.state[lasts], weights[:, lasts], self.state_count),
            sum_by(unfolding.event, chances, self.event_count),
        )

    def _periods(self, values: Values) -> dict[Block, PeriodKernel]:
        periods: dict[Block, PeriodKernel] = {}
        for block in self.blocks:
            periods[block] = solve_period(block, values.weights, values.laws[block.clock], periods)
        return periods

    def _chain(
        self, values: Values, periods: dict[Block, PeriodKernel]
    ) -> tuple[SemiMarkovChain, Floats, Floats, Floats]:
        """The chain with its rates, durations and error, but for blocks that have no period."""
        unfolding, edges, position = self.unfolding, self.outer_edges, self.position
        source, target = [position[unfolding.source[edges]]], [position[unfolding.target[edges]]]
        rates = [values.weights[:, unfolding.event[edges]]]
        duration, error = np.ones((values.size, len(self.nodes))), np.zeros(values.size)
        for block in filter(periods.__contains__, self.outer_blocks):
            period = periods[block]
            entry, exit, probability = period.kernel
            source.append(position[block.entries][entry])
            target.append(position[block.exits][exit])
            rates.append(probability)
            duration[:, position[block.entries]] = period.duration
            error = np.maximum(error, period.error)
        chain = SemiMarkovChain(
            np.concatenate(source),
            np.concatenate(target),
            int(position[unfolding.initial]),
            self.node_classes[self.nodes],
        )
        return chain, np.hstack(rates), duration, error
