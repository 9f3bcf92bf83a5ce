"""Writes a chain as a JANI model: one automaton with a location for each state.

Labels and rewards are transient variables that the locations set.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Any

from regenpoint.formats.exchange.chain import ExportedChain
from regenpoint.model import expressions
from regenpoint.model.expressions import Call, Expression, Name, Negation, Number, Power


def jani_text(chain: ExportedChain) -> str:
    chain.require_small("JANI")
    automaton = {
        "name": "plant",
        "initial-locations": [f"s{chain.initial}"],
        "locations": list(_locations(chain)),
        "edges": list(_edges(chain)),
    }
    model = {
        "jani-version": 1,
        "name": chain.description.name or "plant",
        "metadata": {"description": "\n".join(chain.notes())},
        "type": "ctmc",
        "features": ["derived-operators"],
        "constants": list(_constants(chain)),
        "variables": [
            *(_transient(name, "bool", False) for name in chain.labels),
            *(_transient(n, "real", 0.0) | {"comment": str(t)} for n, t in chain.rewards.items()),
        ],
        "properties": list(_properties(chain)),
        "automata": [automaton],
        "system": {"elements": [{"automaton": "plant"}]},
    }
    return _laid_out(model, "") + "\n"


def _transient(name: str, kind: str, value: object) -> dict[str, Any]:
    return {"name": name, "type": kind, "transient": True, "initial-value": value}


def _constants(chain: ExportedChain) -> Iterator[dict[str, Any]]:
    for name, identifier in chain.constants.items():
        value = _written(chain.description.parameters.expressions[name], chain.constants)
        remark = chain.remark(name)
        yield {"name": identifier, "type": "real", "value": value} | (
            {"comment": remark} if remark else {}
        )


def _locations(chain: ExportedChain) -> Iterator[dict[str, Any]]:
    labels = chain.labels
    for state in range(len(chain.states)):
        values: dict[str, Any] = {name: True for name, holds in labels.items() if holds[state]}
        for name, term in chain.rewards.items():
            if (amount := chain.earnings(term, state)) is not None:
                values[name] = _written(amount, chain.constants)
        assignments = [{"ref": name, "value": value} for name, value in values.items()]
        yield {"name": f"s{state}", "comment": chain.title(state), "transient-values": assignments}


def _edges(chain: ExportedChain) -> Iterator[dict[str, Any]]:
    rates = [_written(event.weight, chain.constants) for event in chain.process.events]

    def edge(source: int, target: int, rate: Any) -> dict[str, Any]:
        destinations = [{"location": f"s{target}"}]
        return {"location": f"s{source}", "rate": {"exp": rate}, "destinations": destinations}

    for state in range(len(chain.states)):
        moves = chain.moves(state)
        for event, target in moves:
            guard = {"guard": {"exp": _applied(">", rates[event], 0.0)}}
            yield edge(state, target, rates[event]) | ({} if chain.weights[event] > 0 else guard)
        if not any(chain.weights[event] > 0 for event, _ in moves):
            yield edge(state, state, 1.0)  # so that an absorbing state is no deadlock


def _properties(chain: ExportedChain) -> Iterator[dict[str, Any]]:
    queries: dict[str, dict[str, Any]] = {
        "mtsf": {"op": "Emin", "exp": 1, "accumulate": ["time"], "reach": "failed"},
        **{name: {"op": "Smin", "exp": name, "accumulate": ["time"]} for name in chain.rewards},
    }
    for name, query in queries.items():
        at_start = {"op": "filter", "fun": "values", "values": query, "states": {"op": "initial"}}
        yield {"name": name, "expression": at_start}


def _written(expression: Expression, names: Mapping[str, str]) -> Any:
    inner = [_written(operand, names) for operand in expressions.operands(expression)]
    match expression:
        case Number(value):
            return float(value)
        case Name(name):
            return names[name]
        case Negation():
            return _applied("-", 0.0, inner[0])
        case Power():
            return _applied("pow", *inner)
        case Call("exp"):
            return _applied("pow", math.e, inner[0])
        case Call("log"):
            return _applied("log", inner[0], math.e)
        case Call("sqrt"):
            return _applied("pow", inner[0], 0.5)
        case Call("abs"):
            return {"op": "abs", "exp": inner[0]}
        case Call(function):
            return reduce(lambda left, right: _applied(function, left, right), inner)
    assert isinstance(expression, expressions.Chain)
    result = inner[0]
    for (sign, _), operand in zip(expression.rest, inner[1:], strict=True):
        result = _applied(sign, result, operand)
    return result


def _applied(operator: str, left: Any, right: Any) -> dict[str, Any]:
    return {"op": operator, "left": left, "right": right}


def _laid_out(value: Any, indent: str) -> str:
    """JSON with one line for each constant, location and edge."""
    inner = indent + "  "
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(inner + _laid_out(item, inner) for item in value) + f"\n{indent}]"
    if isinstance(value, dict) and ("automata" in value or "edges" in value):
        lines = (f'{inner}"{key}": {_laid_out(item, inner)}' for key, item in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    return json.dumps(value)
