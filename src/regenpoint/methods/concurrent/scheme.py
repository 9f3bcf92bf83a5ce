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

from regenpoint.methods.concurrent.ages import LEVELS, AgeGrid, Company, Level
from regenpoint.methods.concurrent.beats import Timing
from regenpoint.methods.concurrent.drift import Drift
from regenpoint.methods.concurrent.effort import Effort, TooMuchWork
from regenpoint.methods.concurrent.embedding import Ages, Embedding, Node
from regenpoint.methods.concurrent.layout import SINK, Region, layout_of
from regenpoint.methods.concurrent.profile import Profile
from regenpoint.methods.concurrent.race import Race, Setting
from regenpoint.methods.ties import find_tie
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.distributions import Distribution
from regenpoint.numerics.periods import TIE
from regenpoint.process.process import NO_CLOCK, Process

_FINEST_LATTICE = 50_000
FEW_UNKNOWNS, _FEW_NODES = 150, 40
_EXACT = 24, 1e-11, sys.maxsize  # the order, the tolerance and the most pinned ages


class Scheme:
    def __init__(
        self, process: Process, weights: Floats, laws: Sequence[Distribution], stops: bool = False
    ) -> None:
        self.process, self.weights, self.distributions = process, weights, laws
        self.layout = layout = layout_of(process, weights > 0, until_failure=stops)
        self.laws = tuple(map(Profile, laws))
        self.drifts = {region: Drift(region, weights) for region in layout.regions.values()}
        self._races: dict[Level | None, dict[tuple[Region, Ages], Race]] = {}
        self._company = cache(self._company_of)
        self._grid = cache(self._new_grid)

    def _new_grid(self, clock: int, level: Level, pointwise: bool) -> AgeGrid:
        return AgeGrid(self.laws[clock], replace(self._company(clock), pointwise=pointwise), level)

    def levels(self, most_unknowns: int) -> Sequence[Level]:
        """A model this small starts higher, as coarse levels would cost as much as finer ones."""
        return LEVELS[2:] if self._unknowns <= most_unknowns else LEVELS

    @cached_property
    def _unknowns(self) -> float:
        """At the third level. Infinite if some post has two ages, or a grid is large."""
        lasting = {clock for clock, law in enumerate(self.laws) if law.mean}
        aged = [clocks & lasting for _, clocks in self.layout.posts if clocks & lasting]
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
        if stopped.layout.initial == SINK:
            return None
        twins = {self.layout.regions[key]: own for key, own in stopped.layout.regions.items()}
        if self._races and all(a.drifts_like(b) for a, b in twins.items()):
            stopped._grid = self._grid
            stopped._races = {
                level: {(twins[r], ages): race for (r, ages), race in races.items() if r in twins}
                for level, races in self._races.items()
            }
        return stopped

    def embedding(self, level: Level | None, effort: Effort) -> Embedding:
        setting, races = self.setting(level, effort), self._races.get(level)
        embedding = Embedding(self.layout, self.drifts, setting, races=races)
        if self._unknowns <= FEW_UNKNOWNS:
            self._races[level] = embedding.races
        return embedding

    def setting(
        self, level: Level | None, effort: Effort, timers: frozenset[int] = frozenset()
    ) -> Setting:
        """With no level every age is pinned, and ``TooMuchWork`` is raised if one cannot be."""

        @cache
        def grid(clock: int) -> AgeGrid:
            if level is None:
                raise TooMuchWork
            effort.spend(calls=500)
            return self._grid(clock, level, clock in timers)

        @cache
        def keeps_time(clock: int) -> bool:
            return self.has_tie or self._beat(clock) < np.inf

        rule = _EXACT if level is None else (level.order + 4, level.tolerance, level.pinned)
        return Setting(self.laws, grid, *rule, effort, keeps_time, timers=timers)

    @cached_property
    def has_tie(self) -> bool:
        return find_tie(self.process, self.weights, self.distributions) is not None

    def _beat(self, clock: int) -> float:
        drifts = [drift for region, drift in self.drifts.items() if clock in region.running]
        span = float(self.laws[clock].landmarks[-1])
        return Timing(drifts, self.laws, during=clock).shortest_beat(span)

    @cached_property
    def timing(self) -> Timing:
        return Timing(self.drifts.values(), self.laws)

    @cached_property
    def running_laws(self) -> list[Profile]:
        return [self.laws[c] for c in sorted({c for region in self.drifts for c in region.running})]

    @property
    def is_rough(self) -> bool:
        """Whether two laws with kinks run together, which makes convergence irregular."""
        sharp = {clock for clock, law in enumerate(self.laws) if len(law.landmarks)}
        return any(len(sharp.intersection(region.running)) > 1 for region in self.drifts)

    def _company_of(self, clock: int) -> Company:
        regions = [region for region in self.drifts if clock in region.running]
        others = sorted({other for region in regions for other in region.running} - {clock})
        fastest = max(self.drifts[region].fastest for region in regions)
        feels_beat = len(self.laws[clock].landmarks) and self._starts_in_company(clock)
        beat = self._beat(clock) if feels_beat else np.inf
        return Company([self.laws[c] for c in others if self.laws[c].mean], fastest, beat)

    def _starts_in_company(self, clock: int) -> bool:
        region = self.layout.region
        fresh = (set(region(state, aged).running) - aged for state, aged in self.layout.posts)
        return any(clock in clocks and len(clocks) > 1 for clocks in fresh)

    def lattice_error(self, nodes: Iterable[Node]) -> float:
        """A relative error that no refinement shows, for the nodes of a closed class.

        If fixed times only ever start when other fixed times end, their offsets stay on a lattice
        for ever, while spread ages fill the gaps. The two differ by the lattice's step.
        """
        locked: set[int] = set()
        for node in nodes:
            fixed = {c for c in node.region.running if len(self.laws[c].atoms)}
            if len(fixed) > 1 and any(c in fixed and age is None for c, age in node.ages):
                locked |= fixed
            for exit in (exit for state in node.inside for exit in node.region.exits[state]):
                if exit.clock == NO_CLOCK or self.laws[exit.clock].parts:
                    after = self.layout.region(exit.target, exit.kept).running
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
