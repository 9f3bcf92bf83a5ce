"""A uniformized chain: every state jumps at one rate, and the spare rate makes a self-loop."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from regenpoint.numerics.arrays import Bools, Floats, Ints

_SLACK = 1.05  # a self-loop in every state makes the chain aperiodic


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
