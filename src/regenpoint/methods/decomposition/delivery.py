"""The distribution of what a plant delivers, by evaluating its formula one module at a time.

A *row* holds all that matters of the modules taken so far: the partial sums, products and extremes
in the formula, and the nodes reached in the decision diagram. Equal rows are merged after each
step, so that for a sum of outputs this is their convolution.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from regenpoint.errors import LimitError, SolverError
from regenpoint.methods.decomposition.combination import Combination
from regenpoint.methods.decomposition.formula import has_output, operation
from regenpoint.methods.decomposition.patterns import (
    ModuleSolution,
    distinct_rows,
    summing,
    widened,
    width_of,
)
from regenpoint.methods.decomposition.plan import Plan
from regenpoint.model.expressions import Expression, Name
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.decision.diagram import FALSE, TRUE, stepped

_MOST_ROWS = 3_000_000  # in all steps together
_OPERATIONS = {"+": np.add, "*": np.multiply, "min": np.minimum, "max": np.maximum}
_WORKS = "works"


class _Step(NamedTuple):
    """Takes in a module, by its outcomes; or an input of the formula, as it is or as if new."""

    module: int | None
    subject: Any  # the matrix that sums the module's states by outcome, or the input's position
    children: Ints  # [row, outcome]


class DeliveryDistribution:
    """``amounts`` are the deliveries at which the steps end."""

    def __init__(
        self, plan: Plan, combination: Combination, solutions: Sequence[ModuleSolution]
    ) -> None:
        plant, diagram = plan.plant, combination.diagram
        assert plant.delivers is not None and plant.delivers.formula is not None
        self._steps: list[_Step] = []
        self.size = 0
        self._operations: list[tuple[str, float, int | None]] = []  # with its constant and parent
        self._waiting: list[int] = []  # how many of its operands are yet to come
        self._uses: dict[int, list[int]] = {}  # by input
        self._add("+", 0.0, [plant.delivers.formula], None)
        inputs = dict(enumerate(plant.delivers.inputs))
        outputs = {node: n for n, node in inputs.items() if has_output(plant, node)}
        roots = [diagram.roots[0], *combination.further_roots]
        truths: list[Hashable] = [_WORKS, *(n for n, node in inputs.items() if node not in outputs)]
        self._columns = {
            name: np.array([root], float) for name, root in zip(truths, roots, strict=True)
        }
        layers = {layer.variable: layer for layer in diagram.layers}
        for number, (module, solution) in enumerate(
            zip(plan.structure.modules, solutions, strict=True)
        ):
            own = {place: group for place, group in enumerate(module.groups) if group in outputs}
            matrix, outcomes = _outcomes(solution, list(own))
            count, rows = len(outcomes), len(self._columns[_WORKS])
            self._require_few(count * rows)
            columns = {name: np.repeat(column, count) for name, column in self._columns.items()}
            for name in truths if number in layers else ():
                below = stepped(self._columns[name].astype(np.intp), layers[number])
                columns[name] = below[:, outcomes[:, 0].astype(np.intp)].ravel().astype(float)
            for place, group in enumerate(own.values()):
                now, new = np.tile(outcomes[:, 2 * place + 1 : 2 * place + 3].T, rows)
                columns |= {outputs[group]: now, ("new", outputs[group]): new}
            self._merge(number, matrix, columns, count)
            for group in own.values():
                self._take(outputs[group])
            for name in [name for name in truths[1:] if self._columns[name].max() <= TRUE]:
                truths.remove(name)
                self._take(name)
        self.amounts = self._columns["partial", 0] * self._columns[_WORKS]
        self.supplied, self.short = np.array([*map(plant.supply, self.amounts.tolist())]).T

    def _add(
        self, symbol: str, constant: float, operands: list[Expression], parent: int | None
    ) -> None:
        number = len(self._operations)
        self._operations.append((symbol, constant, parent))
        self._waiting.append(len(operands))
        for operand in operands:
            if isinstance(operand, Name):
                self._uses.setdefault(int(operand.name), []).append(number)
            else:
                own, parts, fixed = operation(operand)
                self._add(own, fixed, parts, number)

    def _take(self, position: Any) -> None:
        """Moves an input into the operations that use it, and each that is done into its parent."""
        self._require_few(2 * len(self._columns[_WORKS]))
        columns = {name: np.repeat(column, 2) for name, column in self._columns.items()}
        taken = columns.pop(position)
        taken[1::2] = columns.pop(("new", position), np.ones(len(taken)))[1::2]
        for number in self._uses[position]:
            value = taken
            while True:
                symbol, constant, parent = self._operations[number]
                value = _OPERATIONS[symbol](columns.pop(("partial", number), constant), value)
                self._waiting[number] -= 1
                if self._waiting[number] or parent is None:
                    columns["partial", number] = value
                    break
                number = parent
        self._merge(None, position, columns, 2)

    def _merge(
        self, module: int | None, subject: Any, columns: dict[Any, Floats], count: int
    ) -> None:
        table = np.column_stack(list(columns.values()))
        table[columns[_WORKS] == FALSE] = 0
        fraction, exponent = np.frexp(table)
        keys, place = distinct_rows(np.ldexp(np.round(fraction * 2**42), exponent))
        merged = np.empty(keys.shape)
        merged[place] = table
        self._columns = dict(zip(columns, merged.T, strict=True))
        self._steps.append(_Step(module, subject, place.reshape(-1, count)))

    def _require_few(self, more: int) -> None:
        self.size += more
        if self.size > _MOST_ROWS:
            raise LimitError("the plant can deliver too many different amounts to list them")

    def shares(self, solutions: Sequence[ModuleSolution]) -> Floats:
        """``[amount, column]``"""
        return self._forward(self._chances(solutions))[-1]

    def gains(self, solutions: Sequence[ModuleSolution]) -> Floats:
        """``[input, column]``: what each would add while the plant runs, if it were new."""
        chances = self._chances(solutions)
        reach = self._forward(chances)
        supplied = np.broadcast_to(self.supplied[:, None], reach[-1].shape)
        gains = np.zeros((len(self._uses), supplied.shape[1]))
        for step, chance, before in reversed(list(zip(self._steps, chances, reach, strict=False))):
            below = supplied[step.children]
            if step.module is None:
                gains[step.subject] = (before * np.maximum(below[:, 1] - below[:, 0], 0)).sum(
                    axis=0
                )
            supplied = np.einsum("nop,op->np", below, chance)
        return gains

    def _chances(self, solutions: Sequence[ModuleSolution]) -> list[Floats]:
        width, found = width_of(solutions), []
        for step in self._steps:
            own = np.array([[1.0], [0.0]])
            if step.module is not None:
                solution = solutions[step.module]
                own = (
                    solution.shares(width)
                    if step.subject is None
                    else step.subject @ solution.occupancy
                )
            found.append(widened(own, width))
        return found

    def _forward(self, chances: Sequence[Floats]) -> list[Floats]:
        reach = [np.ones((1, chances[0].shape[1]))]
        for step, chance in zip(self._steps, chances, strict=True):
            flows = (reach[-1][:, None] * chance).reshape(step.children.size, -1)
            reach.append(summing(step.children.ravel(), int(step.children.max()) + 1) @ flows)
        return reach


def _outcomes(solution: ModuleSolution, groups: list[int]) -> tuple[Any, Floats]:
    """Each pattern with the outputs of these groups, now and as new, and
    the matrix that sums states by them."""
    if not groups:
        return None, np.arange(len(solution.patterns.truths), dtype=float)[:, None]
    if solution.listed is None or solution.errors is not None:
        raise SolverError("a module with an 'output' has no exact solution")
    listed = solution.listed
    outputs = [listed.states.output(group) for group in groups]
    outcomes, place = distinct_rows(np.column_stack([listed.pattern, *outputs]).astype(float))
    return summing(place, len(outcomes)), outcomes
