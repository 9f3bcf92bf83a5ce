"""The printer of formulas for people, of which text and LaTeX are the two dialects."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from regenpoint.present.formulas.notation import Lettering
from regenpoint.present.formulas.printer import Printer, Token, Tokens, joined, separated
from regenpoint.symbolic.algebra import negate
from regenpoint.symbolic.formula import (
    INFINITY,
    ONE,
    TIME,
    VARIABLE,
    ZERO,
    Formula,
    Function,
    Integral,
    LawFunction,
    LawTransform,
    MatrixEntry,
    Product,
    Symbol,
)


class ShowPrinter(Printer):
    """What text and LaTeX share: symbols by their lettering, and the functions for show."""

    convolved: ClassVar[str]

    def symbol(self, symbol: Symbol) -> Token:
        return self.lettered(self.notation.lettering(symbol))

    def transform(self, formula: LawTransform) -> Tokens:
        return self.applied(
            self._transform_letter(formula.activity, formula.order), formula.argument
        )

    def law_function(self, formula: LawFunction) -> Tokens:
        letter = self.lettered(self.notation.law_lettering(formula.activity, formula.kind))
        return self.applied(letter, formula.argument)

    def matrix_entry(self, formula: MatrixEntry) -> Tokens:
        whole: Formula = LawTransform(formula.activity, formula.matrix)
        if formula.is_time:
            decay = Function("exp", (negate(Product(ONE.value, ((formula.matrix, 1), (TIME, 1)))),))
            body = Product(ONE.value, ((decay, 1), (LawFunction("sf", formula.activity, TIME), 1)))
            whole = Integral(body, TIME, ZERO, INFINITY)
        return self.entry(self.tokens(whole), f"{formula.row + 1},{formula.column + 1}")

    def function(self, name: str, arguments: Sequence[Formula]) -> Tokens:
        first, *rest = arguments
        match name:
            case "of":
                return self.applied(joined(self.tokens(first)), *rest)
            case "d":
                return [self.word("d"), *self.tokens(first)]
            case "convolved":
                sign = replace(self.word(f" {self.convolved} "), cost=4)
                return separated([self._operand(argument) for argument in arguments], sign)
            case "sum":
                return [self.operator("sum", self.line(first)), *self._operand(rest[0])]
            case "limit":
                return [self.operator("lim", self.line(VARIABLE)), *self._operand(first)]
            case "entry":
                return self.entry(self.tokens(first), self.line(rest[0]))
        return super().function(name, arguments)

    def applied(self, head: Token, *arguments: Formula) -> Tokens:
        comma = replace(self.word(", "), cost=3)
        return [head, *self.parenthesized(separated([self.tokens(a) for a in arguments], comma))]

    def parenthesized(self, inner: Tokens) -> Tokens:
        return self.bracketed(inner)

    def _transform_letter(self, activity: str, order: int) -> Token:
        via, primes = (str(order), 0) if order > 2 else ("", order)
        letter = self.notation.law_lettering(activity)
        return self.lettered(letter._replace(via=via, starred=True, primes=primes))

    @abstractmethod
    def lettered(self, lettering: Lettering) -> Token: ...

    @abstractmethod
    def operator(self, name: str, index: str) -> Token:
        """A sum over an index, or the limit as a variable tends to 0."""

    @abstractmethod
    def entry(self, matrix: Tokens, indices: str) -> Tokens: ...
