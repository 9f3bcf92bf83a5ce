"""Formulas that stay as they were built: factored, and in the order of their parts.

A computer algebra system would sort and distribute them. Here a sum only gathers like terms and a
product only cancels like factors.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

from regenpoint.model import expressions

_UNIT = Fraction(1)  # shared, because most coefficients are 1 and fractions are slow
_SMALL_INTEGERS = frozenset(range(-64, 65))
_MOST_BITS = 4096  # of a power that is multiplied out


@dataclass(frozen=True)
class Constant:
    value: Fraction


@dataclass(frozen=True)
class UserName:
    """One of the user's parameters or measures."""

    name: str


@dataclass(eq=False)
class Symbol:
    """A quantity that the derivation names. Its letter follows from its ``role``, when printed."""

    role: str
    definition: Formula | None = None  # None for the variable of a transform
    states: tuple[int, ...] = ()  # the i and j of p_ij
    via: tuple[int, ...] = ()  # the k of p_ij^(k)
    serial: tuple[int, ...] = ()  # the 1 of N_1
    primes: int = 0  # tells apart symbols that are otherwise written alike
    starred: bool = False  # depends on the variable of the transform
    part: str = ""  # the section that defines it
    fingerprint: int | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Sum:
    terms: tuple[Formula, ...]


@dataclass(frozen=True)
class Product:
    coefficient: Fraction
    factors: tuple[tuple[Formula, int], ...]  # each with its exponent


@dataclass(frozen=True)
class Function:
    """A function of the expression language, or ``^`` for a power that is not a small integer."""

    function: str
    arguments: tuple[Formula, ...]


@dataclass(frozen=True)
class LawTransform:
    """A derivative of the Laplace-Stieltjes transform of an activity's law."""

    activity: str
    argument: Formula
    order: int = 0


@dataclass(frozen=True)
class Cases:
    """``difference / gap``, or its ``limit`` where all the ``rates`` are equal."""

    difference: Formula
    gap: Formula
    limit: Formula
    rates: tuple[Formula, ...]


Formula: TypeAlias = Constant | UserName | Symbol | Sum | Product | Function | LawTransform | Cases

ZERO, ONE = Constant(Fraction(0)), Constant(_UNIT)
INFINITY, UNDEFINED = (Product(Fraction(top), ((ZERO, -1),)) for top in (1, 0))
VARIABLE = Symbol("variable")
SPECIAL_FUNCTIONS = ("Gamma", "erfc")  # which formulas have, and model files do not
ROOT_PI = Function("Gamma", (Constant(Fraction(1, 2)),))


@lru_cache(maxsize=256, typed=True)
def number(value: float | Fraction) -> Constant:
    """A float as the decimal that was typed or, if it is long, the small fraction behind it."""
    if isinstance(value, Fraction | int):
        return Constant(Fraction(value))
    decimal = Fraction(repr(float(value)))
    simple = decimal.limit_denominator(10**6)
    return Constant(simple if float(simple) == value else decimal)


def add(*terms: Formula) -> Formula:
    gathered: dict[tuple[tuple[Formula, int], ...], Fraction] = {}

    def gather(term: Formula, scale: Fraction) -> None:
        coefficient, factors = as_product(term)
        match factors:
            case ((Sum(inner), 1),) if abs(coefficient) == 1:
                for each in inner:
                    gather(each, scale if coefficient is _UNIT else scale * coefficient)
            case _:
                amount = coefficient if scale is _UNIT else scale * coefficient
                gathered[factors] = amount + gathered[factors] if factors in gathered else amount

    for term in terms:
        gather(term, _UNIT)
    kept = [_product(c, factors) for factors, c in gathered.items() if c or (ZERO, -1) in factors]
    return Sum(tuple(kept)) if len(kept) > 1 else kept[0] if kept else ZERO


def multiply(*factors: Formula) -> Formula:
    whole = _UNIT
    exponents: dict[Formula, int] = {}
    for factor in factors:
        coefficient, parts = as_product(factor)
        whole = whole if coefficient is _UNIT else whole * coefficient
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
    raised = _UNIT if coefficient == 1 else coefficient**times
    return _product(raised, tuple((part, n * times) for part, n in factors))


def transform(activity: str, argument: Formula, order: int = 0) -> Formula:
    return ONE if argument == ZERO and not order else LawTransform(activity, argument, order)


def addends(formula: Formula) -> tuple[Formula, ...]:
    return formula.terms if isinstance(formula, Sum) else (formula,)


def as_product(formula: Formula) -> tuple[Fraction, tuple[tuple[Formula, int], ...]]:
    match formula:
        case Constant(value):
            return value, ()
        case Product(coefficient, factors):
            return coefficient, factors
    return _UNIT, ((formula, 1),)


def _product(coefficient: Fraction, factors: tuple[tuple[Formula, int], ...]) -> Formula:
    if not factors:
        return Constant(coefficient)
    alone = coefficient == 1 and len(factors) == 1 and factors[0][1] == 1
    return factors[0][0] if alone else Product(coefficient, factors)


def _factor_order(factor: Formula) -> int:
    """Factors stand in this order: names, sums of names, functions, and then other brackets."""
    if isinstance(factor, Sum):
        return (
            1
            if size(factor) <= 2 and not any(isinstance(n, LawTransform) for n in walk(factor))
            else 3
        )
    return 2 if parts(factor) else 0


def parts(formula: Formula) -> tuple[Formula, ...]:
    """The direct parts of a formula. A symbol has none: its definition is not a part."""
    match formula:
        case Sum(terms):
            return terms
        case Product(_, factors):
            return tuple(base for base, _ in factors)
        case Function(_, arguments):
            return arguments
        case LawTransform(_, argument):
            return (argument,)
        case Cases(difference, gap, limit, rates):
            return (difference, gap, limit, *rates)
    return ()


def walk(formula: Formula) -> Iterator[Formula]:
    yield formula
    for part in parts(formula):
        yield from walk(part)


def dependencies(formulas: Iterable[Formula], enters: Callable[[Symbol], bool]) -> list[Symbol]:
    """The defined symbols that some formulas rest on, each after those that it uses.

    Going through them in this order keeps recursion shallow, however long the chain of definitions.
    """
    ordered: dict[Symbol, None] = {}
    pending = [(node, False) for formula in formulas for node in walk(formula)][::-1]
    while pending:
        node, is_ready = pending.pop()
        if not isinstance(node, Symbol) or node.definition is None or node in ordered:
            continue
        if is_ready:
            ordered[node] = None
        elif enters(node):
            pending += [(node, True), *((inner, False) for inner in walk(node.definition))]
    return list(ordered)


def size(formula: Formula) -> int:
    """How many names and numbers it takes to write."""
    own = isinstance(formula, LawTransform) or (
        isinstance(formula, Product) and abs(formula.coefficient) != 1
    )
    return own + (sum(map(size, parts(formula))) or 1)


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
            return number(value)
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
