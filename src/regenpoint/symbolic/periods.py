"""The transition probabilities p_ij^(k) and mean times mu_i of the regenerative point technique.

A *period* starts when a state is entered with its activity fresh, and ends when no activity that
began in it has progress left. While its activity is suspended the process makes an *excursion*
through other periods. Measured in the activity's own running time an excursion is instantaneous,
so it only redirects a rate; one that comes back to the state it left lowers that state's exit
rate. What remains must have no cycle, and each path through it gives one p_ij^(k).

With the variable s of a transform added to every exit rate, the same steps give q*_ij and Z*_i.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache

from regenpoint.errors import shorten
from regenpoint.process.clock_stacks import ClockStacks, ExtendedState, NotRegenerative
from regenpoint.process.process import FAILED, NO_CLOCK
from regenpoint.symbolic.elimination import RenewalRow, RenewalSystem
from regenpoint.symbolic.formula import (
    ONE,
    VARIABLE,
    ZERO,
    Formula,
    Symbol,
    add,
    divide,
    multiply,
    number,
    size,
    subtract,
)
from regenpoint.symbolic.identity import same
from regenpoint.symbolic.integrals import DividedDifferences
from regenpoint.symbolic.rational import simplified
from regenpoint.symbolic.symbol_table import KERNEL, LONG_RUN, TRANSFORM, SymbolTable

Via = tuple[int, ...]
_ENTRY = ExtendedState(-1)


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
class _Excursion:
    outcomes: dict[ExtendedState, tuple[Via, Formula]]
    visits: list[tuple[Formula, Period]]


class Periods:
    """The periods of a process, as one ``part`` of the analysis needs them.

    Except for the long run, failed states end everything.
    """

    def __init__(
        self,
        stacks: ClockStacks,
        weights: Sequence[Formula],
        table: SymbolTable,
        integrals: DividedDifferences,
        part: str,
    ) -> None:
        self._stacks, self._weights = stacks, weights
        self._table, self._integrals, self._part = table, integrals, part
        self._discounts = part == TRANSFORM
        self.period = cache(self._period)
        self._excursion = cache(self._follow_excursion)
        self._exit_rate = cache(self._find_exit_rate)

    def _period(self, start: ExtendedState) -> Period:
        period = Period()
        clock = self._stacks.only_running(start.state)
        if clock == NO_CLOCK:
            self._without_activity(period, start)
        else:
            activity = self._stacks.process.clocks[clock].name
            period.mean = self._integrals.mean(activity)
            here = ExtendedState(start.state, self._stacks.opened(*start))
            self._along_paths(period, activity, (here,), (), ONE)
        return period

    def _without_activity(self, period: Period, start: ExtendedState) -> None:
        moves = self._moves(start, by_clock=False)
        leaving = self._named_rate(add(*(self._sum(events) for events in moves.values())))
        if self._discounts:
            leaving = add(VARIABLE, leaving)
        if leaving == ZERO:
            return
        time = self._name("time", divide(ONE, leaving), (start.state,))
        period.times.append((start.state, time))
        for target, events in moves.items():
            chance = self._chance(divide(self._sum(events), leaving), start.state, target, ())
            period.outcomes.append((target, chance))
            period.firings.append((chance, self._shares(events, time)))

    def _along_paths(
        self,
        period: Period,
        activity: str,
        path: tuple[ExtendedState, ...],
        via: Via,
        weight: Formula,
    ) -> None:
        """Add what happens at the end of a path, whose moves' rates multiply to ``weight``."""
        origin, here = path[0].state, path[-1]
        if here in path[:-1]:
            circle = [self._stacks.state_name(step.state) for step in path[path.index(here) :]]
            raise NotRegenerative(
                f"the general activity '{shorten(activity)}' runs through a cycle of states "
                f"({shorten(' -> '.join(circle), 200)}), so it can end after any number of moves"
            )
        rates = [self._exit_rate(step) for step in path]
        stay = multiply(weight, self._integrals.integral(activity, [ZERO, *rates]))
        finish = multiply(weight, self._integrals.integral(activity, rates))
        time = self._name("time", stay, (origin,), via)
        period.times.append((here.state, time))

        endings, moves = self._moves(here, by_clock=True), self._moves(here, by_clock=False)
        onward: list[tuple[ExtendedState, Via, Formula]] = []
        for target in {**endings, **moves}:
            ending, moving = endings.get(target, []), moves.get(target, [])
            rate = self._sum(moving)
            shares = self._shares(ending, finish) | self._shares(moving, time)
            if target == here:
                period.firings.append((multiply(rate, time), shares))
                continue
            excursion = self._excursion(target) if self._suspends(here, target) else None
            amount: Formula
            if excursion is not None and here in excursion.outcomes:
                amount = self._name("entries", multiply(rate, time), (origin, target.state), via)
            else:
                whole = add(multiply(self._sum(ending), finish), multiply(rate, stay))
                amount = self._chance(whole, origin, target, via)
            period.firings.append((amount, shares))
            if excursion is not None:
                period.excursions.append((amount, excursion.visits))
                onward += [
                    (end, through, multiply(rate, chance))
                    for end, (through, chance) in excursion.outcomes.items()
                    if end != here
                ]
            elif len(target.stack) < len(here.stack):
                period.outcomes.append((target, amount))
            else:
                onward.append((target, (), rate))
        for target, through, rate in onward:
            if len(target.stack) < len(here.stack):
                chance = self._chance(multiply(rate, time), origin, target, (*via, *through))
                period.outcomes.append((target, chance))
            else:
                longer = (*via, *through, target.state)
                self._along_paths(period, activity, (*path, target), longer, multiply(weight, rate))

    def _find_exit_rate(self, here: ExtendedState) -> Formula:
        """The rate, in the activity's running time, of leaving an extended state for good."""
        moves = {
            target: self._sum(events)
            for target, events in self._moves(here, by_clock=False).items()
            if target != here
        }
        returning = {
            target: outcomes
            for target in moves
            if self._suspends(here, target)
            and here in (outcomes := self._excursion(target).outcomes)
        }
        if self._discounts:
            back = add(*(multiply(moves[t], ends[here][1]) for t, ends in returning.items()))
            rate = subtract(add(VARIABLE, self._named_rate(add(*moves.values()))), back)
            return self._table.define("rate", rate, part=TRANSFORM) if returning else rate
        for target, ends in returning.items():
            elsewhere = add(*(chance for end, (_, chance) in ends.items() if end != here))
            moves[target] = multiply(moves[target], elsewhere)
        return self._named_rate(add(*moves.values()))

    def _follow_excursion(self, entry: ExtendedState) -> _Excursion:
        rows: dict[ExtendedState, RenewalRow[ExtendedState]] = {_ENTRY: RenewalRow({entry: ONE})}
        pending = [entry]
        for start in pending:
            rows[start] = RenewalRow()
            for target, chance in self.period(start).outcomes:
                rows[start].gain(target, chance)
                if self._suspends(entry, target) and target not in pending:
                    pending.append(target)
        targets = {start: set(rows[start].weights) for start in pending}
        outer_part, self._table.part = self._table.part, TRANSFORM if self._discounts else KERNEL
        solved = RenewalSystem(rows, _ENTRY, self._table, conserving=not self._discounts)
        visits = solved.visits()
        is_certain = len(solved.row.weights) == 1 and not self._discounts
        outcomes = {
            end: (_leading_to(end, targets), ONE if is_certain else self._table.abbreviate(chance))
            for end, chance in solved.row.weights.items()
        }
        self._table.part = outer_part
        return _Excursion(outcomes, [(visits[start], self.period(start)) for start in pending])

    def _suspends(self, here: ExtendedState, target: ExtendedState) -> bool:
        """Whether the youngest activity of ``here`` waits, with its progress, in ``target``."""
        as_deep = len(target.stack) == len(here.stack)
        return as_deep and self._stacks.only_running(target.state) != here.stack[-1]

    def _moves(self, here: ExtendedState, *, by_clock: bool) -> dict[ExtendedState, list[int]]:
        """The events that lead to each extended state: completions, or else those with a rate."""
        moves: dict[ExtendedState, list[int]] = {}
        for event, target in self._stacks.moves(*here):
            if (self._stacks.process.events[event].clock != NO_CLOCK) == by_clock:
                stops = (
                    self._part != LONG_RUN and self._stacks.process.status[target.state] == FAILED
                )
                moves.setdefault(ExtendedState(target.state) if stops else target, []).append(event)
        return moves

    def _shares(self, events: list[int], scale: Formula) -> dict[int, Formula]:
        """How often each event happens. Parallel transitions may share one."""
        return {e: multiply(number(events.count(e)), self._weights[e], scale) for e in events}

    def _sum(self, events: list[int]) -> Formula:
        return simplified(add(*(self._weights[event] for event in events)))

    def _named_rate(self, rate: Formula) -> Formula:
        rate = simplified(rate)
        return rate if size(rate) <= 2 else self._table.define("rate", rate, part=KERNEL)

    def _chance(self, formula: Formula, origin: int, target: ExtendedState, via: Via) -> Formula:
        is_certain = same(formula, ONE)
        symbol = self._name("chance", ONE if is_certain else formula, (origin, target.state), via)
        return ONE if is_certain else symbol

    def _name(self, role: str, formula: Formula, states: tuple[int, ...], via: Via = ()) -> Symbol:
        part = TRANSFORM if self._discounts else KERNEL
        listed = self._part == LONG_RUN
        return self._table.define(role, formula, states, via, part=part, listed=listed)


def _leading_to(end: ExtendedState, targets: dict[ExtendedState, set[ExtendedState]]) -> Via:
    """The states of an excursion from which it can reach this end."""
    leading = {end}
    while found := {s for s, after in targets.items() if after & leading} - leading:
        leading |= found
    return tuple(dict.fromkeys(start.state for start in targets if start in leading))
