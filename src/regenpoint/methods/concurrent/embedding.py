"""The chain embedded at the starts of races, as blocks between nodes.

A *node* is a state with the age of each aged clock. It has one unknown for each combination of the
grid nodes of its gridded clocks, so just one if all ages are exact. A clock whose law has atoms
stays off the grid for as long as its age is known, which keeps ties and near ties exact.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import prod
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.concurrent.race import FRESH, Age, Discretization, EndTimes, ExactAge, Race
from regenpoint.methods.concurrent.regions import SINK, Region, RegionGraph
from regenpoint.methods.concurrent.subordinated import ExitGroup, RegionChain
from regenpoint.numerics.arrays import Floats
from regenpoint.process.process import NO_CLOCK

if TYPE_CHECKING:
    from regenpoint.methods.concurrent.discount import Discount

_RARE = 1e-30  # an age this unlikely is not worth keeping exact
Ages: TypeAlias = tuple[tuple[int, Age], ...]


@dataclass(frozen=True, eq=False)
class Node:
    """What one visit leads to. Every array has a row for each of the node's unknowns."""

    ages: Ages
    region: Region
    inside: list[int]
    sojourn: Floats  # the time in each state inside
    wins: dict[int, Floats]  # by clock, the chance that it completes in each state inside
    blocks: dict[int, Floats]  # by next node, or SINK, the chance of going to each of its unknowns
    # The parts of those blocks that end a timer's period: its exact age if it has one, the next
    # node, and ``[unknown, unknown after, grid node of the timer]``.
    endings: list[tuple[float | None, int, Floats]] = field(default_factory=list)


