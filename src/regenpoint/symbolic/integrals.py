"""The integrals that arise while a general activity runs, in terms of its transform g*.

Let the process pass through states with exit rates a_0, ..., a_n while the activity runs. The
chance that the activity ends in the last of them is the product of the rates of the moves, times

    I(a_0, ..., a_n) = (-1)^n g*[a_0, ..., a_n],

a divided difference of g*. Equal rates give derivatives. The mean time spent in that last state has
I(0, a_0, ..., a_n) in its place, because (1 - g*(s))/s is the transform of the survival function.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import factorial, isclose

from regenpoint.symbolic.algebra import divide, multiply, number, subtract, transform
from regenpoint.symbolic.formula import ZERO, Cases, Formula, Symbol, varies_with_s
from regenpoint.symbolic.identity import fingerprint
from regenpoint.symbolic.symbol_table import KERNEL, TRANSFORM, SymbolTable

ROUNDING = 1e-14  # rates that differ by less than this share are equal


class DividedDifferences:
    """``value`` evaluates a rate at the model's values, to find those that are equal only there."""

    def __init__(
        self, table: SymbolTable, activities: Sequence[str], value: Callable[[Formula], float]
    ) -> None:
        self._table, self._activities, self._value = table, activities, value
        self._ranks: dict[int, tuple[float, int]] = {}
        self._known: dict[object, Formula] = {}

    def mean(self, activity: str) -> Symbol:
        definition = multiply(number(-1), transform(activity, ZERO, 1))
        serial = (self._activities.index(activity) + 1,)
        return self._table.define("mean", definition, serial=serial, part=KERNEL, listed=True)

    def integral(self, activity: str, rates: Sequence[Formula]) -> Formula:
        # In order of value, the two ends of a list differ unless all of it is equal.
        rates = sorted(rates, key=self._rank)
        key = (activity, *map(fingerprint, rates))
        if key not in self._known:
            self._known[key] = self._divided_difference(activity, rates)
        return self._known[key]

    def _divided_difference(self, activity: str, rates: Sequence[Formula]) -> Formula:
        first, last = self._rank(rates[0]), self._rank(rates[-1])
        if first == last:
            return self._derivative(activity, rates[0], len(rates) - 1)
        difference = subtract(
            self.integral(activity, rates[:-1]), self.integral(activity, rates[1:])
        )
        gap = subtract(rates[-1], rates[0])
        formula = divide(difference, gap)
        if first[0] == last[0]:
            limit = self._derivative(activity, rates[0], len(rates) - 1)
            distinct = {fingerprint(rate): rate for rate in rates}
            formula = Cases(difference, gap, limit, tuple(distinct.values()))
        elif len(rates) == 2:
            return formula
        part = TRANSFORM if varies_with_s(formula) else KERNEL
        return self._table.define("integral", formula, part=part)

    def _derivative(self, activity: str, rate: Formula, order: int) -> Formula:
        if rate == ZERO and order == 1:
            return self.mean(activity)
        scale = number(Fraction((-1) ** order, factorial(order)))
        return multiply(scale, transform(activity, rate, order))

    def _rank(self, rate: Formula) -> tuple[float, int]:
        key = fingerprint(rate)
        if key not in self._ranks:
            value = self._value(rate)
            equal = (v for v, _ in self._ranks.values() if isclose(v, value, rel_tol=ROUNDING))
            self._ranks[key] = (next(equal, value), len(self._ranks))
        return self._ranks[key]
