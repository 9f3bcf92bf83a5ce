"""The means and transforms of the laws that have them in closed form."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache
from itertools import pairwise
from math import factorial
from typing import NamedTuple, TypeAlias

from regenpoint.model import expressions
from regenpoint.model.expressions import Expression
from regenpoint.model.laws import FAMILIES, Law
from regenpoint.model.laws.family import ClosedForms, ErlangBranch
from regenpoint.model.parser import Scope, parse_expression
from regenpoint.symbolic.algebra import (
    add,
    decay,
    divide,
    from_expression,
    multiply,
    negate,
    number,
    power,
    rewrite,
    substituted,
    subtract,
)
from regenpoint.symbolic.conditions import Conditions
from regenpoint.symbolic.formula import (
    INFINITY,
    ONE,
    ROOT_PI,
    SPECIAL_FUNCTIONS,
    TIME,
    VARIABLE,
    ZERO,
    Formula,
    Function,
    Product,
    Sum,
    addends,
)

Writer: TypeAlias = Callable[[Expression], Formula]  # how a law's arguments are to be written
_MOST_PHASES = 12  # of a survival function that is written out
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


class SurvivalPiece(NamedTuple):
    """A survival function is the sum of its pieces, each a formula in t between two times."""

    formula: Formula
    low: Formula = ZERO
    high: Formula = INFINITY
    ends_in_atom: bool = False


def survival_pieces(
    law: Law, parameters: Mapping[str, float], conditions: Conditions
) -> list[SurvivalPiece] | None:
    """None if the survival function has no closed form."""
    if law.family in ("deterministic", "empirical"):
        values = [from_expression(value) for value in law.expressions()]
        return [SurvivalPiece(number(Fraction(1, len(values))), ZERO, v, True) for v in values]
    if law.components:
        parts = [survival_pieces(part, parameters, conditions) or [] for part in law.components]
        if not all(parts):
            return None
        if law.family == "shifted":
            return _delayed(parts[0], from_expression(law.arguments[0][1]))
        pairs = zip(map(from_expression, law.items), parts, strict=True)
        return [p._replace(formula=multiply(w, p.formula)) for w, own in pairs for p in own]
    if texts := closed_forms(law).survival:
        ends = [ZERO, *(filled_in(start, law, from_expression) for start, _ in texts), INFINITY]
        formulas = [ONE, *(filled_in(f, law, from_expression, {"t": TIME}) for _, f in texts)]
        return [
            SurvivalPiece(formula, low, high)
            for formula, (low, high) in zip(formulas, pairwise(ends), strict=True)
            if formula != ZERO and (high == INFINITY or not conditions.are_equal(low, high))
        ]
    branches = law.erlang_branches(parameters) or []
    if not 0 < sum(branch.phases for branch in branches) <= _MOST_PHASES:
        return None
    for name, shape in law.arguments:
        if name in ("k", "shape"):
            conditions.note(from_expression(shape), "=", number(int(branches[0].phases)))
    return [SurvivalPiece(add(*map(_erlang_survival, branches)))]


def _erlang_survival(branch: ErlangBranch) -> Formula:
    phases = multiply(from_expression(branch.rate), TIME)
    counts = range(int(branch.phases))
    series = add(*(divide(power(phases, number(k)), number(factorial(k))) for k in counts))
    return multiply(from_expression(branch.weight), series, decay(phases))


def _delayed(pieces: list[SurvivalPiece], delay: Formula) -> list[SurvivalPiece]:
    later = [
        SurvivalPiece(
            substituted(formula, TIME, subtract(TIME, delay)),
            add(low, delay),
            high if high == INFINITY else add(high, delay),
            ends_in_atom,
        )
        for formula, low, high, ends_in_atom in pieces
    ]
    return [SurvivalPiece(ONE, ZERO, delay), *later] if delay != ZERO else pieces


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

    return rewrite(from_expression(_parsed(text, tuple(given)), known), _with_one_exponent)


def _with_one_exponent(node: Formula) -> Formula:
    """A scale written as a^(-1/k), raised to -k, is a again. The bases are positive."""
    match node:
        case Function("^", (Function("^", (base, first)), second)):
            return power(base, multiply(first, second))
    return node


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


def _decay(time: Formula) -> Formula:
    return decay(multiply(time, VARIABLE))


def _uniform(low: Formula, high: Formula) -> Formula:
    if low == high:
        return _decay(low)
    return divide(subtract(_decay(low), _decay(high)), multiply(subtract(high, low), VARIABLE))


def _mixed(law: Law, written: Writer, parts: list[Formula]) -> Formula:
    weights = [
        written(weight) for weight in law.items
    ]  # they sum to 1, but perhaps only to rounding
    return divide(add(*map(multiply, weights, parts)), add(*weights))
