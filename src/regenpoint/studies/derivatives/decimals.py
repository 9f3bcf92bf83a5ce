"""Measures in 400-digit decimals, so that a part in 1e100 of a profit still counts."""

from __future__ import annotations

import operator
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Context, Decimal, localcontext

from regenpoint.model.expressions import (
    Call,
    Expression,
    Name,
    Negation,
    Number,
    Power,
    Term,
    operands,
)
from regenpoint.model.measures import Measures
from regenpoint.model.parameters import Parameters

NAN = Decimal("NaN")
TINY_STEP = Decimal("1e-50")

_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_FUNCTIONS: dict[str, Callable[..., Decimal]] = {
    "exp": Decimal.exp,
    "log": Decimal.ln,
    "sqrt": Decimal.sqrt,
    "abs": abs,
    "min": min,
    "max": max,
}


@contextmanager
def many_digits() -> Iterator[None]:
    """Decimal arithmetic in the block gives NaN or infinity where floats would."""
    with localcontext(Context(prec=400, traps=[])):
        yield


def as_typed(value: float) -> Decimal:
    return Decimal(repr(float(value)))


def value_of(
    expression: Expression, names: Mapping[str, Decimal], terms: Mapping[Term, Decimal]
) -> Decimal:
    match expression:
        case Number(value):
            return as_typed(value)
        case Name(name):
            return names[name]
        case Term():
            return terms[expression]
    values = [value_of(operand, names, terms) for operand in operands(expression)]
    if any(value.is_nan() for value in values):
        return NAN
    match expression:
        case Negation():
            return -values[0]
        case Power():
            return values[0] ** values[1] if values[1] else Decimal(1)
        case Call(function):
            return _FUNCTIONS[function](*values)
    result = values[0]
    for (symbol, _), operand in zip(expression.rest, values[1:], strict=True):
        result = _OPERATORS[symbol](result, operand)
    return result


def parameters_with(parameters: Parameters, changes: Mapping[str, Decimal]) -> dict[str, Decimal]:
    values = dict(changes)
    for name in parameters.order:
        if name not in values:
            values[name] = value_of(parameters.expressions[name], values, {})
    return values


def measures_at(
    measures: Measures, parameters: dict[str, Decimal], terms: Mapping[Term, Decimal]
) -> dict[str, Decimal]:
    known = ChainMap({}, parameters)
    for name in measures.order:
        known[name] = value_of(measures.expressions[name], known, terms)
    return {name: known[name] for name in measures.expressions}


def limit_of_slopes(forward: tuple[Decimal, Decimal], backward: tuple[Decimal, Decimal]) -> Decimal:
    """The derivative, from each side's quotients over a tiny step and over a sixteenth of it.

    It is NaN at a kink or a vertical tangent. A side that has no value is left out.
    """
    limits = []
    for wide, narrow in (forward, backward):
        if wide.is_finite() and narrow.is_finite():
            vanishes = 3 * abs(narrow) <= abs(wide)
            limits.append(Decimal(0) if vanishes else narrow if _agree(wide, narrow) else NAN)
    return limits[0] if limits and _agree(limits[0], limits[-1]) else NAN


def _agree(first: Decimal, second: Decimal) -> bool:
    return abs(first - second) <= abs(second) * Decimal("1e-12")
