"""Reads what a plant delivers, and what is demanded of it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from regenpoint.errors import InputError, shorten, suggest
from regenpoint.model.checks import NOT_NEGATIVE
from regenpoint.model.expressions import (
    Call,
    Chain,
    Expression,
    Name,
    Negation,
    Number,
    evaluate,
    total,
    walk,
)
from regenpoint.model.parser import Parser
from regenpoint.model.plant.gates import Gate
from regenpoint.model.plant.parts import ZERO, Group, new_delivery
from regenpoint.model.plant.read_values import PlantValues
from regenpoint.model.source import place_of

_NAME = re.compile(r"""'([^']+)'|"([^"]+)"|([^\W\d]\w*+(?:\.\w++)*+)(?!\s*\()""")
_PLAIN_NUMBER = re.compile(r"[0-9]{1,30}(\.[0-9]{0,30})?")
_TRIALS = 64


def read_delivers(
    values: PlantValues, source: Any, parts: Mapping[str, Sequence[Gate | int]]
) -> Gate | None:
    if text := values.reader.text(source, "delivers"):
        with values.reader.problems.at(place_of(source), "delivers"):
            parser = _DeliveryParser(text, values, parts)
            formula = parser.expression()
            parser.finish()
            if not parser.inputs:
                raise InputError("it names no group. Write an expression such as 'pump_a + pump_b'")
            if any(map(_can_be_negative, walk(formula))):
                formula = Call("max", (formula, ZERO))
            return Gate(1, tuple(parser.inputs), formula=formula)
    return None


def _can_be_negative(node: Expression) -> bool:
    match node:
        case Chain(_, rest):
            return any(symbol == "-" for symbol, _ in rest)
        case Number(value):
            return value < 0
    return isinstance(node, Negation) or (isinstance(node, Call) and node.function == "log")


class _DeliveryParser(Parser):
    """Reads groups and systems as the positions of inputs, and parameters as their values."""

    def __init__(
        self, text: str, values: PlantValues, parts: Mapping[str, Sequence[Gate | int]]
    ) -> None:
        super().__init__(text, values.reader.scope)
        self.values, self.parts = values, parts
        self.inputs: dict[Gate | int, int] = {}

    def _atom(self) -> Expression:
        match = _NAME.match(self.text, self.position)
        if match is None:
            return super()._atom()
        self._move(match.end())
        name, parameters = match[1] or match[2] or match[3], self.values.reader.scope.names
        if name in self.parts and name in parameters:
            raise InputError(f"'{name}' is both a parameter and a group or system. Rename one")
        if name in parameters:
            return Number(self.values.fix(Name(name)))
        if name not in self.parts:
            fix = suggest(name, [*self.parts, *parameters])
            for part in self.parts:
                if match[3] and self.text.startswith(part, match.start()) and len(part) > len(name):
                    fix = f' Put such a name in brackets and quotes: ("{part}")'
            raise InputError(f"unknown group, system or parameter '{shorten(name)}'.{fix}")
        places = [self.inputs.setdefault(part, len(self.inputs)) for part in self.parts[name]]
        return total(*(Name(str(place)) for place in places))


def check_delivery(values: PlantValues, gate: Gate, groups: Sequence[Group], source: Any) -> None:
    """The formula must have a value whatever is out, and the new plant must deliver."""
    assert gate.formula is not None
    sizes = [
        (groups[p].output or 1) * groups[p].need if isinstance(p, int) else 1 for p in gate.inputs
    ]
    trials = np.random.default_rng(0).integers(2, size=(len(sizes), _TRIALS))
    trials[:, 0], trials[:, 1] = 0, 1
    inputs = {str(n): size * trials[n].astype(float) for n, size in enumerate(sizes)}
    if not np.isfinite(evaluate(gate.formula, inputs)).all():
        message = "it has no value when some groups deliver 0. Do not divide by a group"
        values.reader.complain("delivers", message, source)
    elif not new_delivery(gate, groups) > 0:
        message = "the plant would deliver nothing even when it is new. An idle backup delivers 0"
        values.reader.complain("delivers", message, source)


def read_demand(values: PlantValues, source: Any) -> tuple[float, ...]:
    levels = []
    for entry in source if isinstance(source, list) else [source]:
        # A year of hourly loads is too many to parse and check as expressions.
        if isinstance(entry, str) and _PLAIN_NUMBER.fullmatch(entry):
            levels.append(float(entry))
        else:
            levels.append(values.amount(entry, "demand", NOT_NEGATIVE, source))
    if not any(levels):
        message = "nothing is demanded. Give a number above 0, or a list of levels"
        values.reader.complain("demand", message, source)
    return tuple(levels) or (1.0,)
