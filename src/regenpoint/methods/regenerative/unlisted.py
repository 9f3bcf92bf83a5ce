"""The embedded chain of a large model by iteration, when its kernel is too full to list.

If every start of a period can reach most states of its block, the kernel has an entry for nearly
each pair of states. But in the long run the clock ends in state j at some mean rate h[j], and the
Markov chain with these rates in its place spends its time exactly as the process does. So:

1. that sparse chain, for a guess at h, gives the rate at which periods start in each state;
2. this one mixture of starts goes through its period, for the price of a single row of the kernel;
3. the completions in each state over the time there are the next h.

Step 1 deals with slow mixing and rare events exactly, so a few dozen rounds are enough.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
from scipy.sparse import csr_array

from regenpoint.errors import LimitError, SolverError
from regenpoint.methods.answer import EXACT_TOLERANCE
from regenpoint.methods.regenerative.blocks import Block
from regenpoint.methods.regenerative.embedded import EmbeddedChain
from regenpoint.methods.regenerative.periods import (
    PeriodKernel,
    UnlistedPeriod,
    solve_period,
    spread,
    unlisted_period,
)
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.distributions import Distribution
from regenpoint.numerics.graph import closed_classes
from regenpoint.numerics.stationary.anderson import iterates, while_gaining
from regenpoint.numerics.stationary.solver import Stationary
from regenpoint.numerics.weights import relative_gap
from regenpoint.process.unfolding import ENTRY, SINK
from regenpoint.process.values import Values

Result = TypeVar("Result", bound=tuple[Floats, ...])

_USEFUL = 1e-3  # an error with which an answer is still better than none
_SAFETY = 5  # the error over the last changes
_SLACK = 1e-3  # the tolerance of a round over the least change so far
_LINEAR = 0.2  # a change in the logarithm of h, which compounds along a line of states
_HOPELESS = 1e-6
_UNSEEN = 1e-290


class LargeChain(EmbeddedChain):
    """Iterates where kernels would fill in, and lists them after all if that is not accurate."""

    def long_run(self, values: Values) -> tuple[Floats, Floats, Floats]:
        found = self._unlisted(values) if self.node_classes.max() == 0 else None
        if found is None:
            return super().long_run(values)
        weights, completions, error = found
        occupancy, chances = self._gathered(weights, completions)
        cycle = occupancy.sum()
        own = occupancy / cycle, chances * values.weights / cycle, error
        return _better(own, partial(super().long_run, values))

    def time_to_failure(self, values: Values) -> tuple[Floats, Floats]:
        found = self._unlisted(values) if self.surely_fails else None
        if found is None:
            return super().time_to_failure(values)
        weights, _, error = found
        role = self.unfolding.role
        lasting = weights[:, (role != ENTRY) & (role != SINK)].sum(axis=1)
        with np.errstate(over="ignore", divide="ignore"):
            own = lasting / weights[0, role == SINK], error
        return _better(own, partial(super().time_to_failure, values))

    def _unlisted(self, values: Values) -> tuple[Floats, Floats, Floats] | None:
        """The weights of all nodes and completions, with the sink sent back to the start."""
        outer = set(self.outer_blocks)
        if not any(block.is_large for block in outer):
            return None
        listed: dict[Block, PeriodKernel] = {}
        unlisted: dict[Block, UnlistedPeriod] = {}

        def given(block: Block) -> tuple[Block, Floats, Distribution, dict[Block, PeriodKernel]]:
            return block, values.weights, values.laws[block.clock], listed

        for block in self.blocks:
            if block not in outer:
                listed[block] = solve_period(*given(block))
            elif block.is_large and (period := unlisted_period(*given(block))):
                unlisted[block] = period
        if not unlisted:
            return None
        listed |= {b: solve_period(*given(b)) for b in self.outer_blocks if b not in unlisted}
        chain, rates, _, listed_error = self._chain(values, listed)
        sinks = np.flatnonzero(self.sink)
        source = np.append(chain.source, sinks)
        target = np.append(chain.target, np.full_like(sinks, chain.initial))
        stand_in = _StandIn(len(self.nodes), source, target, np.append(rates, np.ones(len(sinks))))
        for block, period in unlisted.items():
            stand_in.add(
                period, self.position[block.entries], self.position[block.exits], block.starts
            )
        weights, completions = np.zeros((2, 1, self.unfolding.size))
        try:
            weights[0, self.nodes], error = stand_in.solve()
            for block in reversed(self.blocks):
                spread(block, unlisted.get(block) or listed[block], weights, completions)
        except SolverError:
            return None
        error += max(period.error for period in unlisted.values())
        return weights, completions, error + listed_error


def _better(found: Result, listing: Callable[[], Result]) -> Result:
    """Results end with their relative error."""
    if found[-1][0] <= EXACT_TOLERANCE:
        return found
    try:
        return min(found, listing(), key=lambda result: result[-1][0])
    except (LimitError, SolverError):
        if found[-1][0] < _USEFUL:
            return found
        raise


def _hazards(period: UnlistedPeriod, entries: Floats, tolerance: float) -> tuple[Floats, float]:
    """By running node the mean rate of completion, 1 / mean where nothing comes, and its error."""
    ends, times, error = period.chain.mixed_row(entries, tolerance)
    if error > tolerance + _HOPELESS:
        raise SolverError("a general activity outlasts too many events")
    return (ends + _UNSEEN) / (times + _UNSEEN * period.mean), error


class _StandIn:
    """The Markov chain on the outer nodes and the running nodes of the unlisted periods."""

    def __init__(self, outer: int, source: Ints, target: Ints, rates: Floats) -> None:
        self._outer = self._size = outer
        # An edge's rate is multiplied by h[hazard], and h[0] is 1.
        self._edges = [(source, target, rates, np.zeros_like(source))]
        self._periods: list[tuple[UnlistedPeriod, Ints]] = []

    def add(self, period: UnlistedPeriod, entries: Ints, exits: Ints, starts: Ints) -> None:
        nodes = self._size + np.arange(period.rates.shape[0])
        self._edges.append((entries, nodes[starts], np.ones(len(starts)), np.zeros_like(starts)))
        for matrix, ends in (
            (period.rates, nodes),
            (period.exits, exits),
            (period.branches, exits),
        ):
            edges = matrix.tocoo()
            hazard = (nodes[edges.row] - self._outer + 1) * (matrix is period.branches)
            self._edges.append((nodes[edges.row], ends[edges.col], edges.data, hazard))
        self._periods.append((period, entries))
        self._size += len(nodes)

    def solve(self) -> tuple[Floats, float]:
        """The weights of the outer nodes, in any scale, and their relative error."""
        source, target, rates, hazard = map(np.concatenate, zip(*self._edges, strict=True))
        classes = closed_classes(self._size, source[rates > 0], target[rates > 0])
        if classes.max() > 0:
            raise SolverError("underflow has cut the chain apart")
        kept, recurrent = (classes[source] == 0) & (rates > 0), classes == 0
        place = np.cumsum(recurrent, dtype=np.int32) - 1
        ends, rates, hazard = (place[source[kept]], place[target[kept]]), rates[kept], hazard[kept]
        stationary, weights, changes = Stationary(), np.ones(self._size), [1.0, 1.0]
        own_error = 0.0

        def improve(hazards: Floats) -> Floats:
            nonlocal weights, own_error
            before, weights = weights, np.zeros(self._size)
            chain = csr_array(
                (rates * (hazards / hazards[0])[hazard], ends), shape=(place[-1] + 1,) * 2
            )
            weights[recurrent], own_error = stationary(chain)
            changes.append(relative_gap(before, weights))
            # Early rounds need few digits, and the last digits cost most under a long tail.
            tolerance = _SLACK * min(1.0, *changes)
            parts = [_hazards(p, weights[entries], tolerance) for p, entries in self._periods]
            own_error += max(error for _, error in parts)
            found = np.concatenate([[1.0], *(hazards for hazards, _ in parts)])
            # Half a step, since whole ones can overshoot to and fro for ever under a long tail.
            halfway: Floats = np.sqrt(found) * np.sqrt(hazards)
            return halfway

        guess = [np.full(p.rates.shape[0], 1 / p.mean) for p, _ in self._periods]
        best = weights, np.inf
        rounds = iterates(improve, np.concatenate([[1.0], *guess]), depth=25, reach=_LINEAR)
        for _, residual in while_gaining(rounds, patience=40):
            error = _SAFETY * (max(changes[-2:]) + 2 * residual) + own_error
            best = min(best, (weights, error), key=lambda found: found[1])
            if error <= EXACT_TOLERANCE / 2:
                break
        return best[0][: self._outer], min(1.0, best[1])
