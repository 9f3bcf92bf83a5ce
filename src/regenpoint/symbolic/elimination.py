"""Solves renewal equations in formulas, by removing one state after another.

The equations are  total_i x_i = reward_i + sum_j weight_ij x_j.  Removing k adds
weight_ik weight_kj / leaving_k to weight_ij, where leaving_k = total_k - weight_kk. When each row
sums to its total, leaving_k is written as the sum of the other weights (Grassmann, Taksar and
Heyman), so that no formula subtracts and each keeps its digits however rare failures are.

The next state to go is the one that adds the fewest terms. On a diagram without inner cycles that
gives the nested form that one writes by hand. The cost is that of sparse Gaussian elimination.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from regenpoint.symbolic.algebra import add, divide, multiply, subtract
from regenpoint.symbolic.formula import ONE, ZERO, Formula, addends, as_product, size
from regenpoint.symbolic.rational import simplified
from regenpoint.symbolic.symbol_table import SymbolTable, symbols_in

Node = TypeVar("Node", bound=Hashable)
_LONGEST_SIMPLIFIED = 14  # factoring a longer formula of symbols is slow, and seldom shortens it


@dataclass
class RenewalRow(Generic[Node]):
    """One equation. A node with a weight but no row of its own is a way out."""

    weights: dict[Node, Formula] = field(default_factory=dict)
    reward: Formula = ZERO
    total: Formula = ONE

    def gain(self, node: Node, weight: Formula) -> None:
        self.weights[node] = add(self.weights[node], weight) if node in self.weights else weight


class RenewalSystem(Generic[Node]):
    """Removes every node but the root, whose equation is then ``row``. Consumes the rows."""

    def __init__(
        self,
        rows: Mapping[Node, RenewalRow[Node]],
        root: Node,
        table: SymbolTable,
        *,
        conserving: bool = True,
    ) -> None:
        self._rows, self.root, self._table = dict(rows), root, table
        self._conserving = conserving
        self._sources: dict[Node, dict[Node, None]] = {node: {} for node in rows}
        for node, row in rows.items():
            for target in row.weights.keys() & rows.keys():
                self._sources[target][node] = None
        self._removed: list[tuple[Node, dict[Node, Formula], Formula]] = []
        while len(self._rows) > 1:
            self._remove(min((node for node in self._rows if node != root), key=self._new_terms))
        self.row = self._rows[root]

    def leaving(self, node: Node) -> Formula:
        """What a node's equation is divided by, once its own term is moved to the left."""
        row = self._rows[node]
        if node not in row.weights:
            return row.total
        if not self._conserving:
            return subtract(row.total, row.weights[node])
        return add(*(weight for target, weight in row.weights.items() if target != node))

    def root_value(self) -> tuple[Formula, Formula]:
        """The root's unknown as a numerator and a denominator, cleared of the last divisor."""
        above, below = self.row.reward, self.leaving(self.root)
        divisor = self._removed[-1][2] if self._removed else ONE
        if not any(
            (divisor, -1) in as_product(term)[1]
            for term in addends(above if below == ONE else below)
        ):
            return above, below
        return _times(above, divisor), _times(below, divisor)

    def visits(self) -> dict[Node, Formula]:
        """Visits to each node for one to the root."""
        return self._visits({self.root: ONE}, lambda _, mean: self._table.abbreviate(mean))

    def relative_visits(self, name: Callable[[Node, Formula], Formula]) -> dict[Node, Formula]:
        """The same, times the first divisor that they would have, as papers write them."""
        if not self._removed:
            return {self.root: ONE}
        last, inflow, leaving = self._removed[-1]
        first = {self.root: name(self.root, leaving), last: name(last, inflow[self.root])}
        return self._visits(first, name)

    def _visits(
        self, visits: dict[Node, Formula], name: Callable[[Node, Formula], Formula]
    ) -> dict[Node, Formula]:
        for node, inflow, leaving in reversed(self._removed):
            if node not in visits:
                arrivals = add(*(multiply(visits[source], w) for source, w in inflow.items()))
                visits[node] = name(node, divide(arrivals, leaving))
        return visits

    def _new_terms(self, node: Node) -> int:
        targets = (self._rows[node].weights.keys() & self._rows.keys()) - {node, self.root}
        return len(targets) * len(self._sources[node].keys() - {node})

    def _remove(self, node: Node) -> None:
        def short(formula: Formula) -> Formula:
            may_cancel = size(formula) <= _LONGEST_SIMPLIFIED or not symbols_in(formula)
            return self._table.abbreviate(simplified(formula) if may_cancel else formula)

        row = self._rows[node]
        row.weights = {target: short(weight) for target, weight in row.weights.items()}
        leaving, reward = short(self.leaving(node)), short(row.reward)
        row.weights.pop(node, None)
        del self._rows[node]
        sources = [source for source in self._sources.pop(node) if source != node]
        inflow = {source: short(self._rows[source].weights.pop(node)) for source in sources}
        for source, weight in inflow.items():
            changed = self._rows[source]
            changed.reward = add(changed.reward, divide(multiply(weight, reward), leaving))
            for target, onward in row.weights.items():
                is_certain = self._conserving and len(row.weights) == 1
                changed.gain(
                    target, weight if is_certain else divide(multiply(weight, onward), leaving)
                )
        for target in row.weights.keys() & self._sources.keys():
            del self._sources[target][node]
            self._sources[target].update(dict.fromkeys(sources))
        self._removed.append((node, inflow, leaving))


def _times(formula: Formula, divisor: Formula) -> Formula:
    """A sum times what some of its terms are divided by."""
    divided = [term for term in addends(formula) if (divisor, -1) in as_product(term)[1]]
    others = add(*(term for term in addends(formula) if term not in divided))
    return add(multiply(divisor, others), *(multiply(divisor, term) for term in divided))
