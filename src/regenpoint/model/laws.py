"""Laws as users write them: a family with expressions for its arguments."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from regenpoint.model.checks import (
    FINITE,
    NOT_NEGATIVE,
    POSITIVE,
    SHARE,
    SUM_TO_ONE,
    Condition,
    listed,
    whole_number,
)
from regenpoint.model.expressions import ONE, Expression, evaluate, quotient, to_text
from regenpoint.numerics import distributions as numeric
from regenpoint.numerics.arrays import Numeric


def _gamma(
    shape: Numeric, mean: Any = None, scale: Any = None, rate: Any = None
) -> numeric.Distribution:
    if scale is None:
        scale = np.divide(1, rate) if mean is None else np.divide(mean, shape)
    return numeric.Gamma(shape, scale)


def _weibull(shape: Numeric, scale: Any = None, mean: Any = None) -> numeric.Distribution:
    if scale is None:
        scale = mean / special.gamma(1 + np.divide(1, shape))
    return numeric.Weibull(shape, scale)


def _lognormal(
    mean: Any = None, cv: Any = None, sd: Any = None, mu: Any = None, sigma: Any = None
) -> numeric.Distribution:
    if mean is None:
        return numeric.Lognormal(mu, sigma)
    log_variance = np.log1p(np.square(np.divide(sd, mean) if cv is None else cv))
    return numeric.Lognormal(np.log(mean) - log_variance / 2, np.sqrt(log_variance))


def _lindley(theta: Numeric, scale: Numeric = 1.0) -> numeric.Distribution:
    phase = np.divide(scale, theta)
    weights = (np.divide(theta, 1 + theta), np.divide(1, 1 + theta))
    return numeric.Mixture(weights, (numeric.Gamma(1.0, phase), numeric.Gamma(2.0, phase)))


@dataclass(frozen=True)
class Family:
    """The sets of argument names that a family accepts, and how they give a distribution."""

    spellings: tuple[tuple[str, ...], ...]
    build: Callable[..., numeric.Distribution]


def _family(spellings: str, build: Callable[..., numeric.Distribution]) -> Family:
    return Family(tuple(tuple(names.split()) for names in spellings.split("|")), build)


FAMILIES = {
    "exponential": _family("rate | mean", lambda **given: _gamma(1.0, **given)),
    "deterministic": _family("value", lambda value: numeric.Discrete((value,))),
    "uniform": _family("low high", numeric.Uniform),
    "erlang": _family("k mean | k rate", lambda k, **given: _gamma(np.round(k), **given)),
    "gamma": _family("shape mean | shape scale | shape rate", _gamma),
    "weibull": _family("shape scale | shape mean", _weibull),
    "lognormal": _family("mean cv | mean sd | mu sigma", _lognormal),
    "triangular": _family("low mode high", numeric.Triangular),
    "inverse_gaussian": _family(
        "mean shape", lambda mean, shape: numeric.InverseGaussian(mean, shape)
    ),
    "rayleigh": _family("scale", lambda scale: numeric.Weibull(2.0, np.sqrt(2) * scale)),
    "lindley": _family("theta | theta scale", _lindley),
}
LAW_NAMES = (*FAMILIES, "empirical", "mixture")

_RANGES = {"k": whole_number(1), "low": NOT_NEGATIVE, "mode": NOT_NEGATIVE, "mu": FINITE}
_ASCENDING = Condition(
    lambda *ends: (ends[0] < ends[-1]) & (ends[0] <= ends[1]) & (ends[1] <= ends[-1]),
    lambda *ends: (
        f"the values are {listed(ends)}, but must ascend from low to high. "
        "For a fixed time write deterministic(value)"
    ),
)


@dataclass(frozen=True)
class Law:
    """A call such as ``weibull(shape=2, mean=m)``.

    ``items`` holds the values of an empirical law or the weights of a mixture, and ``components``
    the laws of a mixture. Every other family has named ``arguments``.
    """

    family: str
    arguments: tuple[tuple[str, Expression], ...] = ()
    items: tuple[Expression, ...] = ()
    components: tuple[Law, ...] = ()

    @property
    def rate(self) -> Expression | None:
        """The rate of an exponential law. ``None`` for a general one."""
        if self.family != "exponential":
            return None
        name, value = self.arguments[0]
        return value if name == "rate" else quotient(ONE, value)

    def expressions(self) -> Iterator[Expression]:
        yield from (value for _, value in self.arguments)
        yield from self.items
        for component in self.components:
            yield from component.expressions()

    def bind(self, parameters: Mapping[str, Numeric]) -> numeric.Distribution:
        """The distribution at these parameter values."""
        items = tuple(evaluate(item, parameters) for item in self.items)
        if self.family == "empirical":
            return numeric.Discrete(items)
        if self.family == "mixture":
            parts = tuple(component.bind(parameters) for component in self.components)
            whole = sum(items)
            return numeric.Mixture(tuple(weight / whole for weight in items), parts)
        given = {name: evaluate(value, parameters) for name, value in self.arguments}
        return FAMILIES[self.family].build(**given)

    def conditions(self) -> Iterator[tuple[str, tuple[Expression, ...], Condition]]:
        """What the arguments must satisfy: a description, the expressions and the condition."""
        for name, value in self.arguments:
            yield f"'{name}' of {self.family}", (value,), _RANGES.get(name, POSITIVE)
        if self.family in ("uniform", "triangular"):
            yield self.family, tuple(self.expressions()), _ASCENDING
        elif self.family == "empirical":
            yield from (("a value of empirical", (item,), POSITIVE) for item in self.items)
        elif self.family == "mixture":
            yield from (("a weight of mixture", (item,), SHARE) for item in self.items)
            yield "the weights of mixture", self.items, SUM_TO_ONE
            for component in self.components:
                yield from component.conditions()
        if self.family in ("weibull", "lognormal", "gamma"):
            yield self.family, tuple(self.expressions()), Condition(self._is_tame, _too_wild)

    def _is_tame(self, *values: Numeric) -> Any:
        given = dict(zip((name for name, _ in self.arguments), values, strict=True))
        law = FAMILIES[self.family].build(**given)
        in_range = True
        for name, value in given.items():
            in_range = in_range & _RANGES.get(name, POSITIVE).holds(value)
        # An argument out of range has its own complaint.
        return np.logical_not(in_range) | ((law.mean > 1e-300) & (law.mean < 1e300))

    def __str__(self) -> str:
        items = f"[{', '.join(map(to_text, self.items))}]"
        if self.family == "empirical":
            return f"empirical({items})"
        if self.family == "mixture":
            return f"mixture({items}, [{', '.join(map(str, self.components))}])"
        named = self.family not in ("deterministic", "uniform", "triangular")
        shown = (f"{name}=" * named + to_text(value) for name, value in self.arguments)
        return f"{self.family}({', '.join(shown)})"


def _too_wild(*values: float) -> str:
    return f"with the arguments {listed(values)} its mean is outside 1e-300 to 1e300. Check them"
