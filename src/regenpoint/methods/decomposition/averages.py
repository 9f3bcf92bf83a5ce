"""The terms of a plant from the solutions of its modules, and their means over the calendars."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.decomposition.capacity import mean_capacity
from regenpoint.methods.decomposition.combination import (
    DEGRADED,
    UP,
    in_batches,
    status_sums,
)
from regenpoint.methods.decomposition.delivery import DeliveryDistribution
from regenpoint.methods.decomposition.forms import Row
from regenpoint.methods.decomposition.patterns import ModuleSolution, width_of
from regenpoint.methods.decomposition.plan import Plan
from regenpoint.methods.decomposition.timetable import TOLERANCE, CommonTimes
from regenpoint.methods.simulation.intervals import half_width
from regenpoint.model.expressions import Term
from regenpoint.model.measures import AVAILABILITY, UNAVAILABILITY
from regenpoint.model.plant.plant import FULL_CAPACITY, OUTPUT, SHORTFALL
from regenpoint.numerics.arrays import Floats

Key = TypeVar("Key")
Solutions = Sequence[ModuleSolution]


class TermReader:
    """Finds these terms at each column of some solutions, all of the modules in ``rows``."""

    def __init__(self, plan: Plan, rows: Sequence[Row], terms: Collection[Term]) -> None:
        self.plan, self._rows, self.terms = plan, rows, terms
        self._statuses = status_sums(terms)
        self._delivery: DeliveryDistribution | None = None

    def delivery(self, solutions: Solutions) -> DeliveryDistribution:
        self._delivery = self._delivery or DeliveryDistribution(
            self.plan, self.plan.combination(solutions), solutions
        )
        return self._delivery

    def __call__(self, solutions: Solutions) -> dict[Term, Floats]:
        plan, width = self.plan, width_of(solutions)
        combination = plan.combination(solutions)
        found = combination.terms(solutions, any(term in self.terms for term in combination.rates))
        wanted = {*self.terms, *(status for own in self._statuses.values() for status in own)}
        if plan.plant.delivers is not None and wanted & {OUTPUT, SHORTFALL, UP, DEGRADED}:
            found |= in_batches(solutions, self.delivery(solutions).size, self._delivered)
        if FULL_CAPACITY in self.terms:
            found |= dict.fromkeys((plan.plant.capacity_terms or {}).values(), np.zeros(width))
            found[FULL_CAPACITY] = self._capacity(solutions, width)
        found |= {term: sum(found[own] for own in parts) for term, parts in self._statuses.items()}  # type: ignore[misc]
        for term, shares in plan.shares.items():
            values = (solutions[m].values[solutions[m].row_of(own)] for m, own in shares)
            found[term] = sum(values, np.zeros(width))
        return {term: found[term] for term in self.terms}

    def at_ticks(self, common: CommonTimes, times: Floats) -> dict[Term, Floats]:
        """What the frequencies gain at each of these instants."""
        found = {term: np.zeros(len(times)) for term in self.terms}
        for columns, solutions in common.batches(times, before=True):
            ticks, combination = common.at_ticks(times[columns]), self.plan.combination(solutions)
            jumps = {m: own for m, (own, _) in ticks.items() if (own.source != own.target).any()}
            if jumps and any(term in found for term in combination.rates):
                for term, chances in combination.at_jumps(solutions, jumps).items():
                    found.get(term, np.zeros(len(times)))[columns] = chances
            for term in self.plan.shares.keys() & found:
                for module, own in self.plan.shares[term]:
                    if module in ticks:
                        found[term][columns] += ticks[module][1][solutions[module].terms.index(own)]
        return found

    def _delivered(self, solutions: Solutions) -> dict[Term, Floats]:
        delivery = self.delivery(solutions)
        shares, short = delivery.shares(solutions), delivery.short > 0
        return {
            OUTPUT: delivery.supplied @ shares,
            SHORTFALL: delivery.short @ shares,
            UP: ~short @ shares,
            DEGRADED: (short & (delivery.amounts > 0)) @ shares,
        }

    def _capacity(self, solutions: Solutions, width: int) -> Floats:
        if not any(np.size(value) > 1 for row in self._rows for value in row):
            return mean_capacity(self.plan, self._rows, solutions)
        points = (at_point(self._rows, dict(enumerate(solutions)), n) for n in range(width))
        return np.concatenate(
            [mean_capacity(self.plan, rows, [*own.values()]) for rows, own in points]
        )


def at_point(
    rows: Sequence[Row], solved: Mapping[int, ModuleSolution], point: int
) -> tuple[list[Row], dict[int, ModuleSolution]]:
    own: list[Row] = [tuple(float(np.ravel(v)[point % np.size(v)]) for v in row) for row in rows]
    return own, {module: each.at(slice(point, point + 1)) for module, each in solved.items()}


class LongRunMeans:
    """Means over the calendars of the modules that are not among ``solved``, at one point.

    If there are no such modules, there is nothing to average, and there may be many points.
    """

    def __init__(
        self, plan: Plan, rows: Sequence[Row], solved: Mapping[int, ModuleSolution]
    ) -> None:
        self.plan, self.rows, self.solved = plan, rows, solved
        self.common = CommonTimes(plan, rows, solved, True) if len(solved) < len(rows) else None

    def with_solved(self, solved: Mapping[int, ModuleSolution]) -> LongRunMeans:
        """With other solutions for the same modules, at the same times."""
        other = copy(self)
        other.solved, other.common = solved, self.common and self.common.with_others(solved)
        return other

    @cached_property
    def nodes(self) -> tuple[Floats, Floats]:
        """Times within the common period, and weights that sum to 1."""
        assert self.common is not None
        period = self.common.period
        mesh = self.common.mesh(lambda solutions: statuses(self.plan, solutions), period)
        if mesh.error > TOLERANCE:
            raise SolverError("the curves of the modules change too sharply to be averaged")
        return mesh.nodes[0], mesh.nodes[1] / period

    def batches(self) -> Iterator[tuple[Floats, Solutions]]:
        """Solutions at some times, with their weights."""
        if self.common is None:
            yield np.ones(1), [self.solved[module] for module in range(len(self.rows))]
        else:
            times, weights = self.nodes
            yield from ((weights[columns], own) for columns, own in self.common.batches(times))

    def mean(self, compute: Callable[[Solutions], Mapping[Key, Floats]]) -> dict[Key, Floats]:
        """The last axis of each array runs over columns, and in the result over points."""
        found: dict[Key, Floats] = {}
        for weights, solutions in self.batches():
            for key, values in compute(solutions).items():
                if self.common is not None:
                    values = (values * weights).sum(axis=-1, keepdims=True)
                found[key] = found[key] + values if key in found else values
        return found

    def terms(self, reader: TermReader) -> dict[Term, Floats]:
        found = self.mean(reader)
        if self.common is not None:
            period = self.common.period
            ticks = self.common.ticks(period)
            for term, gains in reader.at_ticks(self.common, ticks[ticks > 0]).items():
                found[term] = found[term] + gains.sum() / period
        return found


def errors_of(
    means: LongRunMeans,
    compute: Callable[[LongRunMeans], Mapping[Key, Floats]],
    values: Mapping[Key, Floats],
) -> dict[Key, Floats] | None:
    """The errors of what ``compute`` gives at one point, or ``None`` if every module is exact.

    Identical modules have one error in common. Others may have the same random numbers, so their
    effects are added.
    """
    rough = {id(own): own for own in means.solved.values() if own.errors is not None}
    errors = {key: np.zeros_like(value) for key, value in values.items()}
    for solution in rough.values():
        moved = replace(solution, values=solution.variations(), occupancy=None)
        columns = (
            [moved] if means.common is None else [moved.at([n]) for n in range(width_of([moved]))]
        )
        parts = [
            compute(
                means.with_solved(
                    {m: new if own is solution else own for m, own in means.solved.items()}
                )
            )
            for new in columns
        ]
        for key, value in values.items():
            varied = np.concatenate([part[key] for part in parts], axis=-1)
            with np.errstate(invalid="ignore"):
                shifts = np.where(
                    np.abs(varied - value) > 1e-14 * np.abs(value), varied - value, 0.0
                )
                spread = (
                    np.abs(shifts).sum(axis=-1)
                    if solution.replicates is None
                    else half_width(shifts)
                )
            errors[key] += spread[..., None]
    return errors if rough else None


def statuses(plan: Plan, solutions: Solutions) -> Floats:
    """``[column, 2]``: the curves by which a mesh in time is judged."""
    found = plan.combination(solutions).terms(solutions, rates=False)
    return np.column_stack([found[AVAILABILITY], found[UNAVAILABILITY]])
