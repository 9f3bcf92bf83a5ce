"""From periods to the MTSF, the long-run measures and the transform of the reliability.

With U_i visits to regenerative state i for each visit to a fixed one, a long-run term is
sum_i U_i w_i / sum_i U_i m_i, where a period begun in i lasts m_i and earns w_i on average.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from regenpoint.model import expressions
from regenpoint.model.expressions import Term
from regenpoint.model.measures import BUILT_IN, Measures
from regenpoint.model.measures import MTSF as MTSF_TERM
from regenpoint.numerics.graph import closed_classes, reachable
from regenpoint.process.clock_stacks import ClockStacks, ExtendedState
from regenpoint.process.process import FAILED, Process
from regenpoint.symbolic.algebra import add, divide, from_expression, multiply, number, rewrite
from regenpoint.symbolic.elimination import RenewalRow, RenewalSystem
from regenpoint.symbolic.formula import (
    INFINITY,
    ONE,
    UNDEFINED,
    ZERO,
    Formula,
    Product,
    Sum,
    Symbol,
    size,
)
from regenpoint.symbolic.identity import fingerprint, same
from regenpoint.symbolic.period import Period
from regenpoint.symbolic.symbol_table import (
    KERNEL,
    LONG_RUN,
    MTSF,
    TRANSFORM,
    SymbolTable,
    definition_of,
)

PeriodOf: TypeAlias = Callable[[ExtendedState], Period]
_FAILURE = -1  # as a node; the closed classes are -1, -2, and so on


@dataclass(frozen=True)
class MeasureFormulas:
    """Every measure in ``measures``' order of dependence, and R*(s), by way of ``symbols``."""

    symbols: list[Symbol]
    terms: Mapping[Term, Formula]
    measures: Mapping[str, Formula]
    reliability_transform: Formula

    def redefined(self, definition: Callable[[Symbol, Formula], Formula]) -> MeasureFormulas:
        """With new symbols, each given its old self and its old definition in the new ones."""
        new: dict[Formula, Formula] = {}

        def renamed(formula: Formula) -> Formula:
            return rewrite(formula, lambda n: new.get(n, n) if isinstance(n, Symbol) else n)

        symbols = []
        for old in self.symbols:
            changed = definition(old, renamed(definition_of(old)))
            symbols.append(replace(old, definition=changed, fingerprint=None))
            new[old] = symbols[-1]
        return MeasureFormulas(
            symbols,
            {term: renamed(formula) for term, formula in self.terms.items()},
            {name: renamed(formula) for name, formula in self.measures.items()},
            renamed(self.reliability_transform),
        )


