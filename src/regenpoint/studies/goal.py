"""An optimization problem: the objective, what is varied, and the requirements."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from regenpoint.methods.options import Options
from regenpoint.model.expressions import (
    Chain,
    Expression,
    Name,
    Negation,
    Number,
    Term,
    evaluate,
    operands,
)
from regenpoint.numerics.arrays import Bools, Floats
from regenpoint.studies.axes import Axis, grid_points, grid_size, spread, words_of
from regenpoint.studies.batch import Batch, Evaluator
from regenpoint.studies.estimates import Requirement, estimate, excess, is_availability
from regenpoint.studies.local_search import Trials
from regenpoint.studies.points import Progress
from regenpoint.studies.quantities import Quantities


@dataclass(frozen=True, eq=False)
class Goal:
    """A point is a row with one value for each axis."""

    quantities: Quantities
    objective: Expression
    maximize: bool
    axes: tuple[Axis, ...]
    requirements: tuple[Requirement, ...]
    options: Options

    def evaluate(
        self, evaluator: Evaluator, points: Floats, progress: Progress | None = None
    ) -> Batch:
        parameters = (axis.parameter for axis in self.axes)
        return evaluator(dict(zip(parameters, points.T, strict=True)), progress)

    def trials(self, points: Floats, batch: Batch) -> Trials:
        gain = excess(self.objective, Number(self._offset), batch)
        margins = [requirement.margin(batch) for requirement in self.requirements]
        met = [r.met(margin) for r, margin in zip(self.requirements, margins, strict=True)]
        return Trials(
            points,
            -gain.value if self.maximize else gain.value,
            gain.noise,
            np.reshape([margin.value for margin in margins], (len(margins), len(points))).T,
            np.array(met, dtype=bool).reshape(len(met), len(points)).T,
        )

    def tried(
        self, evaluator: Evaluator, points: Floats, progress: Progress | None = None
    ) -> Trials:
        return self.trials(points, self.evaluate(evaluator, points, progress))

    def value_of(self, cost: Floats) -> Floats:
        """The objective at trials of this cost."""
        return self._offset + (-cost if self.maximize else cost)

    def cost_of(self, value: float) -> float:
        return self._offset - value if self.maximize else value - self._offset

    @property
    def _offset(self) -> float:
        """An availability is measured from 1, so that it keeps its digits."""
        return float(is_availability(self.objective, self.quantities.measures))

    def addends(self, expression: Expression) -> list[set[int]] | None:
        """The axes in each addend of an expression, or ``None`` if it needs a solution."""
        parameters = self.quantities.description.parameters.expressions
        definitions = {**parameters, **self.quantities.measures.expressions}
        return _addends(expression, definitions, [axis.parameter for axis in self.axes])

    def prices(self, points: Floats) -> tuple[Floats, Bools]:
        """Without solving: the cost and minus each margin, where they need no solution, by point.

        Also which points are valid.
        """
        description, measures = self.quantities.description, self.quantities.measures
        changes = {axis.parameter: values for axis, values in zip(self.axes, points.T, strict=True)}
        parameters = description.parameters.evaluate(changes)
        terms = dict.fromkeys(measures.terms, np.full(len(points), np.nan))
        names = {**parameters, **measures.evaluate(parameters, terms)}

        def value(expression: Expression) -> Floats:
            return np.broadcast_to(evaluate(expression, names, terms), len(points))

        losses = [(-1 if self.maximize else 1) * value(self.objective)]
        losses += [value(one.lesser) - value(one.greater) for one in self.requirements]
        return np.column_stack(losses), description.valid_points(parameters, len(points))

    def combinations(self) -> Floats:
        """Every combination of the grids, with each continuous parameter at its low end."""
        grids = grid_points(self.axes, np.arange(count := grid_size(self.axes)))
        return np.column_stack([grids.get(a.parameter, np.full(count, a.low)) for a in self.axes])

    def profiles(self, point: Iterable[float]) -> Iterator[tuple[Axis, Floats, Floats, Trials]]:
        """Each axis, values along it through a point, the objective there, and the trials."""
        evaluator = Evaluator(self.quantities, self.options, words=words_of(self.axes))
        centre = np.array(list(point))
        self.evaluate(evaluator, centre[None])
        steps = 120 if evaluator.log.cheap else 12
        for index, axis in enumerate(self.axes):
            if axis.words is not None:
                continue
            line = spread(axis.low, axis.high, steps, 3) if axis.values is None else axis.values
            line = np.unique([*line, centre[index]])
            points = np.tile(centre, (len(line), 1))
            points[:, index] = line
            batch = self.evaluate(evaluator, points)
            yield axis, line, estimate(self.objective, batch).value, self.trials(points, batch)


def _addends(
    expression: Expression, definitions: Mapping[str, Expression], varied: Sequence[str]
) -> list[set[int]] | None:
    """The varied parameters, by place, in each addend of a sum. ``None`` if it involves a term."""
    known: dict[str, list[set[int]] | None] = {name: [{i}] for i, name in enumerate(varied)}

    def split(node: Expression) -> list[set[int]] | None:
        if isinstance(node, Name):
            if node.name not in known:
                known[node.name] = split(definitions[node.name])
            return known[node.name]
        found = list(map(split, operands(node)))
        if isinstance(node, Term) or None in found:
            return None
        parts = [part for part in found if part]
        linear = isinstance(node, Negation)
        if isinstance(node, Chain):
            divides = any(
                s == "/" and own for (s, _), own in zip(node.rest, found[1:], strict=True)
            )
            linear = node.rest[0][0] in "+-" or (len(parts) == 1 and not divides)
        sets = [own for part in parts for own in part]
        return sets if linear or not sets else [set().union(*sets)]

    return split(expression)
