"""Parameters: named numbers, or expressions of one another."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from regenpoint.model.checks import FINITE
from regenpoint.model.dimensions import dimension_of
from regenpoint.model.expressions import Expression, evaluate, names_in
from regenpoint.model.parser import IDENTIFIER, Scope
from regenpoint.model.reader import Reader
from regenpoint.model.source import Map, place_of
from regenpoint.numerics.arrays import Numeric


@dataclass(frozen=True)
class Parameters:
    expressions: Mapping[str, Expression]
    order: tuple[str, ...]  # each after those it mentions
    dimensions: Mapping[str, int | None]

    def evaluate(self, changes: Mapping[str, Numeric] | None = None) -> dict[str, Numeric]:
        """Every value. A parameter defined from a changed one follows it."""
        values = dict(changes or {})
        for name in self.order:
            if name not in values:
                values[name] = evaluate(self.expressions[name], values)
        return {name: values[name] for name in self.expressions if name in values}

    def behind(self, expressions: Iterable[Expression]) -> set[str]:
        """The parameters that these expressions depend on, directly or through others."""
        found = {name for expression in expressions for name in names_in(expression)}
        for name in reversed(self.order):
            if name in found:
                found.update(names_in(self.expressions[name]))
        return found


def read_parameters(reader: Reader, source: Map, time_unit: str | None) -> Parameters:
    """Read the parameters and put them in the reader's scope."""
    reader.scope = Scope(dict.fromkeys(map(str, source)), time_unit)
    expressions = {}
    for name, text in source.items():
        require_identifier(reader, name, "parameter")
        expression = reader.expression(text, f"parameter '{name}'", None, FINITE, name)
        if expression is not None:
            expressions[str(name)] = expression
    order = dependency_order(reader, expressions, source, "parameters")
    for name in order:
        with reader.problems.at(place_of(source[name]), f"parameter '{name}'"):
            reader.dimensions[name] = dimension_of(expressions[name], reader.dimensions)
    return Parameters(expressions, order, reader.dimensions)


def require_identifier(reader: Reader, name: str, what: str) -> None:
    if not IDENTIFIER.fullmatch(name):
        message = "use only letters, digits and _ in the name, and do not start with a digit"
        reader.complain(f"{what} '{name}'", message, name)


def dependency_order(
    reader: Reader, expressions: Mapping[str, Expression], source: Map, what: str
) -> tuple[str, ...]:
    """The names that can be evaluated, each after those it mentions. Circles are recorded."""
    needs = {name: [n for n in names_in(e) if n in source] for name, e in expressions.items()}
    while True:
        try:
            order = list(TopologicalSorter(needs).static_order())
            break
        except CycleError as error:
            circle = error.args[1][::-1]
            shown = circle if len(circle) <= 12 else [*circle[:6], "...", *circle[-2:]]
            message = f"circular {what}: {' -> '.join(shown)}. Give one of them a number"
            reader.complain("", message, source[circle[0]])
            for name in circle[1:]:
                del needs[name]
    usable: dict[str, None] = {}
    for name in order:
        if name in needs and all(need in usable for need in needs[name]):
            usable[name] = None
    return tuple(usable)