@dataclass
class MeasureBuilder:
    """Writes one analysis into a symbol table. ``periods`` has those of each part."""

    stacks: ClockStacks
    periods: Mapping[str, PeriodOf]
    table: SymbolTable
    closed_classes: list[list[int]] = field(default_factory=list)

    @property
    def _process(self) -> Process:
        return self.stacks.process

    def analysis(self, measures: Measures) -> MeasureFormulas:
        terms = self._long_run([term for term in measures.terms if term != MTSF_TERM])
        terms[MTSF_TERM] = self._before_failure(MTSF)
        transform = self._before_failure(TRANSFORM)
        formulas = measures_from(terms, measures)
        symbols = self.table.finish([*terms.values(), transform])
        return MeasureFormulas(symbols, terms, formulas, transform)

    def ratios(
        self, numerators: list[Formula], denominator: Formula, within: tuple[int, ...] | None
    ) -> list[Formula]:
        """Name some numerators and their denominator: with no numbers, if ``within`` is None."""
        names: dict[int, Formula] = {fingerprint(ZERO): ZERO}

        def serial(count: int) -> tuple[int, ...]:
            return () if within is None else (count, *within)

        for numerator in numerators:
            if fingerprint(numerator) not in names:
                symbol = self.table.define("numerator", numerator, serial=serial(len(names)))
                names[fingerprint(numerator)] = symbol
        below = self.table.define("denominator", denominator, serial=serial(1))
        return [divide(names[fingerprint(numerator)], below) for numerator in numerators]

    def reached(self, part: str) -> dict[int, Period]:
        """The period of each regenerative state that the initial one leads to, in their order."""
        periods: dict[int, Period] = {}
        pending = self._process.initial_states
        while pending:
            state = pending.pop(0)
            if state not in periods and (part == LONG_RUN or self._process.status[state] != FAILED):
                periods[state] = self.periods[part](ExtendedState(state))
                pending += [target.state for target, _ in periods[state].outcomes]
        return dict(sorted(periods.items()))

    def _before_failure(self, part: str) -> Formula:
        """The MTSF or, with discounted periods, R*(s)."""
        self.table.part = part
        periods = self.reached(part)
        if not periods:
            return ZERO
        rows = {
            state: _row(period, lambda to: to if to in periods else _FAILURE, with_time=True)
            for state, period in periods.items()
        }
        if part == MTSF and not _all_can_fail(rows):
            return INFINITY
        solved = self._from_start(rows, lambda to: to if to in periods else _FAILURE, part == MTSF)
        numerator, denominator = solved.root_value()
        return self.ratios([numerator], denominator, None)[0]

    def _from_start(
        self, rows: dict[int, RenewalRow[int]], node: Callable[[int], int], conserving: bool
    ) -> RenewalSystem[int]:
        """An initial distribution is one more equation, which nothing leads back to."""
        root = self._process.size if self._process.starts else self._process.initial
        for state, probability in self._process.starts:
            rows.setdefault(root, RenewalRow()).gain(node(state), from_expression(probability))
        return RenewalSystem(rows, root, self.table, conserving=conserving)

    def _long_run(self, terms: list[Term]) -> dict[Term, Formula]:
        self.table.part = LONG_RUN
        periods = self.reached(LONG_RUN)
        edges = [(state, to.state) for state, p in periods.items() for to, _ in p.outcomes]
        source, target = np.array(edges, dtype=np.intp).reshape(-1, 2).T
        labels = closed_classes(self._process.size, source, target)
        classes: dict[int, list[int]] = {}
        for state in periods:
            if labels[state] >= 0:
                classes.setdefault(int(labels[state]), []).append(state)
        self.closed_classes = list(classes.values())
        totals: dict[Term, Formula] = dict.fromkeys(terms, ZERO)
        shares = self._chances_of_classes(periods)
        for count, (states, share) in enumerate(zip(self.closed_classes, shares, strict=True), 1):
            within = (count,) if len(shares) > 1 else ()
            values = self._in_class({state: periods[state] for state in states}, terms, within)
            for term, value in zip(terms, values, strict=True):
                totals[term] = add(totals[term], multiply(share, value))
        return totals

    def _chances_of_classes(self, periods: Mapping[int, Period]) -> Sequence[Formula]:
        if len(self.closed_classes) == 1:
            return [ONE]
        node = {s: -c for c, states in enumerate(self.closed_classes, 1) for s in states}
        rows = {
            s: _row(p, lambda to: node.get(to, to)) for s, p in periods.items() if s not in node
        }
        solved = self._from_start(rows, lambda to: node.get(to, to), conserving=True)
        leaving = self.table.abbreviate(solved.leaving(solved.root))
        return [
            self.table.define("ending", divide(solved.row.weights[-c], leaving), serial=(c,))
            for c in range(1, len(self.closed_classes) + 1)
        ]

    def _in_class(
        self, periods: Mapping[int, Period], terms: list[Term], within: tuple[int, ...]
    ) -> Sequence[Formula]:
        by_state, by_event = self._process.rewards_by_state, self._process.rewards_by_event
        root = self._process.initial if self._process.initial in periods else min(periods)
        if not periods[root].firings:  # nothing ever happens again
            return [number(float(by_state[t][root])) if t in by_state else ZERO for t in terms]
        rows = {state: _row(period, lambda to: to) for state, period in periods.items()}
        visits = RenewalSystem(rows, root, self.table).relative_visits(self._visits)
        lengths = {state: self._length(state, period) for state, period in periods.items()}

        def earned(term: Term, state: int) -> Formula:
            if term in by_event:
                return periods[state].count(lambda event: number(float(by_event[term][event])))
            time = periods[state].time(lambda inside: number(float(by_state[term][inside])))
            return lengths[state] if same(time, lengths[state]) else time

        numerators = [add(*(multiply(visits[s], earned(t, s)) for s in periods)) for t in terms]
        denominator = add(*(multiply(visits[state], lengths[state]) for state in periods))
        return self.ratios(numerators, denominator, within)

    def _visits(self, state: int, mean: Formula) -> Formula:
        is_plain = size(mean) == 1 and not (isinstance(mean, Symbol) and mean.role == "part")
        return mean if is_plain else self.table.define("visits", mean, (state,))

    def _length(self, state: int, period: Period) -> Formula:
        length = period.time(lambda _: ONE)
        if len(period.times) == 1 and not period.excursions:
            return length
        return self.table.define("length", length, (state,), part=KERNEL)


