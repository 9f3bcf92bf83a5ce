"""One race: the clocks of a region, from given ages until the first exit.

The age of a clock is either *exact*, as a fresh clock's is, or *gridded*: a supplementary variable
on a grid. Clocks run independently of each other and of the subordinated chain, so the chance of
any outcome is an integral over time of a product with one factor for each.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from regenpoint.methods.concurrent import ageing
from regenpoint.methods.concurrent.age_grid import AgeGrid
from regenpoint.methods.concurrent.law_parts import LawParts
from regenpoint.methods.concurrent.panels import Mesh, distinct, geometric, resolve
from regenpoint.methods.concurrent.subordinated import RegionChain
from regenpoint.methods.concurrent.work import WorkBudget
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.periods import TIE
from regenpoint.process.process import NO_CLOCK

_WELL_BEFORE = 0.5
_SCORES = np.array([-37, -28, -20, -14, -9, -6, -3, 0, 3, 6, 9, 14, 20, 28.0])


class ExactAge(NamedTuple):
    """An exact age. ``ahead`` is the first atom of the law that has not been ruled out."""

    age: float
    ahead: int


FRESH = ExactAge(0.0, 0)
Age: TypeAlias = ExactAge | None  # None if gridded


@dataclass(frozen=True)
class Discretization:
    """What all the races of one solution share."""

    laws: tuple[LawParts, ...]
    grid: Callable[[int], AgeGrid]
    order: int
    tolerance: float
    most_exact: int  # sets of exact ages, past which ages are gridded
    budget: WorkBudget
    needs_exact_age: Callable[[int], bool]  # whether ties or cycles depend on exact ages
    extra_times: tuple[float, ...] = ()  # where the meshes in time must have edges
    timers: frozenset[int] = frozenset()  # clocks over whose ages the results are wanted


@dataclass(frozen=True, eq=False)
class EndTimes:
    """Times at which one winner can end the race, as a quadrature rule.

    ``weights`` include the factors of the clocks of exact age, and ``shares`` is ``[time, pair]``.
    The times are the nodes of a ``mesh``, or else the atoms of a winner whose age is exact:
    ``ahead`` then has the next atom of each other such clock.
    """

    winner: int
    times: Floats
    weights: Floats
    shares: Floats
    ageing: Callable[[int], ageing.Ageing]
    mesh: Mesh | None = None
    ahead: Mapping[int, Ints] | None = None


class Race:
    def __init__(
        self, chain: RegionChain, ages: Mapping[int, Age], discretization: Discretization
    ) -> None:
        self.chain, self.ages, self._discretization = chain, ages, discretization
        self.exact_ages = {clock: age for clock, age in ages.items() if age is not None}
        self._laws = {clock: discretization.laws[clock] for clock in ages}
        self._alive_at_start = {
            clock: float(self._laws[clock].survival(np.array(known.age), known.ahead))
            for clock, known in self.exact_ages.items()
        }
        self.end_times = cache(self._end_times)
        self.factors = cache(self._factors)

    @cached_property
    def mesh(self) -> Mesh:
        laws, discretization = self._laws, self._discretization
        starts = {clock: (age or FRESH).age for clock, age in self.ages.items()}
        end = max(min(laws[clock].end - start for clock, start in starts.items()), 0.0)
        if end <= TIE * max(starts.values()):
            return Mesh(np.zeros(1), discretization.order, 0.0)
        points = [np.array([1 / max(self.chain.fastest, 1 / end), *discretization.extra_times])]
        for clock, start in starts.items():
            points += [laws[clock].kinks - start, laws[clock].quantiles(_SCORES, 0.0) - start]
            if clock in self._may_be_gridded:
                points.append(discretization.grid(clock).edges - start)
        known = distinct(np.concatenate(points), end)
        edges = distinct(np.append(known, geometric(known[1], end, 4.0)), end)
        return resolve(self._integrands, edges, discretization.order, discretization.tolerance)

    @cached_property
    def _may_be_gridded(self) -> set[int]:
        """The clocks of exact age that can outlast a race which ends at a random time."""
        exact = {clock for clock in self.exact_ages if not self._laws[clock].parts}
        exits = [e for out in self.chain.region.exits.values() for e in out if e.clock not in exact]
        kept = {clock for exit in exits for clock in exit.kept}
        return {
            clock
            for clock in self.exact_ages
            if clock in kept or clock in self._discretization.timers
        }

    def _integrands(self, times: Floats) -> Floats:
        """What the mesh must resolve. A gridded clock stands in by its survival from some ages."""
        self._discretization.budget.spend(flops=len(times) * self.chain.cost * 4, calls=150)
        winners = [NO_CLOCK, *(clock for clock in self.exact_ages if self._laws[clock].parts)]
        factors = np.stack([self._exact_factor(times, winner) for winner in winners], axis=1)
        for clock in self.ages.keys() - self.exact_ages.keys():
            starts, law = (
                np.array(self._discretization.grid(clock).likely_starts),
                self._laws[clock],
            )
            left = law.survival(times[:, None] + starts) / law.survival(starts)
            factors = (factors[:, :, None] * left[:, None]).reshape(len(times), -1)
        return (factors[:, :, None] * self.chain.at(times)[:, None]).reshape(len(times), -1)

    def _exact_factor(self, times: Floats, winner: int) -> Floats:
        product = np.ones_like(times)
        for clock, known in self.exact_ages.items():
            law = self._laws[clock]
            factor = law.density if clock == winner else law.survival
            product *= factor(known.age + times) / self._alive_at_start[clock]
        return product

    @cached_property
    def _on_mesh(self) -> tuple[Floats, Floats, Floats, Callable[[int], ageing.Ageing]]:
        times, weights = self.mesh.nodes
        gridded = self._counted(lambda grid: ageing.over_mesh(grid, self.mesh))
        return times, weights, self.chain.at(times), gridded

    def _counted(self, make: Callable[[AgeGrid], ageing.Ageing]) -> Callable[[int], ageing.Ageing]:
        @cache
        def made(clock: int) -> ageing.Ageing:
            grid = self._discretization.grid(clock)
            self._discretization.budget.require(numbers=500.0 * grid.size * len(grid.slices))
            result = make(grid)
            self._discretization.budget.spend(
                numbers=result.samples * (25 + 4 * grid.order), calls=300
            )
            return result

        return made

    def _end_times(self, winner: int) -> list[EndTimes]:
        """How this clock can win. For ``NO_CLOCK``, the rule for the race being still on."""
        found = []
        if len(self.mesh.edges) > 1 and (winner not in self.exact_ages or self._laws[winner].parts):
            times, weights, shares, gridded = self._on_mesh
            weights = weights * self._exact_factor(times, winner)
            found.append(EndTimes(winner, times, weights, shares, gridded, self.mesh))
        if winner in self.exact_ages and len(self._laws[winner].atoms):
            found += self._atoms(winner)
        return found

    def _atoms(self, winner: int) -> list[EndTimes]:
        """At a tie a clock declared earlier must end later, and one declared later need not."""
        known, own = self.exact_ages[winner], self._laws[winner]
        durations = own.atoms[known.ahead :]
        times = np.where(durations - known.age > TIE * durations, durations - known.age, 0.0)
        weights = own.masses[known.ahead :] / self._alive_at_start[winner]
        ahead = {}
        for clock, other in self.exact_ages.items():
            if clock != winner:
                law, ages = self._laws[clock], other.age + times
                slack = TIE * np.maximum(ages, durations) * (1 if clock < winner else -1)
                ahead[clock] = np.maximum(np.searchsorted(law.atoms, ages + slack), other.ahead)
                weights = weights * law.survival(ages, ahead[clock]) / self._alive_at_start[clock]
        real = weights > 0
        times, ahead = times[real], {clock: index[real] for clock, index in ahead.items()}
        if not real.any():
            return []
        gridded = self._counted(lambda grid: ageing.at_times(grid, times))
        return [EndTimes(winner, times, weights[real], self.chain.at(times), gridded, None, ahead)]

    def in_step(self, clocks: list[int]) -> bool:
        """Whether separate grids would lose what matters about the exact ages of these clocks."""
        left = {
            c: self._laws[c].atoms[self.exact_ages[c].ahead :] - self.exact_ages[c].age
            for c in clocks
        }
        order = sorted((c for c in clocks if len(left[c])), key=lambda clock: left[clock][0])
        return any(
            left[sooner][-1] > _WELL_BEFORE * left[later][0]
            or self._discretization.needs_exact_age(later)
            for sooner, later in pairwise(order)
        )

    def _factors(self, end_times: EndTimes, gridded_after: frozenset[int]) -> csr_array | None:
        """``[time, index]``: the product of the factors that have axes, or ``None`` if none has.

        Clock by clock, the axes are the age before if it is gridded, then the age after if it is.
        """
        factors = []
        for clock, age in self.ages.items():
            if age is None:
                of = end_times.ageing(clock)
                stays = of.kept if clock in gridded_after else of.alive
                factors.append(of.ends() if clock == end_times.winner else stays())
            elif clock in gridded_after:
                factors.append(
                    self._discretization.grid(clock).interpolation(age.age + end_times.times)
                )
        return reduce(self._row_products, factors) if factors else None

    def _row_products(self, left: csr_array, right: csr_array) -> csr_array:
        """The Kronecker product of each row with the same row of the other."""
        widths = np.diff(right.indptr)
        row = np.repeat(np.arange(left.shape[0]), np.diff(left.indptr))
        counts = widths[row]
        self._discretization.budget.spend(numbers=6.0 * counts.sum(), calls=30)
        first = np.repeat(np.arange(left.nnz), counts)
        second = np.arange(len(first)) + (right.indptr[row] - np.cumsum(counts) + counts)[first]
        columns = left.indices.astype(np.int64)[first] * right.shape[1] + right.indices[second]
        starts = np.append(0, np.cumsum(np.diff(left.indptr).astype(np.int64) * widths))
        shape = left.shape[0], left.shape[1] * right.shape[1]
        return csr_array((left.data[first] * right.data[second], columns, starts), shape=shape)
