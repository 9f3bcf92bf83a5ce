"""Laplace transforms of the results over time, from the embedded chain with discounted races."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from regenpoint.methods.concurrent.block_elimination import BlockChain
from regenpoint.methods.concurrent.discount import AtomsOnly, Discount
from regenpoint.methods.concurrent.embedding import Embedding
from regenpoint.methods.concurrent.refinement import Level
from regenpoint.methods.concurrent.regions import SINK
from regenpoint.methods.concurrent.scheme import Scheme
from regenpoint.methods.concurrent.work import WorkBudget
from regenpoint.model.measures import UNAVAILABILITY
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.laplace.filon import POINTS, Complexes
from regenpoint.numerics.laplace.panels import Panels

JUMP, CHANCE, FIRST_TOTAL = range(3)
_MOST_ENTRIES = 600_000  # of all blocks at a time


class Transform:
    """The columns are a jump indicator, then unreliability if the scheme stops at failure, and
    otherwise unavailability, the totals and, if asked for, the states.

    The indicator counts recent completions at nearly fixed times, so it jumps wherever anything
    does. A state entered at a fixed time and left at once is too thin a pulse for an inversion to
    notice, but the indicator's jump is not.
    """

    def __init__(
        self, scheme: Scheme, level: Level | None, damping: float, states: bool, budget: WorkBudget
    ) -> None:
        self._scheme, self._damping, self._states = scheme, damping, states
        self._discretization = replace(
            scheme.discretization(level, budget), extra_times=Discount.edges(damping)
        )
        plain = Embedding(scheme.graph, scheme.chains, self._discretization)
        self._races = plain.races
        entries = sum(n.sojourn.size + sum(b.size for b in n.blocks.values()) for n in plain.nodes)
        self._chunk = int(np.clip(_MOST_ENTRIES // entries, 16, 512))
        gridded = {clock for node in plain.nodes for clock, age in node.ages if age is None}
        fixed_ends = scheme.periodicity.nearly_fixed_ends(scheme.graph.initial)
        self.blurs_jumps = not gridded.isdisjoint(fixed_ends)
        process, regions = scheme.graph.process, scheme.chains
        exits = [exit for region in regions for out in region.exits.values() for exit in out]
        watched = {e.event for e in exits if e.target == SINK or not scheme.graph.until_failure}
        self._memories = {
            event: fixed_ends[clock]
            for event, clock in enumerate(process.event_clock.tolist())
            if event in watched and clock in fixed_ends
        }

    def __call__(self, panels: Panels) -> Complexes:
        return self.at(self._damping, panels.frequencies.ravel()).reshape(len(panels), POINTS, -1)

    def at(self, damping: float, frequencies: Floats) -> Complexes:
        """``[frequency, column]``, on a contour near the one that the meshes were made for."""
        return np.concatenate([*map(self._at, self._discounts(Discount, damping, frequencies))])

    def jumps(self, damping: float, frequencies: Floats) -> Complexes:
        """The sum of each column's jumps after time 0, each times exp(-st)."""
        return np.concatenate([*map(self._jumps, self._discounts(AtomsOnly, damping, frequencies))])

    def _discounts(
        self, kind: type[Discount], damping: float, frequencies: Floats
    ) -> Iterator[Discount]:
        for chunk in np.array_split(frequencies, -(-len(frequencies) // self._chunk)):
            yield kind(damping, chunk, self._discretization.budget)

    def _solved(self, discount: Discount) -> tuple[Embedding, dict[int, Floats], Floats]:
        scheme = self._scheme
        embedding = Embedding(
            scheme.graph, scheme.chains, self._discretization, discount, self._races
        )
        return embedding, *BlockChain(embedding.nodes, self._discretization.budget).discounted(
            discount
        )

    def _at(self, discount: Discount) -> Complexes:
        embedding, visits, failures = self._solved(discount)
        occupancy, counts = embedding.tallies(visits, self._scheme.weights)
        s = discount.s
        recent = (counts[:, event] / (s + 1 / memory) for event, memory in self._memories.items())
        totals = occupancy / s[:, None], counts / s[:, None]
        return self._columns(sum(recent, np.zeros_like(s)), failures / s, occupancy, *totals)

    def _jumps(self, discount: Discount) -> Complexes:
        embedding, visits, failures = self._solved(discount)
        process, weights = self._scheme.graph.process, self._scheme.weights
        changes, flows = embedding.flows(visits, weights)
        np.add.at(changes, process.target, flows)
        np.subtract.at(changes, process.source, flows)
        times, counts = embedding.tallies(visits, weights)
        jump = counts[:, list(self._memories)].sum(axis=1)
        return self._columns(jump, failures, changes.T, times, counts)

    def _columns(self, jump: Any, failed: Any, chances: Any, times: Any, counts: Any) -> Complexes:
        process = self._scheme.graph.process
        if self._scheme.graph.until_failure:
            return np.column_stack([jump, failed])
        unavailability = chances @ process.rewards_by_state[UNAVAILABILITY]
        totals = process.terms(times, counts).values()
        return np.column_stack([jump, unavailability, *totals, *[chances] * self._states])
