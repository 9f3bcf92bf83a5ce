"""Detects nearly periodic cycles.

Coarse grids miss them, so refinement falsely appears to converge.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator, Sequence
from math import inf, pi
from typing import NamedTuple

import numpy as np

from regenpoint.methods.concurrent.law_parts import LawParts
from regenpoint.methods.concurrent.regions import SINK
from regenpoint.methods.concurrent.subordinated import RegionChain
from regenpoint.numerics.graph import strong_components
from regenpoint.process.process import NO_CLOCK

_DECAYED = 20.0
_SHARP = 0.04  # a standard deviation, over the mean


class _Path(NamedTuple):
    variance: float
    mean: float
    end: int


class Periodicity:
    """The steadiest paths between states. With ``during``, that clock must run on throughout."""

    def __init__(
        self, chains: Iterable[RegionChain], laws: Sequence[LawParts], during: int | None = None
    ) -> None:
        self._steps: dict[int, list[_Path]] = {}
        self._completions: dict[int, list[_Path]] = {}
        self._running: dict[int, tuple[int, ...]] = {}
        for chain in chains:
            for state, exits in chain.region.exits.items():
                self._running[state] = chain.region.running
                ways = [(NO_CLOCK, target) for _, target in chain.region.moves[state]]
                ways += [(e.clock, e.target) for e in exits if during is None or during in e.kept]
                for winner, target in ways:
                    if winner == NO_CLOCK:
                        wait = 1 / chain.outflow[state]
                        step = _Path(wait * wait, wait, target)
                    else:
                        step = _duration(laws[winner], target)
                        self._completions.setdefault(winner, []).append(step)
                    self._steps.setdefault(state, []).append(step)

    def shortest_period(self, span: float) -> float:
        """The shortest period at which a clock recurs steadily enough to be felt after the span.

        With the mean m and the variance v of a clock's steadiest cycle, its oscillation decays like
        exp(-2 pi^2 v t / m^3).
        """
        periods = [inf]
        for clock, starts in self._completions.items():
            cycles = (path for path in self._from(starts) if clock in self._running[path.end])
            variance, mean, _ = next(cycles, _Path(inf, 1.0, 0))
            allowed = _DECAYED / (2 * pi**2) * (mean / span) * mean * mean
            if variance < allowed and self._recurs(clock, allowed):
                periods.append(mean)
        return min(periods)

    def _recurs(self, clock: int, variance: float) -> bool:
        """Whether the clock can complete again and again through steps as steady as this."""
        steps = [(s, step) for s, own in self._steps.items() for step in own]
        edges = np.array([(s, step.end) for s, step in steps if step.variance < variance]) - SINK
        labels = strong_components(int(edges.max()) + 1, *edges.T)
        ends = set(self._completions[clock])
        return any(
            step in ends
            and step.variance < variance
            and labels[s - SINK] == labels[step.end - SINK]
            for s, step in steps
        )

    def nearly_fixed_ends(self, initial: int) -> dict[int, float]:
        """The clocks that can complete at a sharply known time, each with its duration."""
        found = {}
        for path in self._from([_Path(0.0, 0.0, initial)]):
            for clock in self._completions.keys() & self._running[path.end]:
                variance, mean, _ = self._completions[clock][0]
                if mean and (path.variance + variance) ** 0.5 < _SHARP * (path.mean + mean):
                    found[clock] = mean
        return found

    def _from(self, starts: list[_Path]) -> Iterator[_Path]:
        """The steadiest path to each state, by Dijkstra's method."""
        queue, unvisited = sorted(starts), dict(self._steps)
        while queue:
            path = heapq.heappop(queue)
            if path.end in unvisited:
                yield path
                for variance, mean, end in unvisited.pop(path.end):
                    heapq.heappush(queue, _Path(path.variance + variance, path.mean + mean, end))


def _duration(law: LawParts, target: int) -> _Path:
    """The sharpest part of a law. Atoms keep time, however far apart they are."""
    parts = [(0.0, float(atom)) for atom in law.atoms[:1]]
    if len(law.parts) > 1:
        parts += [(float(p.variance), float(p.mean)) for p in law.narrow]
    return _Path(*min([*parts, (law.variance, law.mean)]), target)
