"""Formulas as SymPy expressions, built node by node: no text is ever parsed."""

from __future__ import annotations

from collections.abc import Mapping
from math import isqrt
from typing import Any

import sympy

from regenpoint.present.formulas.notation import Notation
from regenpoint.symbolic.formula import (
    ZERO,
    Cases,
    Constant,
    Formula,
    Function,
    Integral,
    LawFunction,
    LawTransform,
    MatrixEntry,
    Product,
    Sum,
    Symbol,
    TypedDecimal,
    UserName,
    dependencies,
)
from regenpoint.symbolic.symbol_table import definition_of

_FUNCTIONS = {
    "exp": sympy.exp,
    "log": sympy.log,
    "sqrt": sympy.sqrt,
    "Gamma": sympy.gamma,
    "erfc": sympy.erfc,
    "matrix": lambda *entries: sympy.ImmutableMatrix(*[isqrt(len(entries))] * 2, entries),
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
    "^": sympy.Pow,
}
_LST = sympy.Function("lst")


class SympyWriter:
    """With ``measures``, those and all symbols are replaced by what they stand for."""

    def __init__(self, notation: Notation, measures: Mapping[str, Formula] | None = None) -> None:
        self._notation, self._measures = notation, measures
        self._opened: dict[Symbol, Any] = {}

    def __call__(self, formula: Formula) -> Any:
        match formula:
            case Constant(value) | TypedDecimal(value):
                return sympy.Rational(value.numerator, value.denominator)
            case UserName(name) if self._measures is not None and name in self._measures:
                return self(self._measures[name])
            case UserName(name):
                return sympy.Symbol(name)
            case Symbol(_, definition) if self._measures is not None and definition is not None:
                for symbol in dependencies([formula], lambda inner: inner not in self._opened):
                    self._opened[symbol] = self(definition_of(symbol))
                return self._opened[formula]
            case Symbol():
                return sympy.Symbol(self._notation.identifier(formula))
            case Sum(terms):
                return sympy.Add(*map(self, terms))
            case Product(coefficient, factors) if (ZERO, -1) in factors:
                return self(Constant(coefficient)) * sympy.oo
            case Product(coefficient, factors):
                return sympy.Mul(self(Constant(coefficient)), *(self(b) ** n for b, n in factors))
            case Function(function, arguments):
                return _FUNCTIONS[function](*map(self, arguments))
            case LawTransform(activity, argument, order):
                return _LST(sympy.Symbol(activity), self(argument), order)
            case LawFunction(kind, activity, argument):
                return sympy.Function(kind)(sympy.Symbol(activity), self(argument))
            case Integral(body, variable, low, high):
                return sympy.Integral(self(body), (self(variable), self(low), self(high)))
            case MatrixEntry(activity, matrix, row, column, is_time):
                function = sympy.Function("time_entry" if is_time else "lst_entry")
                return function(sympy.Symbol(activity), self(matrix), row + 1, column + 1)
            case Cases(difference, gap, limit, rates):
                first, *others = map(self, rates)
                equal = sympy.And(*(sympy.Eq(first, other, evaluate=False) for other in others))
                return sympy.Piecewise((self(limit), equal), (self(difference) / self(gap), True))
        raise AssertionError(formula)
