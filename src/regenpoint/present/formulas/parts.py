"""What an analysis is made of, whatever it is printed as: prose, equations and glossaries.

Besides the functions of formulas there are some for show: ``of`` applies a symbol to arguments,
``d`` is a differential, ``convolved`` joins two functions of time, ``sum`` has an index and a body,
``limit`` takes s to 0, and ``=``, ``<`` and ``<=`` relate their arguments.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import isfinite
from typing import TypeAlias

from regenpoint.present.document import Heading, Table, number
from regenpoint.symbolic.algebra import negate
from regenpoint.symbolic.formula import (
    INFINITY,
    ONE,
    TIME,
    UNDEFINED,
    VARIABLE,
    ZERO,
    Formula,
    Function,
    Product,
    Sum,
    Symbol,
    TypedDecimal,
)


@dataclass(eq=False)
class GenericSymbol(Symbol):
    """A symbol with letters for its indices, such as p_ij^(k). With no role it is just an index."""

    subscript: str = ""
    superscript: str = ""


Word: TypeAlias = str | Formula


@dataclass(frozen=True)
class Prose:
    parts: Sequence[Word]


@dataclass(frozen=True)
class Equations:
    rows: Sequence[tuple[Formula, Formula]]


@dataclass(frozen=True)
class Glossary:
    entries: Sequence[tuple[Sequence[Formula], Prose]]


Part: TypeAlias = Heading | Prose | Equations | Glossary | Table


def generic(role: str, subscript: str = "", superscript: str = "", starred: bool = False) -> Symbol:
    return GenericSymbol(role, starred=starred, subscript=subscript, superscript=superscript)


INDICES = {letter: generic("", letter) for letter in "ijklnc"}


def prose(template: str, **words: Word | Sequence[Word]) -> Prose:
    """Fill in the {names}. The indices i, j, k, l, n and c, and s and t, are known."""
    known: dict[str, Word | Sequence[Word]] = {**INDICES, "s": VARIABLE, "t": TIME, **words}
    parts: list[Word] = []
    for place, text in enumerate(re.split(r"\{(\w+)\}", template)):
        word = known[text] if place % 2 else text
        parts += word if isinstance(word, list | tuple) else [word]  # type: ignore[list-item]
    return Prose([part for part in parts if part != ""])


def series(items: Iterable[Word | list[Word]], separator: str = ", ") -> list[Word]:
    return [w for i in items for w in (separator, *(i if isinstance(i, list) else [i]))][1:]


def entry_words(symbols: Sequence[Formula], meaning: Prose) -> list[Word]:
    """An entry of a glossary as one sentence. With no symbols it is an item of a plain list."""
    return [*series(symbols), *[": "] * bool(symbols), *meaning.parts]


def where(equations: Equations, lead: Prose | str = "where") -> list[Part]:
    return [prose(lead) if isinstance(lead, str) else lead, equations] if equations.rows else []


def of(symbol: Formula, *arguments: Formula) -> Formula:
    return Function("of", (symbol, *(arguments or [TIME])))


def summed(index: str, body: Formula) -> Formula:
    return Function("sum", (generic("", index), body))


def equal(*sides: Formula) -> Formula:
    return Function("=", sides)


def in_order(*factors: Formula) -> Formula:
    """A product whose factors stay where they are put."""
    kept = tuple((factor, 1) for factor in factors if factor != ONE)
    return Product(Fraction(1), kept) if len(kept) > 1 else kept[0][0] if kept else ONE


def plus(terms: Iterable[Formula]) -> Formula:
    """A sum whose terms stay where they are put."""
    kept = tuple(t for term in terms for t in (term.terms if isinstance(term, Sum) else [term]))
    return Sum(kept) if len(kept) > 1 else kept[0] if kept else ZERO


def decimal(value: float, digits: int) -> Formula:
    if not isfinite(value):
        return INFINITY if value > 0 else UNDEFINED
    rounded = TypedDecimal(Fraction(number(abs(value), digits)))
    return negate(rounded) if value < 0 else rounded
