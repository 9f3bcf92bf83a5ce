"""The exact derivatives of the terms of a small Markov chain in which every state recurs.

With generator Q, the shares of time solve πQ = 0, π1 = 1, and so their derivatives solve
π'Q = −πQ', π'1 = 0. With A the part of −Q among the states before a failure, the mean times in them
solve τA = e₀, and τ'A = −τA'. These cancel badly, so they are solved with enough bits to spare: an
effect of one part in 1e20, which no difference of floats can see, still comes out to every digit.
The cost is four dense solves of n³, whatever the number of parameters.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from regenpoint.methods.answer import Answer
from regenpoint.model.description import Description
from regenpoint.model.expressions import Term
from regenpoint.model.measures import MTSF
from regenpoint.process.process import FAILED, Process
from regenpoint.process.values import bind
from regenpoint.studies.derivatives.decimals import (
    NAN,
    TINY_STEP,
    as_typed,
    limit_of_slopes,
    parameters_with,
    value_of,
)
from regenpoint.studies.derivatives.finite_differences import Terms

MOST_STATES = 150
_RELATIVE_ERROR = Decimal("1e-45")


def markov_derivatives(
    description: Description, answer: Answer, names: Sequence[str]
) -> tuple[Terms, dict[str, Terms]] | None:
    """The terms, and their derivatives to those parameters that open no new transition."""
    if answer.occupancy is None or answer.term_errors is not None or description.system.measures():
        return None
    process = answer.process
    if process is None or process.clocks or process.size > MOST_STATES or not names:
        return None
    if process.starts:
        return None
    possible = bind(process, description.values).weights[0] > 0
    states = _reached(process, possible, through_failures=True)
    rarest = float(answer.occupancy[0, states].min())
    if not rarest > 0 or not _all_return(process, possible, states):
        return None
    values = parameters_with(description.parameters, {})
    weights = [value_of(event.weight, values, {}) for event in process.events]
    changes = {}
    for name in names:
        slopes = _weight_slopes(description, process, name, values, weights)
        if all(s.is_finite() and (on or not s) for s, on in zip(slopes, possible, strict=True)):
            changes[name] = slopes

    import flint

    with flint.ctx.workprec(512 - 3 * math.frexp(rarest)[1]):
        terms, *found = _BalanceEquations(process, possible, weights, list(changes.values())).terms(
            states
        )
    floors = {t: abs(v) * _RELATIVE_ERROR * Decimal(rarest) for t, v in terms.items()}
    return Terms(terms, floors), {
        name: Terms(slopes, {t: floor / (abs(values[name]) or 1) for t, floor in floors.items()})
        for name, slopes in zip(changes, found, strict=True)
    }


def _weight_slopes(
    description: Description,
    process: Process,
    name: str,
    values: Mapping[str, Decimal],
    weights: list[Decimal],
) -> list[Decimal]:
    quotients = []
    for share in (1, 0.0625, -1, -0.0625):
        step = (abs(values[name]) or 1) * TINY_STEP**2 * as_typed(share)
        moved = parameters_with(description.parameters, {name: values[name] + step})
        after = (value_of(event.weight, moved, {}) for event in process.events)
        quotients.append([(new - old) / step for new, old in zip(after, weights, strict=True)])
    return [limit_of_slopes((a, b), (c, d)) for a, b, c, d in zip(*quotients, strict=True)]


def _links(process: Process, possible: Any) -> Any:
    links, open_ = np.zeros((process.size,) * 2, dtype=bool), possible[process.event]
    links[process.source[open_], process.target[open_]] = True
    return links


def _closure(links: Any, start: int) -> Any:
    reached = np.arange(len(links)) == start
    while not np.array_equal(reached, grown := reached | links[reached].any(axis=0)):
        reached = grown
    return reached


def _reached(process: Process, possible: Any, through_failures: bool) -> list[int]:
    allowed = through_failures | (process.status != FAILED)
    reached = _closure(_links(process, possible) & allowed, process.initial) & allowed
    return np.flatnonzero(reached).tolist()


def _all_return(process: Process, possible: Any, states: list[int]) -> bool:
    return bool(_closure(_links(process, possible).T, process.initial)[states].all())


class _BalanceEquations:
    """``rates[0][event]`` is an event's rate, and each later row its derivative to a parameter."""

    def __init__(
        self, process: Process, possible: Any, weights: list[Decimal], slopes: list[list[Decimal]]
    ) -> None:
        from flint import arb

        self._process, self._possible = process, possible
        self._rates = [[arb(str(value)).mid() for value in row] for row in (weights, *slopes)]
        every = zip(
            *(a.tolist() for a in (process.source, process.target, process.event)), strict=True
        )
        self._moves = [move for move in every if possible[move[2]]]

    def terms(self, states: list[int]) -> list[dict[Term, Decimal]]:
        """The terms, and then their derivatives."""
        process, found = self._process, []
        shares = self._solve(states, normalised=True)
        for index, row in enumerate(shares):
            flow = [0] * len(process.events)
            for source, _, event in self._moves:
                flow[event] += row[source] * self._rates[0][event]
                flow[event] += shares[0][source] * self._rates[index][event] if index else 0
            terms = {t: _dot(row, reward) for t, reward in process.rewards_by_state.items()}
            terms |= {t: _dot(flow, reward) for t, reward in process.rewards_by_event.items()}
            found.append(terms)
        mtsf = [Decimal("Infinity"), *[NAN] * (len(found) - 1)]
        if process.status[process.initial] == FAILED:
            mtsf = [Decimal(0)] * len(found)
        elif (process.status[states] == FAILED).any():
            before = _reached(process, self._possible, through_failures=False)
            mtsf = [_dot(row, np.ones(process.size)) for row in self._solve(before, False)]
        return [{**terms, MTSF: time} for terms, time in zip(found, mtsf, strict=True)]

    def _solve(self, states: list[int], normalised: bool) -> list[list[Any]]:
        """The balance of flow in each state. The initial state's says what goes in, or sums all."""
        from flint import arb_mat

        place = {state: index for index, state in enumerate(states)}
        size, first = len(states), place[self._process.initial]
        moves = [(place[s], place.get(t), e) for s, t, e in self._moves if s in place and s != t]
        matrix, given = arb_mat(size, size), arb_mat(size, 1)
        for source, target, event in moves:
            matrix[source, source] += self._rates[0][event]
            if target is not None:
                matrix[target, source] -= self._rates[0][event]
        for column in range(size if normalised else 0):
            matrix[first, column] = 1
        given[first, 0] = 1
        solution = matrix.solve(given, algorithm="approx")
        pushed = arb_mat(size, len(self._rates))
        for column, slopes in enumerate(self._rates[1:], 1):
            for source, target, event in (move for move in moves if slopes[move[2]] != 0):
                flow = solution[source, 0] * slopes[event]
                pushed[source, column] -= flow
                if target is not None:
                    pushed[target, column] += flow
            if normalised:
                pushed[first, column] = 0
        pushed[first, 0] = 1
        rows = matrix.solve(pushed, algorithm="approx").transpose().tolist()
        return [
            [row[place[s]] if s in place else 0 for s in range(self._process.size)] for row in rows
        ]


def _dot(values: list[Any], rewards: Any) -> Decimal:
    total = sum(
        value * int(reward) for value, reward in zip(values, rewards, strict=True) if reward
    )
    return Decimal(total) if isinstance(total, int) else Decimal(total.mid().str(390, radius=False))
