"""The means and transforms of the laws that have them in closed form."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from regenpoint.model.expressions import Expression
from regenpoint.model.laws import Law
from regenpoint.symbolic.formula import (
    ONE,
    VARIABLE,
    ZERO,
    Formula,
    Function,
    Product,
    Sum,
    add,
    addends,
    divide,
    multiply,
    negate,
    number,
    power,
    rewrite,
    subtract,
)

_HALF, _TWO = number(Fraction(1, 2)), number(2)


def mean_of(law: Law, written: Callable[[Expression], Formula]) -> Formula | None:
    """The mean, with each argument as it is ``written``. None if it takes the gamma function."""
    given = {name: written(value) for name, value in law.arguments}
    if "mean" in given:
        return given["mean"]
    match law.family:
        case "exponential" | "erlang" | "gamma":
            shape, rate = _shape_and_rate(given)
            return divide(shape, rate)
        case "deterministic" | "uniform" | "triangular" | "empirical":
            values = [written(value) for value in law.expressions()]
            return divide(add(*values), number(len(values)))
        case "lognormal":
            half_variance = multiply(_HALF, given["sigma"], given["sigma"])
            return Function("exp", (add(given["mu"], half_variance),))
        case "lindley":
            theta = given["theta"]
            above = multiply(given.get("scale", ONE), add(theta, _TWO))
            return divide(above, multiply(theta, add(theta, ONE)))
        case "mixture":
            return _mixed(law, written, [mean_of(part, written) for part in law.components])
    return None


def transform_of(law: Law, written: Callable[[Expression], Formula]) -> Formula | None:
    """E[exp(-sT)] for s > 0. None for the Weibull, Rayleigh and lognormal laws."""
    s = VARIABLE
    given = {name: written(value) for name, value in law.arguments}
    match law.family:
        case "exponential" | "erlang" | "gamma":
            shape, rate = _shape_and_rate(given)
            if (law.family != "exponential" and "rate" not in given) or "mean" in given:
                return power(add(ONE, divide(s, rate)), negate(shape))
            return power(divide(rate, add(rate, s)), shape)
        case "deterministic" | "empirical":
            decays = [_decay(written(value)) for value in law.expressions()]
            return divide(add(*decays), number(len(decays)))
        case "uniform":
            return _uniform(given["low"], given["high"])
        case "triangular":
            low, mode, high = given["low"], given["mode"], given["high"]
            change = subtract(_uniform(low, mode), _uniform(mode, high))
            return divide(multiply(_TWO, change), multiply(subtract(high, low), s))
        case "inverse_gaussian":
            mean, shape = given["mean"], given["shape"]
            root = Function("sqrt", (add(ONE, divide(multiply(_TWO, mean, mean, s), shape)),))
            return Function("exp", (divide(multiply(shape, subtract(ONE, root)), mean),))
        case "lindley":
            theta = given["theta"]
            shifted = add(theta, multiply(given.get("scale", ONE), s))
            below = multiply(add(theta, ONE), shifted, shifted)
            return divide(multiply(theta, theta, add(shifted, ONE)), below)
        case "mixture":
            return _mixed(law, written, [transform_of(part, written) for part in law.components])
    return None


def derivative(formula: Formula) -> Formula:
    """The derivative in s of a law's transform, or of one of its derivatives."""
    match formula:
        case Sum(terms):
            return add(*map(derivative, terms))
        case Product(_, factors):  # as one flat sum, so that like terms gather order after order
            return add(
                *(
                    multiply(number(exponent), divide(formula, base), slope)
                    for base, exponent in factors
                    for slope in addends(derivative(base))
                )
            )
        case Function("exp", (argument,)):
            return multiply(formula, derivative(argument))
        case Function("sqrt", (base,)):
            return multiply(_HALF, formula, divide(derivative(base), base))
        case Function("^", (base, exponent)):
            return multiply(exponent, formula, divide(derivative(base), base))
    return ONE if formula is VARIABLE else ZERO


def at(formula: Formula, argument: Formula) -> Formula:
    """A function of s, with something else for s."""
    return rewrite(formula, lambda node: argument if node is VARIABLE else node)


def _shape_and_rate(given: dict[str, Formula]) -> tuple[Formula, Formula]:
    shape = given.get("k", given.get("shape", ONE))
    if "mean" in given:
        return shape, divide(shape, given["mean"])
    return shape, given["rate"] if "rate" in given else divide(ONE, given["scale"])


def _decay(time: Formula) -> Formula:
    return ONE if time == ZERO else Function("exp", (negate(multiply(time, VARIABLE)),))


def _uniform(low: Formula, high: Formula) -> Formula:
    if low == high:
        return _decay(low)
    return divide(subtract(_decay(low), _decay(high)), multiply(subtract(high, low), VARIABLE))


def _mixed(
    law: Law, written: Callable[[Expression], Formula], parts: list[Formula | None]
) -> Formula | None:
    pairs = zip(law.items, parts, strict=True)
    weighted = [multiply(written(weight), part) for weight, part in pairs if part is not None]
    whole = add(*map(written, law.items))  # 1, but perhaps only to rounding
    return divide(add(*weighted), whole) if len(weighted) == len(parts) else None
