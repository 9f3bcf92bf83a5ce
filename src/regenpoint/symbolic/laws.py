"""The means and transforms of the laws that have them in closed form."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache
from typing import TypeAlias

from regenpoint.model import expressions
from regenpoint.model.expressions import Expression
from regenpoint.model.laws import FAMILIES, Law
from regenpoint.model.laws.family import ClosedForms
from regenpoint.model.parser import Scope, parse_expression
from regenpoint.symbolic.formula import (
    ONE,
    ROOT_PI,
    SPECIAL_FUNCTIONS,
    VARIABLE,
    ZERO,
    Formula,
    Function,
    Product,
    Sum,
    add,
    addends,
    divide,
    from_expression,
    multiply,
    negate,
    number,
    rewrite,
    subtract,
)

Writer: TypeAlias = Callable[[Expression], Formula]  # how a law's arguments are to be written
_HALF = number(Fraction(1, 2))


def mean_of(law: Law, written: Writer) -> Formula:
    """The mean, wherever it is finite."""
    if law.family == "empirical":
        return divide(add(*map(written, law.items)), number(len(law.items)))
    if law.family == "mixture":
        return _mixed(law, written, [mean_of(part, written) for part in law.components])
    if law.family == "shifted":
        return add(written(law.arguments[0][1]), mean_of(law.components[0], written))
    return filled_in(closed_forms(law).mean, law, written)


def transform_of(law: Law, written: Writer) -> Formula | None:
    """E[exp(-sT)] for s > 0, if it has a closed form."""
    if law.family == "empirical":
        return divide(add(*(_decay(written(v)) for v in law.items)), number(len(law.items)))
    if law.components:
        parts = [f for part in law.components if (f := transform_of(part, written)) is not None]
        if len(parts) < len(law.components):
            return None
        if law.family == "mixture":
            return _mixed(law, written, parts)
        return multiply(_decay(written(law.arguments[0][1])), parts[0])
    text = closed_forms(law).transform
    return None if text is None else filled_in(text, law, written, {"s": VARIABLE})


def closed_forms(law: Law) -> ClosedForms:
    return FAMILIES[law.family].closed_forms([name for name, _ in law.arguments])


def filled_in(
    text: str, law: Law, written: Writer, variables: Mapping[str, Formula] | None = None
) -> Formula:
    """One of a family's closed forms, with a law's arguments."""
    given = {name: written(value) for name, value in law.arguments} | dict(variables or {})

    def known(node: Expression) -> Formula | None:
        if isinstance(node, expressions.Call) and node.function == "uniform_transform":
            return _uniform(*(from_expression(end, known) for end in node.arguments))
        return given[node.name] if isinstance(node, expressions.Name) else None

    return from_expression(_parsed(text, tuple(given)), known)


@cache
def _parsed(text: str, names: tuple[str, ...]) -> Expression:
    return parse_expression(text, Scope(names, functions=(*SPECIAL_FUNCTIONS, "uniform_transform")))


def derivative(formula: Formula, variable: Formula = VARIABLE) -> Formula:
    """The derivative of a law's transform or survival function, or of one of their derivatives."""
    match formula:
        case Sum(terms):
            return add(*(derivative(term, variable) for term in terms))
        case Product(_, factors):  # as one flat sum, so that like terms gather order after order
            return add(
                *(
                    multiply(number(exponent), divide(formula, base), slope)
                    for base, exponent in factors
                    for slope in addends(derivative(base, variable))
                )
            )
        case Function(name, (inner, *others)) if (slope := derivative(inner, variable)) != ZERO:
            outer: dict[str, Callable[[], Formula]] = {
                "exp": lambda: formula,
                "sqrt": lambda: divide(multiply(_HALF, formula), inner),
                "^": lambda: divide(multiply(others[0], formula), inner),
                "erfc": lambda: divide(
                    multiply(number(-2), Function("exp", (negate(multiply(inner, inner)),))),
                    ROOT_PI,
                ),
            }
            return multiply(outer[name](), slope)
    return ONE if formula is variable else ZERO


def at(formula: Formula, argument: Formula) -> Formula:
    """A function of s, with something else for s."""
    return rewrite(formula, lambda node: argument if node is VARIABLE else node)


def _decay(time: Formula) -> Formula:
    return ONE if time == ZERO else Function("exp", (negate(multiply(time, VARIABLE)),))


def _uniform(low: Formula, high: Formula) -> Formula:
    if low == high:
        return _decay(low)
    return divide(subtract(_decay(low), _decay(high)), multiply(subtract(high, low), VARIABLE))


def _mixed(law: Law, written: Writer, parts: list[Formula]) -> Formula:
    weights = [
        written(weight) for weight in law.items
    ]  # they sum to 1, but perhaps only to rounding
    return divide(add(*map(multiply, weights, parts)), add(*weights))
