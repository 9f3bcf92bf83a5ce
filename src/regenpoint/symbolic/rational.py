"""Formulas as quotients of polynomials, to cancel what hides in them and to factor the rest."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly_ctx

from regenpoint.symbolic.algebra import add, divide, multiply, number, power
from regenpoint.symbolic.formula import (
    Constant,
    Formula,
    Product,
    Sum,
    Symbol,
    as_product,
    dependencies,
    parts,
    size,
    walk,
)
from regenpoint.symbolic.symbol_table import definition_of

Polynomial: TypeAlias = Any
_MOST_TERMS, _HIGHEST_DEGREE = 120, 20  # no larger polynomial is worth printing


class PolynomialTooLong(Exception):
    """A polynomial grew past what could be printed."""


class RationalField:
    """Rational functions of whatever in some formulas is not a sum, a product or a number.

    Symbols for which ``opens`` is true stand for their definitions.
    """

    def __init__(
        self, formulas: Sequence[Formula], opens: Callable[[Symbol], bool] = lambda _: False
    ) -> None:
        opened = {symbol: definition_of(symbol) for symbol in dependencies(formulas, opens)}
        atoms: dict[Formula, None] = {}
        pending = [*formulas, *opened.values()][::-1]
        while pending:
            if isinstance(node := pending.pop(), Sum | Product | Constant):
                pending.extend(parts(node)[::-1])
            elif node not in opened:
                atoms[node] = None
        self._atoms = list(atoms)
        self._ring = fmpq_mpoly_ctx.get(("x", max(len(atoms), 1)), "lex")
        one = self._ring.constant(1)
        self._known = {a: (x, one) for a, x in zip(atoms, self._ring.gens(), strict=False)}
        for symbol, definition in opened.items():
            self._known[symbol] = self.quotient(definition)

    def quotient(self, formula: Formula) -> tuple[Polynomial, Polynomial]:
        """The numerator and the denominator, with no common factor."""
        top, bottom = self._ring.constant(0), self._ring.constant(1)
        match formula:
            case Constant(value):
                top += fmpq(value.numerator, value.denominator)
            case Sum(terms):
                for above, below in map(self.quotient, terms):
                    top, bottom = _cancelled(top * below + above * bottom, bottom * below)
            case Product(coefficient, factors):
                top += fmpq(coefficient.numerator, coefficient.denominator)
                for base, exponent in factors:
                    above, below = self.quotient(base)[:: 1 if exponent > 0 else -1]
                    for _ in range(abs(exponent)):
                        top, bottom = _cancelled(top * above, bottom * below)
            case _:
                return self._known[formula]
        return top, bottom

    def over_one_denominator(self, formulas: Sequence[Formula]) -> list[Formula]:
        """Polynomials in the same ratios as these formulas, with no factor common to them all."""
        quotients = [self.quotient(formula) for formula in formulas]
        common = self._ring.constant(1)
        for _, below in quotients:
            common *= _cancelled(below, common)[0]
        tops = [_short(above * (common / below)) for above, below in quotients]
        shared = self._ring.constant(0)
        for top in tops:
            shared = shared.gcd(top)
        last = tops[-1] / shared
        if sum(1 if c > 0 else -1 for c in last.coeffs()) < 0:
            shared = -shared
        shared *= abs(last.factor()[0])
        return [self.factored(top / shared) for top in tops]

    def factored(self, polynomial: Polynomial) -> Formula:
        content, factors = polynomial.factor()
        written: list[Formula] = []
        for factor, exponent in factors:
            if _reads_as_negative(factor):
                factor, content = -factor, content * (-1) ** exponent
            written.append(power(self._nested(factor), number(int(exponent))))
        return multiply(Constant(Fraction(int(content.p), int(content.q))), *written)

    def _nested(self, polynomial: Polynomial) -> Formula:
        """An irreducible polynomial, with its commonest variable drawn out, and so on within."""
        terms = polynomial.to_dict()
        uses = Counter(i for degrees in terms for i, degree in enumerate(degrees) if degree)
        commonest, count = uses.most_common(1)[0]
        if 1 < count < len(terms):
            having = self._ring.from_dict({d: c for d, c in terms.items() if d[commonest]})
            written = [self.factored(having), self.factored(polynomial - having)]
        else:
            written = [
                multiply(
                    Constant(Fraction(int(c.p), int(c.q))),
                    *(power(a, number(int(n))) for a, n in zip(self._atoms, degrees, strict=True)),
                )
                for degrees, c in terms.items()
            ]
        total = add(*written)
        if not isinstance(total, Sum):
            return total
        return Sum(tuple(sorted(total.terms, key=lambda term: as_product(term)[0] < 0)))


@lru_cache(maxsize=4096)
def simplified(formula: Formula) -> Formula:
    """The formula or, if that is shorter, its cancelled and factored form."""
    leaves = [node for node in walk(formula) if not parts(node)]
    if len(set(leaves)) == len(leaves) and not _has_inner_fraction(formula):
        return formula  # nothing can cancel
    try:
        other = cancelled(formula)
    except PolynomialTooLong:
        return formula
    return other if size(other) < size(formula) else formula


def cancelled(formula: Formula, opens: Callable[[Symbol], bool] = lambda _: False) -> Formula:
    field = RationalField([formula], opens)
    return divide(*map(field.factored, field.quotient(formula)))


def _has_inner_fraction(formula: Formula) -> bool:
    inner = (node for part in parts(formula) for node in walk(part))
    return any(isinstance(n, Product) and any(e < 0 for _, e in n.factors) for n in inner)


def _cancelled(top: Polynomial, bottom: Polynomial) -> tuple[Polynomial, Polynomial]:
    if bottom.is_zero():
        raise PolynomialTooLong  # an infinite value is no quotient either
    shared = top.gcd(bottom)
    return _short(top / shared), _short(bottom / shared)


def _short(polynomial: Polynomial) -> Polynomial:
    if len(polynomial) > _MOST_TERMS or polynomial.total_degree() > _HIGHEST_DEGREE:
        raise PolynomialTooLong
    return polynomial


def _reads_as_negative(polynomial: Polynomial) -> bool:
    """True for p - 1, which reads better as -(1 - p)."""
    terms = polynomial.to_dict()
    balance = sum(1 if c > 0 else -1 for c in terms.values())
    return bool(balance <= 0 and terms[min(terms, key=sum)] < 0)
