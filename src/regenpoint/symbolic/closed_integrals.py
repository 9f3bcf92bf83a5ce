"""The integrals of a race in closed form, with the model's own laws.

An integrand is multiplied out into terms. In each variable x a term is
x^(m + nk) exp(-ax - bx^k) on an interval, or an atom, perhaps times something else. That covers
mixtures of Erlang laws, Weibull laws of one shape k, fixed times, and uniform and triangular laws.
Which of two times comes first is decided at the model's values, and noted as a condition.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple, TypeAlias

from regenpoint.model.laws import Law
from regenpoint.numerics.distributions import split
from regenpoint.symbolic.algebra import (
    add,
    decay,
    multiply,
    negate,
    number,
    power,
    rewrite,
    substituted,
    subtract,
)
from regenpoint.symbolic.antiderivatives import Monomial, NoClosedForm
from regenpoint.symbolic.conditions import Conditions
from regenpoint.symbolic.formula import (
    EARLIER,
    INFINITY,
    ONE,
    TIME,
    ZERO,
    Formula,
    Function,
    Integral,
    LawFunction,
    Product,
    Sum,
    Symbol,
    mentions,
    parts,
    size,
    varies_with_time,
)
from regenpoint.symbolic.laws import SurvivalPiece, derivative, survival_pieces
from regenpoint.symbolic.subordinated import written_out

_MOST_TERMS, _LONGEST = 300, 400


class _Point(NamedTuple):
    """A time at which a law changes its form. They are ordered by value, and then by rank."""

    value: float
    rank: int
    formula: Formula


_START, _END = _Point(0.0, -1, ZERO), _Point(math.inf, 0, INFINITY)


@dataclass(frozen=True)
class _Factor:
    monomial: Monomial = field(default_factory=Monomial)
    low: _Point = _START
    high: _Point = _END
    is_atom: bool = False  # at ``low``


_Term: TypeAlias = tuple[Formula, dict[Symbol, _Factor]]


class ClosedIntegrals:
    def __init__(
        self, laws: Mapping[str, Law], parameters: Mapping[str, float], conditions: Conditions
    ) -> None:
        self._laws, self._parameters, self._conditions = laws, parameters, conditions

    def closed(self, integral: Integral) -> Formula:
        """The closed form, or one with shorter integrals, or else the integral as it is."""
        known = len(self._conditions.relations)
        try:
            whole = add(*(c for c, _ in self._integrated(integral)))
            if size(whole) <= _LONGEST:
                return rewrite(whole, self._explicit)
        except NoClosedForm:
            pass
        del self._conditions.relations[known:]
        return integral

    def _terms(self, formula: Formula) -> list[_Term]:
        if not _has_free_time(formula):
            return [(formula, {})]
        match formula:
            case Sum(addends):
                return [term for addend in addends for term in self._terms(addend)]
            case Product(coefficient, factors):
                terms: list[_Term] = [(number(coefficient), {})]
                for base, exponent in factors:
                    if exponent < 0 or not _has_free_time(base):
                        terms = self._product(terms, self._single(power(base, number(exponent))))
                    for _ in range(exponent * _has_free_time(base)):
                        terms = self._product(terms, self._terms(base))
                return terms
            case Function("convolution"):
                return self._terms(written_out(formula, self._conditions))
            case Function("exp", (argument,)):
                return self._exponential(argument) or self._single(formula)
            case Integral():
                return self._integrated(formula)
            case LawFunction():
                return self._law_function(formula)
        return self._single(formula)

    def _single(self, formula: Formula) -> list[_Term]:
        """A factor that cannot be multiplied out. It may have one variable."""
        variables = [x for x in (TIME, *EARLIER) if mentions(formula, x)]
        if len(variables) > 1:
            raise NoClosedForm
        if not variables:
            return [(formula, {})]
        return [(ONE, {variables[0]: _Factor(Monomial.of(formula, variables[0]))})]

    def _exponential(self, argument: Formula) -> list[_Term] | None:
        terms: list[_Term] = [(ONE, {})]
        for coefficient, factors in self._terms(argument):
            own: _Term = (decay(negate(coefficient)), {})
            for variable, factor in factors.items():
                if len(factors) > 1 or not (raised := factor.monomial.exponential(coefficient)):
                    return None
                own = (ONE, {variable: _Factor(raised)})
            terms = self._product(terms, [own])
        return terms

    def _law_function(self, node: LawFunction) -> list[_Term]:
        if node.kind == "cdf":
            terms = self._law_function(replace(node, kind="sf"))
            if any(f.monomial.other != ONE for _, own in terms for f in own.values()):
                return self._single(node)
            return [(ONE, {}), *((negate(coefficient), own) for coefficient, own in terms)]
        law = self._laws[node.activity]
        pieces = survival_pieces(law, self._parameters, self._conditions)
        terms = [term for piece in pieces or () for term in self._piece(node, piece)]
        if pieces and all(f.monomial.other == ONE for _, own in terms for f in own.values()):
            return terms
        if len(split(law.bind(self._parameters))[0]):
            raise NoClosedForm
        return self._single(node)

    def _piece(self, node: LawFunction, piece: SurvivalPiece) -> list[_Term]:
        low, high = (self._point(end, node.rank) for end in (piece.low, piece.high))
        formula = piece.formula if node.kind == "sf" else negate(derivative(piece.formula, TIME))
        terms = self._terms(substituted(formula, TIME, node.argument)) if formula != ZERO else []
        if (low, high) == (_START, _END):
            return terms
        if not isinstance(node.argument, Symbol):
            raise NoClosedForm
        terms = self._product(terms, [(ONE, {node.argument: _Factor(low=low, high=high)})])
        if node.kind == "pdf" and piece.ends_in_atom:
            terms.append((piece.formula, {node.argument: _Factor(low=high, is_atom=True)}))
        return terms

    def _point(self, formula: Formula, rank: int) -> _Point:
        if formula in (ZERO, INFINITY):
            return _START if formula == ZERO else _END
        return _Point(float(f"{self._conditions.value(formula):.12g}"), rank, formula)

    def _is_before(self, first: _Point, second: _Point) -> bool:
        is_before = first[:2] < second[:2]
        early, late = (first, second) if is_before else (second, first)
        if early != _START and late != _END:
            self._conditions.note(
                early.formula, "<=" if early.rank <= late.rank else "<", late.formula
            )
        return is_before

    def _product(self, left: list[_Term], right: list[_Term]) -> list[_Term]:
        terms = []
        for (first, own), (second, others) in product(left, right):
            both = {x: self._joined(own[x], others[x]) for x in own.keys() & others.keys()}
            if None not in both.values():
                joined = {x: factor for x, factor in both.items() if factor}
                terms.append((multiply(first, second), own | others | joined))
        if len(terms) > _MOST_TERMS:
            raise NoClosedForm
        return terms

    def _joined(self, first: _Factor, second: _Factor) -> _Factor | None:
        """None where the two do not overlap."""
        if second.is_atom:
            first, second = second, first
        if first.is_atom:
            low, high = first.low, first.high
            if not (self._is_before(second.low, low) and self._is_before(low, second.high)):
                return None
        else:
            if not (
                self._is_before(first.low, second.high) and self._is_before(second.low, first.high)
            ):
                return None
            low = second.low if self._is_before(first.low, second.low) else first.low
            high = first.high if self._is_before(first.high, second.high) else second.high
        return _Factor(
            first.monomial.times(second.monomial, self._conditions), low, high, first.is_atom
        )

    def _integrated(self, integral: Integral) -> list[_Term]:
        x, limit, terms = integral.variable, integral.high, list[_Term]()
        for coefficient, factors in self._terms(integral.body):
            factor = factors.get(x, _Factor())
            rest: list[_Term] = [(coefficient, {y: f for y, f in factors.items() if y is not x})]
            monomial, low, high = factor.monomial, factor.low, factor.high
            if factor.is_atom:
                whole, high = monomial.at(low.formula, x), low
            elif high != _END or limit == INFINITY:
                whole = monomial.integral(x, low.formula, high.formula, self._conditions)
            if not isinstance(limit, Symbol):
                terms += self._product(rest, [(whole, {})])
                continue
            if high != _END:
                terms += self._product(rest, [(whole, {limit: _Factor(low=high)})])
            if not factor.is_atom:
                so_far = self._terms(monomial.integral(x, low.formula, limit, self._conditions))
                inside = self._product(rest, [(ONE, {limit: _Factor(low=low, high=high)})])
                terms += self._product(inside, so_far)
        return terms

    def _explicit(self, node: Formula) -> Formula:
        """A distribution or survival function written out, if one formula covers all times."""
        if isinstance(node, LawFunction) and node.kind != "pdf":
            match survival_pieces(self._laws[node.activity], self._parameters, self._conditions):
                case [piece] if (piece.low, piece.high) == (ZERO, INFINITY):
                    survival = substituted(piece.formula, TIME, node.argument)
                    return survival if node.kind == "sf" else subtract(ONE, survival)
        return node


def _has_free_time(formula: Formula) -> bool:
    if isinstance(formula, Integral):
        return varies_with_time(formula.high)
    return any(map(_has_free_time, parts(formula))) if parts(formula) else varies_with_time(formula)
