"""The design of a large plant: whole numbers that have too many combinations to try.

The parameters fall into blocks. The objective and each requirement are taken as a sum over the
blocks, which makes a multiple-choice knapsack problem. That is exact for a cost that is such a sum,
and for -log(availability) of independent parts in series. Anything else is made a sum by changing
one block at a time, and the step is repeated from the design that it leads to.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from regenpoint.methods.options import Options
from regenpoint.model.expressions import Expression, Number, total
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.knapsack import best_within, pareto_frontier
from regenpoint.plant.modules import joined
from regenpoint.studies.batch import Evaluator
from regenpoint.studies.estimates import is_availability, is_unavailability
from regenpoint.studies.goal import Goal
from regenpoint.studies.local_search import Trials
from regenpoint.studies.series_parts import series_parts

_MOST_OPTIONS = 400  # of one block
_MOST_ROUNDS = 4
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class DesignSearch:
    """``predicted`` has the undominated designs as the sums give them, if there is one limit."""

    trials: Trials
    predicted: Trials | None
    proved: bool


class Knapsack:
    """The criteria are the objective and then each requirement, as losses: less is better."""

    def __init__(self, goal: Goal) -> None:
        self._goal, self._varied = goal, [axis.parameter for axis in goal.axes]
        self._grids = [axis.values for axis in goal.axes if axis.values is not None]
        pair: tuple[Expression, Expression] = (goal.objective, Number(0.0))
        sides = [pair if goal.maximize else pair[::-1]]
        sides += [(one.greater, one.lesser) for one in goal.requirements]
        addends = [goal.addends(total(*pair)) for pair in sides]
        logged = np.array([self._is_unavailability(*pair) for pair in sides])
        words = any(axis.words for axis in goal.axes)
        self._parts = None
        if logged.any() and not words:
            self._parts = series_parts(goal.quantities.description, self._varied)
        ties = [own for found in addends for own in found or ()]
        self._blocks = joined(
            len(self._grids), [*ties, *(self._parts.parameters if self._parts else ())]
        )
        split = max(math.prod(len(self._grids[i]) for i in b) for b in self._blocks) > _MOST_OPTIONS
        if split:
            self._blocks, self._parts = joined(len(self._grids), []), None
        self._options = [np.array([*product(*(self._grids[i] for i in b))]) for b in self._blocks]
        self._logged, self._priced = logged, np.array([found is not None for found in addends])
        self._by_parts = bool(self._parts and (self._priced | logged).all())
        exact = self._priced | (logged & bool(self._parts and self._parts.exact))
        self.is_separable = bool(exact.all()) and not split

    def _is_unavailability(self, greater: Expression, lesser: Expression) -> bool:
        """Whether the loss is the long-run unavailability plus a constant."""
        goal, measures = self._goal, self._goal.quantities.measures
        return goal.quantities.horizon is None and (
            (is_availability(greater, measures) and goal.addends(lesser) == [])
            or (is_unavailability(lesser, measures) and goal.addends(greater) == [])
        )

    def search(self, evaluator: Evaluator) -> DesignSearch:
        goal, own = self._goal, self._goal.quantities.description.values
        nearest = zip(self._grids, self._varied, strict=True)
        centre = np.array([grid[np.argmin(np.abs(grid - own.get(p, 0)))] for grid, p in nearest])
        history: list[Trials] = []
        predicted, proved, centres = None, False, []
        rounds = goal.options.parts(1 if self.is_separable or self._by_parts else _MOST_ROUNDS)
        by_parts, exact = self._of_parts(centre, rounds[0]) if self._by_parts else ([], True)
        for number in range(1 if self.is_separable else _MOST_ROUNDS):
            batch = goal.evaluate(evaluator, centre[None])
            history.append(goal.trials(centre[None], batch))
            centres.append(tuple(centre))
            if not np.isfinite(losses := _losses(history[-1])[0]).all():
                break
            down = batch.measures["unavailability"][0] if self._logged.any() else 0.0
            constants = np.where(self._logged, losses - down, 0.0)
            level = self._summed(losses, constants)
            if self._by_parts:
                tables = self._without_solving(centre, level, by_parts)
            else:
                tried = goal.tried(evaluator, self._around(centre), rounds[number].report)
                history.append(tried)
                tables = self._by_block(self._summed(_losses(tried), constants) - level)
            points, predicted, complete = self._solved(tables, level, constants)
            if not len(points):
                break
            history.append(goal.tried(evaluator, points))
            hopeless = predicted is not None and not predicted.feasible.any()
            confirmed = hopeless or bool(history[-1].feasible[0])
            centre, proved = points[0], complete and exact and confirmed and self.is_separable
            if tuple(centre) in centres:
                break
        return DesignSearch(Trials.joined(history), predicted, proved)

    def _summed(self, losses: Floats, constants: Floats) -> Floats:
        """The losses on the scale on which they add up."""
        return np.where(self._logged, -np.log1p(np.maximum(constants - losses, -1)), losses)

    def _around(self, centre: Floats) -> Floats:
        """The centre with each option of each block in turn."""
        rows = [np.tile(centre, (len(options), 1)) for options in self._options]
        for points, block, options in zip(rows, self._blocks, self._options, strict=True):
            points[:, block] = options
        return np.vstack(rows)

    def _by_block(self, rows: NDArray[Any]) -> list[NDArray[Any]]:
        return np.split(rows, np.cumsum([len(options) for options in self._options])[:-1])

    def _of_parts(self, centre: Floats, options: Options) -> tuple[list[Floats], bool]:
        """By block and option, -log(availability) of its parts; then that of all other parts.

        Each solution of the plant tries one more option of every block.
        """
        assert self._parts is not None
        valid = self._by_block(self._goal.prices(self._around(centre))[1])
        owner = np.full(len(self._parts.parameters), len(self._blocks))
        for part, own in enumerate(self._parts.parameters):
            owner[part] = next((n for n, b in enumerate(self._blocks) if own & set(b)), owner[part])
        longest, exact = max(map(len, self._options)), True
        sums = np.empty((longest, len(self._blocks) + 1))
        for turn in range(longest):
            point = centre.copy()
            for block, own_options, usable in zip(self._blocks, self._options, valid, strict=True):
                if turn < len(usable) and usable[turn]:
                    point[list(block)] = own_options[turn]
            changes = dict(zip(self._varied, point.tolist(), strict=True))
            down, is_exact = self._parts.unavailabilities(changes, options)
            sums[turn] = np.bincount(owner, -np.log1p(-down), sums.shape[1])
            exact &= is_exact
            options.report((turn + 1) / longest)
        tables = [np.where(ok, sums[: len(ok), n], np.nan) for n, ok in enumerate(valid)]
        return [*tables, sums[:1, -1]], exact

    def _without_solving(
        self, centre: Floats, level: Floats, by_parts: list[Floats]
    ) -> list[Floats]:
        """The changes from the centre. The parts' are scaled to the plant's own loss there."""
        *parts, others = by_parts
        at = [
            np.argmax((o == centre[list(b)]).all(axis=1))
            for b, o in zip(self._blocks, self._options, strict=True)
        ]
        there = others[0] + sum(own[row] for own, row in zip(parts, at, strict=True))
        scale = np.where(there > 0, level / there, 1.0)
        prices = self._by_block(self._goal.prices(self._around(centre))[0])
        return [
            np.where(self._logged, np.outer(own - own[row], scale), price - price[row])
            for own, price, row in zip(parts, prices, at, strict=True)
        ]

    def _solved(
        self, tables: list[Floats], level: Floats, constants: Floats
    ) -> tuple[Floats, Trials | None, bool]:
        """The best design and any next better one, the frontier, and whether none was left out."""
        usable = [np.flatnonzero(np.isfinite(table).all(axis=1)) for table in tables]
        tables = [table[rows] for table, rows in zip(tables, usable, strict=True)]
        sizes = np.abs(level) + sum(np.abs(table).max(axis=0) for table in tables)
        strict = np.array([False, *(one.strict for one in self._goal.requirements)])
        slack = _ROUNDING * sizes * np.where(strict, -1, 1) * ~self._logged
        room = (self._summed(np.zeros(len(level)), constants) - level + slack)[1:]

        def designs(chosen: Ints) -> Floats:
            points = np.empty((len(chosen), len(self._grids)))
            for n, (block, options) in enumerate(zip(self._blocks, self._options, strict=True)):
                points[:, block] = options[usable[n][chosen[:, n]]]
            return points

        if len(room) != 1:
            best = best_within(tables, room) if len(room) else [t[:, 0].argmin() for t in tables]
            found = np.array([] if best is None else best, dtype=int)
            return designs(found.reshape(-1, len(tables))), None, True
        totals, chosen, complete = pareto_frontier(tables)
        last = max(int(np.searchsorted(totals[:, 1], room[0], side="right")) - 1, 0)
        losses = np.where(self._logged, constants - np.expm1(-totals - level), totals + level)
        points, margins = designs(chosen), -losses[:, 1:]
        frontier = Trials(points, losses[:, 0], np.zeros(len(points)), margins, margins >= 0)
        return points[last : last + 2], frontier, complete


def _losses(trials: Trials) -> Floats:
    return np.column_stack([trials.cost, -trials.margins])
