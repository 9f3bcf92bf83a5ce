"""The definitions of symbols as equations, in the order in which papers give them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from regenpoint.present.formulas.parts import (
    Equations,
    Part,
    of,
    prose,
    series,
)
from regenpoint.symbolic.conditions import Relation
from regenpoint.symbolic.formula import Formula, Function, Symbol
from regenpoint.symbolic.symbol_table import (
    definition_of,
)

_ORDER = ("numerator", "denominator", "ending", "visits", "mean", "chance", "time", "entries")


def defined(symbols: Iterable[Symbol], part: str, *roles: str) -> Equations:
    """Those of one part: of these roles, or of all."""
    chosen = [s for s in symbols if s.part == part and (not roles or s.role in roles)]
    return Equations([(symbol, definition_of(symbol)) for symbol in sorted(chosen, key=place)])


def place(symbol: Symbol) -> tuple[object, ...]:
    role = symbol.role.removeprefix("particular ")
    if role in ("visits", "part"):
        return (_ORDER.index("visits"),)  # each stays after those it uses
    rank = _ORDER.index(role) if role in _ORDER else len(_ORDER)
    via = () if role == "matrix" else symbol.via
    return (rank, role, symbol.states[:1], len(via), via, symbol.states, symbol.serial)


def over_time(symbol: Symbol) -> Formula:
    """q_ij(t) for p_ij, and Z_i(t) for mu_i."""
    return of(replace(symbol, role=f"{symbol.role}*"))


def provided(relations: Sequence[Relation], what: str) -> list[Part]:
    if not relations:
        return []
    holding = series(Function(sign, (left, right)) for left, sign, right in relations)
    return [prose(what + " are written for {holding}, as at the model's values.", holding=holding)]
