"""The transition probabilities p_ij^(k) and mean times mu_i of the regenerative point technique.

A *period* starts when a state is entered with its activity fresh, and ends when no activity that
began in it has progress left. While its activity is suspended the process makes an *excursion*
through other periods. Measured in the activity's own running time an excursion is instantaneous,
so it only redirects a rate; one that comes back to the state it left lowers that state's exit
rate. Each path through what remains gives one p_ij^(k). With a cycle of three states or more, the
entries of two functions of a matrix take the place of the paths.

With the variable s of a transform added to every exit rate, the same steps give q*_ij and Z*_i.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

from regenpoint.process.clock_stacks import ExtendedState
from regenpoint.process.process import NO_CLOCK
from regenpoint.symbolic.algebra import add, divide, multiply, subtract
from regenpoint.symbolic.elimination import RenewalRow, RenewalSystem
from regenpoint.symbolic.formula import ONE, TIME, VARIABLE, ZERO, Formula, LawFunction, MatrixEntry
from regenpoint.symbolic.integrals import DividedDifferences
from regenpoint.symbolic.period import Passage, Period, Stay, Via, Workspace, amount
from regenpoint.symbolic.races import Races
from regenpoint.symbolic.subordinated import (
    NO_MOVES,
    Path,
    PathTerm,
    SubordinatedChain,
    at_time,
    moved,
)
from regenpoint.symbolic.symbol_table import KERNEL, TRANSFORM

_ENTRY = ExtendedState(-1)


@dataclass(frozen=True)
class _Excursion:
    outcomes: dict[ExtendedState, tuple[Via, Formula]]
    visits: list[tuple[Formula, Period]]


class _Visit(NamedTuple):
    """The mean time in a state, and the probability that the activity ends there."""

    here: ExtendedState
    via: Via
    stay: Formula
    finish: Formula
    path: Path | None  # None if time does not pass as the activity's own, or for a matrix


class Periods:
    def __init__(self, work: Workspace, integrals: DividedDifferences) -> None:
        self._work, self._stacks, self._integrals = work, work.stacks, integrals
        self._races = Races(work)
        self.period = cache(self._period)
        self._excursion = cache(self._follow_excursion)
        self._exit_rate = cache(self._find_exit_rate)
        self._onward = cache(self._find_onward)
        self._chain = SubordinatedChain(self._continuing, self._exit_rate, work.table)

    def _period(self, start: ExtendedState) -> Period:
        if self._races.has_race(start):
            return self._races.period(start)
        clock = self._stacks.only_running(start.state)
        if clock == NO_CLOCK:
            return self._without_activity(start)
        activity = self._stacks.process.clocks[clock].name
        period = Period(mean=self._integrals.mean(activity))
        here = ExtendedState(start.state, self._stacks.opened(*start))
        by_matrix = self._chain.has_long_cycle(here)
        visits = self._by_matrix(activity, here) if by_matrix else self._by_paths(activity, here)
        for visit in visits:
            self._record(period, activity, start.state, visit)
        return period

    def _without_activity(self, start: ExtendedState) -> Period:
        work, period = self._work, Period()
        moves = self._moves(start, by_clock=False)
        leaving = work.named_rate(add(*map(work.total, moves.values())))
        if work.discounts:
            leaving = add(VARIABLE, leaving)
        if leaving == ZERO:
            return period
        time = work.name("time", divide(ONE, leaving), (start.state,))
        waiting = at_time((PathTerm(ONE, (leaving,)),), TIME)
        period.times.append((start.state, time))
        period.stays.append(Stay(start.state, time, waiting))
        for target, events in moves.items():
            rate = work.total(events)
            chance = work.name("chance", divide(rate, leaving), (start.state, target.state))
            mean_time = partial(divide, rate, multiply(leaving, leaving))
            period.outcomes.append((target, amount(chance)))
            period.firings.append((amount(chance), work.shares(events, time)))
            period.passages.append(
                Passage(chance, target.state, True, multiply(rate, waiting), mean_time)
            )
            period.rates += work.shares(events, waiting).items()
        return period

    def _by_paths(self, activity: str, start: ExtendedState) -> Iterator[_Visit]:
        is_timed = not self._work.discounts and not any(
            self._suspends(node, target)
            for node in self._chain.reached(start)
            for target in self._moves(node, by_clock=False)
        )

        def entering(entry: ExtendedState, via: Via, before: Path) -> Iterator[_Visit]:
            cycle = self._chain.cycle(entry)
            for here, path in self._chain.within_cycle(before, entry):
                own = via if here == entry else (*via, here.state)
                stay, finish = (
                    self._integral(activity, path, is_time) for is_time in (True, False)
                )
                yield _Visit(here, own, stay, finish, path if is_timed else None)
                for target, through, rate in self._onward(here):
                    if len(target.stack) == len(here.stack) and target not in cycle:
                        yield from entering(
                            target, (*own, *through, target.state), moved(path, rate)
                        )

        return entering(start, (), NO_MOVES)

    def _by_matrix(self, activity: str, start: ExtendedState) -> Iterator[_Visit]:
        nodes = sorted(self._chain.reached(start))
        matrix = self._chain.matrix(nodes, tuple(node.state for node in nodes))
        for here in self._chain.reached(start):
            entry = partial(MatrixEntry, activity, matrix, nodes.index(start), nodes.index(here))
            yield _Visit(
                here, () if here == start else (here.state,), entry(True), entry(False), None
            )

    def _integral(self, activity: str, path: Path, is_time: bool) -> Formula:
        """The path's probability, integrated against the survival function or else the density."""
        first = [ZERO] * is_time
        integrals = (self._integrals.integral(activity, [*first, *rates]) for _, rates in path)
        return add(*map(multiply, (weight for weight, _ in path), integrals))

    def _record(self, period: Period, activity: str, origin: int, visit: _Visit) -> None:
        """Add the time in one state of a period, and all that can happen there."""
        work, (here, via, stay, finish, path) = self._work, visit
        time = work.name("time", stay, (origin,), via)
        being = ZERO if path is None else at_time(path, TIME)
        running, ending = (multiply(being, LawFunction(k, activity, TIME)) for k in ("sf", "pdf"))
        period.times.append((here.state, time))
        period.stays.append(Stay(here.state, time, None if path is None else running))
        endings, moves = self._moves(here, by_clock=True), self._moves(here, by_clock=False)
        for target in {**endings, **moves}:
            by_clock, by_rate = endings.get(target, []), moves.get(target, [])
            share, rate = work.total(by_clock), work.total(by_rate)
            shares = work.shares(by_clock, finish) | work.shares(by_rate, time)
            period.rates += (work.shares(by_clock, ending) | work.shares(by_rate, running)).items()
            is_inside = len(target.stack) == len(here.stack)
            excursion = self._excursion(target) if self._suspends(here, target) else None
            if target == here or (
                is_inside and not excursion and here in self._chain.reached(target)
            ):
                period.firings.append((multiply(rate, time), shares))
                continue
            count: Formula
            if excursion is not None and here in excursion.outcomes:
                count = work.name("entries", multiply(rate, time), (origin, target.state), via)
            else:
                whole = add(multiply(share, finish), multiply(rate, stay))
                chance = work.name("chance", whole, (origin, target.state), via)
                count = amount(chance)
                passage = Passage(chance, target.state, not is_inside, None)
                if path is not None:
                    passage = passage._replace(
                        density=add(multiply(share, ending), multiply(rate, running)),
                        mean_time=partial(self._mean_time, activity, path, share, rate),
                    )
                period.passages.append(passage)
            period.firings.append((count, shares))
            if excursion is not None:
                period.excursions.append((count, excursion.visits))
            elif not is_inside:
                period.outcomes.append((target, count))
        for target, through, rate in self._onward(here):
            if len(target.stack) < len(here.stack):
                ends = (origin, target.state)
                chance = work.name("chance", multiply(rate, time), ends, (*via, *through))
                period.outcomes.append((target, amount(chance)))
                period.passages.append(Passage(chance, target.state, True, None))

    def _mean_time(self, activity: str, path: Path, share: Formula, rate: Formula) -> Formula:
        """Multiplying a convolution by t repeats each of its rates in turn."""
        longer = tuple(PathTerm(w, (*rates, again)) for w, rates in path for again in rates)
        ways = ((share, False), (rate, True))
        return add(
            *(multiply(w, self._integral(activity, longer, t)) for w, t in ways if w != ZERO)
        )

    def _find_onward(self, here: ExtendedState) -> list[tuple[ExtendedState, Via, Formula]]:
        """The moves that keep the activity running, and the ends of the excursions."""
        onward: list[tuple[ExtendedState, Via, Formula]] = []
        for target, events in self._moves(here, by_clock=False).items():
            rate = self._work.total(events)
            if self._suspends(here, target):
                ends = self._excursion(target).outcomes.items()
                onward += [(end, via, multiply(rate, p)) for end, (via, p) in ends if end != here]
            elif target != here and len(target.stack) == len(here.stack):
                onward.append((target, (), rate))
        return onward

    def _continuing(self, here: ExtendedState) -> list[tuple[ExtendedState, Formula]]:
        return [
            (to, rate) for to, _, rate in self._onward(here) if len(to.stack) == len(here.stack)
        ]

    def _find_exit_rate(self, here: ExtendedState) -> Formula:
        """The rate, in the activity's running time, of leaving an extended state for good."""
        moves = {
            target: self._work.total(events)
            for target, events in self._moves(here, by_clock=False).items()
            if target != here
        }
        returning = {
            target: outcomes
            for target in moves
            if self._suspends(here, target)
            and here in (outcomes := self._excursion(target).outcomes)
        }
        if self._work.discounts:
            back = add(*(multiply(moves[t], ends[here][1]) for t, ends in returning.items()))
            rate = subtract(add(VARIABLE, self._work.named_rate(add(*moves.values()))), back)
            return self._work.table.define("rate", rate, part=TRANSFORM) if returning else rate
        for target, ends in returning.items():
            elsewhere = add(*(chance for end, (_, chance) in ends.items() if end != here))
            moves[target] = multiply(moves[target], elsewhere)
        return self._work.named_rate(add(*moves.values()))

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
        outer_part, self._work.table.part = (
            self._work.table.part,
            TRANSFORM if self._work.discounts else KERNEL,
        )
        solved = RenewalSystem(rows, _ENTRY, self._work.table, conserving=not self._work.discounts)
        visits = solved.visits()
        is_certain = len(solved.row.weights) == 1 and not self._work.discounts
        outcomes = {
            end: (
                _leading_to(end, targets),
                ONE if is_certain else self._work.table.abbreviate(chance),
            )
            for end, chance in solved.row.weights.items()
        }
        self._work.table.part = outer_part
        return _Excursion(outcomes, [(visits[start], self.period(start)) for start in pending])

    def _suspends(self, here: ExtendedState, target: ExtendedState) -> bool:
        """Whether the youngest activity of ``here`` waits, with its progress, in ``target``."""
        as_deep = len(target.stack) == len(here.stack)
        return as_deep and here.stack[-1] not in self._stacks.running(target.state)

    def _moves(self, here: ExtendedState, *, by_clock: bool) -> dict[ExtendedState, list[int]]:
        """The events that lead to each extended state: completions, or else those with a rate."""
        moves: dict[ExtendedState, list[int]] = {}
        for event, target in self._stacks.moves(*here):
            if (self._stacks.process.events[event].clock != NO_CLOCK) == by_clock:
                stops = self._work.stops_at(target.state)
                moves.setdefault(ExtendedState(target.state) if stops else target, []).append(event)
        return moves


def _leading_to(end: ExtendedState, targets: dict[ExtendedState, set[ExtendedState]]) -> Via:
    """The states of an excursion from which it can reach this end."""
    leading = {end}
    while found := {s for s, after in targets.items() if after & leading} - leading:
        leading |= found
    return tuple(dict.fromkeys(start.state for start in targets if start in leading))
