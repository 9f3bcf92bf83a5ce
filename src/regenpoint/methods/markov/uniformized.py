"""A process with no clocks as a uniformized chain: it jumps at one speed, often to where it is."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special
from scipy.sparse import csgraph, csr_array, diags_array

from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.process.process import FAILED, NO_CLOCK, Process

_SLACK = 1.05  # a chance to stay in every state keeps the jumps from being periodic


@dataclass(frozen=True, eq=False)
class ChainCurves:
    values: Floats  # [time, reward]
    totals: Floats
    relative_errors: Floats  # [time]
    occupancy: Floats | None


@dataclass(frozen=True, eq=False)
class Ticks:
    """What a timer does when it ends: a sparse matrix of branches, and ``[reward, state]``."""

    branches: Any
    rewards: Floats


class UniformizedChain:
    """The states that ``initial`` leads to. ``rewards[reward, state]`` are rates of earning."""

    def __init__(self, rates: Any, initial: int, rewards: Floats, ticks: Ticks | None) -> None:
        """``rates`` is a sparse matrix, whose values are scaled in place."""
        links = rates if ticks is None else rates + ticks.branches
        found = csgraph.breadth_first_order(links, initial, return_predecessors=False)
        self.states: Ints = np.sort(found)
        self.size, kept = len(found), self.states
        if self.size < rates.shape[0]:
            rates, rewards = rates[kept][:, kept], rewards[:, kept]
            ticks = ticks and Ticks(ticks.branches[kept][:, kept], ticks.rewards[:, kept])
        self.ticks = ticks
        exit_rates = rates @ np.ones(self.size)
        self.speed = _SLACK * float(exit_rates.max()) or 1.0
        rates.data /= self.speed
        self.moves, self.rewards = rates, rewards
        self.stays: Floats = 1 - exit_rates / self.speed
        self.absorbing = np.flatnonzero(exit_rates == 0)
        self.initial = int(np.searchsorted(self.states, initial))

    def start(self) -> Floats:
        shares = np.zeros(self.size)
        shares[self.initial] = 1
        return shares

    def step(self, shares: Floats) -> Floats:
        after: Floats = self.arrivals @ shares
        after += self.stays * shares
        return after

    @cached_property
    def arrivals(self) -> Any:
        return self.moves.T

    @cached_property
    def earns_while_live(self) -> Bools:
        """By reward, whether a state that does not absorb earns it."""
        live = np.ones(self.size)
        live[self.absorbing] = 0
        earns: Bools = self.rewards @ live > 0
        return earns


def whole_chain(process: Process, weights: Floats, timed: bool) -> UniformizedChain:
    """With a reward for each term by state, and then for each term by event."""
    rates, chances = _rates_and_chances(process, weights)
    by_state, by_event = process.rewards_by_state, process.rewards_by_event

    def earnings(weights: Floats) -> Floats:
        rewards = np.zeros((len(by_state) + len(by_event), process.size))
        for row, reward in enumerate(by_event.values(), len(by_state)):
            rewards[row] = _matrix(process, weights * reward.astype(float)) @ np.ones(process.size)
        return rewards

    rewards = earnings(rates)
    for row, reward in enumerate(by_state.values()):
        rewards[row] = reward
    ticks = Ticks(_without_zeros(_matrix(process, chances)), earnings(chances)) if timed else None
    return UniformizedChain(
        _without_zeros(_matrix(process, rates)), process.initial, rewards, ticks
    )


def chain_until_failure(process: Process, weights: Floats, timed: bool) -> UniformizedChain:
    """With all failed states as one that absorbs. The rewards mark the others, and that one."""
    rates, chances = _rates_and_chances(process, weights)
    working = np.flatnonzero(process.status != FAILED)
    size = len(working)
    number = np.full(process.size, size, dtype=np.int32)
    number[working] = np.arange(size)

    def merged(weights: Floats) -> Any:
        rows = _matrix(process, weights)[working]
        offsets = np.append(rows.indptr, rows.indptr[-1])
        shape = (size + 1, size + 1)
        return _without_zeros(csr_array((rows.data, number[rows.indices], offsets), shape=shape))

    failed = np.arange(size + 1) == size
    rewards, ticks = np.array([~failed, failed], dtype=float), None
    if timed:
        ticks = Ticks(merged(chances) + diags_array(rewards[1]), 0 * rewards)
    return UniformizedChain(merged(rates), int(number[process.initial]), rewards, ticks)


def poisson(counts: Ints, means: Floats) -> Floats:
    chances: Floats = np.exp(special.xlogy(counts, means) - means - special.gammaln(counts + 1))
    return chances


def _rates_and_chances(process: Process, weights: Floats) -> tuple[Floats, Floats]:
    by_clock = process.event_clock != NO_CLOCK
    return np.where(by_clock, 0.0, weights), np.where(by_clock, weights, 0.0)


def _without_zeros(matrix: Any) -> Any:
    if not matrix.data.all():
        matrix = matrix.copy()  # its indices may be the process's own
        matrix.eliminate_zeros()
    return matrix


def _matrix(process: Process, by_event: Floats) -> Any:
    # Offsets of another type would make SciPy copy the targets.
    narrow = len(process.target) < 2**31 and process.target.dtype == np.int32
    offsets = process.offsets.astype(np.int32 if narrow else np.int64)
    return csr_array((by_event[process.event], process.target, offsets), shape=(process.size,) * 2)
