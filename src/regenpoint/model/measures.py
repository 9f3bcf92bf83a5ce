"""Measures: the built-in ones, and how all of them follow from the terms that a solver supplies."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regenpoint.model.expressions import (
    Chain,
    Expression,
    Name,
    Negation,
    Number,
    Term,
    evaluate,
    names_in,
    operands,
    quotient,
    terms_in,
)
from regenpoint.numerics.arrays import Floats, Numeric

STATUSES = ("up", "degraded", "down", "failed")

MTSF = Term("mtsf")
AVAILABILITY = Term("availability")
UNAVAILABILITY = Term("unavailability")
FAILURE_FREQUENCY = Term("failure_frequency")
STOPPAGE_FREQUENCY = Term("stoppage_frequency")

BUILT_IN: dict[str, Expression] = {
    "mtsf": MTSF,
    "availability": AVAILABILITY,
    "unavailability": UNAVAILABILITY,
    "failure_frequency": FAILURE_FREQUENCY,
    "stoppage_frequency": STOPPAGE_FREQUENCY,
    "mean_up_time": quotient(AVAILABILITY, STOPPAGE_FREQUENCY),
    "mean_down_time": quotient(UNAVAILABILITY, STOPPAGE_FREQUENCY),
}

_CONSTANT, _LINEAR, _NONLINEAR = 0, 1, 2


@dataclass(frozen=True)
class Measures:
    """All the measures of a model, the built-in ones first."""

    expressions: Mapping[str, Expression]
    order: tuple[str, ...]  # each after those it mentions

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """What a solver must supply, ``MTSF`` included."""
        return tuple(dict.fromkeys(t for e in self.expressions.values() for t in terms_in(e)))

    @cached_property
    def with_totals(self) -> tuple[str, ...]:
        """The measures that are linear in the terms, and so have a total over a horizon."""
        degrees: dict[str, int] = {}
        for name in self.order:
            degrees[name] = _degree(self.expressions[name], degrees)
        return tuple(name for name in self.expressions if degrees[name] != _NONLINEAR)

    def evaluate(
        self, parameters: Mapping[str, Numeric], terms: Mapping[Term, Numeric]
    ) -> dict[str, Floats]:
        """Every measure, all with the shape that the terms and parameters broadcast to."""
        known = dict(parameters)
        for name in self.order:
            known[name] = evaluate(self.expressions[name], known, terms)
        shape = _common_shape([*terms.values(), *(known[name] for name in self.order)])
        return {name: known[name] + np.zeros(shape) for name in self.expressions}

    def errors(
        self,
        parameters: Mapping[str, Numeric],
        terms: Mapping[Term, Numeric],
        term_errors: Mapping[Term, Numeric],
    ) -> dict[str, Floats]:
        """Absolute errors of the measures: the sum of the worst effect of each term's error."""
        centre = self.evaluate(parameters, terms)
        errors = {name: np.zeros_like(value) for name, value in centre.items()}
        with np.errstate(invalid="ignore"):
            for term, error in term_errors.items():
                ends = (terms[term] + error, np.fmax(terms[term] - error, 0.0))
                above, below = (self.evaluate(parameters, {**terms, term: end}) for end in ends)
                for name, value in centre.items():
                    shift = np.fmax(np.abs(above[name] - value), np.abs(below[name] - value))
                    errors[name] = errors[name] + np.where(np.isnan(shift), 0.0, shift)
        return errors


def constant_parts(expression: Expression, parameters: Container[str]) -> Iterator[Expression]:
    """The parts of a measure that the parameters alone decide. A divisor comes as 1 over it."""

    def is_constant(part: Expression) -> bool:
        return not terms_in(part) and all(name in parameters for name in names_in(part))

    if is_constant(expression):
        yield from [expression] if operands(expression) else []
        return
    for part in operands(expression):
        yield from constant_parts(part, parameters)
    for symbol, part in expression.rest if isinstance(expression, Chain) else ():
        if symbol == "/" and is_constant(part):
            yield quotient(Number(1.0), part)


def _common_shape(values: Iterable[Numeric]) -> tuple[int, ...]:
    return np.broadcast_shapes(*{np.shape(value) for value in values})


def _degree(expression: Expression, known: Mapping[str, int]) -> int:
    degrees = [_degree(operand, known) for operand in operands(expression)]
    match expression:
        case Term():
            return _NONLINEAR if expression == MTSF else _LINEAR
        case Name(name):
            return known.get(name, _CONSTANT)
        case Chain(_, rest) if rest[0][0] in "*/":
            divides = any(s == "/" and d for (s, _), d in zip(rest, degrees[1:], strict=True))
            return _NONLINEAR if divides else min(sum(degrees), _NONLINEAR)
        case Chain() | Negation():
            return max(degrees)
    return _NONLINEAR if any(degrees) else _CONSTANT
