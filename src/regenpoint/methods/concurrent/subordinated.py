"""The subordinated chain of a region: its exponential transitions, while its clocks run."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from regenpoint.methods.concurrent.regions import Region
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.graph import weak_components
from regenpoint.numerics.transient.exponential import MatrixExponential
from regenpoint.process.process import NO_CLOCK


@dataclass(frozen=True, eq=False)
class ExitGroup:
    """The exits from one entry that share a winner and the clocks kept.

    ``weights[inside state, target]`` holds rates or, if a clock wins, branch probabilities.
    """

    winner: int
    kept: frozenset[int]
    targets: list[int]
    weights: Floats


class RegionChain:
    """exp(Qt) for the *pairs* of an entry and a state inside. ``spans`` finds an entry's pairs."""

    def __init__(self, region: Region, weights: Floats) -> None:
        self.region, self._weights = region, weights
        self.exit_groups = cache(self._exit_groups)
        place = {state: index for index, state in enumerate(region.moves)}
        moves = [(place[s], place[t], e) for s, out in region.moves.items() for e, t in out]
        source, target, event = np.array(moves, dtype=np.intp).reshape(-1, 3).T
        self._leaks = np.array(
            [sum(weights[e.event] for e in region.exits[s] if e.clock == NO_CLOCK) for s in place],
            dtype=float,
        )
        outflow = self._leaks + np.bincount(source, weights[event], len(place))
        self.outflow = dict(zip(place, outflow.tolist(), strict=True))
        self.fastest = float(outflow.max())
        ends = np.cumsum([0, *map(len, region.entries.values())]).tolist()
        self.spans = {s: slice(*ends[k : k + 2]) for k, s in enumerate(region.entries)}
        pairs = [(place[s], place[u]) for s, inside in region.entries.items() for u in inside]
        self._entry, inner = np.array(pairs).T
        self._groups: list[tuple[Ints, Ints, Ints, MatrixExponential]] = []
        if moves:
            labels = weak_components(len(place), source, target)
            for label in np.unique(labels[source]):
                members, edges = labels == label, labels[source] == label
                local, size = np.cumsum(members) - 1, int(members.sum())
                rates = np.zeros((size, size))
                np.add.at(
                    rates, (local[source[edges]], local[target[edges]]), weights[event[edges]]
                )
                own = np.flatnonzero(members[self._entry])
                starts, row = np.unique(local[self._entry[own]], return_inverse=True)
                exponential = MatrixExponential(rates, self._leaks[members], starts)
                self._groups.append((own, row, local[inner[own]], exponential))

    @property
    def cost(self) -> int:
        """Roughly the operations for one time."""
        return 50 * len(self._entry) + sum(group[3].cost for group in self._groups)

    def at(self, times: Floats) -> Floats:
        """``[time, pair]``: the chance of being in the pair's state, with no exit taken."""
        with np.errstate(over="ignore"):
            chances: Floats = np.exp(-times[:, None] * self._leaks[self._entry])
        for own, row, column, exponential in self._groups:
            chances[:, own] = exponential.at(times)[:, row, column]
        return chances

    def _exit_groups(self, entry: int) -> list[ExitGroup]:
        inside = self.region.entries[entry]
        tables: dict[tuple[int, frozenset[int]], dict[int, Floats]] = {}
        for row, state in enumerate(inside):
            for exit in self.region.exits[state]:
                columns = tables.setdefault((exit.clock, exit.kept), {})
                if exit.target not in columns:
                    columns[exit.target] = np.zeros(len(inside))
                columns[exit.target][row] += self._weights[exit.event]
        return [
            ExitGroup(winner, kept, list(columns), np.array(list(columns.values())).T)
            for (winner, kept), columns in tables.items()
        ]
