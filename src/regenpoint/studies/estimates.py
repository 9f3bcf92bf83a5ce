"""The value of a quantity at a batch of points, with its error, and requirements on it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from regenpoint.errors import InputError, Place, shorten
from regenpoint.model.expressions import (
    Chain,
    Expression,
    Name,
    Number,
    Term,
    evaluate,
    names_in,
)
from regenpoint.model.measures import AVAILABILITY, UNAVAILABILITY, Measures
from regenpoint.numerics.arrays import Bools, Floats, Numeric
from regenpoint.studies.batch import Batch
from regenpoint.studies.quantities import Quantities

ROUNDING = 1e-13  # of an exact term, relative

_COMPARISON = re.compile(r"(>=|<=|=>|=<|≥|≤|==|!=|>|<|=)")
_OWN_NAME = "<quantity>"


@dataclass(frozen=True, eq=False)
class QuantityValues:
    """Values at a batch of points, with their absolute errors, which are 0 where exact.

    ``noise`` adds what rounding can do: a difference below it has no known sign.
    """

    value: Floats
    error: Floats
    noise: Floats

    def __sub__(self, other: QuantityValues) -> QuantityValues:
        with np.errstate(invalid="ignore"):
            value = np.where(self.value == other.value, 0.0, self.value - other.value)
        return QuantityValues(value, self.error + other.error, self.noise + other.noise)

    def __neg__(self) -> QuantityValues:
        return replace(self, value=-self.value)


def estimate(expression: Expression, batch: Batch, rounding: float = ROUNDING) -> QuantityValues:
    measures = _needed_for(expression, batch.definitions)

    def effect(term_errors: Mapping[Term, Floats]) -> Floats:
        relevant = {term: term_errors[term] for term in measures.terms}
        return measures.errors(batch.parameters, batch.terms, relevant)[_OWN_NAME]

    names = {**batch.parameters, **batch.measures}
    value = np.where(batch.valid, evaluate(expression, names, batch.terms), np.nan)
    error = np.zeros(len(value))
    if batch.errors is not None and batch.term_errors is not None:
        is_measure = isinstance(expression, Name) and expression.name in batch.errors
        error = batch.errors[names_in(expression)[0]] if is_measure else effect(batch.term_errors)
    slack = {t: np.where(np.isfinite(v), rounding * v, 0.0) for t, v in batch.terms.items()}
    noise = np.where(np.isfinite(value), effect(slack) + 2e-16 * np.abs(value), 0.0)
    return QuantityValues(value, error, noise + error)


def _needed_for(expression: Expression, known: Measures) -> Measures:
    """The expression as a measure, with just the measures that it rests on."""
    needed, mentioned = {_OWN_NAME: expression}, set(names_in(expression))
    for name in reversed(known.order):
        if name in mentioned:
            needed[name] = known.expressions[name]
            mentioned.update(names_in(needed[name]))
    return Measures(needed, tuple(reversed(needed)))


def excess(left: Expression, right: Expression, batch: Batch) -> QuantityValues:
    """``left - right``. Near 1 an availability has no digits left, so its complement is used."""
    if is_availability(right, batch.definitions) and not is_availability(left, batch.definitions):
        return -excess(right, left, batch)
    if not is_availability(left, batch.definitions):
        return estimate(left, batch) - estimate(right, batch)
    rest: Expression = Chain(Number(1.0), (("-", right),))
    if isinstance(right, Number):
        rest = Number(float(1 - Decimal(repr(right.value))))
    direct = estimate(left, batch) - estimate(right, batch)
    by_complement = estimate(rest, batch) - estimate(UNAVAILABILITY, batch)
    return choose(batch.terms[AVAILABILITY] > 0.5, by_complement, direct)


def choose(where: Bools, these: QuantityValues, others: QuantityValues) -> QuantityValues:
    return QuantityValues(
        np.where(where, these.value, others.value),
        np.where(where, these.error, others.error),
        np.where(where, these.noise, others.noise),
    )


def _defined(expression: Expression, measures: Measures) -> Expression:
    while isinstance(expression, Name) and expression.name in measures.expressions:
        expression = measures.expressions[expression.name]
    return expression


def is_unavailability(expression: Expression, measures: Measures) -> bool:
    return _defined(expression, measures) == UNAVAILABILITY


def is_availability(expression: Expression, measures: Measures) -> bool:
    expression = _defined(expression, measures)
    if isinstance(expression, Term) and expression.kind == "time":
        return set(expression.names) == {"up", "degraded"}
    return expression == AVAILABILITY


@dataclass(frozen=True)
class Requirement:
    """That ``greater`` is at least ``lesser`` or, if ``strict``, above it."""

    text: str
    greater: Expression
    lesser: Expression
    strict: bool
    labels: tuple[str, str]  # of the greater and the lesser side

    def margin(self, batch: Batch) -> QuantityValues:
        return excess(self.greater, self.lesser, batch)

    def met(self, margin: QuantityValues) -> Bools:
        rounding: Numeric = margin.noise - margin.error
        return margin.value > rounding if self.strict else margin.value >= -rounding


def read_requirements(
    text: str, quantities: Quantities, place: Place | None = None
) -> list[Requirement]:
    """One comparison such as ``availability >= 0.999``, or a chain such as ``1 < x <= 2``."""
    parts = _COMPARISON.split(text) if isinstance(text, str) else []
    symbols = parts[1::2]
    if not symbols or not all(part.strip() for part in parts):
        raise InputError(
            f"cannot read '{shorten(text)}'. Write a comparison, in quotes, such as "
            "'availability >= 0.999'",
            place,
        )
    if any(symbol in ("=", "==", "!=") for symbol in symbols):
        message = f"'{shorten(text)}' asks for an exact value. Use >= or <=, or 'breakeven'"
        raise InputError(message, place)
    sides = [quantities.read(part.strip(), place) for part in parts[::2]]
    found = []
    for index, symbol in enumerate(symbols):
        first, second = (index, index + 1) if ">" in symbol or symbol == "≥" else (index + 1, index)
        shown = " ".join(part.strip() for part in parts[2 * index : 2 * index + 3])
        labels = (parts[2 * first].strip(), parts[2 * second].strip())
        found.append(Requirement(shown, sides[first], sides[second], symbol in "<>", labels))
    return found
