"""Reads published formulas: claims about a model, and the definitions that they rest on."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

from regenpoint.errors import InputError, LimitError, Problems, shorten, suggest
from regenpoint.model import expressions
from regenpoint.model.description import Description
from regenpoint.model.parser import IDENTIFIER, Scope, parse_expression
from regenpoint.model.source import Map, place_of
from regenpoint.symbolic.algebra import from_expression, transform
from regenpoint.symbolic.formula import SPECIAL_FUNCTIONS, Formula, Symbol, UserName, dependencies

MOST_FORMULAS, _HIGHEST_ORDER = 1000, 20
_LST_USAGE = "write lst(activity, s, k) for the k-th derivative of a transform, with k from 0 to 20"


@dataclass(frozen=True)
class Claim:
    """That a formula gives the ``truth``: a measure, or a symbol of the derivation."""

    name: str
    formula: Formula
    truth: UserName | Symbol
    rounding: float | None  # for a bare number, half a unit of its last digit


def read_claims(
    source: object,
    description: Description,
    derived_symbols: Callable[[], Mapping[str, Symbol]],
    activities: Callable[[], Mapping[str, str]],
) -> list[Claim]:
    """An entry is a claim if the model knows its name, and otherwise defines that name.

    The two functions are called only if a name needs them. ``activities`` maps each name or letter
    of an activity to its name.
    """
    if not isinstance(source, Map) or not source:
        raise InputError("expected 'name: formula' lines, such as 'mtsf: N/D'", place_of(source))
    if len(source) > MOST_FORMULAS:
        raise LimitError(f"{MOST_FORMULAS:,} formulas can be checked at most", place_of(source))
    measures = description.measures.expressions
    own = {name: UserName(name) for name in (*description.values, *measures)}
    own |= {symbol: own[name] for name, symbol in description.symbols.items() if name in own}
    own.setdefault("MTSF", own["mtsf"])
    words = {
        word for entry in source.items() for text in entry for word in IDENTIFIER.findall(str(text))
    }
    needs_symbols = any(_is_like_symbol(word) and word not in own for word in words)
    known: dict[str, Formula] = {**(derived_symbols() if needs_symbols else {}), **own}
    letters = activities() if "lst" in words else {}

    def supplied(node: expressions.Expression) -> Formula | None:
        match node:
            case expressions.Call("lst", (expressions.Name(name), s, *order)) if name in letters:
                k = (
                    order[0].value
                    if order and isinstance(order[0], expressions.Number)
                    else -len(order)
                )
                if len(order) < 2 and k in range(_HIGHEST_ORDER + 1):
                    return transform(letters[name], from_expression(s, supplied), int(k))
                raise InputError(_LST_USAGE)
            case expressions.Call("lst"):
                raise InputError(f"{_LST_USAGE}. The activities are {', '.join(letters) or 'none'}")
            case expressions.Call(function, arguments) if (
                function in SPECIAL_FUNCTIONS and arguments[1:]
            ):
                raise InputError(f"{function} takes one argument")
            case expressions.Name(name) if name not in known:
                raise InputError(f"'{name}' is an activity, so it can only stand in lst(...)")
        return known[node.name] if isinstance(node, expressions.Name) else None

    problems, claims, defined = Problems(), [], {}
    for name, text in source.items():
        truth = known.get(name)
        with problems.at(place_of(text, name), f"formula '{shorten(name)}'"):
            if truth is None:  # should it fail to parse, later formulas still know the name
                known[name] = defined[name] = Symbol("published", UserName("mtsf"))
            if not isinstance(text, str) or not IDENTIFIER.fullmatch(name):
                raise InputError("write a name and a formula, as in 'mtsf: N/D'")
            if isinstance(truth, UserName) and truth.name not in measures:
                raise InputError(
                    f"this is a parameter. Give it another value with --set {truth.name}=..."
                )
            names = (known.keys() - {name}) | letters.keys()
            scope = Scope(names, description.time_unit, functions=(*SPECIAL_FUNCTIONS, "lst"))
            formula = from_expression(parse_expression(text, scope), supplied)
            if isinstance(truth, UserName | Symbol):
                claims.append(Claim(str(name), formula, truth, _rounding(text)))
            else:
                defined[name].definition = formula
    problems.raise_any()
    used = dependencies([claim.formula for claim in claims], lambda _: True)
    for name in (name for name, symbol in defined.items() if symbol not in used):
        fix = suggest(
            name,
            sorted(known.keys() - defined.keys() - description.values.keys(), reverse=True),
            none="Use it, or remove it.",
        )
        problems.add(
            f"'{shorten(name)}' is no measure, p_i_j or mu_i of the model, "
            f"and no checked formula uses it.{fix}",
            place_of(name),
        )
    problems.raise_any()
    return claims


def _is_like_symbol(word: str) -> bool:
    """Such as p_0_1, mu_2 or tau1, whichever letters ``derive`` takes for them."""
    return bool(re.fullmatch(r"(p|P|r|mu|psi|theta|m|k|n|e)_\d\w*|(tau|nu)\d+", word))


def _rounding(text: str) -> float | None:
    try:
        exponent = Decimal(text).as_tuple().exponent
    except InvalidOperation:
        return None
    if text.strip() in ("0", "1"):
        return None  # meant exactly, and for all values
    return 0.5 * 10.0**exponent if isinstance(exponent, int) else None
