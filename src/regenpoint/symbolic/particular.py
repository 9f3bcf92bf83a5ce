"""The particular case: the model's own laws in place of the general ones."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from math import isfinite

from regenpoint.model.laws import Law
from regenpoint.model.measures import Measures
from regenpoint.process.clock_stacks import ClockStacks, ExtendedState
from regenpoint.symbolic.algebra import (
    add,
    divide,
    from_expression,
    multiply,
    negate,
    rewrite,
    substituted,
)
from regenpoint.symbolic.analysis import MeasureBuilder, MeasureFormulas
from regenpoint.symbolic.closed_integrals import ClosedIntegrals
from regenpoint.symbolic.conditions import Conditions
from regenpoint.symbolic.formula import (
    ONE,
    TIME,
    VARIABLE,
    ZERO,
    Cases,
    Formula,
    Integral,
    LawTransform,
    Sum,
    Symbol,
    dependencies,
    size,
)
from regenpoint.symbolic.laws import derivative, mean_of, transform_of
from regenpoint.symbolic.period import Period
from regenpoint.symbolic.rational import PolynomialTooLong, RationalField, cancelled, simplified
from regenpoint.symbolic.symbol_table import (
    KERNEL,
    LONG_RUN,
    MTSF,
    TRANSFORM,
    SymbolTable,
    definition_of,
    symbols_in,
)

_LONGEST_TRANSFORM = 40  # an empirical law of many values keeps its g*
_LONGEST_IN_PLACE = 12
_PLAIN_ROLES = ("mean", "time", "chance", "entries", "integral")


def closed_transforms(
    laws: Mapping[str, Law], value: Callable[[Formula], float]
) -> dict[str, Formula]:
    """The transforms that can be printed, and are defined at the model's values."""
    found = {name: transform_of(law, from_expression) for name, law in laws.items()}
    return {
        name: formula
        for name, formula in found.items()
        if formula is not None and size(formula) <= _LONGEST_TRANSFORM and isfinite(value(formula))
    }


def with_own_laws(
    general: MeasureFormulas,
    laws: Mapping[str, Law],
    parameters: Mapping[str, float],
    conditions: Conditions,
) -> MeasureFormulas:
    """The same analysis, with each transform, mean and integral in closed form if it has one."""
    value = conditions.value
    transforms = closed_transforms(laws, value)
    endless = {name for name, law in laws.items() if not isfinite(law.bind(parameters).mean)}
    closed = cache(ClosedIntegrals(laws, parameters, conditions).closed)

    @cache
    def differentiated(activity: str, order: int) -> Formula:
        lower = transforms[activity] if order == 0 else differentiated(activity, order - 1)
        return simplified(derivative(lower)) if order else lower

    def own(node: Formula) -> Formula:
        match node:
            case Integral(_, variable) if variable is TIME:
                return closed(node)
            case LawTransform(activity, argument, _) if argument == ZERO:
                mean = mean_of(laws[activity], from_expression)
                is_plain = size(mean) <= _LONGEST_TRANSFORM and activity not in endless
                return negate(mean) if is_plain else node
            case LawTransform(activity, argument, order) if activity in transforms:
                return substituted(differentiated(activity, order), VARIABLE, argument)
            case Cases(difference, gap):
                whole = simplified(divide(difference, gap))
                return whole if isfinite(value(whole)) else node
        return node

    def in_place(node: Formula) -> Formula:
        is_plain = isinstance(node, Symbol) and node.role in _PLAIN_ROLES
        if isinstance(node, Symbol) and is_plain and size(definition_of(node)) <= _LONGEST_IN_PLACE:
            return node if isinstance(node.definition, Cases) else definition_of(node)
        return node

    def definition(symbol: Symbol, formula: Formula) -> Formula:
        formula = rewrite(formula, own)
        if symbol.role in (*_PLAIN_ROLES, "length") and not symbol.starred:
            return _simplest(rewrite(formula, in_place), own)
        return formula

    found = general.redefined(definition)
    used = {inner for symbol in found.symbols for inner in symbols_in(definition_of(symbol))}
    return replace(found, symbols=[s for s in found.symbols if s.role != "integral" or s in used])


def _simplest(formula: Formula, resolve: Callable[[Formula], Formula]) -> Formula:
    """Simplified, with the named exit rates opened if that lets more of it cancel."""
    if isinstance(formula, Cases):
        formula = resolve(formula)
    try:
        opened = cancelled(formula, lambda symbol: symbol.role == "rate")
    except PolynomialTooLong:
        return formula
    return min(simplified(formula), opened, key=size)


class _RationalBuilder(MeasureBuilder):
    def ratios(
        self, numerators: list[Formula], denominator: Formula, within: tuple[int, ...] | None
    ) -> list[Formula]:
        """As polynomials in the parameters, unless those are much longer than the nested form."""
        nested = [*numerators, denominator]
        try:
            plain = RationalField(nested, lambda _: True).over_one_denominator(nested)
        except PolynomialTooLong:
            return super().ratios(numerators, denominator, within)
        if max(map(size, plain)) <= _LONGEST_IN_PLACE:
            return [divide(numerator, plain[-1]) for numerator in plain[:-1]]
        *above, below = plain if sum(map(size, plain)) <= 1.5 * _whole_size(nested) else nested
        return super().ratios(above, below, within)


def rational_functions(
    stacks: ClockStacks, weights: Sequence[Formula], measures: Measures
) -> MeasureFormulas:
    """The analysis of a Markov process, in its rates alone: each equation times its exit rate."""
    table = SymbolTable()

    def period_of(start: ExtendedState, shift: Formula) -> Period:
        moves = stacks.moves(*start)
        rates: dict[ExtendedState, Formula] = {}
        for event, target in moves:
            if target != start:
                rates[target] = add(rates.get(target, ZERO), weights[event])
        leaving = simplified(add(*rates.values()))
        # One rate with branches reads better as their probabilities and a mean time.
        has_branches = len(rates) > 1 and shift == ZERO and not isinstance(leaving, Sum)
        scale = divide(ONE, leaving) if has_branches else ONE
        if size(leaving) > 2 and not has_branches:
            leaving = table.define("rate", leaving, part=KERNEL)
        firings = [(event, multiply(scale, weights[event])) for event, _ in moves]
        return Period(
            outcomes=[
                (target, simplified(multiply(scale, rate))) for target, rate in rates.items()
            ],
            times=[(start.state, scale)],
            firings=[(amount, {event: amount}) for event, amount in firings],
            total=multiply(scale, add(shift, leaving)),
        )

    periods: dict[str, Callable[[ExtendedState], Period]] = {
        LONG_RUN: lambda start: period_of(start, ZERO),
        MTSF: lambda start: period_of(start, ZERO),
        TRANSFORM: lambda start: period_of(start, VARIABLE),
    }
    analysis = _RationalBuilder(stacks, periods, table).analysis(measures)
    for symbol in analysis.symbols:
        symbol.role = f"particular {symbol.role}"
    return analysis


def _whole_size(formulas: list[Formula]) -> int:
    """The size of some formulas and of all the definitions behind them."""
    definitions = map(definition_of, dependencies(formulas, lambda _: True))
    return sum(map(size, [*formulas, *definitions]))
