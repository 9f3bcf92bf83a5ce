"""A derivation as JSON, with each formula in the expression language of model files."""

from __future__ import annotations

import re
from collections.abc import Sequence
from math import isqrt
from typing import Any

from regenpoint.model.units import SPELLINGS
from regenpoint.present.formulas.notation import Notation
from regenpoint.present.formulas.printer import Printer, Token, Tokens, separated
from regenpoint.symbolic.algebra import add, divide, multiply, number, subtract
from regenpoint.symbolic.analysis import MeasureFormulas
from regenpoint.symbolic.conditions import Relation
from regenpoint.symbolic.derived import Derived
from regenpoint.symbolic.formula import (
    ONE,
    VARIABLE,
    ZERO,
    Cases,
    Formula,
    Function,
    Integral,
    LawFunction,
    LawTransform,
    MatrixEntry,
    Symbol,
)
from regenpoint.symbolic.integrals import ROUNDING
from regenpoint.symbolic.symbol_table import definition_of


class ExpressionPrinter(Printer):
    def times(self, factors: list[Tokens]) -> Tokens:
        return separated(factors, self.word("*"))

    def symbol(self, symbol: Symbol) -> Token:
        return self.word(self.notation.identifier(symbol))

    def quotient(self, numerator: list[Tokens], denominator: list[Tokens]) -> Tokens:
        # 1/s would read as "one per second".
        if len(denominator) == 1 and denominator[0][0].text in SPELLINGS:
            denominator = [self.bracketed(denominator[0])]
        return super().quotient(numerator, denominator)

    def transform(self, formula: LawTransform) -> Tokens:
        return self._of_activity("lst", formula.activity, formula.argument, number(formula.order))

    def law_function(self, formula: LawFunction) -> Tokens:
        return self._of_activity(formula.kind, formula.activity, formula.argument)

    def matrix_entry(self, formula: MatrixEntry) -> Tokens:
        name = "time_entry" if formula.is_time else "lst_entry"
        place = (number(formula.row + 1), number(formula.column + 1))
        return self._of_activity(name, formula.activity, formula.matrix, *place)

    def integral(self, formula: Integral) -> Tokens:
        return self.function(
            "integral", (formula.body, formula.variable, formula.low, formula.high)
        )

    def function(self, name: str, arguments: Sequence[Formula]) -> Tokens:
        if name != "matrix":
            return super().function(name, arguments)
        size, entries = isqrt(len(arguments)), [self.line(entry) for entry in arguments]
        rows = (", ".join(entries[first : first + size]) for first in range(0, len(entries), size))
        return [self.word(f"[[{'], ['.join(rows)}]]")]

    def _of_activity(self, function: str, activity: str, *arguments: Formula) -> Tokens:
        if not re.fullmatch(r"[^\W\d][\w.]*", activity):
            quote = '"' if "'" in activity else "'"
            activity = quote + activity + quote
        return self.call(function, [[self.word(activity)], *map(self.tokens, arguments)])

    def cases(self, formula: Cases) -> Tokens:
        """The language has no conditions, but 0^x is 1 at x = 0 and 0 above it."""
        first, *others = formula.rates
        spread = add(*(Function("abs", (subtract(rate, first),)) for rate in others))
        excess = Function("max", (ZERO, subtract(spread, multiply(number(ROUNDING), first))))
        equal = Function("^", (ZERO, excess))
        generic = divide(
            multiply(subtract(ONE, equal), formula.difference), add(formula.gap, equal)
        )
        return self.tokens(add(generic, multiply(equal, formula.limit)))


def derivation_data(derived: Derived) -> dict[str, Any]:
    notation = Notation(derived, for_show=False)
    printer = ExpressionPrinter(notation)

    def definitions(analysis: MeasureFormulas, starred: bool) -> dict[str, str]:
        return {
            notation.identifier(symbol): printer.line(definition_of(symbol))
            for symbol in analysis.symbols
            if symbol.starred == starred
        }

    def entries(analysis: MeasureFormulas) -> dict[str, Any]:
        return {
            "definitions": definitions(analysis, starred=False),
            "formulas": {name: printer.line(f) for name, f in analysis.measures.items()},
            "reliability_transform": {
                "variable": notation.identifier(VARIABLE),
                "definitions": definitions(analysis, starred=True),
                "formula": printer.line(analysis.reliability_transform),
            },
        }

    def conditions(relations: list[Relation]) -> list[str]:
        return [printer.line(Function(sign, (left, right))) for left, sign, right in relations]

    states, explicit = derived.states, derived.explicit
    return {
        "name": derived.description.name,
        "time_unit": derived.description.time_unit,
        "indices": {s.name: int(i) for s, i in zip(states, notation.state_indices, strict=True)},
        "regeneration_states": [state.name for state in states if state.regenerative],
        "non_regeneration_states": [state.name for state in states if state.non_regenerative],
        "fixed": derived.fixed,
        **entries(explicit.general),
        "conditions": conditions(explicit.relations),
        "particular": {
            **entries(explicit.particular),
            "conditions": []
            if explicit.rational
            else conditions(explicit.relations + explicit.own_relations),
        },
        "measures": derived.measures,
        "warnings": derived.warnings,
    }
