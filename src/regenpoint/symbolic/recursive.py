"""The recursive form: the rates of each state, for recursions that hold whatever the model's size.

Written out, the formulas for n units have about n^2 probabilities of n terms each. Here, with
a_ik the probability that the activity begun in i ends in k, and mu_ik the mean time in k meanwhile,

    p_ij = sum_k (a_ik c_kj + mu_ik nu_kj),    m_i = sum_k mu_ik,
    w_i = sum_k (r_k mu_ik + b_k a_ik),

and the regenerative states are then removed one by one. The same steps are taken here in numbers,
from the same rates, so that the solver can confirm them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from regenpoint.model.description import Description
from regenpoint.model.expressions import ONE, Term
from regenpoint.model.measures import MTSF
from regenpoint.numerics.arrays import Bools, Floats
from regenpoint.numerics.graph import closed_classes, reachable, strong_components
from regenpoint.process.clock_stacks import ClockStacks
from regenpoint.process.process import FAILED, NO_CLOCK
from regenpoint.symbolic.algebra import add, divide, from_expression, multiply, number
from regenpoint.symbolic.analysis import MeasureFormulas, measures_from
from regenpoint.symbolic.evaluation import FormulaEvaluator, during
from regenpoint.symbolic.formula import INFINITY, ZERO, Formula, Symbol
from regenpoint.symbolic.rational import simplified

_Key = TypeVar("_Key")
# What a transition does: keeps the activity running, regenerates at a rate, or completes it.
CONTINUES, REGENERATES, COMPLETES = "continuing rate", "regenerating rate", "completion"


@dataclass(frozen=True)
class RecursiveForm:
    activities: Mapping[int, str]  # by state, where one runs
    transitions: Mapping[str, Mapping[tuple[int, int], Formula]]  # of each kind, by their two ends
    rewards: Mapping[Term, tuple[Mapping[int, Formula], Mapping[int, Formula]]]  # r_k and b_k
    root: int  # a regenerative state that the long run returns to
    paths: float  # from each regenerative state to each that its activity reaches; inf with cycles
    is_chain: bool  # whether each state has one way at most to go on
    measures: MeasureFormulas  # whose numerators and denominators are defined by their values
    probabilities: Mapping[tuple[int, int], float]


def recursive_form(
    description: Description,
    stacks: ClockStacks,
    weights: Sequence[Formula],
    evaluator: FormulaEvaluator,
) -> RecursiveForm | None:
    """None with races, suspensions, or a long run that is not one class of regenerations."""
    process, live = stacks.process, np.flatnonzero(stacks.live).tolist()
    if stacks.resumable or any(len(stacks.running(state)) > 1 for state in live):
        return None
    clocks = {state: stacks.only_running(state) for state in live}
    found: dict[str, dict[tuple[int, int], Formula]] = {
        CONTINUES: {},
        REGENERATES: {},
        COMPLETES: {},
    }
    rewards: dict[Term, tuple[dict[int, Formula], dict[int, Formula]]] = {
        term: ({state: number(float(reward[state])) for state in live}, {})
        for term, reward in process.rewards_by_state.items()
    }
    rewards |= {term: ({}, {}) for term in process.rewards_by_event}
    for state, clock in clocks.items():
        for event, target in stacks.transitions(state):
            completes = process.events[event].clock != NO_CLOCK
            goes_on = clock != NO_CLOCK and stacks.keeps(clock, event, target)
            if not (goes_on and target == state):
                kind = COMPLETES if completes else CONTINUES if goes_on else REGENERATES
                _gain(found[kind], (state, target), weights[event])
            for term, reward in process.rewards_by_event.items():
                counted = multiply(number(float(reward[event])), weights[event])
                _gain(rewards[term][completes], state, counted)
    activities = {s: process.clocks[clock].name for s, clock in clocks.items() if clock != NO_CLOCK}
    numbers = _Numbers(stacks, activities, found, evaluator)
    if (root := numbers.root()) is None:
        return None
    onward = [source for source, _ in found[CONTINUES]]
    return RecursiveForm(
        activities,
        found,
        {t: (_without_zeros(r), _without_zeros(b)) for t, (r, b) in rewards.items()},
        root,
        numbers.paths(),
        len(set(onward)) == len(onward),
        numbers.measures(description, rewards, root),
        {
            (i, j): numbers.kernel[i, j]
            for i, j in np.argwhere(numbers.kernel > 0).tolist()
            if numbers.regenerative[i]
        },
    )


def _gain(table: dict[_Key, Formula], key: _Key, amount: Formula) -> None:
    table[key] = simplified(add(table.get(key, ZERO), amount))


def _without_zeros(table: Mapping[int, Formula]) -> dict[int, Formula]:
    return {state: formula for state, formula in table.items() if formula != ZERO}


class _Numbers:
    """The recursions at the model's values."""

    def __init__(
        self,
        stacks: ClockStacks,
        activities: Mapping[int, str],
        transitions: Mapping[str, Mapping[tuple[int, int], Formula]],
        evaluator: FormulaEvaluator,
    ) -> None:
        self._process, self._activities, self._evaluator = stacks.process, activities, evaluator
        self._live, size = stacks.live, stacks.process.size
        self._rates = {kind: np.zeros((size, size)) for kind in transitions}
        for kind, formulas in transitions.items():
            for ends, formula in formulas.items():
                self._rates[kind][ends] = evaluator.value(formula)
        self._ends, self._times, self.kernel = self._periods(self._live, 0.0)
        self.regenerative = _reached(self.kernel, self._process.initial_states)

    def root(self) -> int | None:
        source, target = np.nonzero(self.kernel * self.regenerative[:, None])
        labels = np.where(self.regenerative, closed_classes(self._process.size, source, target), -1)
        is_one_class = len(set(labels[labels >= 0].tolist())) == 1
        if not (is_one_class and np.isfinite(self._times[self.regenerative]).all()):
            return None
        return int(np.argmax(labels >= 0))

    def paths(self) -> float:
        onward, size = self._rates[CONTINUES] > 0, self._process.size
        if len(set(strong_components(size, *np.nonzero(onward)).tolist())) < size:
            return np.inf
        counts = np.linalg.solve(np.eye(size) - onward, np.ones(size))
        return float(counts[self.regenerative].sum())

    def measures(
        self,
        description: Description,
        rewards: Mapping[Term, tuple[Mapping[int, Formula], Mapping[int, Formula]]],
        root: int,
    ) -> MeasureFormulas:
        earned = [self._times.sum(axis=1)]
        terms = [term for term in description.measures.terms if term != MTSF]
        for term in terms:
            rate, lump = (self._by_state(formulas) for formulas in rewards[term])
            earned.append(self._times @ rate + self._ends @ lump)
        length, *totals = _reduced(
            self.kernel, np.transpose(earned), 0 * earned[0], self.regenerative, root
        )[0]
        below = Symbol("denominator", number(length), serial=(1,))
        symbols = [
            Symbol("numerator", number(total), serial=(k,)) for k, total in enumerate(totals, 1)
        ]
        formulas: dict[Term, Formula] = {
            t: divide(s, below) for t, s in zip(terms, symbols, strict=True)
        }
        symbols.append(below)
        numerator, denominator = self._before_failure(0.0)
        formulas[MTSF] = INFINITY
        if denominator > 0 and np.isfinite(numerator):
            symbols[:0] = [
                Symbol("numerator", number(numerator)),
                Symbol("denominator", number(denominator)),
            ]
            formulas[MTSF] = divide(*symbols[:2])
        transform = divide(*map(number, self._before_failure(self._evaluator.variable)))
        return MeasureFormulas(
            symbols, formulas, measures_from(formulas, description.measures), transform
        )

    def _before_failure(self, s: float) -> tuple[float, float]:
        """The numerator and the denominator of R*(s). With several starts, the latter is 1."""
        working = self._live & (self._process.status != FAILED)
        _, times, kernel = self._periods(working, s)
        lost = kernel[:, ~working].sum(axis=1) + (s * times.sum(axis=1) if s else 0)
        found = []
        for state, share in self._process.starts or [(self._process.initial, ONE)]:
            states = _reached(kernel, [state]) & working
            (time,), failure = _reduced(kernel, times.sum(axis=1)[:, None], lost, states, state)
            weight = self._evaluator.value(from_expression(share))
            found += [(weight * time, failure)] if weight and working[state] else []
        if len(found) == 1:
            return found[0]
        return sum(time / failure if failure else np.inf for time, failure in found), 1.0

    def _periods(self, inside: Bools, s: float) -> tuple[Floats, Floats, Floats]:
        """a_ik, mu_ik and p_ij, where a move out of the states ``inside`` ends a period."""
        onward = self._rates[CONTINUES] * inside
        leaving = self._rates[REGENERATES] + self._rates[CONTINUES] * ~inside
        exits = leaving.sum(axis=1) + s
        ends, times = np.zeros((2, *onward.shape))
        groups = defaultdict(list)
        for state in np.flatnonzero(inside).tolist():
            groups[self._activities.get(state)].append(state)
        for activity, states in groups.items():
            block = np.ix_(states, states)
            if activity is None:
                times[states, states] = [1 / rate if rate else np.inf for rate in exits[states]]
            else:
                ends[block], times[block] = during(
                    self._evaluator.laws[activity], onward[block], exits[states]
                )
        return ends, times, ends @ self._rates[COMPLETES] + np.nan_to_num(times) @ leaving

    def _by_state(self, formulas: Mapping[int, Formula]) -> Floats:
        return np.array(
            [self._evaluator.value(formulas.get(k, ZERO)) for k in range(self._process.size)]
        )


def _reached(kernel: Floats, starts: list[int]) -> Bools:
    source, target = np.nonzero(kernel)
    return reachable(len(kernel), source, target, starts)


def _reduced(
    kernel: Floats, earned: Floats, lost: Floats, states: Bools, root: int
) -> tuple[Floats, float]:
    """Remove all the states but the root. What it then earns, and its probability of being lost."""
    table = np.column_stack([kernel * states, lost, earned]) * states[:, None]
    size = len(kernel)
    with np.errstate(all="ignore"):
        for state in np.flatnonzero(states)[::-1].tolist():
            if state != root:
                table[state, state] = 0
                sources = np.flatnonzero(table[:, state])
                shares = table[sources, state] / table[state, : size + 1].sum()
                table[sources] += np.outer(shares, table[state])
                table[:, state] = table[state] = 0
    return table[root, size + 1 :], float(table[root, size])
