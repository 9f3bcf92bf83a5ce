"""What happens in one period, from a regeneration to the next, and the symbols that name it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from regenpoint.process.clock_stacks import ClockStacks, ExtendedState
from regenpoint.process.process import FAILED
from regenpoint.symbolic.algebra import add, multiply, number
from regenpoint.symbolic.formula import ONE, Formula, Symbol, size
from regenpoint.symbolic.identity import same
from regenpoint.symbolic.rational import simplified
from regenpoint.symbolic.symbol_table import KERNEL, LONG_RUN, TRANSFORM, SymbolTable

Via: TypeAlias = tuple[int, ...]


class Stay(NamedTuple):
    """The probability of being in a state at time t, and its integral, the mean time there."""

    state: int
    mean: Symbol
    probability: Formula | None  # None if it has no closed form


class Passage(NamedTuple):
    """A p_ij^(k), with the density q_ij^(k)(t) of which it is the integral."""

    probability: Symbol
    target: int
    ends_period: bool
    density: Formula | None
    mean_time: Callable[[], Formula] | None = None  # m_ij, if there is more to it than an integral


@dataclass
class Period:
    """Mean amounts in one period. All are multiples of ``total``: 1, or else an exit rate."""

    outcomes: list[tuple[ExtendedState, Formula]] = field(default_factory=list)
    times: list[tuple[int, Formula]] = field(default_factory=list)  # by state
    # A mean number of transitions, and the part of it that each event makes.
    firings: list[tuple[Formula, dict[int, Formula]]] = field(default_factory=list)
    # A mean number of excursions, and how often each of them starts each inner period.
    excursions: list[tuple[Formula, list[tuple[Formula, Period]]]] = field(default_factory=list)
    mean: Symbol | None = None  # of its activity
    total: Formula = ONE
    # The same over time, for the renewal equations. ``rates`` has the rate of each event at time t.
    stays: list[Stay] = field(default_factory=list)
    passages: list[Passage] = field(default_factory=list)
    rates: list[tuple[int, Formula]] = field(default_factory=list)

    def time(self, reward: Callable[[int], Formula]) -> Formula:
        """What a period earns at a rate that depends on the state."""
        own = add(*(multiply(reward(state), time) for state, time in self.times))
        if self.mean is not None and size(own) > 1 and same(own, self.mean):
            own = self.mean
        return add(own, self._in_excursions(lambda inner: inner.time(reward)))

    def count(self, reward: Callable[[int], Formula]) -> Formula:
        """What a period earns by an amount that depends on the event."""
        amounts = []
        for whole, shares in self.firings:
            if len(earned := {reward(event) for event in shares}) == 1:
                amounts.append(multiply(earned.pop(), whole))
            else:
                amounts.append(
                    simplified(add(*(multiply(reward(e), n) for e, n in shares.items())))
                )
        own = simplified(add(*amounts))
        own = ONE if same(own, ONE) else own
        return add(own, self._in_excursions(lambda inner: inner.count(reward)))

    def _in_excursions(self, earned: Callable[[Period], Formula]) -> Formula:
        return add(
            *(
                multiply(entries, add(*(multiply(n, earned(inner)) for n, inner in visits)))
                for entries, visits in self.excursions
            )
        )


@dataclass(frozen=True)
class Workspace:
    """What the periods of one ``part`` of the analysis share.

    Except for the long run, failed states end everything. ``weights`` are those of the events.
    """

    stacks: ClockStacks
    weights: Sequence[Formula]
    table: SymbolTable
    part: str

    @property
    def discounts(self) -> bool:
        return self.part == TRANSFORM

    def stops_at(self, state: int) -> bool:
        return self.part != LONG_RUN and self.stacks.process.status[state] == FAILED

    def total(self, events: Sequence[int]) -> Formula:
        return simplified(add(*(self.weights[event] for event in events)))

    def shares(self, events: Sequence[int], scale: Formula) -> dict[int, Formula]:
        """How often each event happens. Parallel transitions may share one."""
        return {e: multiply(number(events.count(e)), self.weights[e], scale) for e in events}

    def named_rate(self, rate: Formula) -> Formula:
        rate = simplified(rate)
        return rate if size(rate) <= 2 else self.table.define("rate", rate, part=KERNEL)

    def name(self, role: str, formula: Formula, states: tuple[int, ...], via: Via = ()) -> Symbol:
        if role == "chance" and same(formula, ONE):
            formula = ONE
        part = TRANSFORM if self.discounts else KERNEL
        return self.table.define(role, formula, states, via, part=part, listed=not self.discounts)


def amount(symbol: Symbol) -> Formula:
    """The symbol, unless it is 1."""
    return ONE if symbol.definition == ONE else symbol
