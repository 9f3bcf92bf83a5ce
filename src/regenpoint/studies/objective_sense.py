"""What a measure's definition tells: whether more is better, and how it scales with time."""

from __future__ import annotations

from regenpoint.model.description import Description
from regenpoint.model.diagram import StateDiagram
from regenpoint.model.expressions import (
    Call,
    Chain,
    Expression,
    Name,
    Negation,
    Number,
    Term,
    evaluate,
    names_in,
    operands,
    terms_in,
)

HIGHER, LOWER = "higher", "lower"

_WORDS = {
    HIGHER: {"profit", "revenue", "income", "benefit", "capacity", "output", "production"},
    LOWER: {"cost", "costs", "loss", "losses", "risk", "penalty"},
}
_GOOD_TERMS = (
    "mtsf",
    "availability",
    "reliability",
    "capacity",
    "output",
    "production_availability",
)
_POWERS_OF_TIME = {"mtsf": 1, "count": -1, "failure_frequency": -1, "stoppage_frequency": -1}


def better_side(description: Description, measure: str) -> str | None:
    """By a word in its name or else by its terms: up time is good; failures and work are bad."""
    merits = _merits(Name(measure), description)
    return HIGHER if merits == {1} else LOWER if merits == {-1} else None


def _merits_by_name(measure: str) -> set[int]:
    if measure == "mean_down_time":
        return {-1}
    words = set(measure.lower().split("_")) if measure.isidentifier() else set()
    merits = {1 if side == HIGHER else -1 for side, known in _WORDS.items() if words & known}
    return merits if len(merits) == 1 else set()


def _merits(expression: Expression, description: Description) -> set[int]:
    """1 if it rises with something good or falls with something bad, and -1 for the reverse."""
    measures = description.measures.expressions
    match expression:
        case Term("time" | "total_time", names):
            return _merits_of_time(names, description)
        case Term(kind):
            return {1 if kind.removeprefix("total_") in _GOOD_TERMS else -1}
        case Name(name) if name in measures:
            return _merits_by_name(name) or _merits(measures[name], description)
    parts = operands(expression)
    found = [_merits(part, description) for part in parts]
    signs = [1] * len(parts)
    match expression:
        case Negation():
            signs = [-1]
        case Chain(_, rest):
            signs = [1, *(-1 if symbol in "-/" else 1 for symbol, _ in rest)]
            for part in parts if rest[0][0] in "*/" else ():
                constant = not terms_in(part) and measures.keys().isdisjoint(names_in(part))
                if constant and evaluate(part, description.values) < 0:
                    signs = [-sign for sign in signs]
        case Call("exp" | "log" | "sqrt" | "min" | "max"):
            pass
        case _ if any(found):
            return {1, -1}
    return {sign * merit for sign, merits in zip(signs, found, strict=True) for merit in merits}


def _merits_of_time(names: tuple[str, ...], description: Description) -> set[int]:
    system, statuses = description.system, {name.lower() for name in names}
    if isinstance(system, StateDiagram):
        states = (state for name in names for state in system.states_matching(name)[0])
        statuses = {system.states[state].status for state in states}
        if statuses == {"up"} and [name.lower() for name in names] != ["up"]:
            return set()  # some of the up states, which may be those with a repair going on
    if "up" in statuses:
        return {1} if statuses <= {"up", "degraded"} else set()
    return {-1} if statuses != {"degraded"} else set()


def power_of_time(description: Description, expression: Expression) -> int | None:
    """1 for a duration, -1 for a rate, 0 for a share. ``None`` if a bare number may hide a unit."""
    measures = description.measures.expressions
    match expression:
        case Term(kind):
            return _POWERS_OF_TIME.get(kind, 0)
        case Name(name) if name in description.system.measures():
            return 0
        case Name(name) if name in measures:
            return power_of_time(description, measures[name])
        case Number(value) if value == 1 and not expression.dimension:
            return 0
    powers = [power_of_time(description, part) for part in operands(expression)]
    known = [power for power in powers if power is not None]
    if not known or len(known) < len(powers):
        return None
    match expression:
        case Chain(_, rest) if rest[0][0] in "*/":
            signs = [1, *(1 if symbol == "*" else -1 for symbol, _ in rest)]
            return sum(sign * power for sign, power in zip(signs, known, strict=True))
        case Chain() | Negation() | Call("min" | "max" | "abs") if len(set(known)) == 1:
            return known[0]
    return None
