"""Reads the kinds of value that several parts of a plant have: names, counts and times."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from regenpoint.errors import InputError, Place, shorten
from regenpoint.model.checks import NOT_NEGATIVE, POSITIVE, Condition, is_whole
from regenpoint.model.dimensions import DURATION, PLAIN
from regenpoint.model.expressions import FUNCTIONS, ONE, Expression, evaluate, names_in
from regenpoint.model.laws import Law
from regenpoint.model.parser import IDENTIFIER, parse_expression
from regenpoint.model.reader import Reader
from regenpoint.model.source import Map, place_of
from regenpoint.numerics.arrays import Numeric

MOST_UNITS = 100_000
UNREADABLE = Law("empirical")  # stands in after a complaint, and is never solved

_CALL = re.compile(r"\s*([^\W\d]\w*)\s*\(")
_FIXED_AT_ZERO = re.compile(r"deterministic\( ?(value ?= ?)?0\.?0* ?[a-z]*\)")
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


def _need_within(key: str) -> Condition:
    return Condition(
        lambda need, units: need < units + 0.5,
        lambda need, units: (
            f"'need' is {need:g} but '{key}' is {units:g}, so it could never work. Lower 'need', "
            f"or add {key}"
        ),
    )


_COUNTS = {least: count_between(least, MOST_UNITS) for least in (0, 1)}
_NEED_WITHIN = {key: _need_within(key) for key in ("units", "copies")}
_SHORTER = Condition(
    lambda time, every: time < every,
    lambda time, every: (
        f"it takes {time:.12g} but is due every {every:.12g}, so it would never be over. "
        "Shorten 'time'"
    ),
)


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

    def count(
        self, given: Map, key: str, context: str, least: int = 1
    ) -> tuple[Expression, int | None]:
        """A number of units or people, 1 by default. Its value is ``None`` if it is unusable."""
        if key not in given:
            return ONE, 1
        condition = _COUNTS[least]
        expression = self.reader.expression(given[key], f"{context}: {key}", PLAIN, condition)
        if expression is None:
            return ONE, None
        self.counts.append(expression)
        value = self.fix(expression)
        return expression, round(value) if np.isfinite(value) and condition.holds(value) else None

    def need_of(self, given: Map, key: str, context: str) -> tuple[int, int]:
        """How many units or copies there are, and the ``need`` among them."""
        all_units, units = self.count(given, key, context)
        needed, need = self.count(given, "need", context)
        if units is None or need is None:
            return 1, 1
        if "need" in given:
            place = place_of(given["need"], given)
            self.reader.require((needed, all_units), _NEED_WITHIN[key], context, place)
        return units, min(need, units)

    def amount(self, source: Any, context: str, condition: Condition, near: object = None) -> float:
        """A number that is built into the plant, such as an output."""
        expression = self.reader.expression(source, context, None, condition, near)
        value = np.nan if expression is None else self.fix(expression)
        return value if np.isfinite(value) and value >= 0 else 1.0

    def word_or_share(
        self, source: Any, context: str, words: Collection[str], share: str
    ) -> str | Expression | None:
        """One of a few words, or a number from 0 to 1, which ``share`` describes."""
        word = source.strip().lower() if isinstance(source, str) else ""
        is_parameter = isinstance(source, str) and source.strip() in self.reader.scope.names
        if word in words:
            if is_parameter:
                message = f"'{word}' is also a parameter. Rename the parameter, or write ({source})"
                self.reader.complain(context, message, source)
            return word
        if IDENTIFIER.fullmatch(word) and not is_parameter:
            message = f"unknown value '{source}'. Write {', '.join(words)} or {share}"
            self.reader.complain(context, message, source)
            return None
        return self.reader.share(source, context)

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

    def law_or_zero(self, source: Any, context: str, near: object = None) -> Law | None:
        """A law, or ``None`` for a time that is written as 0."""
        if isinstance(source, str) and not self.called_law(source):
            with suppress(InputError):
                value = parse_expression(source, self.reader.scope)
                if not names_in(value) and evaluate(value, {}) == 0:
                    return None
        elif isinstance(source, str) and _FIXED_AT_ZERO.fullmatch(source):
            self.reader.complain(context, "for no time at all, write 0 alone", source)
            return UNREADABLE
        return self.law(source, context, near)

    def interval(self, source: Any, context: str, condition: Condition = POSITIVE) -> Law:
        """A fixed duration, or a law."""
        if self.called_law(source):
            return self.law(source, context)
        value = self.reader.expression(source, context, DURATION, condition)
        return Law("deterministic", (("value", value),)) if value else UNREADABLE

    def reserve(self, source: Any, context: str) -> Law | None:
        """A fixed duration or a law, or ``None`` if it is 0."""
        law = self.interval(source, context, NOT_NEGATIVE)
        if self.called_law(source) or law is UNREADABLE:
            return law
        return None if self.fix(*law.expressions()) == 0 else law

    def require_shorter(self, time: Law | None, every: Law, context: str, near: object) -> None:
        if time is not None and time.family == every.family == "deterministic":
            subjects = (*time.expressions(), *every.expressions())
            self.reader.require(subjects, _SHORTER, context, place_of(near))
