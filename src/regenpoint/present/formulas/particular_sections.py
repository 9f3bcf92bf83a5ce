"""The sections on the model's own laws and values."""

from __future__ import annotations

import math
from collections.abc import Iterator
from operator import attrgetter

from regenpoint.errors import shorten
from regenpoint.model.laws import FAMILIES, Law
from regenpoint.present.formulas.definitions import defined, provided
from regenpoint.present.formulas.measure_sections import RELIABILITY
from regenpoint.present.formulas.parts import (
    Equations,
    Part,
    Word,
    decimal,
    prose,
    series,
    where,
)
from regenpoint.symbolic.algebra import from_expression
from regenpoint.symbolic.algebra import number as constant
from regenpoint.symbolic.analysis import MeasureFormulas
from regenpoint.symbolic.derived import Derived, ExplicitForm
from regenpoint.symbolic.formula import (
    INFINITY,
    ONE,
    VARIABLE,
    Formula,
    LawTransform,
    Symbol,
    UserName,
)
from regenpoint.symbolic.identity import same
from regenpoint.symbolic.symbol_table import (
    KERNEL,
    LONG_RUN,
    MTSF,
    TRANSFORM,
)

_DIGITS, _MOST_PROBABILITIES = 6, 60


def particular(derived: Derived) -> Iterator[Part]:
    explicit = derived.written if isinstance(derived.written, ExplicitForm) else None
    if derived.laws:
        laws = series(([name, " is ", *_law(law)] for name, law in derived.laws.items()), "; ")
        yield prose("In this model, {laws}.", laws=laws)
        yield Equations([(LawTransform(n, VARIABLE), f) for n, f in derived.transforms.items()])
        if others := [name for name in derived.laws if name not in derived.transforms]:
            yield prose(
                "The transform of {names} has no short closed form.", names=", ".join(others)
            )
    if explicit and explicit.with_own_laws and not derived.recursive:
        changed = _changed(explicit.with_own_laws, explicit.general)
        yield from where(changed, "The measures keep their formulas, with")
        yield from provided(explicit.own_relations, "These")
    if explicit and (rational := explicit.rational):
        yield prose("Every law is exponential, so in the parameters alone")
        formulas = {
            name: rational.measures[name] for name in derived.description.measures.expressions
        }
        yield Equations(
            [(UserName(n), f) for n, f in formulas.items() if (n, f) != ("mtsf", INFINITY)]
        )
        named = [
            row for part in (MTSF, LONG_RUN, KERNEL) for row in defined(rational.symbols, part).rows
        ]
        yield from where(Equations(named))
        yield prose("The transform of the reliability is")
        yield Equations([(RELIABILITY, rational.reliability_transform)])
        yield from where(defined(rational.symbols, TRANSFORM))


def values(derived: Derived) -> Iterator[Part]:
    description, evaluator = derived.description, derived.evaluator
    unit = f", with time in {description.time_unit}," if description.time_unit else ""
    rows: list[tuple[Formula, Formula]] = [
        (UserName(name), decimal(value, 10)) for name, value in description.values.items()
    ]
    yield from where(Equations(rows), prose("The parameters{unit} have the values", unit=unit))
    if derived.recursive:
        symbols = derived.recursive.measures.symbols
        if len(found := derived.recursive.probabilities) <= _MOST_PROBABILITIES:
            symbols = [Symbol("chance", constant(p), ends) for ends, p in found.items()] + symbols
    else:
        known = derived.explicit.checked.symbols
        groups = [(KERNEL, "chance", "time", "length"), (MTSF, "numerator", "denominator")]
        groups.append((LONG_RUN, "numerator", "denominator"))
        symbols = [
            s for group in groups for s, _ in defined(known, *group).rows if isinstance(s, Symbol)
        ]
    numbers = {symbol: evaluator.value(symbol) for symbol in symbols if symbol.definition != ONE}
    digits = min(_DIGITS, max(2, -math.ceil(math.log10(evaluator.quadrature_slack or 1e-20))))
    rows = [(symbol, decimal(value, digits)) for symbol, value in numbers.items()]
    yield from where(Equations(rows), "At the model's values,")
    within = "" if derived.is_exact else ", within that solver's own error"
    yield prose(f"The formulas then give these measures, as the numerical solver does{within}:")
    yield Equations(
        [
            (UserName(name), decimal(value, _DIGITS + 3 * derived.is_exact))
            for name, value in derived.measures.items()
        ]
    )


def _law(law: Law) -> list[Word]:
    if law.family == "shifted":
        return [
            "a delay of ",
            from_expression(law.arguments[0][1]),
            " and then ",
            *_law(law.components[0]),
        ]
    if law.family == "mixture":
        pairs = zip(law.items, law.components, strict=True)
        parts: list[list[Word]] = [
            [*_law(part), ", with probability ", from_expression(weight)] for weight, part in pairs
        ]
        return series(parts, ", or ")
    if law.family == "empirical":
        return [shorten(law, 120)]
    arguments: list[list[Word]] = [
        ["order " if name == "k" else f"{name} ", from_expression(value)]
        for name, value in law.arguments
    ]
    return [f"{FAMILIES[law.family].title or law.family} with ", *series(arguments)]


def _changed(own: MeasureFormulas, general: MeasureFormulas) -> Equations:
    """The probabilities and times that do not stay as they were."""
    label = attrgetter("role", "states", "via", "serial", "primes", "part")
    before = {label(symbol): symbol for symbol in general.symbols}
    changed = [symbol for symbol in own.symbols if not same(symbol, before[label(symbol)])]
    return defined(changed, KERNEL, "mean", "chance", "time", "entries", "integral", "length")
