"""What a formula takes for granted because it is so at the model's values."""

from __future__ import annotations

from collections.abc import Callable
from math import isclose
from typing import NamedTuple

from regenpoint.symbolic.formula import Formula, UserName, dependencies, walk
from regenpoint.symbolic.identity import same
from regenpoint.symbolic.integrals import ROUNDING
from regenpoint.symbolic.symbol_table import definition_of


class Relation(NamedTuple):
    left: Formula
    sign: str  # =, < or <=
    right: Formula


class Conditions:
    """Compares formulas at the model's values, and remembers each comparison that could change."""

    def __init__(self, value: Callable[[Formula], float]) -> None:
        self.value = value
        self.relations: list[Relation] = []

    def are_equal(self, first: Formula, second: Formula) -> bool:
        if same(first, second):
            return True
        equal = isclose(self.value(first), self.value(second), rel_tol=ROUNDING)
        if equal:
            self.note(first, "=", second)
        return equal

    def note(self, left: Formula, sign: str, right: Formula) -> None:
        sides = [left, right, *map(definition_of, dependencies([left, right], lambda _: True))]
        can_change = any(isinstance(node, UserName) for side in sides for node in walk(side))
        is_known = any(r in self.relations for r in ((left, sign, right), (right, "=", left)))
        if can_change and not is_known and not same(left, right):
            self.relations.append(Relation(left, sign, right))
