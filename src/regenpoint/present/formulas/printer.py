"""Lays a formula out as tokens, between which a long line may break."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from fractions import Fraction
from typing import ClassVar

from regenpoint.present.formulas.notation import Notation
from regenpoint.symbolic.algebra import negate
from regenpoint.symbolic.formula import (
    ONE,
    VARIABLE,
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
    as_product,
)

_EXACT_DIGITS = 17


@dataclass(frozen=True)
class Token:
    """``cost`` is that of a line break before it, or ``None`` where there can be none."""

    text: str
    width: float
    cost: int | None = None
    after_break: str | None = None  # its text at the start of a line, if that differs
    tall: bool = False  # holds a fraction
    nesting: int = 0  # of the brackets that it belongs to


Tokens = list[Token]


class Printer(ABC):
    """What the dialects share: signs, brackets and the order of things."""

    spelled: ClassVar[Mapping[Formula, str]] = {}
    relations: ClassVar[Mapping[str, str]] = {"=": "=", "<": "<", "<=": "<="}

    def __init__(self, notation: Notation) -> None:
        self.notation = notation

    def line(self, formula: Formula) -> str:
        return joined(self.tokens(formula)).text

    def tokens(self, formula: Formula) -> Tokens:
        if isinstance(formula, Product | Function) and formula in self.spelled:
            return [self.word(self.spelled[formula])]
        match formula:
            case UserName(name):
                return self.name(name)
            case TypedDecimal(value):
                return [self.number(_decimal(value))]
            case Symbol():
                return [self.symbol(formula)]
            case Sum(terms):
                if all(isinstance(term, UserName) or term is VARIABLE for term in terms):
                    terms = tuple(sorted(terms, key=self.notation.position))
                tokens = self.tokens(terms[0])
                for term in terms[1:]:
                    subtracts = as_product(term)[0] < 0
                    tokens.append(replace(self.word(" - " if subtracts else " + "), cost=0))
                    tokens += self._operand(negate(term) if subtracts else term)
                return tokens
            case Function("^", (base, exponent)):
                return self.raised(self._base(base), exponent)
            case Function(sign, sides) if sign in self.relations:
                relation = replace(self.word(f" {self.relations[sign]} "), cost=-1)
                return separated([self.tokens(side) for side in sides], relation)
            case Function(function, arguments):
                return self.function(function, arguments)
            case LawFunction():
                return self.law_function(formula)
            case Integral():
                return self.integral(formula)
            case MatrixEntry():
                return self.matrix_entry(formula)
            case LawTransform():
                return self.transform(formula)
            case Cases():
                return self.cases(formula)
        return self._product(*as_product(formula))

    def _product(self, coefficient: Fraction, factors: Sequence[tuple[Formula, int]]) -> Tokens:
        top, bottom = _digits(abs(coefficient))
        above = [(base, n) for base, n in factors if n > 0]
        below = [(base, -n) for base, n in factors if n < 0]
        numerator = [[self.number(top)]] if top != "1" or not above else []
        numerator += [self._factor(base, n) for base, n in above]
        denominator = [[self.number(bottom)]] if bottom != "1" else []
        denominator += [self._factor(base, n) for base, n in below]
        sign = [self.word("-")] if coefficient < 0 else []
        if not denominator:
            return sign + self.times(numerator)
        return sign + self.quotient(numerator, denominator)

    def _factor(self, base: Formula, exponent: int) -> Tokens:
        if exponent == 1:
            return self._operand(base)
        return self.raised(self._base(base), Constant(Fraction(exponent)))

    def _operand(self, formula: Formula) -> Tokens:
        tokens = self.tokens(formula)
        return self.bracketed(tokens) if isinstance(formula, Sum | Cases) else tokens

    def _base(self, base: Formula) -> Tokens:
        tokens = self.tokens(base)
        is_plain = (
            isinstance(base, UserName | Constant | TypedDecimal | Symbol) and len(tokens) == 1
        )
        return tokens if is_plain and self.takes_power(tokens[0]) else self.bracketed(tokens)

    def takes_power(self, token: Token) -> bool:
        return not token.tall and "^" not in token.text

    def word(self, text: str) -> Token:
        return Token(text, len(text))

    def number(self, digits: str) -> Token:
        return self.word(digits)

    def name(self, name: str) -> Tokens:
        return [self.word(self.notation.shown(name))]

    def bracketed(self, inner: Tokens) -> Tokens:
        return [self.word("("), *deeper(inner), self.word(")")]

    def function(self, name: str, arguments: Sequence[Formula]) -> Tokens:
        return self.call(name, [self.tokens(argument) for argument in arguments])

    def call(self, function: str, arguments: list[Tokens]) -> Tokens:
        return [self.word(function), *self.bracketed(separated(arguments, self.word(", ")))]

    def raised(self, base: Tokens, exponent: Formula) -> Tokens:
        return [*base, self.word("^"), *self._base(exponent)]

    def quotient(self, numerator: list[Tokens], denominator: list[Tokens]) -> Tokens:
        below = self.times(denominator)
        below = self.bracketed(below) if len(denominator) > 1 else below
        return [*self.times(numerator), replace(self.word("/"), cost=2), *below]

    def cases(self, formula: Cases) -> Tokens:
        generic = Product(ONE.value, ((formula.difference, 1), (formula.gap, -1)))
        equal = separated([self.tokens(rate) for rate in formula.rates], self.word(" = "))
        return [
            *self.tokens(generic),
            self.word(","),
            replace(self.phrase("or"), cost=-1),
            *self.tokens(formula.limit),
            replace(self.phrase("if"), cost=0),
            *equal,
        ]

    def phrase(self, words: str) -> Token:
        return self.word(f" {words} ")

    @abstractmethod
    def times(self, factors: list[Tokens]) -> Tokens: ...

    @abstractmethod
    def symbol(self, symbol: Symbol) -> Token: ...

    @abstractmethod
    def transform(self, formula: LawTransform) -> Tokens: ...

    @abstractmethod
    def law_function(self, formula: LawFunction) -> Tokens: ...

    @abstractmethod
    def integral(self, formula: Integral) -> Tokens: ...

    @abstractmethod
    def matrix_entry(self, formula: MatrixEntry) -> Tokens: ...


def joined(tokens: Tokens) -> Token:
    return Token(
        "".join(token.text for token in tokens),
        sum(token.width for token in tokens),
        tall=any(token.tall for token in tokens),
        nesting=max(token.nesting for token in tokens),
    )


def deeper(tokens: Tokens) -> Tokens:
    """The tokens, with their breaks made less attractive than those around them."""
    return [p if p.cost is None else replace(p, cost=p.cost + 3) for p in tokens]


def separated(parts: list[Tokens], separator: Token) -> Tokens:
    return [token for part in parts for token in (separator, *part)][1:]


def broken(tokens: Tokens, width: float, *, keep: bool = False) -> Iterator[str]:
    """Lines no wider than this, each broken at its cheapest place past the first third.

    With ``keep`` they may end up on one line after all, so nothing changes at a break.
    """
    while True:
        used, choices = 0.0, []
        for index, token in enumerate(tokens):
            if index and token.cost is not None:
                choices.append((used < width / 3, token.cost if used >= width / 3 else 0, -index))
            used += token.width
            if used > width and choices:
                break
        else:
            yield joined(tokens).text
            return
        end = -min(choices)[2]
        yield joined(tokens[:end]).text
        first = tokens[end]
        opening = "{}" + first.text if keep else first.after_break or first.text.lstrip()
        tokens = [replace(first, text=opening), *tokens[end + 1 :]]


def _digits(value: Fraction) -> tuple[str, str]:
    """A numerator and a denominator: a half or a third as a fraction, and others as decimals."""
    is_small = value.numerator == 1 and value.denominator in (2, 4)
    is_endless = Fraction(_decimal(value)) != value
    if is_small or (is_endless and value.numerator * value.denominator < 10**14):
        return str(value.numerator), str(value.denominator)
    return _decimal(value), "1"


def _decimal(value: Fraction) -> str:
    context = Context(prec=_EXACT_DIGITS)
    exact = context.divide(Decimal(value.numerator), Decimal(value.denominator)).normalize(context)
    return format(exact, "f" if -6 <= exact.adjusted() < 12 else "e").replace("e+", "e")
