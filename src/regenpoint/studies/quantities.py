"""What a study asks about: a measure, an expression of measures, or a comparison of two."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from regenpoint.errors import InputError, Place, Problems, shorten, suggest
from regenpoint.model.description import Description
from regenpoint.model.expressions import (
    Chain,
    Expression,
    Name,
    Number,
    Term,
    evaluate,
    names_in,
    terms_in,
)
from regenpoint.model.measures import AVAILABILITY, UNAVAILABILITY, Measures
from regenpoint.model.parser import Scope, parse_expression
from regenpoint.numerics.arrays import Bools, Floats, Numeric
from regenpoint.studies.batch import Batch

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


def read_quantity(text: str, description: Description, place: Place | None = None) -> Expression:
    """An expression of the measures and the parameters."""
    names = dict.fromkeys([*description.measures.expressions, *description.parameters.expressions])
    problems = Problems()
    with problems.at(place):
        if not isinstance(text, str):
            raise InputError(f"{shorten(repr(text))} is not text. Give a measure's name")
        expression = parse_expression(text, Scope(names, description.time_unit, in_measure=True))
        for term in terms_in(expression):
            if term not in description.measures.terms:
                raise InputError(f"no measure has {term}. Define one under 'measures' and name it")
    problems.raise_any()
    return expression


def listed_names(given: str | Iterable[str] | None) -> tuple[str, ...]:
    """The names in one text or several, which may be separated by commas."""
    texts = [given] if isinstance(given, str) else given or ()
    return tuple(dict.fromkeys(name.strip() for text in texts for name in str(text).split(",")))


def read_measures(
    chosen: str | Iterable[str] | None, known: Iterable[str], flag: str = "--measure"
) -> tuple[str, ...]:
    """The chosen names, or else all that are known."""
    known = tuple(known)
    names = listed_names(chosen)
    for name in names:
        if name not in known:
            message = f"unknown measure '{shorten(name)}'.{suggest(name, known)}"
            raise InputError(message, Place(flag))
    return names or known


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


def is_availability(expression: Expression, measures: Measures) -> bool:
    while isinstance(expression, Name) and expression.name in measures.expressions:
        expression = measures.expressions[expression.name]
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

    def margin(self, batch: Batch) -> QuantityValues:
        return excess(self.greater, self.lesser, batch)

    def met(self, margin: QuantityValues) -> Bools:
        rounding: Numeric = margin.noise - margin.error
        return margin.value > rounding if self.strict else margin.value >= -rounding


def read_requirements(
    text: str, description: Description, place: Place | None = None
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
    sides = [read_quantity(part.strip(), description, place) for part in parts[::2]]
    found = []
    for index, symbol in enumerate(symbols):
        pair = sides[index : index + 2]
        greater, lesser = pair if ">" in symbol or symbol == "≥" else pair[::-1]
        shown = " ".join(part.strip() for part in parts[2 * index : 2 * index + 3])
        found.append(Requirement(shown, greater, lesser, symbol in "<>"))
    return found
