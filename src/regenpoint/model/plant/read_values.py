"""Reads the kinds of value that several parts of a plant have: names, counts and times."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from regenpoint.errors import Place, shorten
from regenpoint.model.checks import POSITIVE, Condition, is_whole
from regenpoint.model.dimensions import DURATION, PLAIN
from regenpoint.model.expressions import FUNCTIONS, ONE, Expression, evaluate, names_in
from regenpoint.model.laws import Law
from regenpoint.model.reader import Reader
from regenpoint.model.source import Map
from regenpoint.numerics.arrays import Numeric

MOST_UNITS = 100_000
UNREADABLE = Law("empirical")  # stands in after a complaint, and is never solved

_CALL = re.compile(r"\s*([^\W\d]\w*)\s*\(")
_RESERVED_CHARACTERS = re.compile(r"""[.,()'"#]""")
# What an equipment list calls its columns, and what to write for each.
_CUSTOMARY_KEYS = {
    "mtbf": "Write 'failure_rate: 1/({})'",
    "mttf": "Write 'failure_rate: 1/({})'",
    "mttr": "Write 'repair: exponential(mean={})', or another law",
    "repair_time": "Write 'repair: deterministic({})', or another law",
    "repair_rate": "Write 'repair: exponential(rate={})'",
    "spares": "Give the number of 'units', spares included, and how many of them you 'need'",
}


def count_between(least: int, most: int) -> Condition:
    return Condition(
        lambda x: is_whole(x) & (x > least - 0.5) & (x < most + 0.5),
        lambda x: f"it is {x:.12g}, but must be a whole number from {least} to {most:,}",
    )


_COUNT = count_between(1, MOST_UNITS)


class PlantValues:
    """``structure`` collects the expressions whose values have been built into the plant."""

    def __init__(self, reader: Reader, parameters: Mapping[str, Numeric]) -> None:
        self.reader = reader
        self.parameters = parameters
        self.structure: list[Expression] = []
        self.counts: list[Expression] = []

    def name(self, name: str, what: str) -> str:
        if found := _RESERVED_CHARACTERS.search(name):
            message = f"the name cannot contain {found[0]!r}, which measures read as syntax"
            self.reader.complain(f"{what} '{shorten(name)}'", f"{message}. Rename it", name)
        elif not name or name != " ".join(name.split()):
            message = "the name is empty or has stray spaces. Rename it"
            self.reader.complain(f"{what} '{shorten(name)}'", message, name)
        return str(name)

    def equipment_fields(self, source: Any, context: str, known: Collection[str]) -> Map:
        """The known keys of a group or a mode."""
        given = self.reader.mapping(source, context)
        rest = Map()
        rest.place = given.place
        for key, value in given.items():
            if isinstance(value, str) and (fix := _CUSTOMARY_KEYS.get(key.lower())):
                message = f"unknown key '{key}'. {fix.format(shorten(value))}"
                self.reader.complain(context, message, key)
            else:
                rest[key] = value
        return self.reader.fields(rest, context, known)

    def called_law(self, source: Any) -> str | None:
        """The family of law that this value calls, known or not, if it is no expression."""
        call = _CALL.match(source) if isinstance(source, str) else None
        if call is None or call[1] in FUNCTIONS or call[1] in self.reader.scope.names:
            return None
        return call[1]

    def count(self, given: Map, key: str, context: str) -> tuple[Expression, int | None]:
        """A number of units or people, 1 by default. Its value is ``None`` if it is unusable."""
        if key not in given:
            return ONE, 1
        expression = self.reader.expression(given[key], f"{context}: {key}", PLAIN, _COUNT)
        if expression is None:
            return ONE, None
        self.counts.append(expression)
        value = self.fix(expression)
        return expression, round(value) if np.isfinite(value) and _COUNT.holds(value) else None

    def whole(self, expression: Expression, most: int, context: str, place: Place | None) -> int:
        """A count from 1 to ``most``."""
        condition = count_between(1, most)
        self.reader.require((expression,), condition, context, place)
        self.counts.append(expression)
        value = self.fix(expression)
        return round(value) if np.isfinite(value) and condition.holds(value) else 1

    def fix(self, expression: Expression) -> float:
        """The value of an expression that decides which states there are."""
        self.structure.append(expression)
        known = all(name in self.parameters for name in names_in(expression))
        return float(evaluate(expression, self.parameters)) if known else np.nan

    def law(self, source: Any, context: str, near: object = None) -> Law:
        return self.reader.law(source, context, near) or UNREADABLE

    def interval(self, source: Any, context: str) -> Law:
        """A fixed duration, or a law."""
        if self.called_law(source):
            return self.law(source, context)
        value = self.reader.expression(source, context, DURATION, POSITIVE)
        return Law("deterministic", (("value", value),)) if value else UNREADABLE