class Embedding:
    """Node 0 is the initial one.

    With a ``discount``, everything is a Laplace transform, with a first axis for its argument.
    ``races`` may be shared by embeddings with the same discretization.
    """

    def __init__(
        self,
        graph: RegionGraph,
        chains: dict[Region, RegionChain],
        discretization: Discretization,
        discount: Discount | None = None,
        races: dict[tuple[Region, Ages], Race] | None = None,
    ) -> None:
        self.graph, self._discretization, self._chains = graph, discretization, chains
        self.budget, self._grid = discretization.budget, discretization.grid
        self._laws = discretization.laws
        self._discount, self._batch = discount, () if discount is None else discount.s.shape
        self._dtype: Any = float if discount is None else complex
        self._exact: dict[tuple[tuple[int, float, int], ...], dict[int, ExactAge]] = {}
        self.races = {} if races is None else races
        self._starts: list[tuple[int, Ages]] = [(graph.initial, ())]
        self._numbers = {self._starts[0]: 0}
        self.nodes = [self._node(*start) for start in self._starts]  # the list grows meanwhile

    def tallies(self, visits: dict[int, Floats], weights: Floats) -> tuple[Floats, Floats]:
        """The time in each state and the count of each event, given the visits to the unknowns."""
        occupancy, flows = self.flows(visits, weights)
        counts = np.zeros((len(weights), *self._batch), self._dtype)
        np.add.at(counts, self.graph.process.event, flows)
        return occupancy.T, counts.T

    def flows(self, visits: dict[int, Floats], weights: Floats) -> tuple[Floats, Floats]:
        """The time in each state and the count of each transition, both on the first axis."""
        process = self.graph.process
        by_clock = np.zeros((len(process.clocks) + 1, process.size, *self._batch), self._dtype)
        for number, share in visits.items():
            node = self.nodes[number]
            for clock, table in {NO_CLOCK: node.sojourn, **node.wins}.items():
                by_clock[clock, node.inside] += np.einsum("...i,...ij->j...", share, table)
        flows = by_clock[process.event_clock[process.event], process.source]
        return by_clock[NO_CLOCK], (flows.T * weights[process.event]).T

    def by_age(
        self, number: int, clock: int, rewards: Floats
    ) -> Iterator[tuple[float | None, Floats]]:
        """What a visit earns, ``[column, unknown, grid node]``, over a running clock's age.

        Each part comes with its exact age, or with ``None`` for moments against the nodal basis.
        ``rewards`` is ``[clock, state, column]``, for a completion or, last, for a unit of time.
        """
        node, over, exact = self.nodes[number], frozenset([clock]), frozenset[int]()
        race = self._race(node)
        span = race.chain.spans[self._starts[number][0]]
        yield (self._laws[clock].end, (node.wins[clock] @ rewards[clock, node.inside]).T[..., None])
        for winner in {NO_CLOCK, *node.wins} - over:
            for end_times in race.end_times(winner):
                chances = end_times.shares[:, span] * end_times.weights[:, None]
                earned = chances @ rewards[winner, node.inside]
                if end_times.mesh is not None or clock not in race.exact_ages:
                    summed = self._summed(race, end_times, over, earned)
                    yield None, self._arranged(node, summed, over)
                    continue
                for row, time in enumerate(end_times.times.tolist()):
                    summed = self._summed(race, end_times, exact, earned, slice(row, row + 1))
                    yield race.exact_ages[clock].age + time, self._arranged(node, summed, exact)

    def _race(self, node: Node) -> Race:
        region, known = node.region, dict(node.ages)
        running = tuple((clock, known.get(clock, FRESH)) for clock in region.running)
        if (region, running) not in self.races:
            self.races[region, running] = Race(
                self._chains[region], dict(running), self._discretization
            )
        return self.races[region, running]

    def _node(self, state: int, ages: Ages) -> Node:
        region = self.graph.region(state, frozenset(dict(ages)))
        chain, inside = self._chains[region], region.entries[state]
        size = prod(self._grid(clock).size for clock, age in ages if age is None)
        shape = *self._batch, size, len(inside)
        self.budget.spend(numbers=prod(shape), calls=20)
        wins = {clock: np.zeros(shape, self._dtype) for clock in (NO_CLOCK, *region.running)}
        node = Node(ages, region, inside, wins.pop(NO_CLOCK), wins, {})
        if not region.running:
            self._wait(node, state, chain)
            return node
        race = self._race(node)
        for winner, table in {NO_CLOCK: node.sojourn, **wins}.items():
            for end_times in race.end_times(winner):
                chances = end_times.shares[:, chain.spans[state]] * end_times.weights[:, None]
                summed = self._summed(race, end_times, frozenset(), chances)
                table += self._arranged(node, summed, frozenset())[..., 0].transpose(
                    *range(1, table.ndim), 0
                )
                for group in chain.exit_groups(state):
                    if group.winner == winner:
                        self._leave(node, race, end_times, group, chances @ group.weights)
        return node

    def _wait(self, node: Node, state: int, chain: RegionChain) -> None:
        """A state in which no clock runs. An absorbing one is left for itself after a time 1."""
        rate = chain.outflow[state]
        wait = np.array(1 / (rate or 1)) if self._discount is None else self._discount.wait(rate)
        node.sojourn[:] = wait[..., None, None]
        stay = ExitGroup(
            NO_CLOCK, frozenset(dict(node.ages)), [state], np.ones((1, 1)) * (not self._batch)
        )
        for group in chain.exit_groups(state) or [stay]:
            after = {clock: age for clock, age in node.ages if clock in group.kept}
            self._link(node, group, after, group.weights[:, :, None] * wait.ravel())

    def _leave(
        self, node: Node, race: Race, end_times: EndTimes, group: ExitGroup, chances: Floats
    ) -> None:
        timer = min(self._discretization.timers.intersection(race.ages) - group.kept, default=None)
        if timer is not None and timer != group.winner:  # its age is wanted once more
            group = replace(group, kept=group.kept | {timer})
        after: dict[int, Age] = dict.fromkeys(group.kept)
        after |= {c: age for c, age in node.ages if c in group.kept and c not in race.ages}
        exact = [c for c in race.exact_ages if c in group.kept and len(self._laws[c].atoms)]
        rest = chances.copy()
        for row, exact_ages in self._exact_ages(race, end_times, exact, chances):
            gridded = group.kept.intersection(race.ages).difference(exact_ages)
            rest[row] = 0
            summed = self._summed(race, end_times, gridded, chances, slice(row, row + 1))
            self._link(node, group, after | exact_ages, summed, timer)
        if not rest.any():
            return
        if race.in_step(exact := [clock for clock in exact if clock != timer]):
            first, second = (self.graph.process.clocks[clock].name for clock in exact[:2])
            raise SolverError(
                f"the numerical method cannot keep the fixed times of '{first}' and '{second}' "
                "in step while a third general activity, or a suspension, comes and goes"
            )
        gridded = group.kept.intersection(race.ages)
        self._link(node, group, after, self._summed(race, end_times, gridded, rest), timer)

    def _exact_ages(
        self, race: Race, end_times: EndTimes, clocks: list[int], chances: Floats
    ) -> Iterator[tuple[int, dict[int, ExactAge]]]:
        """For each exact instant, the ages of these clocks, until too many sets are followed."""
        if end_times.ahead is None or not clocks:
            return
        laws, known = self._laws, race.exact_ages
        for row in np.flatnonzero(chances.any(axis=1)).tolist():
            time = float(end_times.times[row])
            ages = {c: ExactAge(known[c].age + time, int(end_times.ahead[c][row])) for c in clocks}
            key = tuple((c, round(p.age / laws[c].atoms[-1], 11), p.ahead) for c, p in ages.items())
            if time and any(
                laws[c].survival(np.array(p.age), p.ahead) < _RARE for c, p in ages.items()
            ):
                continue
            if key in self._exact or len(self._exact) < self._discretization.most_exact or not time:
                yield row, self._exact.setdefault(key, ages)

    def _summed(
        self,
        race: Race,
        end_times: EndTimes,
        gridded: frozenset[int],
        chances: Floats,
        rows: slice | None = None,
    ) -> Floats:
        """``[index, column, s]``: the integral over time of the factors times each column."""
        factors = race.factors(end_times, gridded)
        waves = (
            np.ones((len(chances), 1)) if self._discount is None else self._discount.at(end_times)
        )
        if rows is not None:
            chances, waves = chances[rows], waves[rows]
            factors = None if factors is None else factors[rows]
        columns = chances.shape[1] * waves.view(float).shape[1]
        if factors is None:
            self.budget.spend(flops=8.0 * len(chances) * columns, calls=5)
            return np.asarray((chances.T @ waves)[None], self._dtype)
        self.budget.spend(
            flops=12.0 * factors.nnz * (columns + 3), numbers=sum(factors.shape) * columns, calls=30
        )
        table = (chances[:, :, None] * waves[:, None]).reshape(len(chances), -1)
        summed = np.ascontiguousarray(factors.T @ table.view(float)).view(self._dtype)
        return np.asarray(summed).reshape(len(summed), chances.shape[1], -1)

    def _arranged(self, node: Node, summed: Floats, gridded_after: frozenset[int]) -> Floats:
        """``[column, (s,) unknown before, unknown after]``, with frozen clocks' axes put in."""
        before = {clock for clock, age in node.ages if age is None}
        if not before and not gridded_after:
            return summed.reshape(-1, *self._batch, 1, 1)

        def axes(clocks: tuple[int, ...]) -> list[tuple[int, int]]:
            sides = before, gridded_after
            return [(side, c) for c in clocks for side in (0, 1) if c in sides[side]]

        running, frozen = axes(node.region.running), axes(node.region.frozen)
        sizes = {axis: self._grid(axis[1]).size for axis in running + frozen}
        self.budget.spend(numbers=2.0 * prod(sizes.values()) * summed[0].size, calls=10)
        tensor = summed.reshape(len(summed), -1).T.reshape(-1, *(sizes[axis] for axis in running))
        for side, clock in frozen:
            if side == 0:
                size = sizes[side, clock]
                unchanged = np.eye(size) if clock in gridded_after else np.ones(size)
                tensor = np.multiply.outer(tensor, unchanged)
        order = [1 + list(sizes).index(axis) for axis in sorted(sizes)]
        return tensor.transpose(0, *order).reshape(summed.shape[1], *node.sojourn.shape[:-1], -1)

    def _link(
        self,
        node: Node,
        group: ExitGroup,
        after: dict[int, Age],
        summed: Floats,
        timer: int | None = None,
    ) -> None:
        """``timer`` is one whose period ends here."""
        ages = tuple((clock, after[clock]) for clock in sorted(after) if clock != timer)
        gridded = sorted(clock for clock, age in after.items() if age is None)
        blocks = self._arranged(node, summed, frozenset(gridded))
        for target, block in zip(group.targets, blocks, strict=True):
            if not block.any():
                continue
            number = SINK
            if target != SINK:
                number = self._numbers.setdefault((target, ages), len(self._starts))
                if number == len(self._starts):
                    self._starts.append((target, ages))
            whole = block
            if timer is not None:
                known, by_age = (
                    after.get(timer, ExactAge(self._laws[timer].end, 0)),
                    block[..., None],
                )
                if known is None:
                    sizes = [self._grid(clock).size for clock in gridded]
                    by_age = np.moveaxis(block.reshape(-1, *sizes), 1 + gridded.index(timer), -1)
                    by_age = by_age.reshape(len(block), -1, by_age.shape[-1])
                node.endings.append((known and known.age, number, by_age))
                whole = by_age.sum(axis=2)
            node.blocks[number] = node.blocks[number] + whole if number in node.blocks else whole
