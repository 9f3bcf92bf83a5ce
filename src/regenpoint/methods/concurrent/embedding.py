"""The chain embedded at the starts of races, as blocks between nodes.

A *node* is a state with the age of each aged clock. It has one unknown for each combination of the
grid nodes of its spread clocks, so just one if all are pinned. A clock whose law has atoms stays
pinned for as long as its age is known exactly, which keeps ties and near ties exact.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import prod
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.concurrent.drift import Drift, Way
from regenpoint.methods.concurrent.layout import SINK, Layout, Region
from regenpoint.methods.concurrent.race import FRESH, Age, Instants, Pin, Race, Setting
from regenpoint.numerics.arrays import Floats
from regenpoint.process.process import NO_CLOCK

if TYPE_CHECKING:
    from regenpoint.methods.concurrent.discount import Discount

_RARE = 1e-30  # an age this unlikely is not worth pinning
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
    ``races`` may be shared by embeddings with the same setting.
    """

    def __init__(
        self,
        layout: Layout,
        drifts: dict[Region, Drift],
        setting: Setting,
        discount: Discount | None = None,
        races: dict[tuple[Region, Ages], Race] | None = None,
    ) -> None:
        self.layout, self.setting, self._drifts = layout, setting, drifts
        self._discount, self._batch = discount, () if discount is None else discount.s.shape
        self._dtype: Any = float if discount is None else complex
        self._pinned: dict[tuple[tuple[int, float, int], ...], dict[int, Pin]] = {}
        self.races = {} if races is None else races
        self._posts: list[tuple[int, Ages]] = [(layout.initial, ())]
        self._numbers = {self._posts[0]: 0}
        self.nodes = [self._node(*post) for post in self._posts]  # the list grows meanwhile

    def tallies(self, visits: dict[int, Floats], weights: Floats) -> tuple[Floats, Floats]:
        """The time in each state and the count of each event, given the visits to the unknowns."""
        occupancy, flows = self.flows(visits, weights)
        counts = np.zeros((len(weights), *self._batch), self._dtype)
        np.add.at(counts, self.layout.process.event, flows)
        return occupancy.T, counts.T

    def flows(self, visits: dict[int, Floats], weights: Floats) -> tuple[Floats, Floats]:
        """The time in each state and the count of each transition, both on the first axis."""
        process = self.layout.process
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
        span = race.drift.spans[self._posts[number][0]]
        yield (
            self.setting.laws[clock].end,
            (node.wins[clock] @ rewards[clock, node.inside]).T[..., None],
        )
        for winner in {NO_CLOCK, *node.wins} - over:
            for instants in race.instants(winner):
                chances = instants.drift[:, span] * instants.weights[:, None]
                earned = chances @ rewards[winner, node.inside]
                if instants.mesh is not None or clock not in race.pins:
                    yield (
                        None,
                        self._arranged(node, self._summed(race, instants, over, earned), over),
                    )
                    continue
                for row, time in enumerate(instants.times.tolist()):
                    summed = self._summed(race, instants, exact, earned, slice(row, row + 1))
                    yield race.pins[clock].age + time, self._arranged(node, summed, exact)

    def _race(self, node: Node) -> Race:
        region, known = node.region, dict(node.ages)
        running = tuple((clock, known.get(clock, FRESH)) for clock in region.running)
        if (region, running) not in self.races:
            self.races[region, running] = Race(self._drifts[region], dict(running), self.setting)
        return self.races[region, running]

    def _node(self, state: int, ages: Ages) -> Node:
        region = self.layout.region(state, frozenset(dict(ages)))
        drift, inside = self._drifts[region], region.entries[state]
        size = prod(self.setting.grid(clock).size for clock, age in ages if age is None)
        shape = *self._batch, size, len(inside)
        self.setting.effort.spend(numbers=prod(shape), calls=20)
        wins = {clock: np.zeros(shape, self._dtype) for clock in (NO_CLOCK, *region.running)}
        node = Node(ages, region, inside, wins.pop(NO_CLOCK), wins, {})
        if not region.running:
            self._wait(node, state, drift)
            return node
        race = self._race(node)
        for winner, table in {NO_CLOCK: node.sojourn, **wins}.items():
            for instants in race.instants(winner):
                chances = instants.drift[:, drift.spans[state]] * instants.weights[:, None]
                summed = self._summed(race, instants, frozenset(), chances)
                table += self._arranged(node, summed, frozenset())[..., 0].transpose(
                    *range(1, table.ndim), 0
                )
                for way in drift.ways(state):
                    if way.winner == winner:
                        self._leave(node, race, instants, way, chances @ way.weights)
        return node

    def _wait(self, node: Node, state: int, drift: Drift) -> None:
        """A state in which no clock runs. An absorbing one is left for itself after a time 1."""
        rate = drift.outflow[state]
        wait = np.array(1 / (rate or 1)) if self._discount is None else self._discount.wait(rate)
        node.sojourn[:] = wait[..., None, None]
        stay = Way(
            NO_CLOCK, frozenset(dict(node.ages)), [state], np.ones((1, 1)) * (not self._batch)
        )
        for way in drift.ways(state) or [stay]:
            after = {clock: age for clock, age in node.ages if clock in way.kept}
            self._link(node, way, after, way.weights[:, :, None] * wait.ravel())

    def _leave(self, node: Node, race: Race, instants: Instants, way: Way, chances: Floats) -> None:
        timer = min(self.setting.timers.intersection(race.ages) - way.kept, default=None)
        if timer is not None and timer != way.winner:  # its age is wanted once more
            way = replace(way, kept=way.kept | {timer})
        after: dict[int, Age] = dict.fromkeys(way.kept)
        after |= {c: age for c, age in node.ages if c in way.kept and c not in race.ages}
        exact = [c for c in race.pins if c in way.kept and len(self.setting.laws[c].atoms)]
        rest = chances.copy()
        for row, pins in self._exact_ages(race, instants, exact, chances):
            spread = way.kept.intersection(race.ages).difference(pins)
            rest[row] = 0
            summed = self._summed(race, instants, spread, chances, slice(row, row + 1))
            self._link(node, way, after | pins, summed, timer)
        if not rest.any():
            return
        if race.in_step([clock for clock in exact if clock != timer]):
            first, second = (self.layout.process.clocks[clock].name for clock in exact[:2])
            raise SolverError(
                f"the numerical method cannot keep the fixed times of '{first}' and '{second}' "
                "in step while a third general activity, or a suspension, comes and goes"
            )
        spread = way.kept.intersection(race.ages)
        self._link(node, way, after, self._summed(race, instants, spread, rest), timer)

    def _exact_ages(
        self, race: Race, instants: Instants, clocks: list[int], chances: Floats
    ) -> Iterator[tuple[int, dict[int, Pin]]]:
        """For each exact instant, the ages of these clocks, until too many sets are followed."""
        if instants.ahead is None or not clocks:
            return
        laws = self.setting.laws
        for row in np.flatnonzero(chances.any(axis=1)).tolist():
            time = float(instants.times[row])
            pins = {c: Pin(race.pins[c].age + time, int(instants.ahead[c][row])) for c in clocks}
            key = tuple((c, round(p.age / laws[c].atoms[-1], 11), p.ahead) for c, p in pins.items())
            if time and any(
                laws[c].survival(np.array(p.age), p.ahead) < _RARE for c, p in pins.items()
            ):
                continue
            if key in self._pinned or len(self._pinned) < self.setting.most_pinned or not time:
                yield row, self._pinned.setdefault(key, pins)

    def _summed(
        self,
        race: Race,
        instants: Instants,
        spread: frozenset[int],
        chances: Floats,
        rows: slice | None = None,
    ) -> Floats:
        """``[index, column, s]``: the integral over time of the factors times each column."""
        factors = race.factors(instants, spread)
        waves = (
            np.ones((len(chances), 1)) if self._discount is None else self._discount.at(instants)
        )
        if rows is not None:
            chances, waves = chances[rows], waves[rows]
            factors = None if factors is None else factors[rows]
        columns = chances.shape[1] * waves.view(float).shape[1]
        if factors is None:
            self.setting.effort.spend(flops=8.0 * len(chances) * columns, calls=5)
            return np.asarray((chances.T @ waves)[None], self._dtype)
        self.setting.effort.spend(
            flops=12.0 * factors.nnz * (columns + 3), numbers=sum(factors.shape) * columns, calls=30
        )
        table = (chances[:, :, None] * waves[:, None]).reshape(len(chances), -1)
        summed = np.ascontiguousarray(factors.T @ table.view(float)).view(self._dtype)
        return np.asarray(summed).reshape(len(summed), chances.shape[1], -1)

    def _arranged(self, node: Node, summed: Floats, spread_after: frozenset[int]) -> Floats:
        """``[column, (s,) unknown before, unknown after]``, with frozen clocks' axes put in."""
        before = {clock for clock, age in node.ages if age is None}
        if not before and not spread_after:
            return summed.reshape(-1, *self._batch, 1, 1)

        def axes(clocks: tuple[int, ...]) -> list[tuple[int, int]]:
            sides = before, spread_after
            return [(side, c) for c in clocks for side in (0, 1) if c in sides[side]]

        running, frozen = axes(node.region.running), axes(node.region.frozen)
        sizes = {axis: self.setting.grid(axis[1]).size for axis in running + frozen}
        self.setting.effort.spend(numbers=2.0 * prod(sizes.values()) * summed[0].size, calls=10)
        tensor = summed.reshape(len(summed), -1).T.reshape(-1, *(sizes[axis] for axis in running))
        for side, clock in frozen:
            if side == 0:
                size = sizes[side, clock]
                unchanged = np.eye(size) if clock in spread_after else np.ones(size)
                tensor = np.multiply.outer(tensor, unchanged)
        order = [1 + list(sizes).index(axis) for axis in sorted(sizes)]
        return tensor.transpose(0, *order).reshape(summed.shape[1], *node.sojourn.shape[:-1], -1)

    def _link(
        self, node: Node, way: Way, after: dict[int, Age], summed: Floats, timer: int | None = None
    ) -> None:
        """``timer`` is one whose period ends here."""
        ages = tuple((clock, after[clock]) for clock in sorted(after) if clock != timer)
        spread = sorted(clock for clock, age in after.items() if age is None)
        blocks = self._arranged(node, summed, frozenset(spread))
        for target, block in zip(way.targets, blocks, strict=True):
            if not block.any():
                continue
            number = SINK
            if target != SINK:
                number = self._numbers.setdefault((target, ages), len(self._posts))
                if number == len(self._posts):
                    self._posts.append((target, ages))
            whole = block
            if timer is not None:
                pin, by_age = (
                    after.get(timer, Pin(self.setting.laws[timer].end, 0)),
                    block[..., None],
                )
                if pin is None:
                    sizes = [self.setting.grid(clock).size for clock in spread]
                    by_age = np.moveaxis(block.reshape(-1, *sizes), 1 + spread.index(timer), -1)
                    by_age = by_age.reshape(len(block), -1, by_age.shape[-1])
                node.endings.append((pin and pin.age, number, by_age))
                whole = by_age.sum(axis=2)
            node.blocks[number] = node.blocks[number] + whole if number in node.blocks else whole
