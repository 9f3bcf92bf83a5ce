"""Expression trees: their nodes, their values and their text."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from regenpoint.model.units import SECONDS
from regenpoint.numerics.arrays import Numeric


@dataclass(frozen=True)
class Number:
    """A literal. One typed with a unit is already in the model's time unit."""

    value: float
    dimension: int = 0  # 1 for a duration, -1 for a rate, 0 with no unit


@dataclass(frozen=True)
class Name:
    """A parameter or, inside a measure, another measure."""

    name: str


@dataclass(frozen=True)
class Negation:
    operand: Expression


@dataclass(frozen=True)
class Chain:
    """Operands joined from the left by ``+ -`` or by ``* /``. Flat, so long sums are not deep."""

    first: Expression
    rest: tuple[tuple[str, Expression], ...]


@dataclass(frozen=True)
class Power:
    base: Expression
    exponent: Expression


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class Term:
    """A quantity that a solver supplies: ``time(...)``, ``busy(...)``, ``count(...)``, ``mtsf``."""

    kind: str
    names: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.kind}({', '.join(self.names)})" if self.names else self.kind


Expression: TypeAlias = Number | Name | Negation | Chain | Power | Call | Term

ONE = Number(1.0)
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
}
_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": np.divide,
}
_ROUNDING = 2 * float(np.finfo(float).eps)
_CANCELLATION = 1e-4  # a sum this far below its largest addend has lost digits


def product(*factors: Expression) -> Expression:
    """The product of expressions, without factors of 1."""
    first, *rest = [factor for factor in factors if factor != ONE] or [ONE]
    return Chain(first, tuple(("*", factor) for factor in rest)) if rest else first


def quotient(numerator: Expression, denominator: Expression) -> Expression:
    return Chain(numerator, (("/", denominator),))


def total(first: Expression, *rest: Expression) -> Expression:
    return Chain(first, tuple(("+", addend) for addend in rest)) if rest else first


def complement(probability: Expression) -> Expression:
    return Chain(ONE, (("-", probability),))


def operands(expression: Expression) -> tuple[Expression, ...]:
    match expression:
        case Negation(operand):
            return (operand,)
        case Chain(first, rest):
            return (first, *(operand for _, operand in rest))
        case Power(base, exponent):
            return (base, exponent)
        case Call(_, arguments):
            return arguments
    return ()


def rewritten(expression: Expression, change: Callable[[Expression], Expression]) -> Expression:
    """The expression with ``change`` applied to every node, from the leaves up."""
    parts = [rewritten(operand, change) for operand in operands(expression)]
    match expression:
        case Negation():
            return change(Negation(*parts))
        case Chain(_, rest):
            symbols = (symbol for symbol, _ in rest)
            return change(Chain(parts[0], tuple(zip(symbols, parts[1:], strict=True))))
        case Power():
            return change(Power(*parts))
        case Call(function):
            return change(Call(function, tuple(parts)))
    return change(expression)


def walk(expression: Expression) -> Iterator[Expression]:
    """Every node of an expression, from left to right."""
    pending = [expression]
    while pending:
        node = pending.pop()
        yield node
        pending.extend(reversed(operands(node)))


def names_in(expression: Expression) -> list[str]:
    return list(dict.fromkeys(node.name for node in walk(expression) if isinstance(node, Name)))


def terms_in(expression: Expression) -> list[Term]:
    return list(dict.fromkeys(node for node in walk(expression) if isinstance(node, Term)))


def evaluate(
    expression: Expression,
    names: Mapping[str, Numeric],
    terms: Mapping[Term, Numeric] | None = None,
) -> Any:
    """The value for one point or a batch. What is undefined comes out as NaN or infinity."""
    if isinstance(expression, Number):
        return expression.value
    if isinstance(expression, Name):
        return names[expression.name]
    with np.errstate(all="ignore"):
        return _value(expression, names, terms or {})


