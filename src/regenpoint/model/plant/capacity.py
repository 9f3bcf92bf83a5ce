"""The capacities that a working plant can have, as formulas of the parameters.

A group's capacity is the mean over its ``need`` running units. A gate that needs k inputs has the
k-th largest capacity among them: the least for ``and``, the greatest for ``or``. A network has that
of its widest path. The long-run capacity is the sum of each such *level* times the share of time at
it, so no solver depends on the values. Numbers are folded, which keeps the levels few.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import comb
from typing import TypeAlias

from regenpoint.model.expressions import (
    Call,
    Expression,
    Number,
    evaluate,
    names_in,
    product,
    quotient,
    to_text,
    total,
)
from regenpoint.model.plant.gates import Gate, postorder
from regenpoint.model.plant.parts import Group, Mode, watched

MOST_LEVELS = 2_000


@dataclass(frozen=True)
class Ranked:
    """The ``place``-th largest of some levels."""

    place: int
    levels: tuple[Level, ...]


Level: TypeAlias = Expression | Ranked
FULL = Number(1.0)


def group_level(need: int, modes: Sequence[Mode], faults: Mapping[int, int]) -> Level:
    """The capacity of a group, given how many running units have each partial failure."""
    constant = float(need - sum(faults.values()))
    formulas = []
    for mode, count in sorted(faults.items()):
        capacity = modes[mode].capacity or FULL
        if names_in(capacity):
            formulas.append(product(Number(float(count)), capacity))
        else:
            constant += count * float(evaluate(capacity, {}))
    if not formulas:
        return Number(constant / need)
    whole = total(*formulas, *([Number(constant)] if constant else []))
    return whole if need == 1 else quotient(whole, Number(float(need)))


def plant_level(
    gate: Gate, groups: Sequence[Level | None], riding: Container[Gate] = ()
) -> Level | None:
    """The capacity through a gate. ``None`` stands for a group or a gate that is false.

    ``riding`` has the gates that are true only because they ride through.
    """
    found: dict[Gate, Level | None] = {}
    for part in gate.gates:
        inputs = [found[i] if isinstance(i, Gate) else groups[i] for i in part.inputs]
        true = [level for level in inputs if level is not None]
        if part in riding or part.formula is not None:
            found[part] = FULL
        elif part.links:
            found[part] = _widest_path(part, inputs)
        else:
            found[part] = _ranked(part.least, true) if len(true) >= part.least else None
    return found[gate]


def _widest_path(network: Gate, inputs: Sequence[Level | None]) -> Level | None:
    """In a plant with a network every capacity is a number."""
    widths = [level.value if isinstance(level, Number) else -1.0 for level in inputs]
    for width in sorted(set(widths) - {-1.0}, reverse=True):
        if network.passes([other >= width for other in widths]):
            return Number(width)
    return None


def _ranked(place: int, levels: Sequence[Level]) -> Level:
    reduced = [level for level in levels if level != FULL]
    place -= len(levels) - len(reduced)
    if place <= 0:
        return FULL
    numbers = sorted((n for n in reduced if isinstance(n, Number)), key=lambda n: -n.value)
    formulas = sorted((f for f in reduced if not isinstance(f, Number)), key=repr)
    if not formulas:
        return numbers[place - 1]
    kept: list[Level] = [*numbers, *formulas]
    if place in (1, len(reduced)):
        kept = [*(numbers[:1] if place == 1 else numbers[-1:]), *dict.fromkeys(formulas)]
        place = min(place, len(kept))
    return kept[0] if len(set(kept)) == 1 else Ranked(place, tuple(kept))


def level_expression(level: Level) -> Expression:
    if not isinstance(level, Ranked):
        return level
    return _largest(level.place, [level_expression(part) for part in level.levels])


def _largest(place: int, values: Sequence[Expression]) -> Expression:
    if len(values) == 1:
        return values[0]
    if place in (1, len(values)):
        return Call("max" if place == 1 else "min", tuple(values))
    first, *rest = values
    return Call("max", (Call("min", (first, _largest(place - 1, rest))), _largest(place, rest)))


def capacity_levels(
    groups: Sequence[Group], modes: Sequence[Mode], gate: Gate
) -> list[Level] | None:
    """Every level that the plant might have, or ``None`` if there are over ``MOST_LEVELS``."""
    found: dict[Gate | int, set[Level]] = {}
    try:
        for part in postorder([gate], lambda part: watched(part, groups)):
            below = [found[other] for other in watched(part, groups)]
            if isinstance(part, Gate):
                found[part] = _gate_levels(part, below)
            else:  # an idle backup has the capacity of what it backs up
                found[part] = _group_levels(groups[part], modes).union(*below)
    except _TooManyLevels:
        return None
    return sorted(found[gate], key=lambda level: to_text(level_expression(level)))


class _TooManyLevels(Exception):
    pass


def _require_few(count: int) -> None:
    if count > MOST_LEVELS:
        raise _TooManyLevels


def _group_levels(group: Group, modes: Sequence[Mode]) -> set[Level]:
    partial = [mode for mode in group.modes if modes[mode].capacity is not None]
    _require_few(comb(group.need + len(partial), len(partial)))
    conditions = combinations_with_replacement([None, *partial], group.need)
    faults = (Counter(mode for mode in units if mode is not None) for units in conditions)
    return {group_level(group.need, modes, counts) for counts in faults}


def _gate_levels(gate: Gate, inputs: Sequence[set[Level]]) -> set[Level]:
    every = set[Level]([FULL]).union(*inputs)
    if all(isinstance(level, Number) for level in every):
        _require_few(len(every))
        return every
    # Only the reduced inputs and the number of full ones decide the level.
    choices: set[tuple[Level, ...]] = {()}
    extreme = gate.least in (1, len(inputs))
    for levels in inputs:
        choices |= {
            _joined(chosen, level, extreme) for chosen in choices for level in levels - {FULL}
        }
        _require_few(len(choices))
    found: set[Level] = {FULL}
    for chosen in choices - {()}:
        places: Iterable[int] = range(1, min(gate.least, len(chosen)) + 1)
        if extreme:
            places = [1 if gate.least == 1 else len(chosen)]
        for place in places:
            _require_few(comb(len(chosen), place))  # the size of its formula
            found.add(_ranked(place, chosen))
    _require_few(len(found))
    return found


def _joined(chosen: tuple[Level, ...], level: Level, distinct: bool) -> tuple[Level, ...]:
    return chosen if distinct and level in chosen else tuple(sorted((*chosen, level), key=repr))
