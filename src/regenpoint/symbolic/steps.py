"""The steps in time that lead to the formulas: dQ_ij(t), m_ij and the renewal equations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from regenpoint.errors import LimitError
from regenpoint.model.expressions import Term
from regenpoint.process.process import Process
from regenpoint.symbolic.algebra import add, multiply, number, rewrite
from regenpoint.symbolic.check import TOLERANCE, require_agreement
from regenpoint.symbolic.conditions import Conditions, Relation
from regenpoint.symbolic.evaluation import FormulaEvaluator
from regenpoint.symbolic.formula import (
    INFINITY,
    ONE,
    TIME,
    Cases,
    Formula,
    Symbol,
    addends,
    size,
    walk,
)
from regenpoint.symbolic.period import Passage, Period
from regenpoint.symbolic.races import integrated
from regenpoint.symbolic.rational import simplified
from regenpoint.symbolic.subordinated import written_out
from regenpoint.symbolic.symbol_table import definition_of

_LONGEST_MEAN_TIME = 24
_Source: TypeAlias = list[tuple[Formula, Symbol | None]]


class RenewalEquation(NamedTuple):
    """x_i(t) = the ``source``, plus q_ij convolved with x_j for each of the ``passages``.

    The source is a sum of weights times mu_i^(k) or p_ij^(k), each of which stands for the function
    of t that it is the integral of, or times None, where the weight is such a function itself. It
    is None if some of those functions have no closed form.
    """

    state: int
    source: _Source | None
    passages: list[Passage]


@dataclass(frozen=True)
class DerivationSteps:
    functions: Mapping[Symbol, Formula]  # of t, with a p_ij^(k) or a mu_i^(k) for their integral
    is_complete: bool  # whether each of those has its function
    mean_times: Mapping[Symbol, Formula]  # m_ij^(k) by p_ij^(k), where it has a short form
    rows: Mapping[int, list[Symbol]]  # the p_ij^(k) that end each period, and so sum to 1
    reliability: list[RenewalEquation]
    terms: Mapping[Term, list[RenewalEquation]]
    relations: list[Relation]  # that the functions take for granted


def steps_of(
    process: Process,
    long_run: Mapping[int, Period],
    before_failure: Mapping[int, Period],
    evaluator: FormulaEvaluator,
) -> DerivationSteps:
    """Each step is checked against the symbols that the solver has confirmed."""
    conditions = Conditions(evaluator.value)
    periods = [*long_run.values(), *before_failure.values()]
    functions = {stay.mean: stay.probability for p in periods for stay in p.stays}
    passages = {passage.probability: passage for p in periods for passage in p.passages}
    functions |= {symbol: passage.density for symbol, passage in passages.items()}
    known = {symbol: function for symbol, function in functions.items() if function is not None}
    for symbol, function in known.items():
        _require_equal("a density", _total(function), symbol, evaluator)
    mean_times = {}
    for symbol, passage in passages.items():
        if (short := _mean_time(passage)) is not None:
            _require_equal("an m_ij", _total(known[symbol], TIME), short, evaluator)
            mean_times[symbol] = short
    rows = {state: [way.probability for way in _ends(p)] for state, p in long_run.items()}
    for row in filter(None, rows.values()):
        _require_equal("the sum of a row", add(*row), ONE, evaluator)

    def in_states(state: int, period: Period, weights: list[float]) -> RenewalEquation:
        stays = [stay for stay in period.stays if weights[stay.state]]
        source: _Source = [(number(weights[stay.state]), stay.mean) for stay in stays]
        if not period.stays:  # the state is never left
            source = [(number(weights[state]), None)]
        return RenewalEquation(state, None if period.excursions else source, _ends(period))

    def by_events(state: int, period: Period, weights: list[float]) -> RenewalEquation:
        if period.excursions or any(stay.probability is None for stay in period.stays):
            return RenewalEquation(state, None, _ends(period))
        rate = add(*(multiply(number(weights[event]), rate) for event, rate in period.rates))
        return RenewalEquation(state, [(written_out(rate, conditions), None)], _ends(period))

    terms = {
        term: [
            way(state, period, reward.astype(float).tolist()) for state, period in long_run.items()
        ]
        for way, rewards in (
            (in_states, process.rewards_by_state),
            (by_events, process.rewards_by_event),
        )
        for term, reward in rewards.items()
    }
    surviving = [in_states(state, p, [1.0] * process.size) for state, p in before_failure.items()]
    return DerivationSteps(
        {symbol: written_out(function, conditions) for symbol, function in known.items()},
        len(known) == len(functions),
        mean_times,
        {state: row for state, row in rows.items() if row},
        [
            e._replace(passages=[p for p in e.passages if p.target in before_failure])
            for e in surviving
        ],
        terms,
        conditions.relations,
    )


def _ends(period: Period) -> list[Passage]:
    return [passage for passage in period.passages if passage.ends_period]


def _total(function: Formula, times: Formula = ONE) -> Formula:
    return add(*(integrated(multiply(times, term), TIME, INFINITY) for term in addends(function)))


def _mean_time(passage: Passage) -> Formula | None:
    def opened(node: Formula) -> Formula:
        is_named = isinstance(node, Symbol) and node.role == "integral"
        return (
            rewrite(definition_of(node), opened) if isinstance(node, Symbol) and is_named else node
        )

    if passage.mean_time is None or len(passage.probability.via) > 1:
        return None
    try:
        formula = rewrite(passage.mean_time(), opened)
    except LimitError:
        return None
    if any(isinstance(node, Cases) for node in walk(formula)):
        return None
    formula = simplified(formula)
    return formula if size(formula) <= _LONGEST_MEAN_TIME else None


def _require_equal(
    what: str, formula: Formula, known: Formula, evaluator: FormulaEvaluator
) -> None:
    value, expected = evaluator.value(formula), evaluator.value(known)
    slack = (100 * TOLERANCE + evaluator.quadrature_slack) * abs(expected) + 1e-200
    require_agreement(what, value, expected, slack)