def _value(node: Expression, names: Mapping[str, Numeric], terms: Mapping[Term, Numeric]) -> Any:
    match node:
        case Number(value):
            return value
        case Name(name):
            return names[name]
        case Term():
            return terms[node]
        case Negation(operand):
            return -_value(operand, names, terms)
        case Power(base, exponent):
            return np.power(_value(base, names, terms), _value(exponent, names, terms))
        case Call(function, arguments):
            return FUNCTIONS[function](*(_value(argument, names, terms) for argument in arguments))
    values = [_value(operand, names, terms) for operand in operands(node)]
    result = values[0]
    for (symbol, _), operand_value in zip(node.rest, values[1:], strict=True):
        result = _OPERATORS[symbol](result, operand_value)
    if len(values) > 2 and node.rest[0][0] in "+-":
        cancels = np.abs(result) < _CANCELLATION * reduce(np.maximum, map(np.abs, values))
        if np.any(cancels):
            signs = [1, *(-1 if symbol == "-" else 1 for symbol, _ in node.rest)]
            addends = np.broadcast_arrays(*map(operator.mul, signs, values))
            result = np.where(cancels, _largest_first(np.array(addends)), result)[()]
    return result


def _largest_first(addends: Any) -> Any:
    """The sum along the first axis. Large addends cancel before the small ones are added.

    What cancels to rounding error is 0, as in 1 - 0.9 - 0.1: a stray 1e-17 would open a transition
    that is not there.
    """
    partial = size = np.zeros(addends.shape[1:])
    for addend in np.take_along_axis(addends, np.argsort(-np.abs(addends), axis=0), axis=0):
        size = np.maximum(np.where(partial == 0, 0.0, size), np.abs(addend))
        partial = np.where(np.abs(partial + addend) < _ROUNDING * size, 0.0, partial + addend)
    return partial


def why_not_finite(expression: Expression, names: Mapping[str, Numeric]) -> str:
    """The cause, in words, of a value that is NaN or infinite at one point."""
    parts = operands(expression)
    values = [float(evaluate(part, names)) for part in parts]
    for part, value in zip(parts, values, strict=True):
        if not np.isfinite(value):
            return why_not_finite(part, names)
    match expression:
        case Chain(_, rest):
            for (symbol, operand), value in zip(rest, values[1:], strict=True):
                if symbol == "/" and value == 0:
                    culprit = "" if isinstance(operand, Number) else f" ({to_text(operand)} is 0)"
                    return f"division by zero{culprit}"
        case Call("log" | "sqrt"):
            return f"{expression.function} of {values[0]:g} is undefined"
        case Power() if values[0] == 0:
            return "division by zero (0 to a negative power)"
        case Power() if values[0] < 0 and values[1] % 1:
            return f"{values[0]:g} to the power {values[1]:g} is not a real number"
    return "the value is past the largest number, 1.8e308"


def number_text(value: float) -> str:
    """The shortest text that reads back as this number."""
    return repr(float(value)).removesuffix(".0")


def to_text(expression: Expression) -> str:
    """Text in the expression language that reads back to the same value."""
    match expression:
        case Number(value):
            return number_text(value)
        case Name(name):
            return name
        case Negation(operand):
            return "-" + _bracketed(operand, 3)
        case Power(base, exponent):
            return f"{_bracketed(base, 4)}^{_bracketed(exponent, 4)}"
        case Call(function, arguments):
            return f"{function}({', '.join(map(to_text, arguments))})"
        case Chain(first, rest):
            level = _precedence(expression)
            text = _bracketed(first, level)
            for symbol, operand in rest:
                # After a literal and a slash, a bare h or s would read as a unit.
                reads_as_unit = symbol == "/" and text[-1].isdigit() and _is_unit_name(operand)
                shown = _bracketed(operand, 5 if reads_as_unit else level + 1)
                text += f" {symbol} {shown}" if level == 0 else symbol + shown
            return text
    return str(expression)


def _is_unit_name(expression: Expression) -> bool:
    name = expression.base if isinstance(expression, Power) else expression
    return isinstance(name, Name) and name.name in SECONDS


def _precedence(expression: Expression) -> int:
    match expression:
        case Chain(_, rest):
            return 0 if rest[0][0] in "+-" else 1
        case Negation():
            return 1
        case Number(value) if value < 0:
            return 1
        case Power():
            return 3
    return 4


def _bracketed(expression: Expression, level: int) -> str:
    text = to_text(expression)
    return text if _precedence(expression) >= level else f"({text})"
