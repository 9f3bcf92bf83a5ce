"""Periods in which general activities run at once, as integrals over time.

The period lasts until no activity that began in it goes on. It falls into *phases*. In each,
the same activities run while constant rates move the state. Given the times at which the phases
change, a history has a density that is a product: the path of each phase, the density of each
activity that ended, and the survival function of each that was dropped or still runs. Integrating
over those times gives q_ij(t), and once more p_ij.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from regenpoint.errors import shorten
from regenpoint.process.clock_stacks import ExtendedState, NotRegenerative, Stack
from regenpoint.process.process import NO_CLOCK
from regenpoint.symbolic.algebra import add, decay, divide, multiply, number, power, subtract
from regenpoint.symbolic.formula import (
    EARLIER,
    INFINITY,
    ONE,
    TIME,
    VARIABLE,
    ZERO,
    Formula,
    Function,
    Integral,
    LawFunction,
    Symbol,
    as_product,
    mentions,
    walk,
)
from regenpoint.symbolic.identity import same
from regenpoint.symbolic.period import Passage, Period, Stay, Via, Workspace, amount
from regenpoint.symbolic.subordinated import NO_MOVES, Path, SubordinatedChain, at_time, moved

MOST_NESTED_INTEGRALS = 3


class _RaceNode(NamedTuple):
    state: int
    outer: Stack  # the activities that were suspended when the period began


class _Move(NamedTuple):
    event: int
    winner: int  # the clock that ends, or NO_CLOCK
    target: _RaceNode
    kept: tuple[int, ...]  # the running clocks that go on


@dataclass(frozen=True)
class _History:
    """How the present phase was reached. ``factors`` is the density of its earlier times."""

    origin: int
    began: dict[int, Formula]  # when each running clock did
    since: Formula = ZERO
    factors: tuple[Formula, ...] = ()
    changes: int = 0  # of phase, so far


class Races:
    def __init__(self, work: Workspace) -> None:
        self._work, self._stacks = work, work.stacks
        self._moves = cache(self._find_moves)
        self._chain = SubordinatedChain(self._within_phase, self._exit_rate, work.table)
        self._across_phases = SubordinatedChain(self._going_on, self._exit_rate, work.table)

    def has_race(self, start: ExtendedState) -> bool:
        """Whether two activities run at once before the first of them is dropped or suspended."""
        nodes = [_RaceNode(*start)]
        for node in nodes:
            if len(self._stacks.running(node.state)) > 1:
                return True
            running = (m.target for m in self._moves(node) if m.kept and self._runs_on(m))
            nodes += dict.fromkeys(target for target in running if target not in nodes)
        return False

    def period(self, start: ExtendedState) -> Period:
        period, entry = Period(), _RaceNode(*start)
        began: dict[int, Formula] = dict.fromkeys(self._stacks.running(start.state), ZERO)
        for node in self._across_phases.reached(entry):
            self._require_formula(node)
        self._follow(period, _History(start.state, began), entry, (), NO_MOVES)
        return period

    def _follow(
        self, period: Period, history: _History, entry: _RaceNode, via: Via, before: Path
    ) -> None:
        for here, path in self._chain.within_cycle(before, entry):
            own = via if here == entry else (*via, here.state)
            self._record(period, history, here, own, path)
            for target, rate in self._within_phase(here):
                if target not in self._chain.cycle(entry):
                    self._follow(period, history, target, (*own, target.state), moved(path, rate))
            changes: dict[_Move, list[int]] = {}
            for move in self._moves(here):
                if move.kept and not self._is_within_phase(here, move):
                    changes.setdefault(move._replace(event=0), []).append(move.event)
            for move, events in changes.items():
                later = self._changed(history, path, move, self._work.total(events))
                self._follow(period, later, move.target, (*own, move.target.state), NO_MOVES)

    def _record(
        self, period: Period, history: _History, here: _RaceNode, via: Via, path: Path
    ) -> None:
        """Add the time in one state of a period, and all that can happen there."""
        work, origin = self._work, history.origin
        being = at_time(path, subtract(TIME, history.since))
        densities = {
            winner: self._over_earlier_times(history, being, *self._ending(history, TIME, winner))
            for winner in (NO_CLOCK, *history.began)
        }
        time = work.name("time", self._over_all_time(densities[NO_CLOCK]), (origin,), via)
        totals = {
            c: time if c == NO_CLOCK else self._over_all_time(densities[c]) for c in densities
        }
        period.times.append((here.state, time))
        period.stays.append(Stay(here.state, time, densities[NO_CLOCK]))
        alike: dict[tuple[_RaceNode, bool], dict[int, list[int]]] = {}
        for event, winner, target, kept in self._moves(here):
            alike.setdefault((target, bool(kept)), {}).setdefault(winner, []).append(event)
        for (target, goes_on), ways in alike.items():
            count = add(*(multiply(work.total(own), totals[c]) for c, own in ways.items()))
            shares: dict[int, Formula] = {}
            for winner, events in ways.items():
                shares |= work.shares(events, totals[winner])
                period.rates += work.shares(events, densities[winner]).items()
            if not (goes_on and target in self._chain.cycle(here)):
                chance = work.name("chance", count, (origin, target.state), via)
                density = add(*(multiply(work.total(own), densities[c]) for c, own in ways.items()))
                period.passages.append(Passage(chance, target.state, not goes_on, density))
                count = amount(chance)
            period.firings.append((count, shares))
            if not goes_on:
                period.outcomes.append((ExtendedState(*target), count))

    def _ending(
        self, history: _History, now: Formula, winner: int, but: tuple[int, ...] = ()
    ) -> Iterator[Formula]:
        """The density of the winner, and the survival function of each other running activity."""
        for clock, start in history.began.items():
            if clock not in but:
                name = self._stacks.process.clocks[clock].name
                yield LawFunction(
                    "pdf" if clock == winner else "sf", name, subtract(now, start), clock
                )

    def _changed(self, history: _History, path: Path, move: _Move, weight: Formula) -> _History:
        if history.changes == len(EARLIER):
            raise self._too_deep(history)
        now = EARLIER[history.changes]
        being = at_time(path, subtract(now, history.since))
        factors = (
            *history.factors,
            weight,
            being,
            *self._ending(history, now, move.winner, move.kept),
        )
        running = self._stacks.running(move.target.state)
        began = {clock: history.began[clock] if clock in move.kept else now for clock in running}
        return _History(history.origin, began, now, factors, history.changes + 1)

    def _over_earlier_times(self, history: _History, *factors: Formula) -> Formula:
        times = EARLIER[: history.changes]
        whole = multiply(*history.factors, *factors)
        for variable, limit in zip(times, (*times[1:], TIME), strict=False):
            whole = integrated(_with_decays_joined(whole, variable), variable, limit)
        if sum(isinstance(node, Integral) for node in walk(whole)) >= MOST_NESTED_INTEGRALS:
            raise self._too_deep(history)
        return whole

    def _over_all_time(self, density: Formula) -> Formula:
        discount = decay(multiply(VARIABLE, TIME)) if self._work.discounts else ONE
        return integrated(multiply(discount, density), TIME, INFINITY)

    def _find_moves(self, here: _RaceNode) -> list[_Move]:
        stacks, moves = self._stacks, []
        for event, target in stacks.transitions(here.state):
            winner = stacks.process.events[event].clock
            if self._work.stops_at(target):
                moves.append(_Move(event, winner, _RaceNode(target, ()), ()))
            else:
                kept = tuple(
                    c for c in stacks.running(here.state) if stacks.keeps(c, event, target)
                )
                node = _RaceNode(target, stacks.after(here.outer, event, target))
                moves.append(_Move(event, winner, node, kept))
        return moves

    def _runs_on(self, move: _Move) -> bool:
        return set(move.kept) <= set(self._stacks.running(move.target.state))

    def _is_within_phase(self, here: _RaceNode, move: _Move) -> bool:
        running = self._stacks.running
        return bool(move.kept) and move.kept == running(here.state) == running(move.target.state)

    def _within_phase(self, here: _RaceNode) -> list[tuple[_RaceNode, Formula]]:
        events: dict[_RaceNode, list[int]] = {}
        for move in self._moves(here):
            if move.target != here and self._is_within_phase(here, move):
                events.setdefault(move.target, []).append(move.event)
        return [(target, self._work.total(own)) for target, own in events.items()]

    def _exit_rate(self, here: _RaceNode) -> Formula:
        leaving = [
            move.event
            for move in self._moves(here)
            if move.winner == NO_CLOCK
            and not (move.target == here and self._is_within_phase(here, move))
        ]
        return self._work.named_rate(self._work.total(leaving))

    def _going_on(self, here: _RaceNode) -> list[tuple[_RaceNode, Formula]]:
        return [(move.target, ONE) for move in self._moves(here) if move.kept]

    def _require_formula(self, here: _RaceNode) -> None:
        stacks = self._stacks
        running, state = stacks.running(here.state), stacks.state_name(here.state)
        if not (set(here.outer).isdisjoint(running) and all(map(self._runs_on, self._moves(here)))):
            raise NotRegenerative(
                f"a general activity that races with another is suspended or resumed at state "
                f"{state}, so their ages matter together"
            )
        if len(self._chain.cycle(here)) > 2:
            raise NotRegenerative(
                f"in state {state}, {self._named(running)} through a cycle of more than two "
                "states, as part of a race between general activities"
            )
        for move in self._moves(here):
            changes = move.kept and not self._is_within_phase(here, move)
            if changes and here in self._across_phases.reached(move.target):
                raise NotRegenerative(
                    f"in state {state}, {self._named(move.kept)} on while other general activities "
                    "begin and end any number of times, with no regeneration point between. In a "
                    "diagram whose activities are all meant to start afresh in each state, add "
                    "'restart: all'"
                )

    def _too_deep(self, history: _History) -> NotRegenerative:
        return NotRegenerative(
            f"after state {self._stacks.state_name(history.origin)}, general activities begin and "
            f"end at so many different times that more than {MOST_NESTED_INTEGRALS} integrals "
            "would be nested"
        )

    def _named(self, clocks: tuple[int, ...]) -> str:
        names = " and ".join(f"'{self._stacks.clock_name(clock)}'" for clock in clocks)
        return f"{shorten(names, 200)} run{'s' * (len(clocks) == 1)}"


def integrated(formula: Formula, variable: Symbol, limit: Formula) -> Formula:
    """The integral from 0 of a product, with the factors that do not vary before it."""
    coefficient, factors = as_product(formula)
    powers = [power(base, number(exponent)) for base, exponent in factors]
    body = multiply(*(factor for factor in powers if mentions(factor, variable)))
    rest = multiply(number(coefficient), *(f for f in powers if not mentions(f, variable)))
    if isinstance(body, LawFunction) and (body.kind, body.argument) == ("pdf", variable):
        return multiply(
            rest, ONE if limit == INFINITY else replace(body, kind="cdf", argument=limit)
        )
    return multiply(rest, Integral(body, variable, ZERO, limit))


def _with_decays_joined(formula: Formula, variable: Symbol) -> Formula:
    """exp(-a (u - r)) exp(-a (t - u)) does not depend on u."""
    decays = [
        base
        for base, _ in as_product(formula)[1]
        if isinstance(base, Function)
        and len(base.arguments) == 2
        and base.function == "convolution"
        and mentions(base, variable)
    ]
    if len(decays) != 2 or not same(decays[0].arguments[1], decays[1].arguments[1]):
        return formula
    (first, rate), (second, _) = (one.arguments for one in decays)
    joined = Function("convolution", (add(first, second), rate))
    return multiply(divide(formula, multiply(*decays)), joined)
