"""Recognises a long queue with one general repair, whose kernel would be a full triangle."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_array

from regenpoint.errors import SolverError
from regenpoint.methods.answer import EXACT_TOLERANCE
from regenpoint.methods.regenerative.embedded import EmbeddedChain
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.numerics.semi_markov import sum_by
from regenpoint.numerics.subordinated.skip_free import SkipFreeChain
from regenpoint.process.process import FAILED, NO_CLOCK, Process, reachable_states
from regenpoint.process.unfolding import Unfolding
from regenpoint.process.values import Values


@dataclass(frozen=True, eq=False)
class Levels:
    """The states of a skip-free process in order. Its one clock always leads one level down."""

    states: Ints  # by level
    level: Ints  # by transition: where it starts
    step: Ints  # -1, 0 or 1
    event: Ints
    by_clock: Bools
    start: int
    failed: Ints  # levels

    def chain(self, values: Values, point: int) -> SkipFreeChain:
        weights, (law,) = values.point(point)
        rates = np.where(self.by_clock, 0.0, weights[self.event])
        steps = rates * (self.step == np.array([[1], [-1]]))
        up, down = sum_by(self.level, steps, len(self.states))
        return SkipFreeChain(up, down, law)


def find_levels(process: Process, possible: Bools) -> Levels | None:
    """The levels, if the process is skip-free when only the ``possible`` events happen."""
    if len(process.clocks) != 1 or any(clocks.suspended for clocks in process.clock_sets):
        return None
    seen = reachable_states(process, possible)
    edges = possible[process.event] & seen[process.source]
    source, target, event = process.source[edges], process.target[edges], process.event[edges]
    by_clock = process.event_clock[event] != NO_CLOCK
    moves = source != target
    shape = (process.size, process.size)
    graph = csr_array((np.ones(moves.sum()), (source[moves], target[moves])), shape=shape)
    ends = np.flatnonzero(np.diff(graph.indptr) == 1)
    if len(ends) != 2 or graph.nnz != 2 * seen.sum() - 2 or not by_clock.any():
        return None
    restarts = np.array([bool(one.restarts) for one in process.events])[event]
    for bottom in ends:
        states = csgraph.breadth_first_order(graph, bottom, return_predecessors=False)
        level = np.full(process.size, -2)
        level[states] = np.arange(len(states))
        step = level[target] - level[source]
        runs = np.isin(source, source[by_clock])
        proper = np.where(by_clock, step == -1, ~runs | ((step >= 0) & ~restarts))
        if len(states) == seen.sum() and (np.abs(step) <= 1).all() and proper.all():
            failed = np.flatnonzero(process.status[states] == FAILED)
            start = int(level[process.initial])
            return Levels(states, level[source], step, event, by_clock, start, failed)
    return None


class SkipFreeEmbeddedChain(EmbeddedChain):
    """Solves level by level, and falls back on the kernel if that is not accurate."""

    def __init__(self, process: Process, unfolding: Unfolding, levels: Levels) -> None:
        super().__init__(process, unfolding)
        self.levels = levels

    def long_run(self, values: Values) -> tuple[Floats, Floats, Floats]:
        levels = self.levels
        with suppress(SolverError):
            solved = [levels.chain(values, point).long_run() for point in range(values.size)]
            shares, falls, error = (np.array(part) for part in zip(*solved, strict=True))
            if error.max() <= EXACT_TOLERANCE:
                chances = np.where(levels.by_clock, falls[:, levels.level], shares[:, levels.level])
                frequency = sum_by(levels.event, chances, self.event_count) * values.weights
                return sum_by(levels.states, shares, self.state_count), frequency, error
        return super().long_run(values)

    def time_to_failure(self, values: Values) -> tuple[Floats, Floats]:
        levels = self.levels
        if len(levels.failed) and levels.failed[0] > levels.start:
            with suppress(SolverError):
                chains = (levels.chain(values, point) for point in range(values.size))
                solved = [chain.time_to(levels.start, levels.failed[0]) for chain in chains]
                time, error = np.array(solved).T
                if error.max() <= EXACT_TOLERANCE:
                    return time, error
        return super().time_to_failure(values)
