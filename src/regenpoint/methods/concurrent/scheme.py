"""A process at one point, discretised at any level of refinement."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property
from math import lcm

import numpy as np

from regenpoint.methods.concurrent.age_grid import AgeGrid, Competitors
from regenpoint.methods.concurrent.embedding import Ages, Embedding, Node
from regenpoint.methods.concurrent.law_parts import LawParts
from regenpoint.methods.concurrent.periodicity import Periodicity
from regenpoint.methods.concurrent.race import Discretization, Race
from regenpoint.methods.concurrent.refinement import LEVELS, Level
from regenpoint.methods.concurrent.regions import SINK, Region, regions_of
from regenpoint.methods.concurrent.subordinated import RegionChain
from regenpoint.methods.concurrent.work import TooMuchWork, WorkBudget
from regenpoint.methods.ties import find_tie
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.distributions import Distribution
from regenpoint.numerics.periods import TIE
from regenpoint.process.process import NO_CLOCK, Process

_FINEST_LATTICE = 50_000
FEW_UNKNOWNS, _FEW_NODES = 150, 40
_EXACT = 24, 1e-11, sys.maxsize  # the order, the tolerance and the most exact ages


class Scheme:
    def __init__(
        self, process: Process, weights: Floats, laws: Sequence[Distribution], stops: bool = False
    ) -> None:
        self.process, self.weights, self.distributions = process, weights, laws
        self.graph = graph = regions_of(process, weights > 0, until_failure=stops)
        self.laws = tuple(map(LawParts, laws))
        self.chains = {region: RegionChain(region, weights) for region in graph.regions.values()}
        self._races: dict[Level | None, dict[tuple[Region, Ages], Race]] = {}
        self._competitors = cache(self._competitors_of)
        self._grid = cache(self._new_grid)

    def _new_grid(self, clock: int, level: Level, pointwise: bool) -> AgeGrid:
        return AgeGrid(
            self.laws[clock], replace(self._competitors(clock), pointwise=pointwise), level
        )

    def levels(self, most_unknowns: int) -> Sequence[Level]:
        """A model this small starts higher, as coarse levels would cost as much as finer ones."""
        return LEVELS[2:] if self._unknowns <= most_unknowns else LEVELS

    @cached_property
    def _unknowns(self) -> float:
        """At the third level. Infinite if some race starts with two ages, or a grid is large."""
        lasting = {clock for clock, law in enumerate(self.laws) if law.mean}
        aged = [clocks & lasting for _, clocks in self.graph.starts if clocks & lasting]
        with suppress(TooMuchWork):
            if all(len(clocks) == 1 for clocks in aged):
                sizes = [self._grid(clock, LEVELS[2], False).size for (clock,) in aged]
                return sum(sizes) if max(sizes, default=0) <= _FEW_NODES else np.inf
        return np.inf

    def until_failure(self) -> Scheme | None:
        """The same point, stopped at the first failure. ``None`` if it starts in one.

        If stopping changes no race of a small model, the races worked out so far serve again.
        """
        stopped = Scheme(self.process, self.weights, self.distributions, stops=True)
        if stopped.graph.initial == SINK:
            return None
        twins = {self.graph.regions[key]: own for key, own in stopped.graph.regions.items()}
        if self._races and all(a.has_same_moves(b) for a, b in twins.items()):
            stopped._grid = self._grid
            stopped._races = {
                level: {(twins[r], ages): race for (r, ages), race in races.items() if r in twins}
                for level, races in self._races.items()
            }
        return stopped

    def embedding(self, level: Level | None, budget: WorkBudget) -> Embedding:
        discretization, races = self.discretization(level, budget), self._races.get(level)
        embedding = Embedding(self.graph, self.chains, discretization, races=races)
        if self._unknowns <= FEW_UNKNOWNS:
            self._races[level] = embedding.races
        return embedding

    def discretization(
        self, level: Level | None, budget: WorkBudget, timers: frozenset[int] = frozenset()
    ) -> Discretization:
        """With no level every age is exact, and ``TooMuchWork`` is raised if one cannot be."""

        @cache
        def grid(clock: int) -> AgeGrid:
            if level is None:
                raise TooMuchWork
            budget.spend(calls=500)
            return self._grid(clock, level, clock in timers)

        @cache
        def needs_exact_age(clock: int) -> bool:
            return self.has_tie or self._oscillation(clock) < np.inf

        rule = _EXACT if level is None else (level.order + 4, level.tolerance, level.most_exact)
        return Discretization(self.laws, grid, *rule, budget, needs_exact_age, timers=timers)

    @cached_property
    def has_tie(self) -> bool:
        return find_tie(self.process, self.weights, self.distributions) is not None

    def _oscillation(self, clock: int) -> float:
        chains = [chain for region, chain in self.chains.items() if clock in region.running]
        span = float(self.laws[clock].breakpoints[-1])
        return Periodicity(chains, self.laws, during=clock).shortest_period(span)

    @cached_property
    def periodicity(self) -> Periodicity:
        return Periodicity(self.chains.values(), self.laws)

    @cached_property
    def running_laws(self) -> list[LawParts]:
        return [self.laws[c] for c in sorted({c for region in self.chains for c in region.running})]

    @property
    def is_rough(self) -> bool:
        """Whether two laws with kinks run together, which makes convergence irregular."""
        sharp = {clock for clock, law in enumerate(self.laws) if len(law.breakpoints)}
        return any(len(sharp.intersection(region.running)) > 1 for region in self.chains)

    def _competitors_of(self, clock: int) -> Competitors:
        regions = [region for region in self.chains if clock in region.running]
        others = sorted({other for region in regions for other in region.running} - {clock})
        fastest = max(self.chains[region].fastest for region in regions)
        oscillates = len(self.laws[clock].breakpoints) and self._starts_with_others(clock)
        oscillation = self._oscillation(clock) if oscillates else np.inf
        return Competitors(
            [self.laws[c] for c in others if self.laws[c].mean], fastest, oscillation
        )

    def _starts_with_others(self, clock: int) -> bool:
        region = self.graph.region
        fresh = (set(region(state, aged).running) - aged for state, aged in self.graph.starts)
        return any(clock in clocks and len(clocks) > 1 for clocks in fresh)

    def lattice_error(self, nodes: Iterable[Node]) -> float:
        """A relative error that no refinement shows, for the nodes of a closed class.

        If fixed times only ever start when other fixed times end, their offsets stay on a lattice
        for ever, while gridded ages fill the gaps. The two differ by the lattice's step.
        """
        locked: set[int] = set()
        for node in nodes:
            fixed = {c for c in node.region.running if len(self.laws[c].atoms)}
            if len(fixed) > 1 and any(c in fixed and age is None for c, age in node.ages):
                locked |= fixed
            for exit in (exit for state in node.inside for exit in node.region.exits[state]):
                if exit.clock == NO_CLOCK or self.laws[exit.clock].parts:
                    after = self.graph.region(exit.target, exit.kept).running
                    going_on = fixed & exit.kept.intersection(after)
                    if going_on and {c for c in after if len(self.laws[c].atoms)} - going_on:
                        return 0.0
                    if going_on and (fixed & exit.kept) - going_on:
                        return 0.0
        atoms = [float(atom) for clock in locked for atom in self.laws[clock].atoms]
        steps = 1
        for atom in atoms:
            ratio = Fraction(atom / min(atoms)).limit_denominator(_FINEST_LATTICE)
            if abs(ratio * min(atoms) / atom - 1) > TIE:
                return 0.0
            steps = lcm(steps, ratio.denominator)
        return 1 / steps if atoms else 0.0