def _row(period: Period, node: Callable[[int], int], *, with_time: bool = False) -> RenewalRow[int]:
    row = RenewalRow[int](
        reward=period.time(lambda _: ONE) if with_time else ZERO, total=period.total
    )
    for target, chance in period.outcomes:
        row.gain(node(target.state), chance)
    if len(row.weights) == 1 and same(add(*row.weights.values()), period.total):
        row.weights = dict.fromkeys(row.weights, period.total)
    return row


def _all_can_fail(rows: Mapping[int, RenewalRow[int]]) -> bool:
    edges = [(to + 1, state + 1) for state, row in rows.items() for to in row.weights]
    source, target = np.array(edges, dtype=np.intp).reshape(-1, 2).T
    can_fail = reachable(max(rows) + 2, source, target, [_FAILURE + 1])
    return all(can_fail[state + 1] for state in rows)


def measures_from(terms: Mapping[Term, Formula], measures: Measures) -> dict[str, Formula]:
    """Each measure, in order of dependence. A linear one stands over the common denominator."""
    formulas: dict[str, Formula] = {}
    for name in measures.order:
        is_linear = name in measures.with_totals

        def known(node: expressions.Expression, is_linear: bool = is_linear) -> Formula | None:
            if isinstance(node, expressions.Name) and is_linear:
                return formulas.get(node.name)
            return terms[node] if isinstance(node, Term) else None

        formula = from_expression(measures.expressions[name], known)
        if name in BUILT_IN and isinstance(formula, Product) and (ZERO, -1) in formula.factors:
            formula = INFINITY if formula.coefficient else UNDEFINED
        formulas[name] = _over_denominators(formula) if is_linear else formula
    return formulas


def _over_denominators(formula: Formula) -> Formula:
    """Turn a N_1/D + b N_2/D - c into (a N_1 + b N_2)/D - c."""
    above: dict[Formula, list[Formula]] = {}
    for below, numerator in _fractions(formula):
        above.setdefault(below, []).append(numerator)
    constant = above.pop(ONE, [])
    return add(*(divide(add(*numerators), below) for below, numerators in above.items()), *constant)


def _fractions(formula: Formula) -> Iterator[tuple[Formula, Formula]]:
    """The denominator, or 1, and the numerator of each addend of a linear measure."""
    if isinstance(formula, Sum):
        for term in formula.terms:
            yield from _fractions(term)
        return
    for base, exponent in formula.factors if isinstance(formula, Product) else ():
        if exponent == -1 and isinstance(base, Symbol) and base.role == "denominator":
            yield base, multiply(formula, base)
            return
        if exponent == 1 and isinstance(base, Sum):
            inner = list(_fractions(base))
            if any(below != ONE for below, _ in inner):
                yield from ((below, multiply(divide(formula, base), n)) for below, n in inner)
                return
    yield ONE, formula
