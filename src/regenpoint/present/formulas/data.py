"""A derivation as JSON, with each formula in the expression language of model files."""

from __future__ import annotations

import re
from typing import Any

from regenpoint.model.units import SPELLINGS
from regenpoint.present.formulas.notation import Notation
from regenpoint.present.formulas.printer import Printer, Token, Tokens, separated
from regenpoint.symbolic.analysis import MeasureFormulas
from regenpoint.symbolic.derivation import Derived
from regenpoint.symbolic.formula import (
    ONE,
    VARIABLE,
    ZERO,
    Cases,
    Function,
    LawTransform,
    Symbol,
    add,
    divide,
    multiply,
    number,
    subtract,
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
        activity = formula.activity
        if not re.fullmatch(r"[^\W\d][\w.]*", activity):
            quote = '"' if "'" in activity else "'"
            activity = quote + activity + quote
        order = [self.word(str(formula.order))]
        return self.call("lst", [[self.word(activity)], self.tokens(formula.argument), order])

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
    notation = Notation(derived)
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

    states = derived.states
    return {
        "name": derived.description.name,
        "time_unit": derived.description.time_unit,
        "indices": {s.name: int(i) for s, i in zip(states, notation.state_indices, strict=True)},
        "regeneration_states": [state.name for state in states if state.regenerative],
        "non_regeneration_states": [state.name for state in states if state.non_regenerative],
        "fixed": derived.fixed,
        **entries(derived.general),
        "particular": entries(derived.particular),
        "measures": derived.measures,
        "warnings": derived.warnings,
    }
