"""Values of formulas, in ball arithmetic with as many digits as their cancellations need.

When failures are rare, 1 - g*(lambda) and its higher differences cancel most of a float's digits,
and would magnify any error in g* alike. So a law with no closed transform is replaced by one fixed
quadrature rule, which is itself a law, and that law's transform is evaluated to full precision.
The formulas are exact for it, and so are as close to the truth as the rule is.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import cache, reduce
from typing import Any, TypeAlias

import numpy as np
from flint import arb, ctx, fmpq

from regenpoint.model import expressions
from regenpoint.model.description import Description
from regenpoint.model.expressions import Expression
from regenpoint.model.laws import Law
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.distributions import Distribution
from regenpoint.numerics.quadrature import Integrand, rule
from regenpoint.numerics.subordinated.dense import expected_transition, long_cycles
from regenpoint.symbolic.algebra import from_expression, number, rewrite
from regenpoint.symbolic.formula import (
    ZERO,
    Cases,
    Constant,
    Formula,
    Function,
    Integral,
    LawFunction,
    LawTransform,
    MatrixEntry,
    Product,
    Sum,
    Symbol,
    TypedDecimal,
    UserName,
    dependencies,
)
from regenpoint.symbolic.integration import Integrator
from regenpoint.symbolic.laws import derivative, mean_of, transform_of

Ball: TypeAlias = Any
_BITS = (256, 1024, 8192)
_WANTED_BITS = 60
_HIGHEST_ORDER = 40
_FUNCTIONS: dict[str, Callable[..., Ball]] = {
    "exp": arb.exp,
    "log": arb.log,
    "sqrt": lambda x: x.nonnegative_part().sqrt() if x.contains(0) else x.sqrt(),
    "abs": abs,
    "matrix": lambda *entries: entries,
    "Gamma": arb.gamma,
    "erfc": arb.erfc,
    "min": lambda *values: reduce(arb.min, values),
    "max": lambda *values: reduce(arb.max, values),
    "^": lambda base, exponent: base**exponent,
}


class FormulaEvaluator:
    """Evaluates at one point. No transform may be asked for beyond ``largest_rate``."""

    def __init__(
        self,
        description: Description,
        laws: Mapping[str, Law],
        variable: float,
        largest_rate: float,
    ) -> None:
        self.variable = variable
        self.named: dict[str, Formula] = {}
        self._parameters, self._laws, self._largest_rate = description.values, laws, largest_rate
        for name in description.parameters.order:
            # Exactly where that can be, so that 1 - 0.9 is the 0.1 that a formula relies on.
            exact = rewrite(
                self._argument(description.parameters.expressions[name]),
                lambda node: Constant(node.value) if isinstance(node, TypedDecimal) else node,
            )
            is_short = isinstance(exact, Constant) and len(hex(exact.value.denominator)) < 100
            self.named[name] = exact if is_short else number(description.values[name])
        self._known: dict[tuple[object, int], Ball] = {}
        self._closed_form = cache(self._find_closed_form)
        self._rule = cache(self._find_rule)
        self.laws = {name: law.bind(self._parameters) for name, law in laws.items()}
        self.integrator = Integrator(self.laws, self.value)
        self._in_floats = cache(self._find_in_floats)
        self._matrices = cache(self._find_matrices)

    @property
    def quadrature_slack(self) -> float:
        """By what share the integrals evaluated so far may put a formula off."""
        return 10 * self.integrator.error

    def value(self, formula: Formula) -> float:
        """The value, or NaN where the formula is undefined."""
        return self.value_and_loss(formula)[0]

    def value_and_loss(self, formula: Formula) -> tuple[float, float]:
        """Also a bound on how many decimal digits cancellation costs."""
        for bits in _BITS:
            with _precision(bits):
                for symbol in dependencies([formula], lambda s: (s, ctx.prec) not in self._known):
                    self._ball(symbol)
                ball = self._ball(formula)
                if ball.is_finite() and ball.rel_accuracy_bits() >= _WANTED_BITS:
                    return float(ball), max(bits - ball.rel_accuracy_bits(), 0) * math.log10(2)
        return 0.0 if ball.is_finite() and float(ball.rad()) == 0 else math.nan, 0.0

    def _ball(self, formula: Formula, variable: Ball = None) -> Ball:
        def inner(part: Formula) -> Ball:
            return self._ball(part, variable)

        match formula:
            case Constant(value) | TypedDecimal(value):
                return _exactly(value)
            case UserName(name):
                return inner(self.named[name])
            case Sum(terms):
                return sum(map(inner, terms))
            case Product(coefficient, factors):
                powers = (_integer_power(inner(base), exponent) for base, exponent in factors)
                return math.prod(powers, start=_exactly(coefficient))
            case Function(function, arguments):
                return _FUNCTIONS[function](*map(inner, arguments))
            case Cases(difference, gap, limit):
                width = inner(gap)
                return inner(limit) if width.contains(0) else inner(difference) / width
            case Integral() | LawFunction() | MatrixEntry():
                return arb(self._in_floats(formula))
            case Symbol(_, None):
                return arb(self.variable) if variable is None else variable
        key = (formula, ctx.prec)
        if key not in self._known:
            if isinstance(formula, LawTransform):
                s = None if formula.argument == ZERO else inner(formula.argument)
                self._known[key] = self._transform(self._laws[formula.activity], s, formula.order)
            else:
                assert formula.definition is not None
                self._known[key] = inner(formula.definition)
        return self._known[key]

    def _find_in_floats(self, formula: Integral | LawFunction | MatrixEntry) -> float:
        """These are sums of positive terms, and no formula takes their differences."""
        if isinstance(formula, Integral):
            return self.integrator.integral(formula)
        if isinstance(formula, LawFunction):
            return self.integrator.law_function(formula)
        matrices = self._matrices(formula.activity, formula.matrix)
        return float(matrices[formula.is_time][formula.row, formula.column])

    def _find_matrices(self, activity: str, matrix: Formula) -> tuple[Floats, Floats]:
        entries = self._ball(matrix)
        size = math.isqrt(len(entries))
        rows = [entries[first : first + size] for first in range(0, len(entries), size)]
        rates = np.maximum(-np.array(rows, dtype=float), 0.0)
        exits = np.maximum([float(sum(row)) for row in rows], 0.0)
        return during(self.laws[activity], rates, exits)

    def _transform(self, law: Law, s: Ball | None, order: int) -> Ball:
        """s = None stands for 0."""
        if law.family == "mixture":
            weights = [self._ball(self._argument(weight)) for weight in law.items]
            parts = [self._transform(part, s, order) for part in law.components]
            return sum(w * part for w, part in zip(weights, parts, strict=True)) / sum(weights)
        if self._closed_form(law, 0) is None or (s is None and order > 1):
            times, masses = self._rule(law, ctx.prec)
            pairs = zip(times, masses, strict=True)
            return sum(
                mass * (-t) ** order * (1 if s is None else (-s * t).exp()) for t, mass in pairs
            )
        if s is not None and s.contains(0) and order < 2:
            s = None
        if s is None and order == 0:
            return arb(1)
        formula = mean_of(law, self._argument) if s is None else self._closed_form(law, order)
        assert formula is not None
        return -self._ball(formula) if s is None else self._ball(formula, s)

    def _find_closed_form(self, law: Law, order: int) -> Formula | None:
        if order == 0:
            return transform_of(law, self._argument)
        lower = self._closed_form(law, order - 1)
        return None if lower is None else derivative(lower)

    def _argument(self, expression: Expression) -> Formula:
        return from_expression(
            expression,
            lambda node: self.named[node.name] if isinstance(node, expressions.Name) else None,
        )

    def _find_rule(self, law: Law, _bits: int) -> tuple[Sequence[Ball], Sequence[Ball]]:
        """The solver's kind of rule, but for far more derivatives and a faster rate."""
        bound = law.bind(self._parameters)
        nodes, masses = rule(bound, Integrand(np.array([4 * self._largest_rate]), _HIGHEST_ORDER))
        times = list(map(arb, nodes[:, 0].tolist()))
        whole = sum(map(arb, masses[:, 0].tolist()))
        shares = [mass / whole for mass in map(arb, masses[:, 0].tolist())]
        if math.isinf(bound.mean):
            return times, shares
        mean = mean_of(law, self._argument)
        # The particular case writes the mean out, so the rule must have exactly that one.
        stretch = self._ball(mean) / sum(t * share for t, share in zip(times, shares, strict=True))
        return [t * stretch for t in times], shares


def during(law: Distribution, rates: Floats, exits: Floats) -> tuple[Floats, Floats]:
    """E[exp(-BT)] and the mean integral of exp(-Bt) over (0, T), for the B of these rates."""
    cycles = long_cycles(len(exits), *np.nonzero(rates))
    ends, times, _ = expected_transition(
        rates[None], exits[None], np.arange(len(exits)), law, cycles
    )
    return ends[0], times[0]


def _exactly(value: Fraction) -> Ball:
    return arb(fmpq(value.numerator, value.denominator))


def _integer_power(base: Ball, exponent: int) -> Ball:
    # The library's own power of a ball around 0 is undefined.
    whole = math.prod([base] * abs(exponent))
    return whole if exponent > 0 else 1 / whole


@contextmanager
def _precision(bits: int) -> Iterator[None]:
    before, ctx.prec = ctx.prec, bits
    try:
        yield
    finally:
        ctx.prec = before
