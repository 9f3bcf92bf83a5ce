"""The values of integrals over time, in floating point.

Nested integrals are taken from the earliest time on, each over the wait for the next event, so that
each has at most one density, whose atoms can then be summed. A wait is cut where a law has a corner
or most of its mass, and each piece gets a double exponential rule (Takahasi and Mori, 1974), which
copes with infinite densities and heavy tails. The step is halved until two results agree.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, reduce
from typing import Any

import numpy as np
from scipy import special

from regenpoint.model.expressions import FUNCTIONS
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.distributions import Distribution, Shifted, split
from regenpoint.symbolic.algebra import multiply, number, power, subtract
from regenpoint.symbolic.formula import (
    INFINITY,
    ZERO,
    Formula,
    Function,
    Integral,
    LawFunction,
    Product,
    Sum,
    Symbol,
    addends,
    as_product,
    mentions,
    varies_with_time,
    walk,
)

_TOLERANCE = 1e-11
_MOST_POINTS = 3_000_000
_TIE = 1e-13  # each rank lengthens fixed times by this share, so that the lower rank ends first
_FUNCTIONS: dict[str, Callable[..., Any]] = {**FUNCTIONS, "^": np.power, "erfc": special.erfc}


class _LawValues:
    def __init__(self, law: Distribution, rank: int) -> None:
        atoms, self.masses, self.parts = split(law)
        self.atoms = atoms * (1 + _TIE * rank)
        self.corners = [*self.atoms, *(float(c) for _, part in self.parts for c in part.corners)]
        self.is_delayed = any(isinstance(part, Shifted) for _, part in self.parts)
        self.bulk: list[float] = []
        for _, part in self.parts:
            if not part.is_bounded:
                low, median, high = (float(part.quantile(z)) for z in (-5.0, 0.0, 5.0))
                self.bulk += [low, median, high] if high < 3 * low else [median]

    def at(self, kind: str, age: Floats) -> Any:
        """A density leaves out the atoms."""
        age = np.maximum(age, 0.0)
        if kind == "pdf":
            return sum(weight * part.density(age) for weight, part in self.parts)
        passed = np.searchsorted(self.atoms, age, side="right")
        if kind == "cdf":
            atomic = np.append(0.0, np.cumsum(self.masses))[passed]
            return atomic + sum(weight * part.cdf(age) for weight, part in self.parts)
        atomic = np.append(np.cumsum(self.masses[::-1])[::-1], 0.0)[passed]
        return atomic + sum(weight * part.sf(age) for weight, part in self.parts)


class Integrator:
    """``value`` evaluates what does not vary with time. ``error`` is relative, and the worst."""

    def __init__(self, laws: Mapping[str, Distribution], value: Callable[[Formula], float]) -> None:
        self._value = cache(value)
        self._law = cache(lambda activity, rank: _LawValues(laws[activity], rank))
        self.error = 0.0

    def law_function(self, node: LawFunction) -> float:
        age = np.array(self._value(node.argument))
        return float(self._law(node.activity, node.rank).at(node.kind, age))

    def integral(self, integral: Integral) -> float:
        variables, factors = _flattened(integral)
        limits = (
            self._value(integral.low),
            math.inf if integral.high == INFINITY else self._value(integral.high),
        )
        total, change, step = math.nan, 1.0, 0.5
        while change > _TOLERANCE and step > 1 / 300:
            with np.errstate(all="ignore"):
                finer = self._summed(variables, factors, limits, step)
            if finer is None:
                break
            change = abs(finer - total) / max(abs(finer), 1e-300) if not math.isnan(total) else 1.0
            total, step = finer, step / 2
        # Each halving of the step about doubles the number of right digits.
        self.error = max(self.error, change**1.5 if change < 1e-3 else change)
        laws = (self._law(n.activity, n.rank) for n in walk(integral) if isinstance(n, LawFunction))
        if any(law.is_delayed for law in laws):
            self.error = max(
                self.error, 1e-7
            )  # the first moments after a delay are lost to rounding
        return total

    def _summed(
        self,
        variables: Sequence[Symbol],
        factors: Sequence[Formula],
        limits: tuple[float, float],
        step: float,
    ) -> float | None:
        """None if the rule would have too many points."""
        # The time from 0, and from each earlier variable, to each variable, at each point so far.
        known: dict[Formula, Floats] = {}
        now: Formula = ZERO
        weights, waiting = np.ones(1), list(factors)
        for count, variable in enumerate(variables, 1):
            earlier: list[Formula] = [ZERO, *variables[: count - 1]]
            ages = {
                start: known.get(subtract(now, start), np.zeros(len(weights))) for start in earlier
            }
            own = [f for f in waiting if not any(mentions(f, v) for v in variables[count:])]
            cuts = self._cuts(waiting, ages, limits)
            if cuts.size * 10 / step > _MOST_POINTS:
                return None
            waits, shares = _rule(cuts, step, is_endless=math.isinf(limits[1]))
            for density in (f for f in own if isinstance(f, LawFunction) and f.kind == "pdf"):
                law, age = (
                    self._law(density.activity, density.rank),
                    ages[subtract(variable, density.argument)][:, None],
                )
                to_atoms = law.atoms - age
                masses = law.masses * (to_atoms > 0)
                shares = np.hstack([shares * law.at("pdf", age + waits), masses])
                waits = np.hstack([waits, to_atoms])
            rows, columns = np.nonzero(shares > 0)
            known = {formula: values[rows] for formula, values in known.items()}
            for start, age in ages.items():
                known[subtract(variable, start)] = age[rows] + waits[rows, columns]
            others = [f for f in own if not (isinstance(f, LawFunction) and f.kind == "pdf")]
            weights = reduce(
                np.multiply,
                (self._at(f, known) for f in others),
                weights[rows] * shares[rows, columns],
            )
            alive = np.isfinite(weights) & (
                weights != 0
            )  # far out, a factor of 0 meets an overflow
            weights, known = weights[alive], {f: values[alive] for f, values in known.items()}
            waiting, now = [f for f in waiting if f not in own], variable
        return float(weights.sum())

    def _cuts(
        self,
        factors: Sequence[Formula],
        ages: Mapping[Formula, Floats],
        limits: tuple[float, float],
    ) -> Floats:
        """``[point, cut]``: ascending waits between which the factors are smooth."""
        nodes = [node for factor in factors for node in walk(factor)]
        rates = [
            self._value(rate)
            for n in nodes
            if isinstance(n, Function) and n.function == "convolution"
            for rate in n.arguments[1:]
        ]
        zero = np.zeros(len(ages[ZERO]))
        scales = [1 / rate for rate in rates if rate > 0]
        cuts = [
            zero + mark for mark in {limits[0], *([min(scales), max(scales)] if scales else [])}
        ]
        corners, later = [], [0.0]
        for node in dict.fromkeys(node for node in nodes if isinstance(node, LawFunction)):
            law = self._law(node.activity, node.rank)
            start = (
                multiply(number(-1), addends(node.argument)[1])
                if isinstance(node.argument, Sum)
                else ZERO
            )
            if start in ages:
                corners += [corner - ages[start] for corner in law.corners]
                cuts += [mark - ages[start] for mark in law.bulk]
            else:  # an activity that has yet to begin moves the corners of the others
                later += [before + corner for before in later for corner in law.corners]
        cuts += [corner - delay for corner in corners for delay in set(later)]
        cuts += [zero + limits[1]] if math.isfinite(limits[1]) else []
        return np.sort(np.clip(np.stack(cuts, axis=1), *limits), axis=1)

    def _at(self, formula: Formula, known: Mapping[Formula, Floats]) -> Any:
        if formula in known:
            return known[formula]
        if not varies_with_time(formula):
            return self._value(formula)
        match formula:
            case Sum(terms):
                return sum(self._at(term, known) for term in terms)
            case Product(coefficient, factors):
                return math.prod(
                    (self._at(base, known) ** float(n) for base, n in factors),
                    start=float(coefficient),
                )
            case LawFunction(kind, activity, argument, rank):
                return self._law(activity, rank).at(kind, self._at(argument, known))
            case Function("convolution", (time, *rates)):
                return convolution(sorted(map(self._value, rates)), self._at(time, known))
        assert isinstance(formula, Function)
        return _FUNCTIONS[formula.function](*(self._at(part, known) for part in formula.arguments))


def _flattened(integral: Integral) -> tuple[list[Symbol], list[Formula]]:
    """The variables from the earliest on, and all the factors."""
    coefficient, powers = as_product(integral.body)
    variables, factors = [integral.variable], list[Formula]([number(coefficient)])
    for base, exponent in powers:
        if isinstance(base, Integral):
            earlier, inner = _flattened(base)
            variables, factors = earlier + variables, factors + inner
        else:
            factors.append(power(base, number(exponent)))
    return variables, factors


def _rule(cuts: Floats, step: float, is_endless: bool) -> tuple[Floats, Floats]:
    """Nodes and weights, as ``[point, node]``, between the cuts and perhaps past the last."""
    x = np.arange(-4.5, 3.1, step)
    rise = np.pi * np.sinh(x)
    shares, slopes = special.expit(rise), step * np.pi * np.cosh(x) / (2 + 2 * np.cosh(rise))
    widths = np.diff(cuts)[:, :, None]
    shape = (len(cuts), widths.shape[1] * len(x))
    nodes, weights = (
        (cuts[:, :-1, None] + widths * shares).reshape(shape),
        (widths * slopes).reshape(shape),
    )
    if not is_endless:
        return nodes, weights
    x = np.arange(-4.5, 6.6, step)
    last = cuts[:, -1:]
    beyond = np.where(last > 0, last, cuts.max(initial=0) or 1.0) * np.exp(np.pi / 2 * np.sinh(x))
    return np.hstack([nodes, last + beyond]), np.hstack(
        [weights, beyond * step * np.pi / 2 * np.cosh(x)]
    )


def convolution(rates: Sequence[float], times: Floats) -> Floats:
    """That of exp(-rate t) over ascending rates: by a series where differences would cancel."""
    table = [np.exp(-rate * times) for rate in rates]
    for order in range(1, len(rates)):
        for first in range(len(rates) - order):
            gaps = np.array(rates[first : first + order + 1]) - rates[first]
            near = gaps[-1] * times < 4
            table[first] = (table[first] - table[first + 1]) / (gaps[-1] or 1.0)
            # The complete symmetric polynomials of the gaps, over the factorials.
            sums = np.eye(1, 40)[0]
            for gap in gaps[1:] / (gaps[-1] or 1.0):
                sums = np.convolve(sums, gap ** np.arange(40))[:40]
            series = np.polynomial.polynomial.polyval(
                -gaps[-1] * times[near], sums / special.factorial(order + np.arange(40))
            )
            table[first][near] = times[near] ** order * np.exp(-rates[first] * times[near]) * series
    return table[0]
