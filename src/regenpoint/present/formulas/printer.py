"""Lays a formula out as pieces, between which a long line may break."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from fractions import Fraction
from typing import ClassVar

from regenpoint.present.formulas.notation import Notation
from regenpoint.symbolic.formula import (
    ONE,
    VARIABLE,
    Call,
    Cases,
    Formula,
    Name,
    Number,
    Product,
    Sum,
    Symbol,
    Transform,
    as_product,
    negate,
)

_EXACT_DIGITS = 17


@dataclass(frozen=True)
class Piece:
    """``cost`` is that of a line break before it, or ``None`` where there can be none."""

    text: str
    width: float
    cost: int | None = None
    after_break: str | None = None  # its text at the start of a line, if that differs
    tall: bool = False  # holds a fraction
    nesting: int = 0  # of the brackets that it belongs to


Pieces = list[Piece]


class Printer(ABC):
    """What the dialects share: signs, brackets and the order of things."""

    spelled: ClassVar[Mapping[Formula, str]] = {}

    def __init__(self, notation: Notation) -> None:
        self.notation = notation

    def line(self, formula: Formula) -> str:
        return joined(self.pieces(formula)).text

    def pieces(self, formula: Formula) -> Pieces:
        if isinstance(formula, Product) and formula in self.spelled:
            return [self.word(self.spelled[formula])]
        match formula:
            case Name(name):
                return [self.name(name)]
            case Symbol():
                return [self.symbol(formula)]
            case Sum(terms):
                if all(isinstance(term, Name) or term is VARIABLE for term in terms):
                    terms = tuple(sorted(terms, key=self.notation.position))
                pieces = self.pieces(terms[0])
                for term in terms[1:]:
                    subtracts = as_product(term)[0] < 0
                    pieces.append(replace(self.word(" - " if subtracts else " + "), cost=0))
                    pieces += self._operand(negate(term) if subtracts else term)
                return pieces
            case Call("^", (base, exponent)):
                return self.raised(self._base(base), exponent)
            case Call(function, arguments):
                return self.call(function, [self.pieces(argument) for argument in arguments])
            case Transform():
                return self.transform(formula)
            case Cases():
                return self.cases(formula)
        return self._product(*as_product(formula))

    def _product(self, coefficient: Fraction, factors: Sequence[tuple[Formula, int]]) -> Pieces:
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

    def _factor(self, base: Formula, exponent: int) -> Pieces:
        if exponent == 1:
            return self._operand(base)
        return self.raised(self._base(base), Number(Fraction(exponent)))

    def _operand(self, formula: Formula) -> Pieces:
        pieces = self.pieces(formula)
        return self.bracketed(pieces) if isinstance(formula, Sum | Cases) else pieces

    def _base(self, base: Formula) -> Pieces:
        pieces = self.pieces(base)
        is_plain = isinstance(base, Name | Number | Symbol) and len(pieces) == 1
        return pieces if is_plain and self.takes_power(pieces[0]) else self.bracketed(pieces)

    def takes_power(self, piece: Piece) -> bool:
        return not piece.tall and "^" not in piece.text

    def word(self, text: str) -> Piece:
        return Piece(text, len(text))

    def number(self, digits: str) -> Piece:
        return self.word(digits)

    def name(self, name: str) -> Piece:
        return self.word(name)

    def bracketed(self, inner: Pieces) -> Pieces:
        return [self.word("("), *deeper(inner), self.word(")")]

    def call(self, function: str, arguments: list[Pieces]) -> Pieces:
        return [self.word(function), *self.bracketed(separated(arguments, self.word(", ")))]

    def raised(self, base: Pieces, exponent: Formula) -> Pieces:
        return [*base, self.word("^"), *self._base(exponent)]

    def quotient(self, numerator: list[Pieces], denominator: list[Pieces]) -> Pieces:
        below = self.times(denominator)
        below = self.bracketed(below) if len(denominator) > 1 else below
        return [*self.times(numerator), replace(self.word("/"), cost=2), *below]

    def cases(self, formula: Cases) -> Pieces:
        generic = Product(ONE.value, ((formula.difference, 1), (formula.gap, -1)))
        equal = separated([self.pieces(rate) for rate in formula.rates], self.word(" = "))
        return [
            *self.pieces(generic),
            self.word(","),
            replace(self.phrase("or"), cost=-1),
            *self.pieces(formula.limit),
            replace(self.phrase("if"), cost=0),
            *equal,
        ]

    def phrase(self, words: str) -> Piece:
        return self.word(f" {words} ")

    @abstractmethod
    def times(self, factors: list[Pieces]) -> Pieces: ...

    @abstractmethod
    def symbol(self, symbol: Symbol) -> Piece: ...

    @abstractmethod
    def transform(self, formula: Transform) -> Pieces: ...


def joined(pieces: Pieces) -> Piece:
    return Piece(
        "".join(piece.text for piece in pieces),
        sum(piece.width for piece in pieces),
        tall=any(piece.tall for piece in pieces),
        nesting=max(piece.nesting for piece in pieces),
    )


def deeper(pieces: Pieces) -> Pieces:
    """The pieces, with their breaks made less attractive than those around them."""
    return [p if p.cost is None else replace(p, cost=p.cost + 3) for p in pieces]


def separated(parts: list[Pieces], separator: Piece) -> Pieces:
    return [piece for part in parts for piece in (separator, *part)][1:]


def broken(pieces: Pieces, width: float) -> Iterator[str]:
    """Lines no wider than this, each broken at its cheapest place past the first third."""
    while True:
        used, choices = 0.0, []
        for index, piece in enumerate(pieces):
            if index and piece.cost is not None:
                choices.append((used < width / 3, piece.cost if used >= width / 3 else 0, -index))
            used += piece.width
            if used > width and choices:
                break
        else:
            yield joined(pieces).text
            return
        end = -min(choices)[2]
        yield joined(pieces[:end]).text
        first = pieces[end]
        pieces = [replace(first, text=first.after_break or first.text.lstrip()), *pieces[end + 1 :]]


def _digits(value: Fraction) -> tuple[str, str]:
    """A numerator and a denominator: 0.005 as typed, 1/3 exactly, and long ones as decimals."""
    context = Context(prec=_EXACT_DIGITS)
    decimal = context.divide(Decimal(value.numerator), Decimal(value.denominator)).normalize(
        context
    )
    is_small = value.numerator == 1 and value.denominator in (2, 4)
    if is_small or (decimal != value and value.numerator * value.denominator < 10**14):
        return str(value.numerator), str(value.denominator)
    return format(decimal, "f" if -6 <= decimal.adjusted() < 12 else "e").replace("e+", "e"), "1"
