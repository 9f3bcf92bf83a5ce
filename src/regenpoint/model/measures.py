"""Measures: the built-in ones, and how all of them follow from the terms that a solver supplies."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regenpoint.model.expressions import (
    ONE,
    Chain,
    Expression,
    Name,
    Negation,
    Number,
    Term,
    evaluate,
    names_in,
    operands,
    product,
    quotient,
    rewritten,
    terms_in,
    total,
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
# Measures of a plant that give way to a parameter or a measure of the same name in its file.
YIELDING = ("output", "production_availability", "shortfall_probability")

_CONSTANT, _LINEAR, _NONLINEAR = 0, 1, 2


@dataclass(frozen=True)
class Measures:
    """All the measures of a model, the built-in ones first."""

    expressions: Mapping[str, Expression]
    order: tuple[str, ...]  # each after those it mentions
    system_terms: tuple[Term, ...] = ()  # reported beside the measures

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """What a solver must supply, ``MTSF`` included."""
        both = (*self.expressions.values(), *self._with_complements.values())
        used = (term for expression in both for term in terms_in(expression))
        return tuple(dict.fromkeys([*used, *self.system_terms]))

    @cached_property
    def with_totals(self) -> tuple[str, ...]:
        """The measures that are linear in the terms, and so have a total over a horizon."""
        degrees: dict[str, int] = {}
        for name in self.order:
            degrees[name] = _degree(self.expressions[name], degrees)
        return tuple(name for name in self.expressions if degrees[name] != _NONLINEAR)

    @cached_property
    def _with_complements(self) -> dict[str, Expression]:
        return {name: rewritten(e, _with_complement) for name, e in self.expressions.items()}

    @cached_property
    def accumulated(self) -> Measures:
        """The measures that have a total, written in the totals of the terms.

        A constant accrues for as long as the terms do, which is the up time plus the down time.
        """
        linear = set(self.with_totals)

        def accrued(part: Expression) -> Expression:
            if not terms_in(part) and linear.isdisjoint(names_in(part)):
                return product(part, total(AVAILABILITY, UNAVAILABILITY))
            match part:
                case Negation(operand):
                    return Negation(accrued(operand))
                case Chain(first, rest) if rest[0][0] in "+-":
                    return Chain(accrued(first), tuple((s, accrued(e)) for s, e in rest))
                case Chain(first, rest):
                    first, *others = (
                        accrued(e) if terms_in(e) or linear.intersection(names_in(e)) else e
                        for e in operands(part)
                    )
                    return Chain(first, tuple(zip((s for s, _ in rest), others, strict=True)))
            return part

        constants: dict[str, Expression] = {}

        def inlined(node: Expression) -> Expression:
            return constants.get(node.name, node) if isinstance(node, Name) else node

        found = {}
        for name in (name for name in self.order if name in linear):
            expression = rewritten(self._with_complements[name], inlined)
            if not terms_in(expression) and linear.isdisjoint(names_in(expression)):
                constants[name] = expression
            found[name] = accrued(expression)
        return Measures({name: found[name] for name in self.with_totals}, tuple(found))

    def evaluate(
        self, parameters: Mapping[str, Numeric], terms: Mapping[Term, Numeric]
    ) -> dict[str, Floats]:
        """Every measure, all with the shape that the terms and parameters broadcast to."""
        known = dict(parameters)
        expressions = self._with_complements if UNAVAILABILITY in terms else self.expressions
        for name in self.order:
            known[name] = evaluate(expressions[name], known, terms)
        shape = _common_shape([*terms.values(), *(known[name] for name in self.order)])
        return {name: known[name] + np.zeros(shape) for name in self.expressions}

    def totals(
        self, parameters: Mapping[str, Numeric], totals: Mapping[Term, Numeric]
    ) -> dict[str, Floats]:
        """The total of each measure that has one, from those of the terms."""
        return self.accumulated.evaluate(parameters, totals)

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


def _with_complement(node: Expression) -> Expression:
    """A sum with ``1 - availability`` in it has the unavailability, which keeps its digits."""
    if not isinstance(node, Chain) or node.rest[0][0] in "*/":
        return node
    addends = [("+", node.first), *node.rest]
    for sign, opposite in ("+-", "-+"):
        pair: list[tuple[str, Expression]] = [(sign, ONE), (opposite, Name("availability"))]
        if all(addend in addends for addend in pair):
            addends.remove(pair[0])
            addends[addends.index(pair[1])] = (sign, UNAVAILABILITY)
            return Chain(Number(0.0), tuple(addends))
    return node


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
