"""One race: the clocks of a region, from given ages until the first exit.

An aged clock is *pinned* if its age is known exactly, as a fresh clock's is, and *spread* if its
age is a variable on a grid. Clocks run independently of each other and of the drift, so the chance
of any outcome is an integral over time of a product with one factor for each.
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
from regenpoint.methods.concurrent.ages import AgeGrid
from regenpoint.methods.concurrent.drift import Drift
from regenpoint.methods.concurrent.effort import Effort
from regenpoint.methods.concurrent.panels import Mesh, distinct, geometric, resolve
from regenpoint.methods.concurrent.profile import Profile
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.periods import TIE
from regenpoint.process.process import NO_CLOCK

_WELL_BEFORE = 0.5
_SCORES = np.array([-37, -28, -20, -14, -9, -6, -3, 0, 3, 6, 9, 14, 20, 28.0])


class Pin(NamedTuple):
    """An exact age. ``ahead`` is the first atom of the law that has not been ruled out."""

    age: float
    ahead: int


FRESH = Pin(0.0, 0)
Age: TypeAlias = Pin | None  # None if spread


@dataclass(frozen=True)
class Setting:
    """What all the races of one solution share."""

    laws: tuple[Profile, ...]
    grid: Callable[[int], AgeGrid]
    order: int
    tolerance: float
    most_pinned: int  # sets of exact ages, past which ages are spread
    effort: Effort
    keeps_time: Callable[[int], bool]  # whether ties or beats hang on a clock's exact offsets
    extra_times: tuple[float, ...] = ()  # where the meshes in time must have edges
    timers: frozenset[int] = frozenset()  # clocks over whose ages the results are wanted


@dataclass(frozen=True, eq=False)
class Instants:
    """Times at which one winner can end the race, as a quadrature rule.

    ``weights`` include the factors of the pinned clocks, and ``drift`` is ``[time, pair]``. The
    times are the nodes of a ``mesh``, or else the atoms of a pinned winner, which are exact:
    ``ahead`` then has each other pinned clock's next atom.
    """

    winner: int
    times: Floats
    weights: Floats
    drift: Floats
    ageing: Callable[[int], ageing.Ageing]
    mesh: Mesh | None = None
    ahead: Mapping[int, Ints] | None = None


class Race:
    def __init__(self, drift: Drift, ages: Mapping[int, Age], setting: Setting) -> None:
        self.drift, self.ages, self._setting = drift, ages, setting
        self.pins = {clock: age for clock, age in ages.items() if age is not None}
        self._laws = {clock: setting.laws[clock] for clock in ages}
        self._alive_at_start = {
            clock: float(self._laws[clock].survival(np.array(pin.age), pin.ahead))
            for clock, pin in self.pins.items()
        }
        self.instants = cache(self._instants)
        self.factors = cache(self._factors)

    @cached_property
    def mesh(self) -> Mesh:
        laws, setting = self._laws, self._setting
        starts = {clock: (age or FRESH).age for clock, age in self.ages.items()}
        end = max(min(laws[clock].end - start for clock, start in starts.items()), 0.0)
        if end <= TIE * max(starts.values()):
            return Mesh(np.zeros(1), setting.order, 0.0)
        points = [np.array([1 / max(self.drift.fastest, 1 / end), *setting.extra_times])]
        for clock, start in starts.items():
            points += [laws[clock].kinks - start, laws[clock].quantiles(_SCORES, 0.0) - start]
            if clock in self._may_spread:
                points.append(setting.grid(clock).edges - start)
        known = distinct(np.concatenate(points), end)
        edges = distinct(np.append(known, geometric(known[1], end, 4.0)), end)
        return resolve(self._integrands, edges, setting.order, setting.tolerance)

    @cached_property
    def _may_spread(self) -> set[int]:
        """The pinned clocks that can outlast a race which ends at a random time."""
        exact = {clock for clock in self.pins if not self._laws[clock].parts}
        exits = [e for out in self.drift.region.exits.values() for e in out if e.clock not in exact]
        kept = {clock for exit in exits for clock in exit.kept}
        return {clock for clock in self.pins if clock in kept or clock in self._setting.timers}

    def _integrands(self, times: Floats) -> Floats:
        """What the mesh must resolve. A spread clock stands in by its survival from some ages."""
        self._setting.effort.spend(flops=len(times) * self.drift.cost * 4, calls=150)
        winners = [NO_CLOCK, *(clock for clock in self.pins if self._laws[clock].parts)]
        factors = np.stack([self._pinned(times, winner) for winner in winners], axis=1)
        for clock in self.ages.keys() - self.pins.keys():
            starts, law = np.array(self._setting.grid(clock).likely_starts), self._laws[clock]
            left = law.survival(times[:, None] + starts) / law.survival(starts)
            factors = (factors[:, :, None] * left[:, None]).reshape(len(times), -1)
        return (factors[:, :, None] * self.drift.at(times)[:, None]).reshape(len(times), -1)

    def _pinned(self, times: Floats, winner: int) -> Floats:
        product = np.ones_like(times)
        for clock, pin in self.pins.items():
            law = self._laws[clock]
            factor = law.density if clock == winner else law.survival
            product *= factor(pin.age + times) / self._alive_at_start[clock]
        return product

    @cached_property
    def _on_mesh(self) -> tuple[Floats, Floats, Floats, Callable[[int], ageing.Ageing]]:
        times, weights = self.mesh.nodes
        spread = self._counted(lambda grid: ageing.over_mesh(grid, self.mesh))
        return times, weights, self.drift.at(times), spread

    def _counted(self, make: Callable[[AgeGrid], ageing.Ageing]) -> Callable[[int], ageing.Ageing]:
        @cache
        def made(clock: int) -> ageing.Ageing:
            grid = self._setting.grid(clock)
            self._setting.effort.require(numbers=500.0 * grid.size * len(grid.slices))
            result = make(grid)
            self._setting.effort.spend(numbers=result.samples * (25 + 4 * grid.order), calls=300)
            return result

        return made

    def _instants(self, winner: int) -> list[Instants]:
        """How this clock can win. For ``NO_CLOCK``, the rule for the race being still on."""
        found = []
        if len(self.mesh.edges) > 1 and (winner not in self.pins or self._laws[winner].parts):
            times, weights, drift, spread = self._on_mesh
            weights = weights * self._pinned(times, winner)
            found.append(Instants(winner, times, weights, drift, spread, self.mesh))
        if winner in self.pins and len(self._laws[winner].atoms):
            found += self._atoms(winner)
        return found

    def _atoms(self, winner: int) -> list[Instants]:
        """At a tie a clock declared earlier must end later, and one declared later need not."""
        pin, own = self.pins[winner], self._laws[winner]
        durations = own.atoms[pin.ahead :]
        times = np.where(durations - pin.age > TIE * durations, durations - pin.age, 0.0)
        weights = own.masses[pin.ahead :] / self._alive_at_start[winner]
        ahead = {}
        for clock, other in self.pins.items():
            if clock != winner:
                law, ages = self._laws[clock], other.age + times
                slack = TIE * np.maximum(ages, durations) * (1 if clock < winner else -1)
                ahead[clock] = np.maximum(np.searchsorted(law.atoms, ages + slack), other.ahead)
                weights = weights * law.survival(ages, ahead[clock]) / self._alive_at_start[clock]
        real = weights > 0
        times, ahead = times[real], {clock: index[real] for clock, index in ahead.items()}
        if not real.any():
            return []
        spread = self._counted(lambda grid: ageing.at_times(grid, times))
        return [Instants(winner, times, weights[real], self.drift.at(times), spread, None, ahead)]

    def in_step(self, clocks: list[int]) -> bool:
        """Whether these pinned clocks would lose what matters if their ages were spread apart."""
        left = {c: self._laws[c].atoms[self.pins[c].ahead :] - self.pins[c].age for c in clocks}
        order = sorted((c for c in clocks if len(left[c])), key=lambda clock: left[clock][0])
        return any(
            left[sooner][-1] > _WELL_BEFORE * left[later][0] or self._setting.keeps_time(later)
            for sooner, later in pairwise(order)
        )

    def _factors(self, instants: Instants, spread_after: frozenset[int]) -> csr_array | None:
        """``[time, index]``: the product of the factors that have axes, or ``None`` if none has.

        Clock by clock, the axes are the age before if it is spread, then the age after if it is.
        """
        factors = []
        for clock, age in self.ages.items():
            if age is None:
                of = instants.ageing(clock)
                stays = of.kept if clock in spread_after else of.alive
                factors.append(of.ends() if clock == instants.winner else stays())
            elif clock in spread_after:
                factors.append(self._setting.grid(clock).interpolation(age.age + instants.times))
        return reduce(self._row_products, factors) if factors else None

    def _row_products(self, left: csr_array, right: csr_array) -> csr_array:
        """The Kronecker product of each row with the same row of the other."""
        widths = np.diff(right.indptr)
        row = np.repeat(np.arange(left.shape[0]), np.diff(left.indptr))
        counts = widths[row]
        self._setting.effort.spend(numbers=6.0 * counts.sum(), calls=30)
        first = np.repeat(np.arange(left.nnz), counts)
        second = np.arange(len(first)) + (right.indptr[row] - np.cumsum(counts) + counts)[first]
        columns = left.indices.astype(np.int64)[first] * right.shape[1] + right.indices[second]
        starts = np.append(0, np.cumsum(np.diff(left.indptr).astype(np.int64) * widths))
        shape = left.shape[0], left.shape[1] * right.shape[1]
        return csr_array((left.data[first] * right.data[second], columns, starts), shape=shape)
