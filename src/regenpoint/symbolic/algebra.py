"""Arithmetic that leaves formulas as they were built: factored, and in the order of their parts.

A computer algebra system would sort and distribute them. Here a sum only gathers like terms and a
product only cancels like factors.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from math import prod
from typing import TypeAlias

from regenpoint.model import expressions
from regenpoint.symbolic.formula import (
    INFINITY,
    ONE,
    UNIT,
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
    TypedDecimal,
    UserName,
    as_product,
    parts,
    size,
    walk,
)

_SMALL_INTEGERS = frozenset(range(-64, 65))
_MOST_TYPED_DIGITS = 10
_MOST_BITS = 4096  # of a power that is multiplied out
_Factors: TypeAlias = tuple[tuple[Formula, int], ...]


@lru_cache(maxsize=256, typed=True)
def number(value: float | Fraction) -> Constant:
    """A float as the decimal that was typed or, if it is long, the small fraction behind it."""
    if isinstance(value, Fraction | int):
        return Constant(Fraction(value))
    decimal = Fraction(repr(float(value)))
    simple = decimal.limit_denominator(10**6)
    return Constant(simple if float(simple) == value else decimal)


def typed(value: Fraction) -> Formula:
    """A number, kept as a decimal if it is a short one."""
    is_short = value == Fraction(f"{float(value):.{_MOST_TYPED_DIGITS}g}")
    if value.denominator == 1 or not is_short:
        return Constant(value)
    return TypedDecimal(value) if value > 0 else negate(TypedDecimal(-value))


def add(*terms: Formula) -> Formula:
    gathered: dict[tuple[tuple[Formula, int], ...], Fraction] = {}

    def gather(term: Formula, scale: Fraction) -> None:
        coefficient, factors = as_product(term)
        match factors:
            case ((Sum(inner), 1),) if abs(coefficient) == 1:
                for each in inner:
                    gather(each, scale if coefficient is UNIT else scale * coefficient)
            case _:
                amount = coefficient if scale is UNIT else scale * coefficient
                gathered[factors] = amount + gathered[factors] if factors in gathered else amount

    for term in terms:
        gather(term, UNIT)
    if len(gathered) > 1 and any(_is_decimal(part) for factors in gathered for part in factors):
        gathered = _with_decimals_added(gathered)
    kept = [_product(c, factors) for factors, c in gathered.items() if c or (ZERO, -1) in factors]
    return Sum(tuple(kept)) if len(kept) > 1 else kept[0] if kept else ZERO


def _is_decimal(factor: tuple[Formula, int]) -> bool:
    return isinstance(factor[0], TypedDecimal) and factor[1] > 0


def _with_decimals_added(terms: dict[_Factors, Fraction]) -> dict[_Factors, Fraction]:
    """Gather 0.7 x and 0.2 x into 0.9 x."""
    alike: dict[_Factors, list[_Factors]] = {}
    for factors in terms:
        alike.setdefault(tuple(f for f in factors if not _is_decimal(f)), []).append(factors)
    added: dict[_Factors, Fraction] = {}
    for rest, group in alike.items():
        factors, coefficient = group[0], terms[group[0]]
        if len(group) > 1:
            amounts = (
                terms[own]
                * prod(b.value**n for b, n in own if isinstance(b, TypedDecimal) and n > 0)
                for own in group
            )
            total = typed(sum(amounts, Fraction(0)))
            coefficient, factors = as_product(multiply(total, _product(UNIT, rest)))
        added[factors] = added.get(factors, Fraction(0)) + coefficient
    return added


def multiply(*factors: Formula) -> Formula:
    whole = UNIT
    exponents: dict[Formula, int] = {}
    for factor in factors:
        coefficient, parts = as_product(factor)
        whole = whole if coefficient is UNIT else whole * coefficient
        for base, exponent in parts:
            exponents[base] = exponents.get(base, 0) + exponent
    if ZERO in exponents:  # a division by zero, which no factor of 0 may hide
        return Product(whole, tuple(exponents.items()))
    kept = [(base, exponent) for base, exponent in exponents.items() if exponent and whole]
    return _product(whole, tuple(sorted(kept, key=lambda part: _factor_order(part[0]))))


def negate(formula: Formula) -> Formula:
    return multiply(number(-1), formula)


def subtract(first: Formula, second: Formula) -> Formula:
    return add(first, negate(second))


def divide(numerator: Formula, denominator: Formula) -> Formula:
    return multiply(numerator, power(denominator, number(-1)))


def power(base: Formula, exponent: Formula) -> Formula:
    if not (isinstance(exponent, Constant) and exponent.value in _SMALL_INTEGERS):
        return Function("^", (base, exponent))
    times = int(exponent.value)
    coefficient, factors = as_product(base)
    bits = (coefficient.numerator * coefficient.denominator).bit_length()
    if abs(times) > 1 and abs(times) * max([bits, *(abs(n) for _, n in factors)]) > _MOST_BITS:
        return Function("^", (base, exponent))
    if times in (0, 1):
        return base if times else ONE
    if times < 0 and (ZERO, -1) in factors:
        return ZERO if coefficient else base
    if times < 0 and not coefficient:
        return INFINITY
    raised = UNIT if coefficient == 1 else coefficient**times
    return _product(raised, tuple((part, n * times) for part, n in factors))


def transform(activity: str, argument: Formula, order: int = 0) -> Formula:
    return ONE if argument == ZERO and not order else LawTransform(activity, argument, order)


def decay(exponent: Formula) -> Formula:
    """exp(-exponent)."""
    return ONE if exponent == ZERO else Function("exp", (negate(exponent),))


def _product(coefficient: Fraction, factors: tuple[tuple[Formula, int], ...]) -> Formula:
    if not factors:
        return Constant(coefficient)
    alone = coefficient == 1 and len(factors) == 1 and factors[0][1] == 1
    return factors[0][0] if alone else Product(coefficient, factors)


def _factor_order(factor: Formula) -> int:
    """Factors stand in this order: decimals, names, sums of names, functions, others."""
    if isinstance(factor, TypedDecimal):
        return -1
    if isinstance(factor, LawFunction | Integral):
        return 4 if isinstance(factor, LawFunction) and factor.kind == "pdf" else 5
    if isinstance(factor, Sum):
        return (
            1
            if size(factor) <= 2 and not any(isinstance(n, LawTransform) for n in walk(factor))
            else 3
        )
    return 2 if parts(factor) else 0


def substituted(formula: Formula, variable: Formula, value: Formula) -> Formula:
    return rewrite(formula, lambda node: value if node is variable else node)


def rewrite(formula: Formula, rule: Callable[[Formula], Formula]) -> Formula:
    """Apply a rule to every node, from the leaves up."""
    new = [rewrite(part, rule) for part in parts(formula)]
    match formula:
        case Sum():
            formula = add(*new)
        case Product(coefficient, factors):
            powers = (power(base, number(n)) for base, (_, n) in zip(new, factors, strict=True))
            formula = multiply(Constant(coefficient), *powers)
        case Function("^"):
            formula = power(*new)
        case Function(function):
            formula = Function(function, tuple(new))
        case LawTransform(activity, _, order):
            formula = transform(activity, new[0], order)
        case LawFunction():
            formula = replace(formula, argument=new[0])
        case MatrixEntry():
            formula = replace(formula, matrix=new[0])
        case Integral(_, variable):
            formula = Integral(new[0], variable, new[1], new[2])
        case Cases():
            formula = Cases(new[0], new[1], new[2], tuple(new[3:]))
    return rule(formula)


def from_expression(
    expression: expressions.Expression,
    known: Callable[[expressions.Expression], Formula | None] = lambda _: None,
) -> Formula:
    """A model's expression as a formula. ``known`` may supply any node, and must supply terms."""
    if (supplied := known(expression)) is not None:
        return supplied
    inner = [from_expression(operand, known) for operand in expressions.operands(expression)]
    match expression:
        case expressions.Number(value):
            return typed(number(value).value)
        case expressions.Name(name):
            return UserName(name)
        case expressions.Negation():
            return negate(inner[0])
        case expressions.Power():
            return power(*inner)
        case expressions.Call(function):
            return Function(function, tuple(inner))
    assert isinstance(expression, expressions.Chain)
    signed = zip(("+", *(sign for sign, _ in expression.rest)), inner, strict=True)
    if expression.rest[0][0] in "+-":
        return add(*(negate(term) if sign == "-" else term for sign, term in signed))
    return multiply(*(divide(ONE, factor) if sign == "/" else factor for sign, factor in signed))
